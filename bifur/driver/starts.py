"""The first seeds: those of a scenario's starts, or else the equilibria at a few values."""

from collections.abc import Iterator, Mapping

import numpy as np

from bifur.model.definition import Model
from bifur.result import AttractorKind, Kind, Seed
from bifur.scenario import Scenario, Start
from bifur.solvers.damped_newton import converge
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.flow import Flow
from bifur.solvers.limit_sets import Destinations, LimitSet
from bifur.solvers.multistart import find_equilibria
from bifur.support.errors import InputError, located
from bifur.support.floats import Array
from bifur.systems.field import Field
from bifur.systems.scaling import natural_scales

# Shares of the range. They are not round, as bifurcations often lie at round values.
_SEARCH_AT = (0.5137, 0.0031, 0.9973, 0.2571, 0.7643, 0.1283, 0.3851, 0.6389, 0.8867)
_HOMOTOPY_STEPS = 50  # from a start's own parameters to the scenario's


class _AstrayError(Exception):
    """A start leads to no solution of its kind. The search takes its place."""


def first_seeds(scenario: Scenario, problem: EquilibriumProblem) -> tuple[list[Seed], list[str]]:
    """The seeds, and a warning for each start that gives none."""
    seeds, warnings = [], []
    for number, start in enumerate(scenario.starts, 1):
        try:
            with located(f"[[start]] {number}"):
                seeds.append(_seed(scenario, problem, start))
        except _AstrayError as reason:
            warnings.append(
                f"Start {number} is passed over, as {reason}. The search takes its place."
            )
    return seeds or list(_searched_seeds(scenario, problem)), warnings


def _searched_seeds(scenario: Scenario, problem: EquilibriumProblem) -> Iterator[Seed]:
    name, (low, high) = problem.axis.parameter, problem.axis.range
    values = [low + fraction * (high - low) for fraction in _SEARCH_AT]
    own = scenario.model.parameters[name]
    found = False
    for value in values + [own] * (low <= own <= high):
        for state in find_equilibria(problem.field, np.array([value])):
            found = True
            yield Seed(kind=Kind.EQUILIBRIUM, parameters={name: value}, state=state)
    if not found:
        _require_finite_somewhere(problem, values)


def _seed(scenario: Scenario, problem: EquilibriumProblem, start: Start) -> Seed:
    name = problem.axis.parameter
    given = {**scenario.model.parameters, **start.parameters}
    value = float(np.clip(given[name], *problem.axis.range))
    wanted = {**scenario.model.parameters, name: value}
    guess = np.array(list((start.equilibrium or start.cycle or {}).values()))
    differing = [key for key in given if given[key] != wanted[key]]
    model = scenario.model.with_parameters(given)
    field = Field(model, differing) if differing else problem.field
    _require_finite(field, np.append(guess, [given[key] for key in field.free]))
    if start.cycle is not None:
        if differing:
            guess = _limit_set(model, guess, AttractorKind.CYCLE).start
        orbit = _limit_set(scenario.model.with_parameters(wanted), guess, AttractorKind.CYCLE).orbit
        return Seed(kind=Kind.CYCLE, parameters={name: value}, orbit=orbit)

    def admissible(state: Array | None) -> bool:
        return state is not None and problem.contains(
            z := np.append(state, value), problem.scales(z)
        )

    if not admissible(state := _by_homotopy(field, guess, given, wanted)):
        settled = _limit_set(model, guess, AttractorKind.EQUILIBRIUM).states[0]
        if not admissible(state := _by_homotopy(field, settled, given, wanted)):
            raise _AstrayError("it leads to no equilibrium within the model's [bounds]")
    return Seed(kind=Kind.EQUILIBRIUM, parameters={name: value}, state=state)


def _limit_set(model: Model, start: Array, kind: AttractorKind) -> LimitSet:
    flow = Flow(model)
    outcome = Destinations(flow, natural_scales(flow.field, start, []).lengths).of(start)
    if isinstance(outcome, LimitSet) and outcome.kind is kind:
        return outcome
    fate = f"settles on {outcome.kind.noun}" if isinstance(outcome, LimitSet) else outcome.value
    failure = "Newton's method finds no equilibrium near it, and " * (
        kind is AttractorKind.EQUILIBRIUM
    )
    raise _AstrayError(f"{failure}its orbit {fate}")


def _by_homotopy(
    field: Field, guess: Array, given: Mapping[str, float], wanted: Mapping[str, float]
) -> Array | None:
    """The equilibrium near the guess, moved in small steps to the scenario's parameters."""
    first, last = ([values[key] for key in field.free] for values in (given, wanted))
    for parameters in np.linspace(first, last, 1 if first == last else _HOMOTOPY_STEPS):
        if (state := converge(field, guess, parameters)) is None:
            return None
        guess = state
    return guess


def _require_finite(field: Field, z: Array) -> None:
    for name, value in zip(field.model.variables, field(z), strict=True):
        if not np.isfinite(value):
            raise InputError(
                f"the equation of {name} is {'NaN' if np.isnan(value) else 'infinite'} at "
                f"{_shown(field, z[: field.size])}. Look for a division by zero, or the root or "
                "logarithm of a negative number, and start where the equation is defined."
            )


def _require_finite_somewhere(problem: EquilibriumProblem, values: list[float]) -> None:
    rng = np.random.default_rng(0)
    shape = (40 * len(values), problem.field.size)
    states = problem.bounds.clip(rng.standard_normal(shape) * 10.0 ** rng.uniform(-3, 3, shape))
    points = np.column_stack([states, np.tile(values, 40)])
    if not np.isfinite(problem.field.outputs_all(points)[:, : shape[1]]).all(axis=1).any():
        with located("[equations]"):
            _require_finite(problem.field, points[0])


def _shown(field: Field, state: Array) -> str:
    pairs = [f"{name} = {x:.6g}" for name, x in zip(field.model.variables, state, strict=True)]
    return f"({', '.join(pairs[:6])}{', ...' * (len(pairs) > 6)})"
