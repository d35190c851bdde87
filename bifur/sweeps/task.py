"""One run of a sweep, as a worker does it."""

import hashlib
import json
from dataclasses import dataclass, replace

from bifur.errors import InputError
from bifur.model.definition import model_table
from bifur.result.document import to_json
from bifur.result.records import Result
from bifur.scenario import Scenario, scenario_table
from bifur.version import VERSION


@dataclass(frozen=True)
class Outcome:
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

    @property
    def key(self) -> str:
        """A digest of all that the outcome depends on."""
        model = self.scenario.model.with_parameters(self.values)
        inputs = [model_table(model), scenario_table(self.scenario), self.engine, self.check]
        return hashlib.sha256(json.dumps([VERSION, *inputs]).encode()).hexdigest()[:20]


def perform(task: Task) -> Outcome:
    try:
        result = _run(task)
        if not result.branches:
            return Outcome(failure=" ".join(("No branch could be traced.", *result.warnings)))
        # Orbits are nine tenths of a result, and the table needs none.
        branches = tuple(replace(branch, orbits=()) for branch in result.branches)
        return Outcome(to_json(replace(result, branches=branches)))
    except InputError as error:
        return Outcome(failure=str(error))
    except Exception as error:
        return mishap(error)
    except KeyboardInterrupt:
        raise KeyboardInterrupt from None  # without the unfinished result that it carries


def mishap(error: BaseException) -> Outcome:
    return Outcome(failure=f"{type(error).__name__}: {error}".strip(": "), final=False)


def _run(task: Task) -> Result:
    from bifur.pipeline import run

    scenario = task.scenario.with_parameters(task.values)
    try:
        return run(scenario, engine=task.engine, check=task.check)
    except InputError as error:
        if not scenario.starts:
            raise
        # A start is a guess for the scenario's own values, and may be far off for these.
        result = run(replace(scenario, starts=()), engine=task.engine, check=task.check)
        if not result.branches:
            raise
        warning = f"Equilibria were searched for instead of a start that failed: {error}"
        return replace(result, warnings=(warning, *result.warnings))
