"""One run of a sweep, as a worker does it."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import partial

from bifur.model.definition import model_table
from bifur.result import Result
from bifur.result.document import to_json
from bifur.scenario import Scenario, scenario_table
from bifur.support.errors import InputError
from bifur.support.version import VERSION


@dataclass(frozen=True)
class TaskOutcome:
    """Text only, so that it travels from any worker."""

    document: str = ""  # the result as JSON, unless the run failed
    failure: str = ""
    final: bool = True  # False for a failure that may pass, such as a lost worker


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    values: dict[str, float]
    engine: str
    check: bool
    effort: float = 1.0
    time_limit: float | None = None
    proof: bool = True

    @property
    def key(self) -> str:
        """A digest of all that the outcome depends on."""
        model = self.scenario.model.with_parameters(self.values)
        inputs = [model_table(model), scenario_table(self.scenario), self.engine, self.check]
        if self.effort != 1 or self.time_limit or not self.proof:
            inputs += [self.effort, self.time_limit, self.proof]
        return hashlib.sha256(json.dumps([VERSION, *inputs]).encode()).hexdigest()[:20]


def perform(task: Task) -> TaskOutcome:
    try:
        result = _run(task)
        if not result.branches:
            return TaskOutcome(failure=" ".join(("No branch could be traced.", *result.warnings)))
        # Orbits are nine tenths of a result, and the table needs none.
        branches = tuple(replace(branch, orbits=()) for branch in result.branches)
        return TaskOutcome(to_json(replace(result, branches=branches)))
    except InputError as error:
        return TaskOutcome(failure=str(error))
    except Exception as error:
        return mishap(error)
    except KeyboardInterrupt:
        raise KeyboardInterrupt from None  # without the unfinished result that it carries


def mishap(error: BaseException) -> TaskOutcome:
    return TaskOutcome(failure=f"{type(error).__name__}: {error}".strip(": "), final=False)


def _run(task: Task) -> Result:
    """A start is a guess for the scenario's own values, and may have no meaning at others."""
    from bifur.api import run  # only a worker needs the numerics

    scenario = task.scenario.with_parameters(task.values)
    traced = partial(
        run,
        engine=task.engine,
        check=task.check,
        proof=task.proof,
        effort=task.effort,
        time_limit=task.time_limit,
    )
    try:
        return traced(scenario)
    except InputError as error:
        if not scenario.starts:
            raise
        result = traced(replace(scenario, starts=()))
        if not result.branches:
            raise
        warning = f"Equilibria were searched for, as a start failed: {error}"
        return replace(result, warnings=(warning, *result.warnings))
