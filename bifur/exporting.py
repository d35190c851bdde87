"""Write a model, or a scenario, as the files of another tool."""

import importlib
import logging
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bifur.adapters.codegen.job import Job, Launch
from bifur.adapters.codegen.names import identifier
from bifur.adapters.codegen.system import SIGNATURE
from bifur.driver.starts import first_seeds
from bifur.files.writing import PathLike, holds, write_files
from bifur.loading import ModelSource, load_model_or_scenario
from bifur.model.definition import Model, unset_parameters
from bifur.result import Seed
from bifur.result.orbit import subdivided
from bifur.result.reduction import reduced_scenario, reduction_of
from bifur.scenario import Scenario
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.multistart import find_equilibria
from bifur.support.errors import InputError, located, suggestion
from bifur.systems.field import Field

_TARGETS = ("pydstool", "matcont", "xpp", "auto")
_LONGEST_STEM = 40  # leaves room for a suffix within MATLAB's 63 characters
_ROWS_PER_INTERVAL = 8  # of a cycle's mesh: the tools interpolate linearly between rows


def export(
    model: ModelSource, *, to: str, out: PathLike, parameters: Mapping[str, float] | None = None
) -> list[Path]:
    """Write files for "pydstool", "matcont", "xpp" or "auto" into the folder `out`, and list them.

    A model gives the equations. A scenario adds the script or constants that run it.
    `parameters` overrides values of the model.
    """
    if to not in _TARGETS:
        raise InputError(f"cannot export to {to!r}. {suggestion(str(to), _TARGETS)}")
    source = load_model_or_scenario(model).with_parameters(parameters or {})
    named = isinstance(model, str | os.PathLike)
    with located(model if named else ""):
        _require_values(source.model if isinstance(source, Scenario) else source)
        if isinstance(source, Scenario):
            if sums := reduction_of(source):  # no tool can continue the equilibria otherwise
                source = reduced_scenario(source, sums)
            job = Job(_stem(source.name), source.model, source, _launches_of(source))
        else:
            name = Path(str(model)).stem if named else "model"
            # AUTO cannot simulate its way to a start, as the others can.
            launches = _some_equilibrium(source) if to == "auto" else []
            job = Job(_stem(name), source, None, launches)
        written = importlib.import_module(f"bifur.adapters.{to}.export").files(job)
    contents = {Path(out) / name: text for name, text in written.items()}
    for path, text in contents.items():
        if SIGNATURE in text:
            _spare_users_file(path)
    write_files(contents)
    return list(contents)


def _spare_users_file(path: Path) -> None:
    """The export of lecar.ode is called lecar.ode too, and lacks its comments and settings."""
    if holds(lambda: SIGNATURE.encode() not in path.read_bytes()):
        raise InputError(f"{path}: exists, and bifur did not write it. Name another folder.")


def _require_values(model: Model) -> None:
    if missing := unset_parameters(model):
        raise InputError(
            f"the model's file gives no value for {', '.join(missing)}. "
            f"Give each with --set {missing[0]}=VALUE."
        )


def _stem(name: str) -> str:
    return identifier(name)[:_LONGEST_STEM]


def _launches_of(scenario: Scenario) -> list[Launch]:
    """The rough starts as solutions, since outside tools want to begin on a branch.

    With no starts: the equilibria at the value that has the most, lest branches repeat.
    """
    seeds, warnings = first_seeds(scenario, EquilibriumProblem(scenario))
    for warning in warnings:
        logging.getLogger("bifur").warning(warning)
    if len(warnings) < len(scenario.starts):
        return [_launch(scenario.model, seed) for seed in seeds]
    by_value: dict[float, list[Launch]] = {}
    for seed in seeds:
        (value,) = seed.parameters.values()
        by_value.setdefault(value, []).append(_launch(scenario.model, seed))
    if not by_value:
        raise InputError("the search found no equilibrium in the range. Add a [[start]].")
    return max(by_value.values(), key=len)


def _some_equilibrium(model: Model) -> list[Launch]:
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
