"""One module or package for each defining system: its equations, linear solve and tests."""
