"""Recognise a family of cycles that would go on for ever.

In spike adding, each pair of folds gives the cycle another turn, and its period grows. Cycles may
also swell without bound, while the parameter comes to rest.
"""

from collections.abc import Sequence

import numpy as np

from bifur.continuation.curve import CurvePoint
from bifur.curves.cycles.base import CycleCurve
from bifur.curves.cycles.sample import CyclePoint, CycleSample, is_level, is_stiff
from bifur.curves.cycles.stiffness import LocalRates, Stiffness
from bifur.result import End, PointType
from bifur.solvers.newton import StepFailedError
from bifur.support.limits import TRUSTED_MULTIPLIERS


class Cascade:
    folds = 4  # at least, over which the period must grow
    # The folds repeat once each is this near to the one two before it, as a share of the distance
    # between successive ones. In a Shilnikov spiral they never do: it ends in a homoclinic orbit.
    repeats = 0.02
    leap = 0.2  # a located point whose multiplier is farther from critical is not resolved
    # Cycles swell without bound if they are so many natural units wide, and their last doubling in
    # size took less than this share of the range.
    wide, at_rest = 30.0, 0.01


def endless_end(curve: CycleCurve, path: Sequence[CyclePoint]) -> CyclePoint | None:
    """After a fold that tells nothing new, or once the cycles have lost their multipliers."""
    cycle = path[-1].sample
    has_folded = any(point.type is PointType.LPC for point in path[-6:-1])
    if has_folded and (folds := _winding_folds(path)):
        first, second, third, fourth = (fold.u[-1] for fold in folds)
        if max(abs(third - first), abs(fourth - second)) < Cascade.repeats * abs(fourth - third):
            return CurvePoint(cycle, end=End.CASCADE)
    if is_level(path[-4:][0].sample, cycle):
        return CurvePoint(cycle, end=End.UNCERTAIN_MULTIPLIERS) if _is_stiff_canard(cycle) else None
    if cycle.spectrum.error > TRUSTED_MULTIPLIERS and _swells(curve, path):
        return CurvePoint(cycle, end=End.UNBOUNDED)
    return None


def require_critical(point: CyclePoint) -> None:
    """Deep in a cascade, a multiplier leaps past 1 and -1 within the rounding of the cycle."""
    cycle, target = point.sample, 1 if point.type is PointType.LPC else -1
    is_plain = len(cycle.spectrum.values) > 1 and cycle.spectrum.error <= TRUSTED_MULTIPLIERS
    leaps = min(abs(x - target) for x in cycle.spectrum.values) > Cascade.leap
    if point.type in (PointType.LPC, PointType.PD) and is_plain and leaps and not is_stiff(cycle):
        raise StepFailedError("the multipliers leap", End.CASCADE)


def diagnosis(curve: CycleCurve, path: Sequence[CyclePoint]) -> End | None:
    """Why a family that has used up its work is not finished, if it is of such a kind."""
    cycle = path[-1].sample
    if _winding_folds(path):
        return End.CASCADE
    if is_level(path[len(path) * 7 // 8].sample, cycle):  # a canard
        return End.UNCERTAIN_MULTIPLIERS if cycle.spectrum.error > TRUSTED_MULTIPLIERS else None
    return End.UNBOUNDED if _swells(curve, path) else None


def _is_stiff_canard(cycle: CycleSample) -> bool:
    """Its multiplier is a huge growth times a decay that no mesh resolves.

    In the plane, Liouville's formula gives it all the same.
    """
    is_very_stiff = cycle.mesh_monitor.time_constants.sum() > Stiffness.decay
    if len(cycle.least) <= 2 or not is_very_stiff:
        return False
    return bool(LocalRates(cycle.grid, cycle.u).growths.sum() > Stiffness.canard)


def _swells(curve: CycleCurve, path: Sequence[CyclePoint]) -> bool:
    """The parameter converges as a power of the size: far more slowly than along a canard."""
    cycle, (low, high) = path[-1].sample, curve.axes[0].range
    if not Cascade.wide < cycle.amplitude >= cycle.history.largest_amplitude:
        return False
    halves = [
        next((p.sample for p in reversed(path) if p.sample.amplitude < cycle.amplitude / k), cycle)
        for k in (1, 2, 4)
    ]
    last, before = np.diff([sample.u[-1] for sample in halves])
    return bool(abs(last) < Cascade.at_rest * (high - low) and 0.2 < last / before < 0.8)


def _winding_folds(path: Sequence[CyclePoint]) -> list[CycleSample]:
    """The last few folds, if the period has grown from each to the next but one."""
    folds = [point.sample for point in path if point.type is PointType.LPC][-Cascade.folds :]
    if any(map(is_level, folds, folds[1:])):  # those of a canard
        return []
    periods = np.array([fold.log_period for fold in folds])
    return (
        folds if len(folds) == Cascade.folds and (periods[2:] > periods[:-2] + 1e-3).all() else []
    )
