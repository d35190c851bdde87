"""Results: immutable, self-contained records of a run, and their files."""
