"""Adapt the mesh of a cycle, by equidistribution of a monitor function ([AUTO] section 2.5).

The monitor is the defect |u' - T f(u)|/|u'|, a relative error in time that goes as the interval's
width to the power of the degree. The relative error of the period is about its square.
"""

import math
from typing import NamedTuple

import numpy as np

from bifur.curves.base import Settings
from bifur.support.floats import TINY, Array
from bifur.support.limits import MAX_INTERVALS
from bifur.systems.field import Field


class MeshControl:
    first_intervals = 8
    fewest = 5
    fewest_with_kinks = 60  # so that no brief visit beyond a kink falls between the nodes
    headroom = 0.25  # a new mesh aims at this share of the tolerated defect, so that it lasts
    too_coarse = 4.0  # a step fails if it raises the defect this far above its tolerance
    # An interval spans at most this many of the fastest time constants, for a period that is right
    # to 1e-8. At degree 6, its factor of the monodromy matrix errs as the 13th power, by 3e-7.
    time_constants = 3.0
    # The most intervals spent on that. A canard's growth and decay cancel, so both must be resolved
    # for its folds to show. In the plane Liouville's formula gives the multiplier on any mesh.
    most_for_decay, most_in_plane = 300, 100
    sliver = 1e-2  # time constants: in a shorter interval the defect is rounding error
    # While the multipliers are near to failing, the intervals multiply by the first figure at each
    # step, up to the second; or the third on a Radau mesh, which has few.
    refinement, most_refinement, most_for_radau = 1.4, 1.9, 4.0
    # In an interval of a stored orbit, a logarithm changes by the first figure at most, unless it
    # lies more than the second below its maximum. An interval is cut in so many parts at most.
    log_rise, log_visible, most_parts = 3.0, 20.0, 32


class MeshMonitor(NamedTuple):
    """An entry for each interval."""

    defects: Array
    time_constants: Array  # its duration, in units of the fastest time scale on it


def degree_for(size: int) -> int:
    """Even, since an odd degree gives the monodromy's factors a pole on the real axis.

    An interval costs (size * degree)^3, so only small models gain from a high degree.
    """
    return 6 if size <= 12 else 4


def adapted_mesh(
    mesh: Array,
    monitor: MeshMonitor,
    field: Field,
    settings: Settings,
    refinement: float,
    resolved: Array,
) -> Array:
    """As many intervals as the accuracy needs, times `refinement`, each with the same monitor.

    `resolved` has the time constants that the mesh is to follow: under Radau collocation, not all.
    """
    (defects, time_constants), widths = monitor, mesh[1:] - mesh[:-1]
    tolerated = MeshControl.headroom * math.sqrt(settings.accuracy)
    parts = (defects / tolerated) ** (1 / degree_for(field.size))  # into which to cut each interval
    # A decay that is too fast to resolve must still give a tiny multiplier. Gauss collocation damps
    # it by about exp(-84/z) in z time constants, at degree 6, hence the square root.
    total = float(resolved.sum()) + TINY
    damping = 0.6 * math.sqrt(min(total, 1e6))
    most = MeshControl.most_for_decay if field.size > 2 else MeshControl.most_in_plane
    budget = max(min(most, 8000 / field.size**2), damping)
    span = MeshControl.time_constants * (settings.accuracy / 1e-8) ** (1 / 13)
    parts = refinement * np.maximum(parts, resolved * min(1 / span, budget / total))
    # Change gradually: a defect may be small by chance, or at a mere pause between two sharp turns.
    fewest = MeshControl.fewest_with_kinks if len(field.biases) else MeshControl.fewest
    parts = np.minimum(np.maximum(parts, np.maximum(0.5, fewest * widths)), 4.0)
    slivers = (time_constants < MeshControl.sliver) & (widths < MeshControl.sliver / len(parts))
    parts = np.where(slivers, time_constants / MeshControl.sliver + 1e-3, parts)
    totals = np.concatenate([[0.0], parts.cumsum()])
    count = settings.intervals or min(MAX_INTERVALS, math.ceil(totals[-1]))
    adapted: Array = np.interp(np.arange(count + 1) * (totals[-1] / count), totals, mesh)
    adapted[-1] = 1.0
    return adapted
