"""Solve the cyclic chain of equations that condensation leaves in the mesh points.

The points are eliminated by Householder reflections, since Gaussian elimination on such a chain
can be unstable. Rows of `links` are in the columns of a tail (see `condensation`). Each interval
has one for each variable, whose next mesh point is minus that row times the tail, and one for each
constraint.
"""

import math

import numpy as np

from bifur.curves.cycles.kernels.elimination import new_system, padded, solve
from bifur.curves.cycles.kernels.lanes import LANES, get, put
from bifur.support.compilation import leaf, part
from bifur.support.floats import Array


@part
def solve_chain(links: Array, size: int, extras: int) -> tuple[Array, float, float]:
    """The solutions, a lane for each, and the sign and logarithm of the determinant.

    The solutions have a row for each variable at each mesh point, then for the extras and for 1.
    """
    count = len(links) // (size + extras)
    # The rows of `work` are the equations carried so far, the next link, and the constraints. Its
    # columns are the point to eliminate, the next point and, from `tail` on, the tail of point 0.
    tail = padded(2 * size)
    work = np.zeros((2 * size + extras, tail + links.shape[1]))
    pivots, reflector = np.empty((count * size, work.shape[1])), np.empty(2 * size)
    sign = 1.0
    for i in range(count):
        _add_link(links, i, size, work)
        if i:
            sign *= _triangulate(work, size, reflector)
        _retire(work, i, size, pivots)
    core, multiples, rows = new_system(size + extras, extras)
    _close(work, size, core)
    sign *= solve(core, multiples, rows)
    logarithm = 0.0
    points = np.zeros((count * size + extras + 1, LANES))
    for a in range(len(core)):
        logarithm += math.log(abs(core[a, a]))
        put(points, a if a < size else (count - 1) * size + a, 0, get(core, a, padded(len(core))))
    points[-1, 0] = 1.0
    _substitute(pivots, size, points)
    return points, sign, logarithm


@leaf
def _add_link(links: Array, i: int, size: int, work: Array) -> None:
    rows, tail = len(work) - size, padded(2 * size)
    for row in range(rows):
        for column in range(links.shape[1]):
            place = column if i and column < size else tail + column
            work[np.uintp(size + row), np.uintp(place)] += links[np.uintp(i * rows + row), column]
    for a in range(size, 2 * size):
        work[np.uintp(a), np.uintp(a)] = 1.0


@leaf
def _triangulate(work: Array, size: int, reflector: Array) -> float:
    """Clear the first columns below the diagonal. Returns their share of the determinant's sign."""
    sign = 1.0
    for k in range(size):
        square = 0.0
        for row in range(np.uintp(k), np.uintp(2 * size)):
            reflector[row] = work[row, k]
            square += reflector[row] ** 2
        length = math.copysign(math.sqrt(square), reflector[k])
        sign *= math.copysign(1.0, length)
        reflector[k] += length
        scale = -1.0 / (length * reflector[k])
        first = k // LANES * LANES
        for column in range(first, work.shape[1], LANES):
            along = reflector[k] * get(work, k, column)
            for row in range(k + 1, 2 * size):
                along = along + reflector[np.uintp(row)] * get(work, row, column)
            for row in range(k, 2 * size):
                share = scale * reflector[np.uintp(row)]
                put(work, row, column, get(work, row, column) + share * along)
        for row in range(2 * size, len(work)):
            factor = work[np.uintp(row), k] / length
            for column in range(first, work.shape[1], LANES):
                put(work, row, column, get(work, row, column) + factor * get(work, k, column))
    return sign


@leaf
def _retire(work: Array, i: int, size: int, pivots: Array) -> None:
    """Put the pivot rows aside, and move the rest up and to the left."""
    for row in range(size):
        for column in range(0, work.shape[1], LANES):
            put(pivots, i * size + row, column, get(work, row, column))
            put(work, row, column, get(work, size + row, column))
            put(work, size + row, column, 0.0 * get(work, row, column))
    for row in range(len(work)):
        for a in range(size):
            work[row, a], work[row, np.uintp(size + a)] = work[row, np.uintp(size + a)], 0.0


@leaf
def _close(work: Array, size: int, core: Array) -> None:
    """The last mesh point is point 0. Rows are scaled alike, for the sake of pivoting."""
    unknowns, tail = len(core), padded(2 * size)
    for row in range(unknowns):
        source = row if row < size else size + row
        for column in range(unknowns):
            core[row, column] = work[source, tail + column]
        for a in range(size):
            core[row, a] += work[source, a]
        core[row, padded(unknowns)] = -work[source, tail + unknowns]
        if row > size:
            core[row, padded(unknowns) + row - size] = 1.0
        if row >= size:
            largest = 0.0
            for column in range(unknowns):
                largest = max(largest, abs(core[row, column]))
            for column in range(0, core.shape[1], LANES):
                put(core, row, column, 1.0 / largest * get(core, row, column))


@leaf
def _substitute(pivots: Array, size: int, points: Array) -> None:
    """From point 0 and the extras, back through the other mesh points."""
    last, tail = len(pivots), padded(2 * size)
    for start in range(last - size, 0, -size):
        following = start + size if start + size < last else 0
        for a in range(size - 1, -1, -1):
            row = np.uintp(start + a)
            total = 0.0 * get(points, 0, 0)
            for j in range(len(points) - last):
                total = total + pivots[row, np.uintp(tail + size + j)] * get(points, last + j, 0)
            for b in range(size):
                total = total + pivots[row, np.uintp(tail + b)] * get(points, b, 0)
                total = total + pivots[row, np.uintp(size + b)] * get(points, following + b, 0)
            for b in range(a + 1, size):
                total = total + pivots[row, np.uintp(b)] * get(points, start + b, 0)
            put(points, start + a, 0, -1.0 / pivots[row, np.uintp(a)] * total)
