"""Draw an orbit diagram, with the largest Lyapunov exponent in a panel below it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifur.analysis.orbit_diagram import Trails
from bifur.figures import style
from bifur.figures.diagram import draw_diagram
from bifur.figures.request import make_request
from bifur.result.captions import title_of

SIZE = (style.SIZE[0], 5.2)
_LOWEST = -2.0  # times the greatest exponent, if that shows chaos: lower ones would flatten it


def fill(figure: Figure, diagram: Trails, *, branches: bool) -> Axes:
    with style.paper_style():
        upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        draw_maxima(upper, diagram, branches=branches)
        _draw_exponents(lower, diagram)
        upper.label_outer()
        upper.set_title(style.literal(title_of(diagram.result)), wrap=True)
        if branches:
            figure.legend(
                *upper.get_legend_handles_labels(),
                loc="outside lower center",
                ncols=3,
                markerscale=1,
            )
    assert isinstance(upper, Axes)
    return upper


def draw_maxima(ax: Axes, diagram: Trails, *, branches: bool) -> None:
    axis, trails = diagram.result.scenario.continuation, diagram.trails
    values = np.repeat([trail.value for trail in trails], [len(trail.maxima) for trail in trails])
    maxima = np.concatenate([[], *(trail.maxima for trail in trails)])
    colour = style.VERMILION if branches else style.BLACK
    # As a picture: a hundred thousand dots would make a PDF too slow to open.
    ax.plot(
        values,
        maxima,
        ".",
        color=colour,
        markersize=1.2,
        markeredgewidth=0,
        zorder=1,
        rasterized=True,
    )
    if branches:
        ax.plot([], [], ".", color=colour, label="simulated maxima")
        draw_diagram(
            ax, make_request(diagram.result, "diagram", (axis.parameter, diagram.variable, None))
        )
    style.label_axes(ax, axis.parameter, diagram.variable)
    if not branches:
        ax.set_ylabel(f"maxima of {style.symbol(diagram.variable)}", style="normal")
        ax.set_xlim(axis.range)


def _draw_exponents(ax: Axes, diagram: Trails) -> None:
    known = [
        (trail.value, trail.exponent) for trail in diagram.trails if trail.exponent is not None
    ]
    values, exponents = np.reshape(known, (-1, 2)).T
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.plot(values, exponents, ".", color=style.BLUE, markersize=2.5, markeredgewidth=0)
    style.label_axes(ax, diagram.result.scenario.continuation.parameter)
    ax.set_ylabel("largest Lyapunov\nexponent", fontsize="medium")
    has_chaos = any(
        a.kind == "chaos" for regime in diagram.result.regimes for a in regime.attractors
    )
    if has_chaos and (greatest := exponents.max(initial=0)) > 0:
        ax.set_ylim(max(ax.get_ylim()[0], _LOWEST * greatest), 1.15 * greatest)
