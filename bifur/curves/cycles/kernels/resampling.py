"""Carry cycles over to another mesh."""

import numpy as np

from bifur.curves.cycles.kernels.lanes import LANES
from bifur.curves.cycles.kernels.tables import POWERS, apply, gather
from bifur.support.compilation import kernel
from bifur.support.floats import Array


@kernel
def resample(tables: Array, mesh: Array, vectors: Array, finer: Array, winding: Array) -> Array:
    """Rows of unknowns on one mesh, interpolated to another. The trailing extras stay.

    The first row is a cycle, with that `winding`, and the others are tangents.
    """
    degree, size, shift = tables.shape[1] - 1, len(winding), winding
    last, count = (len(mesh) - 1) * degree * size, len(finer) - 1
    extras = vectors.shape[1] - last
    out = np.zeros((len(vectors), count * degree * size + extras))
    nodes, coefficients = np.zeros((degree + 1, size)), np.zeros((size, LANES))
    for v in range(len(vectors)):
        old = -1
        for node in range(count * degree):
            i = node // degree
            time = finer[i] + (finer[i + 1] - finer[i]) * (node - i * degree) / degree
            while mesh[old + 1] <= time and old + 2 < len(mesh):
                old += 1
                gather(vectors[v], old, last, shift, nodes)
                apply(tables[POWERS], nodes, coefficients)
            x = (time - mesh[old]) / (mesh[old + 1] - mesh[old])
            for a in range(size):
                rise = 0.0
                for power in range(degree, 0, -1):
                    rise = (rise + coefficients[a, power]) * x
                out[v, node * size + a] = nodes[0, a] + rise
        for j in range(extras):
            out[v, count * degree * size + j] = vectors[v, last + j]
        shift = np.zeros(size)
    return out
