"""Limit cycles by orthogonal collocation. The inner loops are Numba kernels; the rest is Python."""
