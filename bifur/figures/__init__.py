"""Figures of results, drawn with Matplotlib. Nothing here computes a diagram."""
