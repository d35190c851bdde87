"""Conserved sums are removed to trace and check a scenario, but its result has all variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bifur.model.reduction import Reduction, reduction
from bifur.result.orbit import Orbit, subdivided
from bifur.result.records import Branch, Point, Result
from bifur.scenario import Scenario, Start, level_state, varied_axes

T = TypeVar("T")
_PARTS = 32  # of each interval of an orbit, and then of the part that holds an extreme


def reduction_of(scenario: Scenario) -> Reduction | None:
    return reduction(
        scenario.model, level_state(scenario), [a.parameter for a in varied_axes(scenario)]
    )


def reduced_scenario(scenario: Scenario, sums: Reduction) -> Scenario:
    starts = [
        Start(
            equilibrium=start.equilibrium and _kept(start.equilibrium, sums),
            cycle=start.cycle and _kept(start.cycle, sums),
            parameters=start.parameters,
        )
        for start in scenario.starts
    ]
    return replace(scenario, model=sums.reduced, starts=starts)


def reduced(result: Result) -> Result:
    """The branches and points as they were traced; the result itself, if nothing is conserved."""
    if not result.branches or not (sums := reduction_of(result.scenario)):
        return result

    def tables(record: Branch | Point) -> dict[str, Mapping[str, object]]:
        return {key: _kept(getattr(record, key), sums) for key in ("state", "min", "max")}

    def orbits(branch: Branch) -> tuple[Orbit, ...]:
        return tuple(Orbit(o.period, o.mesh, o.values[:, sums.kept]) for o in branch.orbits)

    return replace(
        result,
        scenario=reduced_scenario(result.scenario, sums),
        branches=tuple(replace(b, orbits=orbits(b), **tables(b)) for b in result.branches),  # type: ignore[arg-type]
        points=tuple(replace(point, **tables(point)) for point in result.points),  # type: ignore[arg-type]
    )


def expanded(result: Result, scenario: Scenario, sums: Reduction) -> Result:
    """The branches and points of the reduced scenario, as those of the whole `scenario`."""
    branches = tuple(_branch(branch, sums) for branch in result.branches)
    points = tuple(_point(point, branches[point.branch], sums) for point in result.points)
    return replace(result, scenario=scenario, branches=branches, points=points)


def _kept(table: Mapping[str, T], sums: Reduction) -> dict[str, T]:
    return {name: table[name] for name in sums.reduced.variables if name in table}


def _state(state: Mapping[str, float], sums: Reduction) -> dict[str, float]:
    columns = sums.named(np.array([list(state.values())])) if state else {}
    return {name: float(column[0]) for name, column in columns.items()}


def _branch(branch: Branch, sums: Reduction) -> Branch:
    if branch.state:
        return replace(branch, state=sums.named(np.column_stack(list(branch.state.values()))))
    orbits = tuple(Orbit(o.period, o.mesh, sums.expand(o.values)) for o in branch.orbits)
    least, most = (
        {
            name: side[name]
            if name in side
            else np.array([_extreme(orbit, k, sign) for orbit in orbits])
            for k, name in enumerate(sums.whole.variables)
        }
        for side, sign in ((branch.min, -1), (branch.max, 1))
    )
    return replace(branch, orbits=orbits, min=least, max=most)


def _extreme(orbit: Orbit, variable: int, sign: int) -> float:
    times = orbit.period * subdivided(orbit.mesh, _PARTS)
    best = np.argmax(sign * orbit(times)[:, variable])
    before, after = times[np.clip([best - 1, best + 1], 0, len(times) - 1)]
    near = np.linspace(before, after, _PARTS + 1)
    return float(sign * (sign * orbit(near)[:, variable]).max())


def _point(point: Point, branch: Branch, sums: Reduction) -> Point:
    least, most = (
        {name: float(x[point.index]) for name, x in side.items()}
        for side in (branch.min, branch.max)
    )
    return replace(point, state=_state(point.state, sums), min=least, max=most)
