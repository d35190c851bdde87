"""One Newton step of the collocation equations, in time linear in the number of intervals.

The unknowns are u = (values at the nodes, log T, parameters). By condensation of parameters
([BK] "Periodic orbits based on orthogonal collocation"), each interval's inner unknowns are
eliminated first, which leaves a cyclic chain in the mesh points.
That first stage also yields the factors of the monodromy matrix.

An interval's unknowns and equations are ordered by variable, so its matrix is as sparse as the
Jacobian. Its `tail`, the right-hand columns, stands for its first mesh point, the extras
(log T and the parameters), and the constant 1.
"""

import math

import numpy as np

from bifur.curves.cycles.kernels.chain import solve_chain
from bifur.curves.cycles.kernels.coordinates import Coordinates, evaluate, workspace
from bifur.curves.cycles.kernels.elimination import new_system, padded, solve
from bifur.curves.cycles.kernels.lanes import LANES, get, put
from bifur.curves.cycles.kernels.tables import (
    MOTION,
    SLOPES,
    SLOPES_ACROSS,
    VALUES,
    VALUES_ACROSS,
    WEIGHTS,
    apply,
    gather,
)
from bifur.support.compilation import kernel, leaf, part
from bifur.support.floats import Array


@kernel
def newton_step(
    coordinates: Coordinates, tables: Array, mesh: Array, u: Array, borders: Array, forcing: float
) -> tuple[Array, Array, float, float, float]:
    """Solve the linearised equations, with one row of `borders` for each parameter.

    Returns the fields of `grid.CondensedStep`. Each border is a row of the linear system, as the
    normal is in the corrector; the update also keeps the phase condition. `forcing` adds an
    arbitrary right-hand side, which brings out a further null vector if there is one.
    """
    units = coordinates.units
    size, count, degree, extras = len(units), len(mesh) - 1, tables.shape[1] - 1, len(borders) + 1
    # Node j + 1 of variable a in interval i is -local[(i * size + a) * degree + j] @ tail.
    local = np.empty((count * size * degree, padded(size + extras + 1)))
    links = np.zeros((count * (size + extras), local.shape[1]))
    trace = _condense(coordinates, tables, mesh, u, borders, local, links)
    factors = np.empty((count, size, size))
    for i in range(count):
        for a in range(size):
            link = np.uintp(i * (size + extras) + a)
            links[link, size + extras] += forcing * math.sin(i + a + 1.0) if forcing else 0.0
            for b in range(size):
                factors[i, a, b] = -links[link, b]
    points, sign, logarithm = solve_chain(links, size, extras)
    solutions = np.empty((extras, len(u)))
    _expand(local, points, units, degree, solutions, np.empty((degree, LANES)))
    return solutions, factors, trace, sign, logarithm


@part
def _condense(
    coordinates: Coordinates,
    tables: Array,
    mesh: Array,
    u: Array,
    borders: Array,
    local: Array,
    links: Array,
) -> float:
    units = coordinates.units
    size, count, degree, extras = len(units), len(mesh) - 1, tables.shape[1] - 1, len(borders) + 1
    inner = size * degree
    last, tail = count * inner, padded(inner)
    point, field, stretch, jacobian = workspace(coordinates, u[last + 1 :])
    block, multiples, rows = new_system(inner, size + extras + 1)
    nodes, constraints = np.empty((degree + 1, size)), np.empty((extras * size, LANES))
    rises, slopes = np.empty((size, LANES)), np.empty((size, LANES))
    values, derivatives = tables[VALUES_ACROSS], tables[SLOPES_ACROSS]
    period, trace = math.exp(u[last]), 0.0
    for i in range(count):
        duration = (mesh[i + 1] - mesh[i]) * period
        gather(u, i, last, coordinates.winding, nodes)
        apply(tables[VALUES], nodes, rises)
        apply(tables[SLOPES], nodes, slopes)
        for g in range(degree):
            for a in range(size):
                point[a] = nodes[0, a] + rises[a, g]
            evaluate(coordinates, point, field, stretch, jacobian)
            for a in range(size):
                row = np.uintp(a * degree + g)
                for b in range(size):  # each writes a little too far, and the next overwrites that
                    lanes = -duration * jacobian[a, b] * get(values, g, 0)
                    put(block, row, b * degree, lanes + (a == b) * 1.0 * get(derivatives, g, 0))
                for b in range(size):
                    block[row, tail + b] = -duration * jacobian[a, b] * tables[VALUES, 0, g]
                block[row, tail + a] += tables[SLOPES, 0, g]
                block[row, tail + size] = -duration * field[a]
                for b in range(size, jacobian.shape[1]):
                    block[row, tail + b + 1] = -duration * jacobian[a, b]
                block[row, tail + size + extras] = slopes[a, g] / units[a] - duration * field[a]
                trace += duration * tables[WEIGHTS, 0, g] * jacobian[a, a]
        solve(block, multiples, rows)
        apply(tables[MOTION], nodes, constraints)
        _link(block, i, units, borders, constraints, local, links)
    for k in range(1, extras):
        for j in range(extras):
            links[size + k, size + j] += borders[k - 1, last + j]
    return trace


@leaf
def _link(
    block: Array,
    i: int,
    units: Array,
    borders: Array,
    constraints: Array,
    local: Array,
    links: Array,
) -> None:
    """Keep a solved block, and write its last node and its share of each constraint in its tail.

    `constraints` has a row for each constraint and variable, and comes with the motion in it.
    """
    inner, size, extras = len(block), len(units), len(borders) + 1
    degree, tail, first = inner // size, padded(inner), i * (size + extras)
    for a in range(size):
        put(constraints, a, 0, 1.0 / units[a] * get(constraints, a, 0))
        for k in range(1, extras):
            for node in range(degree):
                weight = borders[np.uintp(k - 1), np.uintp(i * inner + node * size + a)]
                constraints[np.uintp(k * size + a), node] = weight * units[a]
        for k in range(extras):
            links[np.uintp(first + size + k), a] = constraints[np.uintp(k * size + a), 0]
    for column in range(0, local.shape[1], LANES):
        for row in range(inner):
            put(local, i * inner + row, column, get(block, row, tail + column))
        for a in range(size):
            put(links, first + a, column, get(block, (a + 1) * degree - 1, tail + column))
        for k in range(extras):
            total = get(links, first + size + k, column)
            for a in range(size):
                for node in range(degree - 1):
                    weight = constraints[np.uintp(k * size + a), np.uintp(node + 1)]
                    total = total + -weight * get(block, a * degree + node, tail + column)
            put(links, first + size + k, column, total)


@leaf
def _expand(
    local: Array, points: Array, units: Array, degree: int, solutions: Array, nodes: Array
) -> None:
    """Substitute back from the mesh points to every node, with a lane for each solution."""
    size, extras = len(units), len(solutions)
    last = solutions.shape[1] - extras
    count = last // (size * degree)
    for i in range(count):
        for a in range(size):
            put(nodes, 0, 0, get(points, i * size + a, 0))
            for node in range(1, degree):
                row = np.uintp((i * size + a) * degree + node - 1)
                total = 0.0 * get(nodes, 0, 0)
                for b in range(size):
                    total = total + -local[row, b] * get(points, i * size + b, 0)
                for j in range(extras + 1):
                    weight = local[row, np.uintp(size + j)]
                    total = total + -weight * get(points, count * size + j, 0)
                put(nodes, node, 0, total)
            for k in range(extras):
                for node in range(degree):
                    place = np.uintp((i * degree + node) * size + a)
                    solutions[k, place] = nodes[node, k] * units[a]
    for k in range(extras):
        for j in range(extras):
            solutions[k, last + j] = points[count * size + j, k]
