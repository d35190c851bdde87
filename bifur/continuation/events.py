"""Find and locate everything that happens inside one step.

Each zero of a test is first estimated on the step's cubic, and enclosed by two solutions close to
either side. Between those the cubic is exact to rounding, and the zero is located on it. No
equation is ever solved at the special point itself, so branch points are as accurate as the rest.
The enclosing solutions also expose changes of sign that cancelled over the whole step.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from bifur.continuation.curve import Curve, S, StepTooLongError, Stop, Test, Zero
from bifur.continuation.segment import EXACT, Segment, signs_differ

COINCIDENT = 1e-10  # zeros closer than this, in arclength, are one event
_GENTLE = 0.05  # a radius of curvature; on sharper turns the gaps shrink in proportion
_MAX_DEPTH = 12


def examine(curve: Curve[S], first: S, last: S) -> list[Stop[S]]:
    """The stops after `first` up to `last`, with an ordinary one between any two special ones."""
    tests = curve.tests(first, last)
    if not tests:
        return [Stop(last)]
    segment = Segment(curve, first, last)
    turn = math.sqrt(first.weights.dot((last.tangent - first.tangent) ** 2))
    radius = segment.length / (turn + 1e-12)
    return _enclose(segment, tests, radius, _MAX_DEPTH)


def _changed(tests: Sequence[Test[S]], first: S, last: S) -> list[Test[S]]:
    return [test for test in tests if signs_differ(test.value(first), test.value(last))]


def _enclose(
    segment: Segment[S], tests: Sequence[Test[S]], radius: float, depth: int
) -> list[Stop[S]]:
    changed = _changed(tests, segment.first, segment.last)
    if not changed:
        return [Stop(segment.last)]
    gap = changed[0].gap * min(1.0, radius / _GENTLE)
    if segment.length <= 3.1 * gap:
        return _label(segment, tests)
    if depth == 0:
        raise StepTooLongError
    position = segment.zero_of(changed[0].value, 0.0, segment.length, gap / 10)
    cuts = (s for s in (position - gap, position + gap) if gap / 2 < s < segment.length - gap / 2)
    samples = [segment.first, *map(segment.solution, cuts), segment.last]
    return [
        stop
        for first, last in pairwise(samples)
        for stop in _enclose(Segment(segment.curve, first, last), tests, radius, depth - 1)
    ]


def _label(segment: Segment[S], tests: Sequence[Test[S]]) -> list[Stop[S]]:
    zeros = _zeros(segment, tests, 0.0, segment.length, _MAX_DEPTH)
    stops: list[Stop[S]] = []
    previous = None
    for position, stop in sorted(segment.curve.label(zeros), key=lambda pair: pair[0]):
        if previous is not None:
            stops.append(Stop(segment.estimate((previous + position) / 2)))
        stops.append(stop)
        previous = position
    return [*stops, Stop(segment.last)]


def _zeros(
    segment: Segment[S], tests: Sequence[Test[S]], low: float, high: float, depth: int
) -> list[Zero[S]]:
    """Look between any two zeros: a third test may have changed sign at both."""
    changed = _changed(tests, segment.estimate(low), segment.estimate(high))
    positions = [segment.zero_of(test.value, low, high, EXACT) for test in changed]
    for left, right in pairwise(sorted(positions)):
        if right - left > COINCIDENT and depth:
            middle = (left + right) / 2
            return [
                *_zeros(segment, tests, low, middle, depth - 1),
                *_zeros(segment, tests, middle, high, depth - 1),
            ]
    return [Zero(test, segment.estimate(s), s) for test, s in zip(changed, positions, strict=True)]
