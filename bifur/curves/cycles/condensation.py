"""One Newton step of the collocation equations, in time linear in the number of intervals.

The unknowns are u = (values at the nodes, log T, parameters). As in AUTO (Doedel, Keller and
Kernevez 1991), each interval's inner unknowns are eliminated first, which leaves a cyclic chain in
the mesh points. The chain is reduced by rotations: Gaussian elimination on it can be unstable
(Wright 1993). The first stage also yields the factors of the monodromy matrix.
"""

import math

import numpy as np

from bifur.arrays import Array
from bifur.curves.cycles.kernels import Chart, evaluate, kernel, part, workspace


@kernel
def newton_step(
    chart: Chart,
    scheme: tuple[Array, Array, Array, Array],
    mesh: Array,
    u: Array,
    reference: Array,
    borders: Array,
    forcing: float,
) -> tuple[Array, Array, float, float, float]:
    """Solve with one row of `borders` for each parameter, keeping in phase with `reference`.

    Returns the solutions, the monodromy's factors, the integral of the Jacobian's trace, and the
    sign and logarithm of the determinant. Solution 0 is the Newton update, at right angles to all
    borders; solution k is the null vector on which only border k is not 0, but 1. `forcing` adds
    an arbitrary right-hand side, which brings out a further null vector if there is one.
    """
    units = chart[5]
    size, count, extras = len(units), len(mesh) - 1, len(borders) + 1
    inner = size * len(scheme[2])
    # The inner unknowns of interval i are -local[i] @ (its first mesh point, log T, parameters, 1).
    local = np.empty((count, inner, size + extras + 1))
    constraints = np.zeros((count, extras, size + extras + 1))
    trace = _condense_intervals(chart, scheme, mesh, u, reference, borders, local, constraints)
    factors = np.empty((count, size, size))
    for i in range(count):
        for a in range(size):
            local[i, inner - size + a, -1] += forcing * math.sin(i + a + 1.0) if forcing else 0.0
            for b in range(size):
                factors[i, a, b] = -local[i, inner - size + a, b]
    pivots = np.empty((count, size, 3 * size + extras + 1))
    core = np.zeros((size + extras, size + 2 * extras))
    _reduce_chain(local, constraints, pivots, core)
    sign = _solve_in_place(core)
    logarithm = 0.0
    for a in range(len(core)):
        sign *= math.copysign(1.0, core[a, a])
        logarithm += math.log(abs(core[a, a]))
    solutions = np.empty((extras, len(u)))
    for k in range(extras):
        _expand(local, pivots, core, k, units, solutions[k])
    return solutions, factors, trace, sign, logarithm


@part
def _condense_intervals(
    chart: Chart,
    scheme: tuple[Array, Array, Array, Array],
    mesh: Array,
    u: Array,
    reference: Array,
    borders: Array,
    local: Array,
    constraints: Array,
) -> float:
    values, slopes, weights, _ = scheme
    units = chart[5]
    count, inner, tail = local.shape
    size, degree, last = len(units), len(weights), count * inner
    period = math.exp(u[last])
    point, field, stretch, jacobian = workspace(chart, u[last + 1 :])
    nodes = np.empty((degree + 1, size))
    block = np.empty((inner, inner + tail))  # columns: nodes 1 to degree, node 0, the extras, 1
    rows = np.empty((len(borders) + 1, inner + size))  # the phase condition and the borders
    slope = np.empty(size)
    trace = 0.0
    for i in range(count):
        duration = (mesh[i + 1] - mesh[i]) * period
        gather(u, i, last, nodes)
        _load_borders(borders, i * inner, units, rows)
        for g in range(degree):
            for a in range(size):
                point[a], slope[a] = nodes[0, a], 0.0
                for node in range(1, degree + 1):
                    rise = nodes[node, a] - nodes[0, a]  # keeps the digits of a small cycle
                    point[a] += values[g, node] * rise
                    slope[a] += slopes[g, node] * rise
            evaluate(chart, point, field, stretch, jacobian)
            for a in range(size):
                row = g * size + a
                slope[a] /= units[a]
                trace += duration * weights[g] * jacobian[a, a]
                for node in range(degree + 1):
                    column = np.uintp((node - 1) * size if node else inner)
                    weight = -duration * values[g, node]
                    for b in range(np.uintp(size)):
                        block[row, column + b] = weight * jacobian[a, b]
                    block[row, column + np.uintp(a)] += slopes[g, node]
                    # The phase condition: the integral of (u - reference).u' is zero.
                    rows[0, column + np.uintp(a)] += weights[g] * values[g, node] * slope[a]
                block[row, inner + size] = -duration * field[a]
                for b in range(size, jacobian.shape[1]):
                    block[row, inner + b + 1] = -duration * jacobian[a, b]
                block[row, inner + tail - 1] = slope[a] - duration * field[a]
        _solve_in_place(block)
        _store(block, rows, local[i], constraints[i])
        for node in range(degree + 1):
            column, start = (node - 1) * size if node else inner, (i * inner + node * size) % last
            for a in range(size):
                lead = (u[start + a] - reference[start + a]) / units[a]
                constraints[i, 0, tail - 1] += rows[0, column + a] * lead
    for k in range(len(borders)):
        for j in range(len(borders) + 1):
            constraints[0, k + 1, size + j] += borders[k, last + j]
    return trace


@part
def gather(u: Array, interval: int, last: int, nodes: Array) -> None:
    """Copy an interval's nodes. The last node of the last interval is the first of all."""
    degree, size = len(nodes) - 1, nodes.shape[1]
    for node in range(degree + 1):
        start = (interval * degree + node) * size
        start = 0 if start == last else start
        for a in range(size):
            nodes[node, a] = u[np.uintp(start + a)]


@part
def _load_borders(borders: Array, start: int, units: Array, rows: Array) -> None:
    size = len(units)
    inner = rows.shape[1] - size
    for k in range(len(rows)):
        for column in range(inner + size):
            rows[k, column] = 0.0
    for k in range(len(borders)):
        for offset in range(0, inner, size):
            column = offset - size if offset else inner
            for a in range(size):
                rows[k + 1, column + a] = borders[k, start + offset + a] * units[a]


@part
def _store(block: Array, rows: Array, local: Array, constraints: Array) -> None:
    """Keep the solved block, and substitute it into the constraints."""
    inner, tail = local.shape
    for row in range(inner):
        for column in range(tail):
            local[row, column] = block[row, np.uintp(inner + column)]
    for k in range(len(rows)):
        for column in range(tail):
            total = rows[k, inner + column] if inner + column < rows.shape[1] else 0.0
            for row in range(inner):
                total -= rows[k, row] * local[row, column]
            constraints[k, column] = total


@part
def _solve_in_place(matrix: Array) -> float:
    """Gaussian elimination with row pivoting; the columns beyond the square become the solutions.

    The diagonal keeps the pivots. Returns the sign of the permutation.
    """
    count, width = np.uintp(matrix.shape[0]), np.uintp(matrix.shape[1])
    one, sign = np.uintp(1), 1.0
    for k in range(count):
        best, largest = k, abs(matrix[k, k])
        for row in range(k + one, count):
            if abs(matrix[row, k]) > largest:
                best, largest = row, abs(matrix[row, k])
        if best != k:
            sign = -sign
            for column in range(k, width):
                matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        inverse = 1.0 / matrix[k, k]
        for column in range(k + one, width):
            matrix[k, column] *= inverse
        for row in range(k + one, count):
            factor = matrix[row, k]
            if factor != 0.0:
                for column in range(k + one, width):
                    matrix[row, column] -= factor * matrix[k, column]
    for back in range(one, count):
        k = count - back
        for row in range(k):
            factor = matrix[row, k]
            if factor != 0.0:
                for column in range(count, width):
                    matrix[row, column] -= factor * matrix[k, column]
    return sign


@part
def _reduce_chain(local: Array, constraints: Array, pivots: Array, core: Array) -> None:
    """Eliminate the mesh points one by one, down to a `core` in point 0, log T and the parameters.

    The rows of `work` are the equations carried so far, the next link, and the constraints. Its
    columns are the point to eliminate, the next point, point 0, the extras, and 1.
    """
    count, inner, tail = local.shape
    extras = constraints.shape[1]
    size = tail - extras - 1
    work = np.zeros((2 * size + extras, 2 * size + tail))
    for i in range(count):
        for row in range(size + extras):
            link = local[i, inner - size + row] if row < size else constraints[i, row - size]
            for column in range(tail):
                place = column if i and column < size else 2 * size + column
                work[size + row, place] += link[column]
        for a in range(size):
            work[size + a, size + a] = 1.0
        if i:
            _triangulate(work, size)
        for row in range(size):
            for column in range(work.shape[1]):
                pivots[i, row, column] = work[row, column]
                work[row, column], work[size + row, column] = work[size + row, column], 0.0
        for row in range(len(work)):
            for a in range(size):
                work[row, a], work[row, size + a] = work[row, size + a], 0.0
    _close_chain(work, size, core)


@part
def _triangulate(work: Array, size: int) -> None:
    """Rotations leave positive pivots, so the core alone has the sign of the determinant."""
    width = np.uintp(work.shape[1])
    for k in range(np.uintp(size)):
        for row in range(k + np.uintp(1), np.uintp(2 * size)):
            if work[row, k] != 0.0 or work[k, k] < 0.0:
                inverse = 1.0 / math.sqrt(work[k, k] ** 2 + work[row, k] ** 2)
                cosine, sine = work[k, k] * inverse, work[row, k] * inverse
                for column in range(k, width):
                    upper, lower = work[k, column], work[row, column]
                    work[k, column] = cosine * upper + sine * lower
                    work[row, column] = cosine * lower - sine * upper
        for row in range(np.uintp(2 * size), np.uintp(len(work))):
            factor = work[row, k] / work[k, k]
            for column in range(k, width):
                work[row, column] -= factor * work[k, column]


@part
def _close_chain(work: Array, size: int, core: Array) -> None:
    """The last mesh point is point 0. Rows are scaled alike, for the sake of pivoting."""
    unknowns = len(core)
    for row in range(unknowns):
        source = row if row < size else size + row
        for column in range(unknowns):
            core[row, column] = work[source, 2 * size + column]
        for a in range(size):
            core[row, a] += work[source, a]
        core[row, unknowns] = -work[source, -1]
        if row > size:
            core[row, unknowns + row - size] = 1.0
        if row >= size:
            largest = 0.0
            for column in range(unknowns):
                largest = max(largest, abs(core[row, column]))
            for column in range(core.shape[1]):
                core[row, column] /= largest


@part
def _expand(local: Array, pivots: Array, core: Array, k: int, units: Array, out: Array) -> None:
    """Substitute back from solution k of the core, through the mesh points, to every node."""
    count, inner, tail = local.shape
    size = len(units)
    known = np.zeros(2 * size + tail)  # laid out as the columns of a pivot row
    for j in range(tail - 1):
        known[2 * size + j] = core[j, len(core) + k]
    known[-1] = 0.0 if k else 1.0
    for j in range(size, tail - 1):
        out[count * inner + j - size] = known[2 * size + j]
    for a in range(size):
        known[a] = known[2 * size + a]
    for i in range(count - 1, -1, -1):
        for a in range(size):
            known[size + a] = known[a]
        for a in range(size - 1, -1, -1):
            total = 0.0
            for column in range(np.uintp(a + 1), np.uintp(len(known))):
                total -= pivots[i, a, column] * known[column]
            known[a] = total / pivots[i, a, a] if i else known[2 * size + a]
            out[i * inner + a] = known[a] * units[a]
        for offset in range(0, inner - size, size):
            for a in range(size):
                total = 0.0
                for column in range(tail):
                    place = column if column < size else 2 * size + column
                    total -= local[i, offset + a, column] * known[np.uintp(place)]
                out[i * inner + size + offset + a] = total * units[a]
