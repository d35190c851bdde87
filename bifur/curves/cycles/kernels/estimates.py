"""Measure a computed cycle: its extremes, its defect u' - T f(u), and its monodromy matrix."""

import math

import numpy as np

from bifur.curves.cycles.kernels.coordinates import Coordinates, evaluate, workspace
from bifur.curves.cycles.kernels.lanes import LANES
from bifur.curves.cycles.kernels.monodromy import reduce_monodromy
from bifur.curves.cycles.kernels.tables import MOTION, POWERS, apply, gather
from bifur.support.compilation import kernel, leaf, part
from bifur.support.floats import ROUNDING, Array

# An orbit that moves less than this share of its extent in one interval is at rest there, and its
# defect is rounding error.
_AT_REST = 1e-8
# On a slow manifold Gauss's defect is the error times the fast rate. This many time constants in
# one interval double it.
_STIFF = 10.0


@kernel
def estimates(
    coordinates: Coordinates, tables: Array, mesh: Array, u: Array, factors: Array, is_radau: bool
) -> tuple[Array, Array, Array, float, float, float]:
    """The fields of `grid.Estimates`, in order."""
    units, winding = coordinates.units, coordinates.winding
    size, count, degree = len(units), len(mesh) - 1, tables.shape[1] - 1
    last = count * degree * size
    box = _extremes(tables[POWERS], u, count, size)
    for a in range(size):
        if winding[a]:  # where a rotation begins is arbitrary, so give it a fixed range
            box[0, a], box[1, a] = 0.0, abs(winding[a])
    point, field, stretch, jacobian = workspace(coordinates, u[last + 1 :])
    flows, terms, rates = np.empty((count, size)), np.zeros((count, size)), np.empty(count)
    for i in range(count):
        for a in range(size):
            point[a] = u[i * degree * size + a]
        evaluate(coordinates, point, field, stretch, jacobian)
        # The trace and the diagonal of the square gauge the spectral radius, in any units.
        fastest = trace = 0.0
        for a in range(size):
            flows[i, a] = field[a]
            trace += jacobian[a, a]
            square = 0.0
            for b in range(size):
                square += jacobian[a, b] * jacobian[b, a]
                terms[i, a] += 0.0 if is_radau else abs(jacobian[a, b] * point[b]) / units[b]
            fastest = max(fastest, abs(square))
        rates[i] = max(math.sqrt(fastest), abs(trace) / size)
    if is_radau:
        _arriving_slopes(tables[MOTION], mesh, u, units, winding, flows)
    monitor = _mesh_monitor(tables[MOTION], mesh, u, units, winding, box, flows, terms, rates)
    worst = 0.0
    for i in range(count):
        monitor[0, i] /= 1.0 if is_radau else 1.0 + monitor[1, i] / _STIFF
        worst = max(worst, monitor[0, i]) if monitor[0, i] >= 0.0 else math.inf
    matrix, error = reduce_monodromy(factors, flows)
    squares = 0.0
    for a in range(size):
        squares += ((box[1, a] - box[0, a]) / units[a]) ** 2
    return box, monitor, matrix, error, worst, math.sqrt(squares / (8 * size))


@part
def _arriving_slopes(
    motion_table: Array, mesh: Array, u: Array, units: Array, winding: Array, flows: Array
) -> None:
    """Under Radau collocation these equal f(u), in which a fast rate would magnify the rounding."""
    (count, size), degree = flows.shape, len(motion_table) - 1
    last, nodes, slopes = (
        count * degree * size,
        np.empty((degree + 1, size)),
        np.empty((size, LANES)),
    )
    for i in range(count):
        gather(u, i, last, winding, nodes)
        apply(motion_table, nodes, slopes)
        duration = (mesh[i + 1] - mesh[i]) * math.exp(u[last])
        for a in range(size):
            flows[(i + 1) % count, a] = slopes[a, degree] / (duration * units[a])


@part
def _mesh_monitor(
    motion_table: Array,
    mesh: Array,
    u: Array,
    units: Array,
    winding: Array,
    box: Array,
    flows: Array,
    terms: Array,
    rates: Array,
) -> Array:
    """The defect u' - f(u) is largest at an interval's ends. It is taken relative to the speed.

    That makes it a relative error in time, whose square is about the error of the period.
    """
    (count, size), degree = flows.shape, len(motion_table) - 1
    last = count * degree * size
    period, extent = math.exp(u[last]), 0.0
    for a in range(size):
        extent = max(extent, (box[1, a] - box[0, a]) / units[a])
    monitor, nodes = np.empty((2, count)), np.empty((degree + 1, size))
    slopes = np.empty((size, LANES))
    for i in range(count):
        following, duration = (i + 1) % count, (mesh[i + 1] - mesh[i]) * period
        gather(u, i, last, winding, nodes)
        apply(motion_table, nodes, slopes)
        defect, motion = 0.0, _AT_REST**2
        for a in range(size):
            leaving, arriving = slopes[a, 0], slopes[a, degree]
            span = max(box[1, a] - box[0, a], 0.01 * extent * units[a])
            noise = ROUNDING * (abs(nodes[0, a]) + duration * terms[i, a] * units[a])
            for slope, j in ((leaving, i), (arriving, following)):
                excess = abs(slope - duration * flows[j, a] * units[a]) - noise
                defect += 0.0 if excess < 0.0 else (excess / span) ** 2
            motion += (leaving**2 + arriving**2) / span**2
        monitor[1, i] = duration * max(rates[i], rates[following])
        monitor[0, i] = math.sqrt(defect / motion)
    return monitor


@part
def _extremes(powers: Array, u: Array, count: int, size: int) -> Array:
    """Maximise or minimise the polynomials next to every node that is a local extreme."""
    degree = len(powers) - 1
    total = count * degree
    box, coefficients = np.empty((2, size)), np.empty(degree + 1)
    for a in range(size):
        box[0, a] = box[1, a] = here = u[a]
        before = u[(total - 1) * size + a]
        for node in range(total):
            after = u[(node + 1 if node + 1 < total else 0) * size + a]
            if (here - before) * (after - here) <= 0.0 and here != before:
                for first in range((node - 1) // degree, node // degree + 1):
                    for power in range(degree + 1):
                        coefficients[power] = 0.0
                        for k in range(degree + 1):
                            rise = u[(first * degree + k) % total * size + a] - here
                            coefficients[power] += powers[k, power] * rise
                    peak = here + _stationary_value(coefficients, node / degree - first)
                    box[0, a] = min(box[0, a], min(here, peak))
                    box[1, a] = max(box[1, a], max(here, peak))
            before, here = here, after
    return box


@leaf
def _stationary_value(coefficients: Array, x: float) -> float:
    """Newton's method on the derivative, kept inside the interval."""
    value = 0.0
    for _ in range(5):
        value = slope = bend = 0.0
        for power in range(len(coefficients) - 1, -1, -1):
            bend, slope, value = (
                bend * x + 2 * slope,
                slope * x + value,
                value * x + coefficients[power],
            )
        if bend != 0.0:
            x = min(1.0, max(0.0, x - slope / bend))
    return value
