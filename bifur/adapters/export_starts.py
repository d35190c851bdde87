"""Turn a scenario's rough starts into solutions, since outside tools want to begin on a branch."""

import numpy as np

from bifur.adapters.codegen.job import Launch
from bifur.driver.starts import given_seeds, searched_seeds
from bifur.driver.terrain import Terrain
from bifur.engines.interface import Seed
from bifur.errors import InputError
from bifur.field.compiled import Field
from bifur.model.definition import Model
from bifur.result.orbit import subdivided
from bifur.scenario import Scenario
from bifur.search import find_equilibria

_ROWS_PER_INTERVAL = 8  # of a cycle's mesh: the tools interpolate linearly between rows


def launches_of(scenario: Scenario) -> list[Launch]:
    """With no starts: the equilibria at the value that has the most, lest branches repeat."""
    terrain = Terrain(scenario)
    if scenario.starts:
        return [_launch(scenario.model, seed) for seed in given_seeds(scenario, terrain)]
    by_value: dict[float, list[Launch]] = {}
    for seed in searched_seeds(scenario, terrain):
        (value,) = seed.parameters.values()
        by_value.setdefault(value, []).append(_launch(scenario.model, seed))
    if not by_value:
        raise InputError("the search found no equilibrium in the range. Add a [[start]].")
    return max(by_value.values(), key=len)


def some_equilibrium(model: Model) -> list[Launch]:
    """The one with the most variables that are not zero, if there is any."""
    found = find_equilibria(Field(model), np.empty(0))
    return [Launch(model.parameters, max(found, key=np.count_nonzero).tolist())] if found else []


def _launch(model: Model, seed: Seed) -> Launch:
    parameters = model.with_parameters(seed.parameters).parameters
    if (orbit := seed.orbit) is None:
        assert seed.state is not None
        return Launch(parameters, seed.state.tolist())
    times = orbit.period * subdivided(orbit.mesh, _ROWS_PER_INTERVAL)
    rows = np.column_stack([times, orbit(times)]).tolist()
    return Launch(parameters, rows[0][1:], rows)
