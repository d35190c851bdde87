"""`bifur.portrait`: the phase line, the phase plane, or a view of a larger phase space."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifur.analysis.phase import KnownCycle, Phase, compute_phase
from bifur.analysis.simulation import State, checked_starts
from bifur.figures import portraits_plane, style
from bifur.figures.portraits_marks import View
from bifur.files.values import as_table, require_known
from bifur.loading import ModelSource, load_model, load_model_or_scenario
from bifur.model.definition import Model
from bifur.model.reduction import Reduction, reduction_if_known
from bifur.result import Orbit
from bifur.scenario import Scenario, level_state
from bifur.support.errors import InputError, located
from bifur.support.progress import Progress, silent

SIZE = (6.4, 5.2)


def portrait(
    model: ModelSource,
    *,
    parameters: Mapping[str, float] | None = None,
    ax: Axes | None = None,
    variables: Sequence[str] | None = None,
    limits: Mapping[str, Sequence[float]] | None = None,
    starts: State | Sequence[State] | None = None,
    time: float | None = None,
    cycles: Iterable[KnownCycle] | None = None,
    basins: bool = False,
    progress: Progress = silent,
) -> Axes:
    """Draw the phase portrait on `ax`, or on a new figure, and return the axes.

    `variables` names the two or three axes, and `limits` gives a range to any variable. `starts`
    and `time` choose the orbits. Limit cycles are searched for, unless `cycles` lists them, each as
    an Orbit or as a pair (Orbit, stable). `basins` shades the basins of attraction in a plane.
    """
    source = load_model_or_scenario(model).with_parameters(parameters or {})
    model, ax = load_model(source), style.given_axes(ax)
    with located("limits"):
        shown = [*(variables or ()), *as_table(limits or {})]
    if sums := _reduction(source, starts, shown, ax):
        starts = [start[sums.kept].tolist() for start in checked_starts(model, starts)] or None
        cycles = None if cycles is None else [_reduced_cycle(cycle, sums) for cycle in cycles]
        model = sums.reduced
    names = axis_names(model, variables, ax)
    phase = compute_phase(model, starts=starts, time=time, limits=limits, cycles=cycles)
    if basins:
        phase = phase.with_basins(progress)
    if ax is None:
        ax = style.pyplot_axes(SIZE, projection_for(names))
    draw_portrait(ax, phase, names)
    return ax


def _reduction(
    source: Model | Scenario, starts: object, shown: list[str], ax: Axes | None
) -> Reduction | None:
    """Without the conserved sums, if all starts have one level and the axes can do without them."""
    model = load_model(source)
    states = checked_starts(model, starts)
    level = (
        dict(zip(model.variables, states[0].tolist(), strict=True))
        if states
        else level_state(source)
    )
    sums = reduction_if_known(model, level, keep=shown)
    if not sums or (ax is not None and ax.name == "3d" and len(sums.kept) < 3):
        return None
    return sums if all(np.allclose(sums.expand(x[sums.kept]), x, atol=0) for x in states) else None


def _reduced_cycle(cycle: KnownCycle, sums: Reduction) -> KnownCycle:
    orbit, *stable = cycle if isinstance(cycle, tuple) else (cycle,)
    if isinstance(orbit, Orbit) and orbit.values.shape[1] == len(sums.whole.variables):
        orbit = Orbit(orbit.period, orbit.mesh, orbit.values[:, sums.kept])
    return (orbit, bool(stable[0])) if stable else orbit


def portrait_figure(model: Model | Scenario, title: str, **options: Any) -> Figure:
    """A figure for a file; the options are those of `portrait`."""
    figure = style.new_figure(SIZE)
    with style.paper_style():
        shown = [*(options.get("variables") or ()), *(options.get("limits") or ())]
        sums = _reduction(model, options.get("starts"), shown, None)
        names = axis_names(sums.reduced if sums else load_model(model), options.get("variables"))
        ax = figure.add_subplot(projection=projection_for(names))
        portrait(model, ax=ax, **options).set_title(title, wrap=True)
    return figure


def projection_for(names: Sequence[str]) -> str | None:
    return "3d" if len(names) == 3 else None


def axis_names(model: Model, variables: Sequence[str] | None, ax: Axes | None = None) -> list[str]:
    """The variables on the axes: by default the first ones, as many as the axes can take."""
    size = len(model.variables)
    fitting = (2, 3) if ax is None else (3,) if ax.name == "3d" else (2,)
    names = list(model.variables[: fitting[-1]] if variables is None else variables)
    with located("variables"):
        for name in names:
            require_known(name, model.variables, "variable")
        on_line = size == len(names) == 1 and 2 in fitting
        if len(set(names)) < len(names) or not (on_line or len(names) in fitting):
            counts = " or ".join(map(str, fitting))
            raise InputError(f"these axes take {counts} different variables, not {names}.")
    return names


def draw_portrait(ax: Axes, phase: Phase, names: Sequence[str], *, legend: bool = True) -> None:
    variables = phase.flow.model.variables
    view = View(ax, phase, [variables.index(name) for name in names])
    with style.paper_style(), np.errstate(all="ignore"):
        if len(variables) == 1:
            portraits_plane.draw_phase_line(view)
        else:
            view.frame()
            if len(variables) == 2:
                portraits_plane.draw_plane(view)
            view.draw_orbits()
            view.draw_cycles()
            view.draw_equilibria()
        if legend:
            view.draw_legend()
