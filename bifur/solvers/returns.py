"""Cut a loop out of a simulated orbit, by its returns to a Poincaré section.

The section passes through a late point y of the orbit, at right angles to the flow there. An
earlier crossing x(t) with <x(t) - y, f(y)> = 0 cuts out a loop, whose gap is |x(t) - y|. Angles
are compared up to whole turns.
"""

from typing import NamedTuple

import numpy as np

from bifur.solvers.arcs import Arc
from bifur.support.floats import TINY, Array, BoolArray


class Returns:
    """A gap is relative to the diameter of its loop."""

    widest_gap = 0.5  # of a loop that is worth closing
    nearly_closed = 1e-3  # no longer loop is looked for: it would be this one, run several times
    least_extent = 1e-3  # of the liveliest variable's: a smaller one is no unit of length
    trace = np.log(1e-6)  # a population that stays below this share of its unit may be dying out


class Loop(NamedTuple):
    gap: float
    period: float
    states: Array  # at the steps between the two crossings; the last is on the section
    winding: Array  # the whole turns that each angle makes, in its own units
    extents: Array  # of the variables, in the integrator's coordinates
    is_first: bool  # whether it is cut out by two successive crossings


def dying_out(arc: Arc) -> BoolArray:
    """The populations that are tiny, and whose peaks still fall."""
    quarter = len(arc.points) // 4 + 1
    before, after = arc.points[-2 * quarter : -quarter], arc.points[-quarter:]
    peaks = before.max(axis=0, initial=-np.inf)
    return np.asarray(arc.logarithmic & (peaks < Returns.trace) & (after.max(axis=0) < peaks - 0.1))


def last_loop(arc: Arc, periods: Array, end: int | None = None) -> Loop | None:
    """The shortest loop, or a longer one if it closes ten times better; or None.

    `periods` are those of the angles, and NaN for the other variables. The loop ends after `end`
    steps; by default late, and where the orbit is fast rather than lingering beside a saddle.
    """
    if (count := len(arc)) < 4:
        return None
    present, turns = ~dying_out(arc), np.where(periods > 0, periods / arc.units, np.inf)
    if end is None:
        first = count * 3 // 4
        moves = np.abs(np.diff(arc.states[first:], axis=0) / arc.units).max(axis=1)
        end = first + int(np.argmax(moves / arc.lengths[first:]))
    points = arc.points[: end + 1]
    extents = np.minimum(np.ptp(points[end // 2 :], axis=0), turns) * present
    extents = np.maximum(extents, Returns.least_extent * min(1.0, extents.max()) + TINY)
    normal = present * (arc.polynomials[end - 1, 1:].T @ np.arange(1, 8)) / extents / extents
    laps = np.round((arc.points[1:] - points[end]) / turns) * np.where(periods > 0, turns, 0.0)
    steps, shares = arc.crossings(normal, (points[end] + laps) @ normal)
    steps, shares = steps[steps < end - 2][::-1], shares[steps < end - 2][::-1]
    if not len(steps):
        return None
    backward = points[::-1]
    spans = (np.maximum.accumulate(backward) - np.minimum.accumulate(backward))[end - steps - 1]
    misses = np.abs(arc.points_in(steps, shares) - laps[steps] - points[end])
    gaps, diameters = (
        (present * x / extents).max(axis=1) for x in (misses, np.minimum(spans, turns))
    )
    chosen, best = None, Returns.widest_gap
    for k, gap in enumerate((gaps / diameters).tolist()):
        if gap < best:
            chosen, best = (k, gap), gap / 10 if gap > Returns.nearly_closed else 0.0
    if chosen is None:
        return None
    (k, gap), step = chosen, steps[chosen[0]]
    period = float(arc.lengths[step:end].sum() - shares[k] * arc.lengths[step])
    states = arc.states[step + 1 : end + 1] * present
    return Loop(gap, period, states, -laps[step] * arc.units + 0.0, extents * diameters[k], k == 0)
