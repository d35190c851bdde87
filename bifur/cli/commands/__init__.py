"""One module per subcommand. A trailing underscore in a name is dropped."""
