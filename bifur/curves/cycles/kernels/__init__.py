"""The inner loops of collocation, compiled by Numba. The logic around them is plain Python."""
