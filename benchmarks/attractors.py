"""Is every attractor that plain simulation with SciPy reaches in the regimes?

The simulation shares only the text of the equations with bifur. It runs in the logarithms of the
populations, since one that falls to 1e-100 may still recover.
"""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from loky import get_reusable_executor
from scipy.integrate import odeint

import bifur
from benchmarks.random_models import random_scenario
from benchmarks.table import Row

MODELS, _VALUES, _STARTS = 200, 3, 4
_TIMES = (300.0, 3_000.0, 30_000.0)  # tried in turn, until the orbit has settled
_SAMPLES = 20_000
_DEEP = -230.0  # a logarithm at which products of three populations underflow


class Reached(NamedTuple):
    value: float
    kind: str  # "equilibrium", "cycle", "aperiodic", or "unsettled"
    least: np.ndarray
    most: np.ndarray


def trial() -> Iterator[Row]:
    outcomes = list(get_reusable_executor().map(_outcome, range(MODELS)))
    counts = sum(outcomes, Counter[str]())
    failed = [seed for seed, outcome in enumerate(outcomes) if outcome["missed"]]
    settled = counts["listed"] + counts["missed"]
    kinds = ", ".join(f"{counts[kind]} {kind}" for kind in ("equilibrium", "cycle", "aperiodic"))
    yield Row(
        f"Attractors of {MODELS} random models",
        f"{counts['listed']} in the regimes",
        f"SciPy {settled}",
        counts["listed"] / settled,
        at_least=1,
        note=f"Orbits by their fate: {kinds}. Another {counts['unsettled']} did not settle."
        + f" Missed for the seeds {failed}." * bool(failed),
    )


def _outcome(seed: int) -> Counter[str]:
    result, counts = bifur.run(random_scenario(seed), check=False), Counter[str]()
    for reached in simulated(seed):
        counts[reached.kind] += 1
        if reached.kind != "unsettled":
            counts["listed" if is_listed(reached, result) else "missed"] += 1
    return counts


def simulated(seed: int) -> Iterator[Reached]:
    scenario, random = random_scenario(seed), np.random.default_rng([seed, 1])
    model, axis = scenario.model, scenario.continuation
    source = f"lambda {', '.join(model.variables)}: ({', '.join(model.equations.values())})"
    for value in random.uniform(*axis.range, _VALUES).tolist():
        field = eval(source.replace("^", "**"), {**model.parameters, axis.parameter: value})
        for start in 10 ** random.uniform(-2, 0.5, (_STARTS, len(model.variables))):
            yield Reached(value, *_fate(field, start))


def _fate(
    field: Callable[..., tuple[float, ...]], start: np.ndarray
) -> tuple[str, np.ndarray, np.ndarray]:
    def rates(logs: np.ndarray, _time: float) -> list[float]:
        state = [math.exp(min(max(u, _DEEP), 50.0)) for u in logs.tolist()]
        return [rate / x for rate, x in zip(field(*state), state, strict=True)]

    logs = np.log(start)
    for time in _TIMES:
        with warnings.catch_warnings(action="ignore"):
            path, report = odeint(
                rates, logs, np.linspace(0, time, _SAMPLES), rtol=1e-9, atol=1e-9, full_output=True
            )
        if report["message"] != "Integration successful." or path.max() > 20:
            break
        logs, halves = path[-1], np.split(path[_SAMPLES // 5 :], 2)
        before, after = (np.exp([half.min(axis=0), half.max(axis=0)]) for half in halves)
        extent, rises = np.ptp(after, axis=0).max(), halves[1].max(axis=0) - halves[0].max(axis=0)
        # A trace that no longer falls may yet recover. A turn that takes ever longer is unsettled.
        recovers = (logs > halves[1][0] - 0.02)[after[1] < 1e-4].any() and extent < 1e-7
        if recovers or (rises > 0.02).any() or (after[1] > 1e-6)[logs < _DEEP].any():
            continue
        if extent < 1e-7:
            return "equilibrium", *after
        if (
            extent > 1e-3
            and np.abs(after - before).max() < (1e-3, 3e-2)[time == _TIMES[-1]] * extent
        ):
            if _repeats(np.exp(halves[1])):
                return "cycle", *after
            if time == _TIMES[-1] and len(start) > 2:
                return "aperiodic", *after
    return "unsettled", start, start


def _repeats(states: np.ndarray) -> bool:
    """Whether the liveliest variable rises through its middle at intervals that repeat."""
    x = states[:, np.ptp(states, axis=0).argmax()]
    x = x - (x.max() + x.min()) / 2
    steps = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
    gaps = np.diff(steps + x[steps] / (x[steps] - x[steps + 1]))
    lags = range(1, min(len(gaps) // 2, 32) + 1)
    return any(np.abs(gaps[lag:] - gaps[:-lag]).max() < 0.003 * gaps.mean() + 0.2 for lag in lags)


def is_listed(reached: Reached, result: bifur.Result) -> bool:
    """Whether the regime has an attractor of that kind, which lies at that place."""
    regimes = (r for r in result.regimes if r.interval[0] <= reached.value <= r.interval[1])
    return any(_is_it(a, reached, result) for regime in regimes for a in regime.attractors)


def _is_it(attractor: bifur.Attractor, reached: Reached, result: bifur.Result) -> bool:
    if attractor.kind in ("chaos", "torus"):  # either may hide a periodic window
        return reached.kind != "equilibrium"
    if attractor.kind != reached.kind:
        return False
    if attractor.branch is None:  # it is given at another value: compare who is present
        present = np.array(list((attractor.max or attractor.state).values())) > 0
        return bool((present == (reached.most > 1e-7)).all())
    branch = result.branches[attractor.branch]
    (values,), most = (
        branch.parameters.values(),
        np.transpose(list((branch.max or branch.state).values())),
    )
    offsets = values - reached.value
    for k in np.flatnonzero((offsets[:-1] <= 0) != (offsets[1:] <= 0)):
        between = most[k] + (most[k + 1] - most[k]) * offsets[k] / (offsets[k] - offsets[k + 1])
        if np.abs(between - reached.most).max() <= 0.02 * reached.most.max() + 1e-6:
            return True
    return False
