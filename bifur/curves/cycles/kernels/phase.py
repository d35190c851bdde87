"""The integral phase condition ∫ <u - v, v'> dt = 0, for a cycle u beside a reference v.

A guess is shifted in time to match its neighbour, once, and Newton's updates are then kept at right
angles to u'. So the iteration converges quadratically, and each tangent is free of drift.
"""

import numpy as np

from bifur.curves.cycles.kernels.lanes import LANES
from bifur.curves.cycles.kernels.tables import MOTION, apply, gather
from bifur.support.compilation import kernel
from bifur.support.floats import Array


@kernel
def in_phase(
    tables: Array, mesh: Array, units: Array, winding: Array, guess: Array, reference: Array
) -> Array:
    """The guess, shifted so that the integral of (guess - reference).reference' is zero."""
    size, degree = len(units), tables.shape[1] - 1
    last = (len(mesh) - 1) * degree * size
    nodes, shifted = np.zeros((degree + 1, size)), np.zeros(len(guess))
    own, other = np.zeros((size, LANES)), np.zeros((size, LANES))
    lead = rate = 0.0
    for i in range(len(mesh) - 1):
        gather(reference, i, last, winding, nodes)
        apply(tables[MOTION], nodes, other)
        gather(guess, i, last, winding, nodes)
        apply(tables[MOTION], nodes, own)
        for a in range(size):
            for node in range(degree):
                place = np.uintp((i * degree + node) * size + a)
                shifted[place] = own[a, node] / (mesh[i + 1] - mesh[i])
                mean = (own[a, node] + other[a, node]) / 2  # keeps the sum free of first-order bias
                lead += (guess[place] - reference[place]) * mean / units[a] ** 2
                rate += shifted[place] * other[a, node] / units[a] ** 2
    for j in range(len(guess)):
        shifted[j] = guess[j] - lead / rate * shifted[j]
    return shifted
