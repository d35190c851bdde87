"""`bifur.simulate`: time series from several starts, or for several values of a parameter."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from bifur.analysis import simulation
from bifur.analysis.simulation import State, Trajectories, Trajectory
from bifur.analysis.trajectories import trajectory
from bifur.files.values import as_numbers, as_table, require_known
from bifur.loading import ModelSource, load_model, load_model_or_scenario
from bifur.model.conservation import conserved_sums
from bifur.model.definition import Model
from bifur.scenario import level_state
from bifur.solvers.flow import Flow
from bifur.support.errors import InputError, located
from bifur.support.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Simulation(Trajectories):
    def plot(self, *, ax: Axes | None = None, variables: Sequence[str] | None = None) -> Axes:
        """Draw the time series on `ax`, or on a new figure; return the (first) axes."""
        from bifur.figures.series import plot_series

        return plot_series(self, ax=ax, variables=variables)


def simulate(
    model: ModelSource,
    starts: State | Sequence[State] | None = None,
    *,
    time: float = simulation.DEFAULT_TIME,
    parameters: Mapping[str, float] | None = None,
    vary: Mapping[str, Sequence[float]] | None = None,
    method: str = "auto",
    step: float | None = None,
    tolerance: float = simulation.DEFAULT_TOLERANCE,
    lyapunov: bool = False,
    section: Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Integrate from each start until `time`, once for each value in `vary`.

    A start is a mapping by name, or a sequence in the order of the variables. With none, the
    model's `initial` state is taken, or else a few states around the equilibria. `step` is the step
    of "RK4"; the other methods adapt theirs to `tolerance`, and report at multiples of `step`.
    `lyapunov` gives each run its `exponents`, and `section={"x": 0}` its upward crossings of x = 0.
    """
    source = load_model_or_scenario(model)
    model = load_model(source).with_parameters(parameters or {})
    settings = simulation.checked_settings(model, time, tolerance, method, step, lyapunov, section)
    variations = _variations(model, vary or {})
    if both := variations[0].keys() & (parameters or {}).keys():
        raise InputError(f"vary: {min(both)} is also set to one value. Keep one of the two.")
    if starts is None and level_state(source) != model.initial and conserved_sums(model):
        starts = level_state(source)  # stay on the level that the diagram has
    states = simulation.checked_starts(model, starts) or simulation.default_starts(model)
    runs: list[Trajectory] = []
    for values in variations:
        flow = Flow(model.with_parameters(values))
        for state in states:
            progress("Simulating", len(runs), len(variations) * len(states))
            runs.append(trajectory(flow, state, settings, values))
    return Simulation(model, tuple(runs))


def _variations(model: Model, vary: object) -> list[dict[str, float]]:
    with located("vary"):
        table = {name: as_numbers(values) for name, values in as_table(vary).items()}
        for name, values in table.items():
            require_known(name, model.parameters, "parameter")
            if not values:
                raise InputError(f"{name} has no values. Give at least one.")
    return [dict(zip(table, values, strict=True)) for values in itertools.product(*table.values())]
