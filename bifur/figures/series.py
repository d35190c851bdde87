"""Draw time series."""

import itertools
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bifur.analysis.simulation import Trajectories, Trajectory
from bifur.figures import style
from bifur.files.values import require_known
from bifur.result.captions import number
from bifur.support.errors import InputError, located

_MOST_VARIABLES = 5  # drawn by default; more cannot be told apart
_MOST_IN_LEGEND = 12
_MOST_IN_START = 4  # values; a longer start is named by its number
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
# On one scale, a variable that spans less than this share of the whole would look flat.
_FLAT = 0.02


def plot_series(
    simulation: Trajectories, *, ax: Axes | None = None, variables: Sequence[str] | None = None
) -> Axes:
    """Draw on the given axes, or else on a new figure of pyplot's."""
    names = _chosen(simulation, variables)
    if ax := style.given_axes(ax):
        with style.paper_style():
            _draw_together(ax, simulation, names)
        return ax
    return _fill(style.pyplot_figure(_size(simulation, names)), simulation, names)


def series_figure(
    simulation: Trajectories, variables: Sequence[str] | None = None, *, title: str = ""
) -> Figure:
    """A figure for a file."""
    names = _chosen(simulation, variables)
    figure = style.new_figure(_size(simulation, names))
    _fill(figure, simulation, names, title)
    return figure


def section_figure(
    simulation: Trajectories, fixed: str, variables: Sequence[str] | None = None
) -> Figure:
    """The crossings of a Poincaré section: in two other variables, or as a return map."""
    names = [name for name in _chosen(simulation, variables) if name != fixed][:2] or [fixed]
    figure = style.new_figure((5.2, 4.6))
    with style.paper_style():
        ax = figure.add_subplot()
        for run, label, colour in zip(
            simulation, _labels(simulation), itertools.cycle(style.PALETTE), strict=False
        ):
            assert run.section is not None
            columns = [run.section[name] for name in names]
            pair = columns if len(names) == 2 else (columns[0][:-1], columns[0][1:])
            ax.plot(*pair, ".", color=colour, markersize=3, markeredgewidth=0, label=label)
        style.label_axes(ax, names[0], names[-1])
        if len(names) == 1:
            ax.set_ylabel(f"next {style.symbol(names[0])}", style="normal")
        ax.set_title(f"Upward crossings of the section in {style.symbol(fixed)}")
        if 1 < len(simulation) <= _MOST_IN_LEGEND:
            figure.legend(loc="outside lower center", ncols=2, markerscale=3)
    return figure


def _chosen(simulation: Trajectories, variables: Sequence[str] | None) -> Sequence[str]:
    known = simulation.model.variables
    if variables is None:
        return known[:_MOST_VARIABLES]
    names = [variables] if isinstance(variables, str) else list(variables)
    with located("variables"):
        if not names:
            raise InputError("there are none. Name at least one.")
        for name in names:
            require_known(name, known, "variable")
    return names


def _needs_panels(simulation: Trajectories, names: Sequence[str]) -> bool:
    sizes = [float(abs(simulation[0][name]).max()) for name in names]
    return len(simulation) > 1 or any(0 < size < _FLAT * max(sizes) for size in sizes)


def _size(simulation: Trajectories, names: Sequence[str]) -> tuple[float, float]:
    panels = len(names) if _needs_panels(simulation, names) else 1
    return style.SIZE[0], max(3.6, 0.9 + 1.4 * panels)


def _fill(figure: Figure, simulation: Trajectories, names: Sequence[str], title: str = "") -> Axes:
    with style.paper_style():
        if _needs_panels(simulation, names):
            panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
            draw_panels(list(panels), simulation, names)
        else:
            _draw_together(figure.add_subplot(), simulation, names)
        figure.axes[0].set_title(style.literal(title or simulation.model.title), wrap=True)
    return figure.axes[0]


def draw_panels(panels: Sequence[Axes], simulation: Trajectories, names: Sequence[str]) -> None:
    """A panel for each variable, and a colour for each run."""
    looks = itertools.cycle(itertools.product(_DASHES, style.PALETTE))
    for run, label, (dashes, colour) in zip(simulation, _labels(simulation), looks, strict=False):
        for ax, name in zip(panels, names, strict=True):
            _draw_run(ax, run, name, colour, dashes).set_label(label)
    for ax, name in zip(panels, names, strict=True):
        style.label_axes(ax, "t", name)
        ax.label_outer()
    if 1 < len(simulation) <= _MOST_IN_LEGEND:
        handles = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*handles, loc="outside lower center", ncols=min(3, len(simulation)))


def _draw_together(ax: Axes, simulation: Trajectories, names: Sequence[str]) -> None:
    """A colour for each variable, and a kind of dash for each run."""
    handles = []
    for name, colour in zip(names, itertools.cycle(style.PALETTE), strict=False):
        handles.append(Line2D([], [], color=colour, label=style.symbol(name)))
        for run, dashes in zip(simulation, itertools.cycle(_DASHES), strict=False):
            _draw_run(ax, run, name, colour, dashes)
    if 1 < len(simulation) <= len(_DASHES):
        handles += [
            Line2D([], [], color=style.GREY, linestyle=dashes, label=label)
            for label, dashes in zip(_labels(simulation), _DASHES, strict=False)
        ]
    style.label_axes(ax, "t", *(names if len(names) == 1 else ()))
    if len(handles) > 1:
        columns = min(len(handles), _MOST_VARIABLES if len(simulation) == 1 else 3)
        ax.legend(
            handles=handles,
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2,
        )


def _draw_run(ax: Axes, run: Trajectory, name: str, colour: str, dashes: str) -> Line2D:
    (line,) = ax.plot(run.times, run[name], color=colour, linestyle=dashes, linewidth=1.1)
    if run.stopped:
        ax.plot(run.times[-1], run[name][-1], "x", color=colour, clip_on=False)
    ax.margins(x=0)
    return line


def _labels(simulation: Trajectories) -> list[str]:
    """What tells each run from the others."""
    starts = list(dict.fromkeys(run.start for run in simulation))
    labels = []
    for run in simulation:
        parts = [f"{style.symbol(name)} = {number(x)}" for name, x in run.parameters.items()]
        if len(starts) > 1 and len(run.start) > _MOST_IN_START:
            parts.append(f"start {starts.index(run.start) + 1}")
        elif len(starts) > 1:
            parts.append(f"from ({', '.join(number(x, 4) for x in run.start.values())})")
        labels.append(", ".join(parts))
    return labels
