"""Engines: each traces one branch from one seed, and knows nothing of the other branches."""
