"""Checks of claims about equilibria and orbits at given parameters.

A check takes the paper and the entries of its claim. `at` holds parameters that differ from the
model's, and printed numbers come as text, which keeps their last digit.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bifur.analysis.classification import Equilibrium
from bifur.analysis.simulation import Trajectory
from bifur.result.captions import SHORT_DIGITS, number
from bifur.support.floats import Array
from bifur.workflows.simulation import simulate
from bifur.workflows.studies.paper import Formula, Paper, Values
from bifur.workflows.studies.printed import (
    Outcome,
    all_match,
    assigned,
    matches,
    spectrum,
    spectrum_matches,
    vector,
)

_LONG_TIME = 1000.0  # some fifty times the slowest decay in these claims
_ARRIVED = 1e-6
_SETTLED = 0.01


def count(paper: Paper, *, at: Values, total: int) -> Outcome:
    found = paper.equilibria(at)
    listing = "; ".join(f"{vector(e.state.values())} {e.type}" for e in found)
    return Outcome(
        f"{len(found)} equilibria: {listing}.", len(found) == total, paper.proves_equilibria(at)
    )


def equilibrium(
    paper: Paper, *, name: str, at: Values, instead: Mapping[str, Any] | None = None, **printed: Any
) -> Outcome:
    """The state, stability, trace, determinant or eigenvalues of one equilibrium.

    `instead` gives another `name` or `at`, to which the printed numbers may belong.
    """
    if not (found := paper.named(name, at)):
        return Outcome(f"{name} was not found.", agrees=False)
    text = f"{name} = {_described(found[0], printed)}."
    agrees = _numbers_fit(found[0], printed) and printed.get("stable") in (None, found[0].stable)
    if instead and not agrees:
        other, elsewhere = instead.get("name", name), instead.get("at", at)
        for candidate in paper.named(other, elsewhere):
            if _numbers_fit(candidate, printed):
                text += f" The printed numbers are those of {other} at {assigned(elsewhere)}: "
                text += f"{_described(candidate, printed)}."
    return Outcome(text, agrees, printed.keys() <= {"state"} and paper.proves_equilibria(at))


def _described(found: Equilibrium, printed: Mapping[str, Any]) -> str:
    text = f"{vector(found.state.values())}, {found.type}"
    for key in ("trace", "determinant"):
        if key in printed:
            text += f", {key} {number(getattr(found, key), SHORT_DIGITS)}"
    return f"{text}, eigenvalues {spectrum(found.eigenvalues)}"


def _numbers_fit(found: Equilibrium, printed: Mapping[str, Any]) -> bool:
    tests: dict[str, Callable[[Any], bool]] = {
        "state": lambda texts: all_match(texts, found.state.values()),
        "trace": lambda text: matches(text, found.trace or 0.0),
        "determinant": lambda text: matches(text, found.determinant or 0.0),
        "eigenvalues": lambda texts: spectrum_matches(texts, found.eigenvalues),
    }
    return all(tests[key](value) for key, value in printed.items() if key != "stable")


def convergence(
    paper: Paper, *, name: str, at: Values, starts: Sequence[Sequence[float]]
) -> Outcome:
    """Orbits from these starts all tend to one equilibrium."""
    if not (found := paper.named(name, at)):
        return Outcome(f"{name} was not found.", agrees=False)
    runs = simulate(paper.model, starts, parameters=at, time=_LONG_TIME)
    ends = [
        f"from {vector(run.states[0])} at {vector(run.states[-1], SHORT_DIGITS)}" for run in runs
    ]
    agrees = all(_distances(run, found[0])[-1] < _ARRIVED for run in runs)
    return Outcome(f"At time {_LONG_TIME:g} the orbit is: {'; '.join(ends)}.", agrees)


def faster_decay(
    paper: Paper,
    *,
    name: str,
    at: Values,
    vary: Mapping[str, Sequence[float]],
    start: Sequence[float],
) -> Outcome:
    """Orbits approach an equilibrium the faster, the larger a parameter is."""
    rates, parts = [], []
    for run in simulate(paper.model, start, parameters=at, vary=vary, time=_LONG_TIME):
        if not (found := paper.named(name, {**at, **run.parameters})):
            return Outcome(f"{name} was not found at {assigned(run.parameters)}.", agrees=False)
        rates.append(-found[0].eigenvalues[0].real)
        settled = run.times[_distances(run, found[0]) > _SETTLED].max(initial=0.0)
        parts.append(f"{rates[-1]:.3f} at {assigned(run.parameters)} (time {settled:.0f})")
    return Outcome(
        f"The slowest decay rate at {name} is {', '.join(parts)}. The times are those after which "
        f"the orbit from {vector(start)} stays within {_SETTLED:.0%} of {name}.",
        all(slower < faster for slower, faster in itertools.pairwise(rates)),
    )


def _distances(run: Trajectory, target: Equilibrium) -> Array:
    """How far the run is from the target at each time, relative to each variable's value."""
    distances = np.abs(run.states - target.vector) / np.where(target.vector, target.vector, 1)
    return np.asarray(distances.max(axis=1))


def inequality(
    paper: Paper, *, at: Values, sides: Sequence[str], cases: Sequence[Values]
) -> Outcome:
    """The first side exceeds the second in each case."""
    left, right = (Formula(paper, side) for side in sides)
    pairs = [(left({**at, **case}), right({**at, **case})) for case in cases]
    parts = [
        f"{'met' if a > b else 'not met'} at {assigned(case)} "
        f"({a:.3g} {'>' if a > b else '<'} {b:.3g})"
        for case, (a, b) in zip(cases, pairs, strict=True)
    ]
    return Outcome(f"The condition is {' and '.join(parts)}.", all(a > b for a, b in pairs))


def permanence(
    paper: Paper,
    *,
    at: Values,
    sides: Sequence[str],
    bounds: Mapping[str, Sequence[str]],
    starts: Sequence[Sequence[float]],
) -> Outcome:
    """Where an inequality holds, every orbit ends up within these bounds."""
    text, agrees, _ = inequality(paper, at={}, sides=sides, cases=[at])
    runs = simulate(paper.model, starts, parameters=at, time=_LONG_TIME)
    agrees &= not any(run.stopped for run in runs)
    parts = []
    for name, formulas in bounds.items():
        low, high = (Formula(paper, formula)(at) for formula in formulas)
        late = np.concatenate([run[name][run.times >= run.times[-1] / 2] for run in runs])
        agrees &= bool(0 < low <= late.min() and late.max() <= high)
        seen = f"[{late.min():.5g}, {late.max():.5g}]"
        parts.append(f"{name} lies in {seen}, for the bounds [{low:.5g}, {high:.5g}]")
    return Outcome(f"{text} Late in {len(runs)} simulations: {'; '.join(parts)}.", agrees)
