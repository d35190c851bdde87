"""The main job: trace a scenario's branches, search for more, prove, check, and describe."""

import platform
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from threadpoolctl import threadpool_limits

from bifur import detector
from bifur import proof as intervals
from bifur.analysis.regimes import find_regimes
from bifur.driver.exploration import Exploration
from bifur.engines import Engine
from bifur.files.values import as_numbers, checked_effort, shown
from bifur.files.writing import PathLike
from bifur.loading import ModelSource, load_model, load_scenario
from bifur.model.definition import Model
from bifur.result import Result
from bifur.result.proof import Proof
from bifur.result.reduction import expanded, reduced_scenario, reduction_of
from bifur.result.storage import load
from bifur.scenario import Axis, Scenario, Start
from bifur.support.effort import Effort
from bifur.support.errors import InputError, located, suggestion
from bifur.support.interruption import interruptible
from bifur.support.limits import ENGINES, PROVING_EFFORT
from bifur.support.progress import Progress, silent
from bifur.support.version import VERSION

_TRACING = 0.75  # of a time limit; the rest is for the check
_NOT_ASKED = "It was turned off."
_UNCHECKED = "The cross-check was interrupted. The diagram is whole, and `bifur check` checks it."


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the branches that were finished."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def run(
    source: ModelSource,
    /,
    parameter: str | None = None,
    range: tuple[float, float] | None = None,
    *,
    start: Mapping[str, float] | None = None,
    report_at: Sequence[float] = (),
    parameters: Mapping[str, float] | None = None,
    engine: str = "native",
    check: bool = True,
    proof: bool = True,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Result:
    """Compute the bifurcation diagram of a scenario, or of a model as `parameter` crosses `range`.

    For a model, `start` is a guess of an equilibrium, whose branch is traced first.
    `parameters` overrides values of the model. `check=False` skips the independent detector
    and the proof, and `proof=False` the proof alone.
    `effort` multiplies all budgets of work. After about `time_limit` seconds, the run gives what is
    finished. Ctrl-C raises `Interrupted`, which holds what was finished.
    """
    if not callable(progress):
        raise InputError(f"progress: expected a function like print, not {shown(progress)}.")
    allowed = checked_effort(effort, time_limit)
    scenario = _scenario(source, parameter, range, start, report_at)
    with located("parameters"):
        scenario = scenario.with_parameters({} if parameters is None else parameters)
    # The matrices are small or sparse, and threads only wait for each other on them.
    with located(scenario.file), threadpool_limits(1):
        tracing = allowed.share(_TRACING if check else 1.0)
        result = _traced(scenario, engine, tracing, progress, proves=check and proof)
        try:
            with interruptible():
                result = _checked(result, allowed, progress) if check else result
                return _with_regimes(result)
        except KeyboardInterrupt:
            unchecked = [_UNCHECKED] * (check and not result.checked)
            result = replace(result, warnings=(*result.warnings, *unchecked))
            raise _interrupted(result) from None


def check(
    result: Result | PathLike,
    *,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Result:
    """A copy of a result, or of a saved one, with a verdict on every point and with `findings`.

    Its `regimes` are found anew, since they say where the check disputes the diagram.
    """
    with threadpool_limits(1):
        return _with_regimes(_checked(result, checked_effort(effort, time_limit), progress))


def prove(
    result: Result | PathLike,
    *,
    box: Mapping[str, Sequence[float]] | None = None,
    effort: float = PROVING_EFFORT,
) -> Result:
    """A copy of a result, or of a saved one, with a new `proof` and the points' `enclosure`.

    `box` gives the ends of some variables. `effort` multiplies the budget that a run has.
    """
    with threadpool_limits(1):
        return _proved(load(result), box, checked_effort(effort))


def _proved(result: Result, box: Mapping[str, Sequence[float]] | None, effort: Effort) -> Result:
    found = intervals.prove(result, box=box, effort=effort.factor, deadline=effort.deadline)
    boxes = (found.enclosures.get(k, {}) for k in range(len(result.points)))
    points = tuple(replace(p, enclosure=each) for p, each in zip(result.points, boxes, strict=True))
    return replace(result, points=points, proof=found.proof)


def _checked(result: Result | PathLike, effort: Effort, progress: Progress) -> Result:
    return detector.check(result, progress=progress, effort=effort.factor, deadline=effort.deadline)


def _traced(
    scenario: Scenario, engine: str, effort: Effort, progress: Progress, *, proves: bool
) -> Result:
    sums = reduction_of(scenario)
    traced = reduced_scenario(scenario, sums) if sums else scenario
    with closing(_engine(engine, traced)) as tracer:
        exploration = Exploration(traced, tracer, sums, effort)

        def so_far() -> Result:
            versions = {"bifur": VERSION, "python": platform.python_version(), **tracer.versions}
            result = replace(exploration.result(engine), versions=versions)
            return expanded(result, scenario, sums) if sums else result

        try:
            with interruptible():
                exploration.run(progress)
                if not proves:
                    return replace(so_far(), proof=Proof(status="skipped", reason=_NOT_ASKED))
                for may_trace_more in (True, True, False):
                    progress("Proving", 0, 1)
                    result = _proved(so_far(), None, effort)
                    lacking = result.proof.lacking if result.proof and may_trace_more else ()
                    if not (lacking and exploration.supply(lacking, progress)):
                        break
                return result
        except KeyboardInterrupt:
            raise _interrupted(replace(so_far(), interrupted=True)) from None


def _with_regimes(result: Result) -> Result:
    return replace(result, regimes=find_regimes(result))


def _interrupted(result: Result) -> Interrupted:
    with suppress(KeyboardInterrupt):  # a second Ctrl-C costs only the regimes
        result = _with_regimes(result)
    return Interrupted(result)


def _scenario(
    source: ModelSource,
    parameter: str | None,
    range: tuple[float, float] | None,
    start: Mapping[str, float] | None,
    report_at: Sequence[float],
) -> Scenario:
    with located("report_at"):
        report_at = as_numbers(report_at)
    asks_nothing = parameter is None and range is None and start is None and not report_at
    if asks_nothing and not isinstance(source, Model):
        return load_scenario(source)
    if parameter is None or range is None or isinstance(source, Scenario):
        raise InputError(
            "give a scenario alone, or a model with a parameter and its range: "
            'run(model, "a", (0, 1)).'
        )
    starts = [] if start is None else [Start(equilibrium=start)]
    return Scenario(load_model(source), Axis(parameter, range, report_at), starts=starts)


def _engine(name: str, scenario: Scenario) -> Engine:
    if name == "native":
        from bifur.engines.native import NativeEngine

        return NativeEngine(scenario)
    if name == "pycont":
        from bifur.engines.pycont import PyContEngine

        return PyContEngine(scenario)
    raise InputError(f"there is no engine '{name}'. {suggestion(name, ENGINES)}")
