"""Recognise a family of cycles that would go on for ever.

In spike adding, each pair of folds gives the cycle another turn, and its period grows. Cycles may
also swell without bound, while the parameter comes to rest.
"""

from collections.abc import Sequence

import numpy as np

from bifur.continuation.curve import CurvePoint
from bifur.curves.cycles.base import CycleCurve
from bifur.curves.cycles.sample import CyclePoint, CycleSample, is_level
from bifur.result import End, PointType
from bifur.support.limits import TRUSTED_MULTIPLIERS


class Cascade:
    folds = 4  # at least, over which the period must grow
    # The folds repeat once each is this near to the one two before it, as a share of the distance
    # between successive ones. In a Shilnikov spiral they never do: it ends in a homoclinic orbit.
    repeats = 0.02
    # Cycles swell without bound if they are so many natural units wide, and their last doubling in
    # size took less than this share of the range.
    wide, at_rest = 30.0, 0.01


def repeating(path: Sequence[CyclePoint]) -> CyclePoint | None:
    """The end of a family whose last step passed a fold that tells nothing new."""
    if path[-2].type is PointType.LPC and (folds := _winding_folds(path)):
        first, second, third, fourth = (fold.u[-1] for fold in folds)
        if max(abs(third - first), abs(fourth - second)) < Cascade.repeats * abs(fourth - third):
            return CurvePoint(path[-1].sample, end=End.CASCADE)
    return None


def endless(curve: CycleCurve, path: Sequence[CyclePoint]) -> End | None:
    """Why a family that has used up its work is not finished, if it is of such a kind."""
    cycle, (low, high) = path[-1].sample, curve.axes[0].range
    half = next(
        (p.sample for p in reversed(path) if p.sample.amplitude < cycle.amplitude / 2), None
    )
    if is_level(path[len(path) * 7 // 8].sample, cycle) and not _winding_folds(path):
        return End.UNCERTAIN_MULTIPLIERS if cycle.spectrum.error > TRUSTED_MULTIPLIERS else None
    is_swollen = Cascade.wide < cycle.amplitude > 0.99 * cycle.history.largest_amplitude
    if half and is_swollen and abs(cycle.u[-1] - half.u[-1]) < Cascade.at_rest * (high - low):
        return End.UNBOUNDED
    return End.CASCADE if _winding_folds(path) else None


def _winding_folds(path: Sequence[CyclePoint]) -> list[CycleSample]:
    """The last few folds, if the period has grown from each to the next but one."""
    folds = [point.sample for point in path if point.type is PointType.LPC][-Cascade.folds :]
    if any(map(is_level, folds, folds[1:])):  # those of a canard
        return []
    periods = np.array([fold.log_period for fold in folds])
    return (
        folds if len(folds) == Cascade.folds and (periods[2:] > periods[:-2] + 1e-3).all() else []
    )
