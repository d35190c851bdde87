"""Decide which branches to trace, switch between them, and recognise what is traced already."""
