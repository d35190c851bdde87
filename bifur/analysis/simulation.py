"""The records of a simulation, and the checks of what users ask for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, overload

import numpy as np

from bifur.analysis.viewport import foremost, viewport_around
from bifur.files.values import as_number, as_numbers, as_values
from bifur.model.definition import Model, bounded_definitions, limits_of
from bifur.scenario import complete_state
from bifur.solvers.flow import Flow
from bifur.solvers.integration import DENSE_UP_TO_VARIABLES
from bifur.solvers.kernels.stepping import AUTOMATIC
from bifur.solvers.kernels.tableaus import EXPLICIT, IMPLICIT
from bifur.solvers.multistart import find_equilibria
from bifur.support.errors import InputError, located, suggestion
from bifur.support.floats import Array

State: TypeAlias = Mapping[str, float] | Sequence[float]

METHODS = ("auto", "LSODA", "BDF", "Radau", "Rodas5P", "DOP853", "RK45", "RK23", "RK4")
COMPILED = {"auto": AUTOMATIC, "DOP853": EXPLICIT, "Rodas5P": IMPLICIT}
RK4_STEP = 0.01
MAX_SAMPLES = 2_000_000  # in one run
_MAX_VALUES = 50_000_000  # samples times variables in one run: 400 MB
DEFAULT_TIME, DEFAULT_TOLERANCE = 100.0, 1e-9
_DEFAULT_STARTS, _FEW_VARIABLES = 3, 8  # a larger model gets one start, as each run is costly


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Trajectory:
    """One run. `stopped` says why it ends before its time, and is empty if it does not."""

    start: Mapping[str, float]
    parameters: Mapping[str, float]  # those that were varied
    times: Array
    states: Array  # a row for each time, a column for each variable
    stopped: str = ""
    exponents: Array | None = None  # the Lyapunov spectrum, the largest first, if it was asked for
    section: "Trajectory | None" = None  # the crossings of a Poincaré section, if one was given

    def __getitem__(self, name: str) -> Array:
        if name not in self.start:
            raise KeyError(f"there is no variable {name!r}. {suggestion(name, self.start)}")
        return self.states[:, list(self.start).index(name)]

    @property
    def final(self) -> Mapping[str, float]:
        return dict(zip(self.start, self.states[-1].tolist(), strict=True))

    def __repr__(self) -> str:
        if not len(self.times):
            return f"<Trajectory from {self.start}, with no crossing>"
        stop = f", where {self.stopped}" if self.stopped else ""
        return f"<Trajectory from {self.start} to time {self.times[-1]:.7g}{stop}>"


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(Sequence[Trajectory]):
    """The runs: every start for the first value of what was varied, then for the next."""

    model: Model
    runs: tuple[Trajectory, ...]

    @overload
    def __getitem__(self, index: int) -> Trajectory: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Trajectory]: ...
    def __getitem__(self, index: int | slice) -> Trajectory | Sequence[Trajectory]:
        return self.runs[index]

    def __len__(self) -> int:
        return len(self.runs)

    def __repr__(self) -> str:
        return "[" + ",\n ".join(map(repr, self.runs)) + "]"


def bounds_crossed(model: Model, run: Trajectory) -> list[str]:
    """The names that leave their bounds by more than a solver's error explains."""
    slack = 1e-6 * np.abs(run.states).max(axis=0)
    low, high = limits_of(model)
    outside = ((run.states < low - slack) | (run.states > high + slack)).any(axis=0)
    names = [model.variables[k] for k in np.flatnonzero(outside)]
    if bounded := tuple(bounded_definitions(model)):
        values = Flow(model.with_parameters(run.parameters)).field.definitions(bounded, run.states)
        for name, x in zip(bounded, values.T, strict=True):
            names += [name] * bool(
                (np.abs(x.clip(*model.bounds[name]) - x) > 1e-6 * np.abs(x).max()).any()
            )
    return names


def checked_starts(model: Model, starts: Any) -> list[Array]:
    """One state or several, by name or in order, as arrays within the bounds."""
    if starts is None:
        return []
    starts = starts.tolist() if isinstance(starts, np.ndarray) else starts
    if not isinstance(starts, list | tuple) or (starts and np.isscalar(starts[0])):
        starts = [starts]
    states = []
    for number, start in enumerate(starts, 1):
        with located(f"start {number}"):
            states.append(_checked_state(model, start))
    return states


def default_starts(model: Model) -> list[Array]:
    if model.initial:
        with located("[initial]"):
            state = complete_state(model.initial, model.variables, {})
        return [np.array(list(state.values()))]
    roots = find_equilibria(Flow(model).field, np.empty(0))
    count = _DEFAULT_STARTS if len(model.variables) <= _FEW_VARIABLES else 1
    return list(viewport_around(model, foremost(roots)).spread(count))


def checked_positive(value: object, name: str) -> float:
    with located(name):
        if (number := as_number(value)) <= 0:
            raise InputError(f"expected a positive number, not {number:g}.")
    return number


def _checked_state(model: Model, start: object) -> Array:
    if not isinstance(start, Mapping):
        if len(values := as_numbers(start)) != len(model.variables):
            names = ", ".join(model.variables[:10])
            raise InputError(f"needs a value for each of {names}, and has {len(values)}.")
        start = dict(zip(model.variables, values, strict=True))
    state = complete_state(start, model.variables, model.initial)
    for (name, value), low, high in zip(state.items(), *limits_of(model), strict=True):
        if not low <= value <= high:
            raise InputError(
                f"{name} = {value:g} lies outside its bounds [{low:g}, {high:g}]. "
                "Move the start, or widen the model's [bounds]."
            )
    return np.array(list(state.values()))


@dataclass(frozen=True)
class Integration:
    end: float
    method: str
    grid: Array | None  # the times to report, if they are fixed
    tolerance: float
    most_samples: int
    lyapunov: bool
    section: tuple[int, float] | None  # a variable, and its value there


def checked_settings(
    model: Model,
    time: float = DEFAULT_TIME,
    tolerance: float = DEFAULT_TOLERANCE,
    method: str = "auto",
    step: float | None = None,
    lyapunov: bool = False,
    section: object = None,
) -> Integration:
    end = checked_positive(time, "time")
    methods = {name.lower(): name for name in METHODS}
    if (known := methods.get(str(method).lower())) is None:
        raise InputError(f"method: '{method}' is unknown. Choose from {', '.join(METHODS)}.")
    if not 1e-13 <= (tolerance := checked_positive(tolerance, "tolerance")) <= 0.1:
        raise InputError(f"tolerance: expected a number from 1e-13 to 0.1, not {tolerance:g}.")
    most, grid = min(MAX_SAMPLES, _MAX_VALUES // len(model.variables)), None
    if step is not None or known == "RK4":
        step = checked_positive(RK4_STEP if step is None else step, "step")
        if end / step > most:
            raise InputError(
                f"step: {step:g} makes more than {most} samples until time {end:g}. "
                "Lengthen the step or shorten the time."
            )
        grid = np.append(step * np.arange(math.ceil(end / step * (1 - 1e-12))), end)
    if known == "auto" and len(model.variables) > DENSE_UP_TO_VARIABLES:
        known = "BDF"
    if (lyapunov or section is not None) and known not in COMPILED:
        raise InputError(
            f"method: {known} gives no {'Lyapunov exponents' if lyapunov else 'section'}. Choose "
            f"DOP853 or Rodas5P; up to {DENSE_UP_TO_VARIABLES} variables, auto will do."
        )
    with located("section"):
        plane = None if section is None else _checked_section(model, section)
    return Integration(end, known, grid, tolerance, most, bool(lyapunov), plane)


def _checked_section(model: Model, section: object) -> tuple[int, float]:
    values = as_values(section, model.variables, "variable")
    if len(values) != 1:
        raise InputError(f"expected one variable and its value, such as {model.variables[0]}=0.")
    ((name, value),) = values.items()
    return model.variables.index(name), value
