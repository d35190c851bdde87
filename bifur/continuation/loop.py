"""Keller's pseudo-arclength continuation of F(u) = 0: the one predictor-corrector loop.

From a solution u0 with unit tangent t0, a step of length h solves

    F(u) = 0,   <t0, u - u0> = h

by Newton's method ([BK] "Pseudo arclength continuation"). The predictor is the Hermite cubic
through the last two solutions.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic

from bifur.continuation import step_control
from bifur.continuation.corrector import Corrector, correct
from bifur.continuation.curve import Curve, CurvePoint, S
from bifur.continuation.domain import Domain
from bifur.continuation.events import Closure, locate_events
from bifur.continuation.segment import Cubic
from bifur.continuation.step_control import DistanceToZero, StepControl
from bifur.continuation.thinning import thin
from bifur.result.labels import End, PointType
from bifur.solvers.newton import StepFailedError
from bifur.support.limits import MAX_STEPS


def continuation(curve: Curve[S], start: S, *, may_close: bool = True) -> Iterator[CurvePoint[S]]:
    """The points from `start` on, in the direction of its tangent. The last one has an `end`."""
    stepper, done = _Stepper(curve, start, may_close), 0
    path, limit, reached = stepper.path, None, curve.ration.limits()
    for _ in range(MAX_STEPS):
        stepper.advance()
        if path[-1].end or (limit := reached()):
            break
        # The newest point is held back: the next step may show that the curve ends there.
        yield from path[done:-1]
        thin(path, len(path) - 1 - done)
        done = len(path) - 1
    yield from path[done:-1]
    limit = curve.out_of_work(path) if limit is End.WORK_LIMIT else limit
    yield replace(path[-1], end=path[-1].end or limit or End.STEP_LIMIT)


class _Stepper(Generic[S]):
    """The state of the loop."""

    def __init__(self, curve: Curve[S], start: S, may_close: bool) -> None:
        self.curve, self.domain, self.may_close = curve, Domain(curve), may_close
        self.path = [CurvePoint(start, self.domain.label_at(start))]
        self.closure: Closure[S] | None = None
        self.current = start
        self.previous: S | None = None  # only if it has the same mesh
        self.length, self.last_length = StepControl.first * curve.max_step, 0.0
        self.recovery_limit = math.inf
        self.has_failed = False  # since the last step that succeeded
        self.predicted = DistanceToZero()

    def advance(self) -> None:
        """Try one step, and halve the length if it fails."""
        length = min(self.length, self.recovery_limit, self.curve.step_limit(self.current))
        length = step_control.limited_by_zeros(length, self.predicted)
        try:
            self._step(length)
        except StepFailedError as error:
            self.length, self.has_failed = length / 2, True
            if self.length < StepControl.shortest:
                self._give_up(error.end)
        if self.path[-1].resume:
            self._resume(self.path[-1].resume)

    def _step(self, length: float) -> None:
        curve, old = self.curve, self.current
        new, turn, iterations = self._predict_and_correct(length)
        points = self._points_up_to(new)
        is_regular = len(points) == 1 or all(p.type in (None, PointType.UZ) for p in points)
        monitors = old.monitors, new.monitors
        if is_regular and step_control.may_hide_exchange(self.predicted, length, *monitors):
            raise StepFailedError("two crossings may have cancelled")
        if points[0].sample is old:
            self._replace_last(points.pop(0))
        self.path += points
        last = self.path[-1]
        if not (last.end or last.resume) and (ending := curve.after_step(self.path)):
            self._replace_last(ending)
        if self.path[-1].end or self.path[-1].resume:
            return
        if self.may_close and self.closure is None:
            self.closure = Closure(curve, old, new)
        wanted = step_control.next_length(length, turn, iterations, after_failure=self.has_failed)
        self.length = min(curve.max_step, wanted if wanted < length else max(wanted, self.length))
        self.current = curve.adapt(new)
        self.previous = old if self.current.u is new.u else None
        if self.previous is not None and self.current is not new:  # convert to the new units
            length *= math.sqrt(self.current.weights.dot(new.tangent**2))
        self.has_failed, self.last_length = False, length
        self.recovery_limit = StepControl.recovery * length if is_regular else math.inf
        self.predicted = step_control.distance_to_zero(old.monitors, new.monitors, length)

    def _predict_and_correct(self, length: float) -> tuple[S, float, int]:
        """The next sample, the turn of the tangent in units of `curve.turn`, and the iterations."""
        curve, old = self.curve, self.current
        normal = old.weights * old.tangent
        if self.previous is not None and length < StepControl.extrapolation * self.last_length:
            guess = Cubic(old, self.previous, normal)(length)
        else:
            guess = old.u + length * old.tangent
        lag = StepControl.tangent_lag * length
        noise = min(Corrector.noise, 10 * lag + StepControl.least_noise)
        new, iterations = correct(curve, guess, normal, old, min(curve.tolerance(old), lag), noise)
        turn = math.acos(max(-1.0, min(1.0, normal.dot(new.tangent)))) / curve.turn
        drift = old.norm(new.u - guess) / (length * curve.turn)
        if max(turn, drift) > StepControl.max_turn:
            raise StepFailedError("the curve turns too sharply")
        return new, turn, iterations

    def _points_up_to(self, new: S) -> list[CurvePoint[S]]:
        """All that a step passes, in order, until the curve closes or leaves its domain."""
        first = self.current
        start_again = self.closure and self.closure.return_between(first, new)
        located = locate_events(self.curve, first, start_again or new)
        if start_again:
            located[-1] = replace(located[-1], end=End.CLOSED)
        points: list[CurvePoint[S]] = []
        for point in located:
            for passed in self.domain.points_between(first, point):
                if points and passed.sample is points[-1].sample and passed is not point:
                    passed = _merged(points.pop(), passed)
                points.append(passed)
                if passed.end or passed.resume:
                    return points
            first = point.sample
        return points

    def _resume(self, onward: S) -> None:
        """Go on beyond a kink, or beyond a singular stretch that the curve has jumped."""
        edge = self.domain.outside(onward, slack=10)
        self.path[-1] = replace(self.path[-1], end=edge, resume=None)
        jumps = self.path[-1].type is PointType.BP and not edge
        if jumps and self.closure and self.closure.may_lie_between(self.path[-2].sample, onward):
            self.path.append(CurvePoint(self.path[0].sample, end=End.CLOSED))
        self.current, self.previous = onward, None
        self.predicted, self.recovery_limit = DistanceToZero(), math.inf
        self.length = max(self.length, StepControl.first_after_jump * self.curve.max_step)

    def _give_up(self, reason: End) -> None:
        if self.domain.inside_ranges(self.current) < StepControl.singular_edge:
            self._replace_last(CurvePoint(self.current, end=End.RANGE))
        else:
            self._replace_last(self.curve.after_failure(self.path, reason))

    def _replace_last(self, point: CurvePoint[S]) -> None:
        self.path[-1] = _merged(self.path[-1], point)


def _merged(old: CurvePoint[S], new: CurvePoint[S]) -> CurvePoint[S]:
    """A special point at which the path ends stays that special point."""
    return replace(old, end=new.end, resume=new.resume) if old.type and not new.type else new
