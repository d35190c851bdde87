"""Interval Newton operators, on many boxes at once.

Each takes the boxes, their centres, F at the centres and F' on the boxes. NaN marks an equation
that is not smooth on a box; it is then passed over.
"""

import numpy as np

from bifur.proof.balls import Ball, approximate_inverse, rounded_up
from bifur.proof.intervals import Intervals, add, excludes_zero, outward
from bifur.support.floats import Array, BoolArray


def contracted(boxes: Intervals, around: Ball, values: Intervals, slopes: Intervals) -> Intervals:
    """What may hold a root, by the equations as they are and preconditioned. Empty: low > high."""
    residual, jacobian = Ball.around(values)[..., None], Ball.around(slopes)
    inverse = Ball.at(approximate_inverse(jacobian.middle))
    for f, matrix in ((residual, slopes), (inverse @ residual, (inverse @ jacobian).real_part)):
        boxes = intersection(boxes, add(np.array([around.middle] * 2), _steps(around, f, matrix)))
    return boxes


def krawczyk(around: Ball, values: Intervals, slopes: Intervals) -> Intervals:
    """It holds every root in the box. If it lies strictly inside, there is one, a simple one."""
    jacobian, centre = Ball.around(slopes), Ball.at(around.middle)[..., None]
    inverse = Ball.at(approximate_inverse(jacobian.middle))
    offsets = Ball(np.zeros_like(around.middle), around.radius)[..., None]
    defect = Ball.at(np.eye(slopes.shape[-1])) - inverse @ jacobian
    step = defect @ offsets - inverse @ Ball.around(values)[..., None]
    return (centre + step)[..., 0].real_part


def intersection(one: Intervals, other: Intervals) -> Intervals:
    return np.array([np.fmax(one[0], other[0]), np.fmin(one[1], other[1])])


def _steps(around: Ball, residual: Ball, slopes: Intervals) -> Intervals:
    """From the centre to any root: each equation's mean value form, solved for each unknown."""
    spreads = np.maximum(-slopes[0], slopes[1]) * around.radius[:, None]
    total = rounded_up(residual.radius + spreads.sum(axis=2, keepdims=True), slopes.shape[-1] + 2)
    others = total - spreads
    ends = outward(-residual.middle - others, -residual.middle + others)
    first, second = ends / slopes[0], ends / slopes[1]
    is_known = excludes_zero(slopes) & np.isfinite(total)
    low = _extreme(np.minimum(first, second).min(axis=0), is_known, -1)
    high = _extreme(np.maximum(first, second).max(axis=0), is_known, 1)
    has_no_root = (np.abs(residual.middle) > total).any(axis=1)
    return outward(np.where(has_no_root, np.inf, low), np.where(has_no_root, -np.inf, high))


def _extreme(ends: Array, is_known: BoolArray, side: int) -> Array:
    """The tightest of the ends that the equations give on one side."""
    ends = np.where(is_known, ends, side * np.inf)
    return np.asarray((np.fmin if side > 0 else np.fmax).reduce(ends, axis=1))
