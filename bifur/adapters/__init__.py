"""One module for each outside tool: its files, read or written."""
