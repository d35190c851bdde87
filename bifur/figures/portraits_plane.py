"""What only the portraits of one and two variables show: flow, nullclines, separatrices, basins."""

import itertools

import numpy as np
from matplotlib.colors import to_rgb

from bifur.analysis.basins import UNDECIDED
from bifur.analysis.cycles import LimitCycle
from bifur.analysis.nullclines import grid_over, rates_at
from bifur.analysis.phase import states_of
from bifur.figures import style
from bifur.figures.portraits_marks import View
from bifur.result.captions import number

_ARROWS = 17  # along each axis
_NULLCLINE_COLOURS = (style.ORANGE, style.SKY)
_BASIN_COLOURS = (style.GREEN, style.YELLOW, style.PURPLE, style.BLUE, style.VERMILION, style.GREY)
_TINT = 0.2


def draw_plane(view: View) -> None:
    phase = view.phase
    if phase.basins is not None:
        _draw_basins(view)
    _draw_flow(view)
    names = phase.flow.model.variables
    for name, lines, colour in zip(names, phase.nullclines, _NULLCLINE_COLOURS, strict=True):
        label = f"nullcline of {style.symbol(name)}"
        view.draw_curves(
            lines, arrows=False, color=colour, lw=1.3, dashes=(5, 1.5), label=label, zorder=3
        )
    for curves, colour, label in (
        (phase.stable_manifolds, style.BLUE, "stable separatrix"),
        (phase.unstable_manifolds, style.VERMILION, "unstable separatrix"),
    ):
        view.draw_curves(curves, color=colour, linewidth=1.0, label=label, zorder=4)


def draw_phase_line(view: View) -> None:
    """The rate against the variable, with the flow and the equilibria on the axis."""
    ax, phase, viewport = view.ax, view.phase, view.phase.viewport
    (name,) = phase.flow.model.variables
    states = np.linspace(viewport.low, viewport.high, 600)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    ax.plot(states, rates_at(phase.flow, states), color=style.BLUE)
    inside = [e for e in phase.equilibria if viewport.contains(e.vector)]
    inside.sort(key=lambda e: e[name])
    places = [*viewport.low, *(e[name] for e in inside), *viewport.high]
    for left, right in itertools.pairwise(places):
        rate = phase.flow.field(np.array([(left + right) / 2]))[0]
        if right - left > 0.05 * viewport.width[0] and abs(rate) > 0:
            ax.plot((left + right) / 2, 0, marker=">" if rate > 0 else "<", color=style.GREY)
    for equilibrium in inside:
        view.mark(equilibrium, (equilibrium[name], 0.0))
    style.label_axes(ax, name)
    ax.set_ylabel(f"rate of {style.symbol(name)}")


def _draw_flow(view: View) -> None:
    viewport = view.phase.viewport
    states = grid_over(viewport, (np.arange(_ARROWS) + 0.5) / _ARROWS).reshape(-1, 2)
    rates = rates_at(view.phase.flow, states)
    arrows = rates / np.linalg.norm(rates / viewport.width, axis=1, keepdims=True) * 0.5 / _ARROWS
    defined = np.isfinite(arrows).all(axis=1)
    if defined.any():
        view.ax.quiver(
            *states[defined][:, view.shown].T,
            *arrows[defined][:, view.shown].T,
            angles="xy",
            scale_units="xy",
            scale=1,
            pivot="middle",
            color="0.75",
            width=0.0022,
            headwidth=4.5,
            zorder=1,
        )


def _draw_basins(view: View) -> None:
    phase, shown = view.phase, list(view.shown)
    assert phase.basins is not None
    image = np.ones((*phase.basins.shape, 3))
    colours = itertools.cycle(_BASIN_COLOURS)
    reached = [(k, item) for k, item in enumerate(phase.attractors) if (phase.basins == k).any()]
    for (k, attractor), colour in zip(reached, colours, strict=False):
        tint = 1 - _TINT * (1 - np.array(to_rgb(colour)))
        image[phase.basins == k] = tint
        place = ", ".join(number(x, 3) for x in states_of(attractor)[0, shown])
        name = f"({place})"
        if isinstance(attractor, LimitCycle):
            several = sum(isinstance(other, LimitCycle) for other in phase.attractors) > 1
            name = f"cycle {k + 1}" if several else "the cycle"
        view.ax.fill([], [], color=tuple(tint), label=f"basin of {name}")
    if (phase.basins == UNDECIDED).any():
        view.ax.fill([], [], facecolor="white", edgecolor="0.7", label="reaches none")
    view.ax.imshow(
        image if shown == [0, 1] else image.swapaxes(0, 1),
        origin="lower",
        extent=np.column_stack([phase.viewport.low, phase.viewport.high])[shown].ravel(),
        aspect="auto",
        interpolation="bilinear",
        zorder=0,
    )
