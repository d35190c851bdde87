"""Cut the one-parameter branches into segments, along which stability does not change."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bifur.result import Branch, End, Kind, Point, PointType, Result
from bifur.scenario import Axis
from bifur.support.floats import Array, IndexArray

# Two branches locate the point where they meet separately. This is how far apart they may put it,
# relative to the range and to the sizes of the variables.
_SAME_PLACE = 1e-6
_POINT_AT_END = {
    End.HOPF: PointType.H,
    End.DOUBLING: PointType.PD,
    End.BRANCH_POINT: PointType.BPC,
    End.HOMOCLINIC: PointType.HOM,
    End.HETEROCLINIC: PointType.HET,
    End.SNIC: PointType.SNIC,
}


@dataclass(frozen=True, eq=False)
class StabilitySegment:
    """Consecutive samples of a branch. `stable` is None where they do not tell."""

    branch: Branch
    samples: IndexArray
    ends: tuple[float, float]  # the parameter at the first sample and at the last
    points: tuple[Point | None, Point | None]
    stable: bool | None

    def covers(self, value: float) -> bool:
        return min(self.ends) < value < max(self.ends)


def special_points(result: Result) -> list[Point]:
    """The bifurcations of the one-parameter diagram."""
    points = (p for p in result.points if not result.branches[p.branch].kind.in_two_parameters)
    return [point for point in points if point.type is not PointType.UZ]


def stability_segments(result: Result) -> list[StabilitySegment]:
    points = special_points(result)
    axis = result.scenario.continuation
    return [
        segment
        for branch in result.branches
        if not branch.kind.in_two_parameters and len(branch) > 1
        for segment in _segments(branch, axis, _points_on(branch, points, result))
    ]


def _points_on(branch: Branch, points: list[Point], result: Result) -> dict[int, Point]:
    """The special points by sample, with those that are listed for another branch."""
    axis = result.scenario.continuation
    name, width = axis.parameter, axis.range[1] - axis.range[0]
    found: dict[int, Point] = {}
    crossing = PointType.BP if branch.kind is Kind.EQUILIBRIUM else PointType.BPC
    for point in points:
        if point.type is crossing:
            gaps = np.maximum(np.abs(branch[name] - point[name]) / width, _gaps(branch, point))
            padded = np.pad(gaps, 1, constant_values=np.inf)
            nearest = (gaps < _SAME_PLACE) & (gaps <= padded[:-2]) & (gaps <= padded[2:])
            found |= dict.fromkeys(np.flatnonzero(nearest).tolist(), point)
    for index, end in zip((0, len(branch) - 1), branch.ends, strict=True):
        # A family stops a step short of the point where it shrinks to nothing.
        fitting = [
            (gap + _gap_of_maxima(branch, index, point), point)
            for point in points
            if point.type is _POINT_AT_END.get(end)
            and (gap := abs(point[name] - branch[name][index]) / width) < 1e3 * _SAME_PLACE
        ]
        if fitting:
            found.setdefault(index, min(fitting, key=lambda pair: pair[0])[1])
    return found | {point.index: point for point in points if point.branch == branch.id}


def _gaps(branch: Branch, point: Point) -> Array:
    """The relative distance in phase space from each sample to the point."""
    if branch.period is not None:
        return np.abs(branch.period / (point.period or np.inf) - 1)
    states = np.array(list(branch.state.values())).T
    state = np.array([point.state[name] for name in branch.state])
    gaps: Array = np.abs(states - state).max(axis=1) / (np.abs(states).max() or 1.0)
    return gaps


def _gap_of_maxima(family: Branch, index: int, point: Point) -> float:
    """In a symmetric model, this is all that tells a family's own end from its mirror image."""
    maxima = point.max or point.state
    gaps = (abs(x[index] - maxima[key]) / (np.abs(x).max() or 1) for key, x in family.max.items())
    return float(max(gaps, default=0.0))


def _segments(branch: Branch, axis: Axis, points: dict[int, Point]) -> Iterator[StabilitySegment]:
    name, order, values = axis.parameter, np.arange(len(branch)), branch[axis.parameter].copy()
    for k in (
        k for k in (0, -1) if branch.ends[k] is End.RANGE
    ):  # it stops short of a singular end
        values[k] = min(axis.range, key=lambda end: abs(end - values[k]))
    inner = sorted(points.keys() - {0, len(branch) - 1})
    if branch.ends[0] is End.CLOSED and inner and 0 not in points:
        order = np.concatenate([order[inner[0] : -1], order[: inner[0] + 1]])
    special = np.isin(order, list(points))
    ordinary = ~special
    ordinary[[0, -1]] &= [end not in _POINT_AT_END for end in branch.ends]
    # Each step between samples is stable (1), unstable (-1) or in doubt (0) by its ordinary ends.
    votes = np.where(branch.stable[order], 1, -1) * ordinary
    steps = np.sign(votes[:-1] + votes[1:])
    breaks = np.flatnonzero(special[1:-1] | (steps[:-1] != steps[1:])) + 1
    for first, last in itertools.pairwise([0, *breaks, len(order) - 1]):
        ends = [(points.get(index), index) for index in order[[first, last]].tolist()]
        low, high = (point[name] if point else float(values[k]) for point, k in ends)
        stable = bool(steps[first] > 0) if steps[first] else None
        samples, limits = order[first : last + 1], (ends[0][0], ends[1][0])
        yield StabilitySegment(branch, samples, (low, high), limits, stable)
