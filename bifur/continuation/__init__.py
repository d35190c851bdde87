"""Pseudo-arclength continuation of any curve. It knows nothing of what the curve means."""
