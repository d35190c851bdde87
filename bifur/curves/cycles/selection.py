"""Choose which cycles of a family go into the result, and refine those that need it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifur.continuation.corrector import step_along
from bifur.curves.cycles.base import CycleCurve
from bifur.curves.cycles.predictors import at_parameter
from bifur.curves.cycles.sample import CyclePoint, CycleSample, is_level, is_stiff, log_modulus
from bifur.curves.cycles.stiffness import LocalRates
from bifur.result import PointType
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import TINY


class Selection:
    steep = 300.0  # a slope of log T against the parameter that calls for a finer mesh
    few = 300  # cycles in a family that keeps them all
    visible = 5e-3  # a change in the parameter, log T or an extreme
    finer = 64.0  # the ratio of the defects, on the mesh that checks a critical multiplier
    on_the_circle = 1e-8
    secants, secant_step, farthest = 5, 1e-6, 1e-3  # the last two are arclengths


def selected(curve: CycleCurve, points: Sequence[CyclePoint]) -> Sequence[CyclePoint]:
    return [_polished(curve, point) for point in _thinned(curve, _without_spurious_folds(points))]


def _without_spurious_folds(points: Sequence[CyclePoint]) -> Sequence[CyclePoint]:
    """Along a canard too stiff to resolve, the fast mode makes a multiplier swing to and fro.

    That gives false folds and doublings, all at one parameter. If the stability differs on the two
    sides of such a stretch, one fold is kept.
    """
    kept: list[CyclePoint] = []
    for stretch in _vertical_stretches(points):
        labels = [p for p in stretch if p.type in (PointType.LPC, PointType.PD) and not p.end]
        if any(_is_swing(point.sample, len(labels)) for point in labels):
            first, last = (stretch.index(labels[k]) for k in (0, -1))
            following = points[points.index(stretch[last]) + 1 :]
            sides = [*[*kept, *stretch[:first]][-1:], *following[:1]]
            folds = [p for p in labels if p.type is PointType.LPC]
            folds.sort(key=lambda p: p.sample.spectrum.distance_to_singular())
            turns = len({side.sample.spectrum.unstable > 0 for side in sides}) > 1
            stretch[first : last + 1] = folds[:turns]
        kept += stretch
    return kept


def _vertical_stretches(points: Sequence[CyclePoint]) -> list[list[CyclePoint]]:
    stretches = [[points[0]]]
    for point in points[1:]:
        if is_level(stretches[-1][-1].sample, point.sample):
            stretches[-1].append(point)
        else:
            stretches.append([point])
    return stretches


def _is_swing(cycle: CycleSample, labels: int) -> bool:
    """Whether the multiplier that has crossed is among those that the mesh gets wrong."""
    if not is_stiff(cycle):
        return False
    distances = np.abs(cycle.spectrum.growths)[::-1]
    is_critical = distances.min() < 1 or cycle.spectrum.error == 1
    is_wrong = distances.argmin() < LocalRates(cycle.grid, cycle.u).unresolved_decays
    return bool((labels > 1 and is_wrong) or not is_critical)


def _thinned(curve: CycleCurve, points: Sequence[CyclePoint]) -> Sequence[CyclePoint]:
    """A sharp spike that shifts in time can take thousands of steps that no diagram tells apart."""
    if len(points) < Selection.few:
        return points
    marked = [i for i, point in enumerate(points) if point.type] + [0, len(points) - 1]
    near_marks = {i + offset for i in marked for offset in range(-2, 3)}
    kept = [points[0]]
    for i, point in enumerate(points[1:], 1):
        if i in near_marks or _differs(curve, kept[-1].sample, point.sample):
            kept.append(point)
    return kept


def _polished(curve: CycleCurve, point: CyclePoint) -> CyclePoint:
    """At a prescribed parameter a steep period magnifies the mesh's error, so use a finer one."""
    cycle = point.sample
    if point.type in (PointType.PD, PointType.NS) and point.multiplicity == 1:
        return replace(point, sample=_relocated(curve, cycle))
    if point.type is not PointType.UZ:
        return point
    if not abs(cycle.tangent[cycle.grid.period_index]) > Selection.steep * abs(cycle.slope):
        return point
    finer = at_parameter(curve, curve.regridded(cycle, 256.0), cycle.u[-1])
    return replace(point, sample=finer) if finer.u[-1] == cycle.u[-1] else point


def _relocated(curve: CycleCurve, cycle: CycleSample) -> CycleSample:
    """A doubling or torus point, on a finer mesh: one that suits the orbit may not suit f_x.

    By the secant method on the modulus of the critical multiplier. If that fails, as it was.
    """
    critical = min(cycle.spectrum.values, key=lambda x: abs(log_modulus(x)) + (abs(x - 1) < 1e-3))

    def growth(sample: CycleSample) -> float:
        return abs(min(sample.spectrum.values, key=lambda x: abs(x - critical))) - 1

    finer = curve.regridded(cycle, Selection.finer)
    if finer is cycle or abs(growth(finer)) < Selection.on_the_circle:
        return cycle
    before, step, value = 0.0, Selection.secant_step, growth(finer)
    with suppress(StepFailedError, ZeroDivisionError):
        for _ in range(Selection.secants):
            if abs(growth(sample := step_along(curve, finer, step))) < Selection.on_the_circle:
                return sample
            slope = (growth(sample) - value) / (step - before)
            before, step, value = step, step - growth(sample) / slope, growth(sample)
            if abs(step) > Selection.farthest:
                break
    return cycle


def _differs(curve: CycleCurve, one: CycleSample, other: CycleSample) -> bool:
    extents = np.tile(np.subtract(one.most, one.least), 2) + TINY
    boxes = np.subtract([*one.least, *one.most], [*other.least, *other.most]) / extents
    shift = (one.u[-1] - other.u[-1]) / one.grid.lengths[-1]
    change = max(np.abs(boxes).max(), abs(shift), abs(one.log_period - other.log_period))
    return bool(change > Selection.visible) or curve.is_stable(one) is not curve.is_stable(other)
