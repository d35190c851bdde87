"""Compiled loops that call a model's field: time steps, and Newton's method from many starts."""
