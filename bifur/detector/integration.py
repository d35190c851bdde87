"""Integrate the segments of an orbit, with their variational equations."""

from typing import NamedTuple

import numpy as np

from bifur.detector.budget import Allowance
from bifur.detector.equations import Equations
from bifur.detector.kernels import explicit, implicit
from bifur.support.floats import Array

_STIFF = 100  # time scales in a segment, for each variable: beyond, implicit steps are the cheaper
# Work is counted in units that take about a nanosecond.
_OVERHEAD = 300_000  # to prepare an integration, and to use its result


class Segments(NamedTuple):
    """Each row is one segment. `units` are for the coordinates of all the points."""

    points: Array  # the start, and then the parameters
    durations: Array
    lengths: Array  # the durations, in the fastest time scale on each
    units: Array


class Transition(NamedTuple):
    """All in the segments' units."""

    moves: Array  # from the start to the end
    velocities: Array  # at the end
    volumes: Array  # the logarithm of the growth of volume, by Liouville's formula
    derivatives: Array  # of the end, in the first `columns` coordinates of the start


def integrate(
    equations: Equations, segments: Segments, columns: int, tolerance: float, allowance: Allowance
) -> Transition | None:
    """None if the integration fails, or the allowance runs out."""
    if allowance.spent:
        return None
    n, (points, durations, lengths, units) = equations.dimension, segments
    stiff = lengths > _STIFF * n
    tape, entries = equations.first_order
    if not points.all():  # where x*x^0.2 has the derivative 0 times infinity
        points = equations.beside_zero(points, 0)
    scales = np.ones((1 + columns) * n + 1)
    scales[:-1].reshape(-1, n)[:] = units[:n]
    scales[n:-1].reshape(-1, n)[:] /= units[:columns, None]
    unknowns, velocities = np.zeros((len(points), len(scales))), np.empty((len(points), n))
    unknowns[:, n : -1 : n + 1][:, :n] = 1.0
    evaluation = len(tape.code) // 2 + columns * len(entries) // 4 + len(scales)
    allowance.charge(_OVERHEAD + len(points) * n * len(scales))
    mild = ~stiff if stiff.any() else slice(None)
    if len(ends := unknowns[mild]):
        starts = points[mild].copy()
        # An eighth-order step that lasts h time scales errs by about (h/6)^8.
        first = 1 / np.ceil(np.fmax(lengths[mild] / (6 * tolerance ** (1 / 8)), 1))
        steps = explicit.dormand_prince(
            tape, entries, n, starts, durations[mild], first, ends, scales, tolerance
        )
        allowance.charge(steps * explicit.STAGES * evaluation)
        starts[:, :n] += ends[:, :n]
        unknowns[mild], velocities[mild] = ends, equations.field(starts)
    if not isinstance(mild, slice):
        ends, speeds, size = unknowns[stiff], velocities[stiff], implicit.STAGES * n
        iteration = 2 * implicit.STAGES * len(tape.code) + size**2 * (size // 8 + columns + 4)
        most = float(allowance.left / iteration)
        iterations = implicit.radau(
            tape, entries, points[stiff], durations[stiff], ends, speeds, scales, tolerance, most
        )
        allowance.charge(iterations * iteration)
        unknowns[stiff], velocities[stiff] = ends, speeds
    if not np.isfinite(unknowns).all():
        return None
    unknowns /= scales
    derivatives = unknowns[:, n:-1].reshape(len(points), columns, n).transpose(0, 2, 1).copy()
    return Transition(unknowns[:, :n], velocities / units[:n], unknowns[:, -1], derivatives)
