"""A whole curve, put together from one or two runs of the loop."""

from typing import Generic, NamedTuple

from bifur.continuation.corrector import sample_at
from bifur.continuation.curve import Curve, CurvePoint, Points, S
from bifur.continuation.domain import Domain
from bifur.continuation.loop import continuation
from bifur.continuation.thinning import thin
from bifur.result.labels import End, PointType


class SolutionPath(NamedTuple, Generic[S]):
    points: Points[S]
    ends: tuple[End, End]


def both_ways(curve: Curve[S], start: S) -> SolutionPath[S]:
    forward, end = _run(curve, start)
    if end is End.CLOSED:
        return SolutionPath(forward, (end, end))
    backward, other_end = _run(curve, sample_at(curve, start.u, -start.tangent, start))
    middle = forward[0] if backward[0].type in (None, PointType.UZ) else backward[0]
    return SolutionPath([*backward[:0:-1], middle, *forward[1:]], (other_end, end))


def away_from(curve: Curve[S], origin: S, reason: End, start: S) -> SolutionPath[S]:
    """From an end of the curve, such as a Hopf point, through a start just beside it."""
    points, end = _run_inside(curve, start, may_close=False)
    return SolutionPath([CurvePoint(origin, end=reason), *points], (reason, end))


def through(curve: Curve[S], origin: S, ahead: S, behind: S) -> SolutionPath[S]:
    """Through a singular point that the loop cannot start from, given starts on both sides."""
    forward, end = _run_inside(curve, ahead)
    if end is End.CLOSED:
        return SolutionPath(forward, (end, end))
    backward, other_end = _run_inside(curve, behind)
    return SolutionPath([*backward[::-1], CurvePoint(origin), *forward], (other_end, end))


def _run(curve: Curve[S], start: S, may_close: bool = True) -> tuple[Points[S], End]:
    points = []
    for point in continuation(curve, start, may_close=may_close):
        points.append(point)
        thin(points, 1)
    assert points[-1].end is not None
    return points, points[-1].end


def _run_inside(curve: Curve[S], start: S, may_close: bool = True) -> tuple[Points[S], End]:
    edge = Domain(curve).outside(start)
    return ([], edge) if edge else _run(curve, start, may_close)
