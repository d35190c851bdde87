"""Turn a scenario's rough starts into solutions, since outside tools want to begin on a branch."""

from collections.abc import Mapping

import numpy as np

from bifur.adapters.codegen.job import Launch
from bifur.errors import InputError, located
from bifur.field.compiled import Field
from bifur.model.definition import Model
from bifur.scenario import Scenario, Start
from bifur.search import converge, find_equilibria

# Where in the range to search. Round values are avoided, because bifurcations favour them.
_SEARCH_AT = (0.47, 0.26, 0.73, 0.06, 0.93)


def launches_of(scenario: Scenario) -> list[Launch]:
    field = Field(scenario.model, [scenario.continuation.parameter])
    launches = []
    for number, start in enumerate(scenario.starts, 1):
        with located(f"[[start]] {number}"):
            launches.append(_solved(start, field))
    return launches or _searched(scenario, field)


def some_equilibrium(model: Model) -> list[Launch]:
    """The one with the most variables that are not zero, if there is any."""
    found = find_equilibria(Field(model), np.empty(0))
    return [Launch(model.parameters, max(found, key=np.count_nonzero).tolist())] if found else []


def _solved(start: Start, field: Field) -> Launch:
    parameters = {**field.model.parameters, **start.parameters}
    values = np.array([parameters[name] for name in field.free])
    guess: Mapping[str, float] = start.equilibrium or start.cycle or {}
    state = converge(field, np.array(list(guess.values())), values)
    if state is None:
        raise InputError("no equilibrium is near this guess. Improve it, or leave the start out.")
    return Launch(parameters, state.tolist())


def _searched(scenario: Scenario, field: Field) -> list[Launch]:
    """All equilibria at the value that has the most. One value only, lest branches repeat."""
    axis = scenario.continuation
    values = np.interp(_SEARCH_AT, (0, 1), axis.range).tolist()
    found = {value: find_equilibria(field, np.array([value])) for value in values}
    best = max(found, key=lambda value: len(found[value]))
    if not found[best]:
        raise InputError("no equilibrium was found in the range. Add a [[start]].")
    parameters = {**scenario.model.parameters, axis.parameter: best}
    return [Launch(parameters, state.tolist()) for state in found[best]]
