"""A family of cycles in bifur and in AUTO: the same stretch, to the same measured accuracy."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from benchmarks import auto, native
from benchmarks.measuring import LEAST_STEPS, fastest, in_turns, step_length
from benchmarks.problems import Family
from benchmarks.table import CannotMeasureError, Row, duration
from bifur.curves.base import Settings
from bifur.engines.native import NativeEngine
from bifur.result.seeds import Trace

ACCURACY = 1e-8  # of the period, relative

_DEGREES = (7, 6, 5, 4, 3)  # AUTO's NCOL, of which 7 is the largest
_INTERVALS = sorted({round(2 * 1.08**k) for k in range(70)})  # its NTST, in steps of 8 %
_REQUESTS = [10 ** (-k / 2) for k in range(6, 21)]  # of bifur, whose errors are often far smaller
_COARSE = 4  # times longer steps, where only the accuracy of a mesh is wanted
_PROMISING = 3  # times the allowed error; shorter steps adapt the mesh more often, and may do
_HOPELESS = 2.0  # times the best time so far: a lower degree will only cost more


@dataclass(frozen=True)
class Setup:
    """One side's settings, and what they give."""

    run: Callable[[], object]
    steps: int
    error: float
    mesh: str

    def __str__(self) -> str:
        return f"{self.steps} steps, {self.mesh}, error {self.error:.0e}"


def against_auto(make: Callable[[], Family]) -> Iterator[Row]:
    family = make()
    with auto.built(family.scenario) as program:
        peer = _AutoFamily(program, family)
        engine = _NativeFamily(family, peer.reference)
        ours, untuned, theirs = engine.cheapest(), engine.setup(Settings()), peer.cheapest()
        seconds, by_default, whole, start_up = in_turns(
            ours.run, untuned.run, theirs.run, peer.start_up
        )
    yield Row(
        f"Cycles: {family.title}",
        duration(seconds),
        f"AUTO {duration(whole - start_up)}",
        seconds / (whole - start_up),
        at_most=family.target,
        note=f"bifur: {ours}. AUTO: {theirs}. With its own defaults bifur takes "
        f"{duration(by_default)} ({untuned.steps} steps, error {untuned.error:.0e}).",
    )


def period_error(periods: Sequence[float], reference: Sequence[float]) -> float:
    errors = [abs(period / true - 1) for period, true in zip(periods, reference, strict=True)]
    return math.inf if any(map(math.isnan, errors)) else max(errors)


def _periods(family: Family, samples: Iterable[tuple[float, float]]) -> list[float]:
    """The period at the last passage of each checkpoint; NaN if the family does not get there."""
    periods = dict.fromkeys(family.checkpoints, math.nan)
    for parameter, period in samples:
        for value in periods:
            if math.isclose(parameter, value, rel_tol=1e-7, abs_tol=1e-7):
                periods[value] = period
    return list(periods.values())


class _NativeFamily:
    """bifur chooses its own mesh, from the accuracy that it is asked for."""

    def __init__(self, family: Family, reference: Sequence[float]) -> None:
        self._family, self._reference = family, reference
        self._seed = native.hopf_seed(family)

    def cheapest(self) -> Setup:
        """With the loosest request whose measured error is small enough."""
        for accuracy in _REQUESTS:
            if self._error(self.trace(Settings(accuracy=accuracy))) > _PROMISING * ACCURACY:
                continue
            settings = self._with_enough_steps(Settings(accuracy=accuracy))
            if self._error(self.trace(settings)) <= ACCURACY:
                return self.setup(settings)
        branch = self.trace(Settings()).branch
        raise CannotMeasureError(f"bifur does not reach the accuracy; its ends are {branch.ends}.")

    def setup(self, settings: Settings) -> Setup:
        trace = self.trace(settings)
        finest = max(trace.branch.orbits, key=lambda orbit: len(orbit.mesh))
        mesh = f"up to {len(finest.mesh) - 1} intervals of degree {finest.degree}"
        return Setup(
            partial(self.trace, settings), native.steps_of(trace), self._error(trace), mesh
        )

    def trace(self, settings: Settings) -> Trace:
        return NativeEngine(self._family.scenario, settings).trace(self._seed)

    def _with_enough_steps(self, settings: Settings) -> Settings:
        def steps(length: float) -> int:
            return native.steps_of(self.trace(replace(settings, longest_step=length)))

        return replace(settings, longest_step=step_length(steps, settings.longest_step))

    def _error(self, trace: Trace) -> float:
        branch, name = trace.branch, self._family.scenario.continuation.parameter
        periods = _periods(self._family, zip(branch[name], branch["period"], strict=True))
        return period_error(periods, self._reference)


class _AutoFamily:
    def __init__(self, program: auto.Auto, family: Family) -> None:
        self._program, self._family = program, family
        self._hopf = self._find_hopf()
        self._step = step_length(lambda x: auto.steps_of(self._trace(family.mesh, 4, x)), 0.2)
        self.reference = self._converged()

    def start_up(self) -> None:
        """A run that traces nothing. Its time is not charged to AUTO."""
        self._run(2, 2, self._step, NMX=1)

    def cheapest(self) -> Setup:
        """The fastest of the coarsest accurate meshes of each degree."""
        seconds: dict[Setup, float] = {}
        candidates = _INTERVALS
        for degree in _DEGREES:
            candidates = self._promising(candidates, degree)  # a lower degree needs no fewer
            setups = (self._accurate(intervals, degree) for intervals in candidates)
            if (setup := next(filter(None, setups), None)) is None:
                break
            seconds[setup] = fastest(setup.run)
            if seconds[setup] > _HOPELESS * min(seconds.values()):
                break
        if not seconds:
            raise CannotMeasureError("no mesh gives AUTO the accuracy.")
        times = in_turns(*(setup.run for setup in seconds))
        return list(seconds)[times.index(min(times))]

    def _promising(self, candidates: Sequence[int], degree: int) -> Sequence[int]:
        """Without the meshes that a run in long steps shows to be far too coarse."""
        for k, intervals in enumerate(candidates):
            periods = self._periods_in_long_steps(intervals, degree, NMX=LEAST_STEPS * 2)
            if period_error(periods, self.reference) <= _PROMISING * ACCURACY:
                return candidates[k:]
        return ()

    def _accurate(self, intervals: int, degree: int) -> Setup | None:
        step = self._step
        while auto.steps_of(diagram := self._trace(intervals, degree, step)) < LEAST_STEPS:
            if self._error(diagram) > ACCURACY:
                return None
            step *= 0.97
        if (error := self._error(diagram)) > ACCURACY:
            return None
        mesh = f"{intervals} intervals of degree {degree}"
        return Setup(
            partial(self._run, intervals, degree, step), auto.steps_of(diagram), error, mesh
        )

    def _converged(self) -> list[float]:
        """The periods on a mesh so fine that a finer one gives the same."""
        exact = {"EPSL": 1e-11, "EPSU": 1e-11, "EPSS": 1e-9, "ITNW": 9, "ITMX": 20, "ISP": 0}
        coarse, fine = (
            self._periods_in_long_steps(factor * self._family.mesh, 7, **exact) for factor in (1, 2)
        )
        if (error := period_error(coarse, fine)) > ACCURACY / 10:
            raise CannotMeasureError(f"the reference periods are uncertain by {error:.0e}.")
        return fine

    def _periods_in_long_steps(self, intervals: int, degree: int, **more: Any) -> list[float]:
        """AUTO can step over a checkpoint unawares. Shorter steps then find it."""
        low, high = self._family.scenario.continuation.range
        limits = {"RL0": low - (high - low) / 10, "RL1": high + (high - low) / 10}
        for factor in (_COARSE, _COARSE / 3):
            diagram = self._trace(intervals, degree, factor * self._step, **limits, **more)
            if not any(map(math.isnan, periods := self._periods(diagram))):
                break
        return periods

    def _find_hopf(self) -> int:
        program, scenario = self._program, self._family.scenario
        axis, hopf = scenario.continuation, self._family.hopf
        step = math.copysign(0.02, hopf - scenario.model.parameters[axis.parameter])
        stops = {program.slot: list(axis.range)}
        program.prepare(step, IPS=1, IRS=0, ICP=[program.slot], UZSTOP=stops)
        program.run()
        program.keep_for_restart()
        found = [line for line in program.diagram() if line.type == auto.HOPF]
        if not found:
            raise CannotMeasureError("AUTO finds no Hopf point.")
        return min(found, key=lambda line: abs(line.parameter - hopf)).label

    def _trace(self, intervals: int, degree: int, step: float, **more: Any) -> list[auto.Line]:
        try:
            self._run(intervals, degree, step, **more)
        except CannotMeasureError:  # a mesh that is far too coarse can crash it
            return []
        return self._program.diagram()

    def _run(self, intervals: int, degree: int, step: float, **more: Any) -> None:
        program, family = self._program, self._family
        constants = {
            "IPS": 2,
            "IRS": self._hopf,
            "ICP": [program.slot, auto.PERIOD_SLOT],
            "NTST": intervals,
            "NCOL": degree,
            "IAD": 3,
            "THL": {auto.PERIOD_SLOT: 0.0},
            "UZR": {program.slot: list(family.scenario.continuation.report_at)},
            "UZSTOP": {program.slot: family.stop},
        }
        program.prepare(step, **constants, **more)
        program.run()

    def _periods(self, diagram: Iterable[auto.Line]) -> list[float]:
        located = (line for line in diagram if line.type == auto.USER_POINT)
        return _periods(self._family, ((line.parameter, line.last) for line in located))

    def _error(self, diagram: Iterable[auto.Line]) -> float:
        return period_error(self._periods(diagram), self.reference)
