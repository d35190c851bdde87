"""Regimes on a diagram: a tint wherever attractors coexist, and each regime's name above it."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb

from bifur.figures.labelling import FONT_SIZE, ViewArtist
from bifur.figures.strokes import once
from bifur.figures.style import GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW
from bifur.result import AttractorKind, Regime, Result
from bifur.result.captions import named_regimes
from bifur.support.floats import Array

NAMES_HEIGHT = 16.0  # points above the axes that the names take
_TINT = 0.17  # faint enough for thin lines and small labels to stay legible
_SILVER = "#a8a8a8"
_BAR = 2.0  # height of the bracket over each regime, in points
_NAME_BASE = 7.0
_LETTER_WIDTH = 0.7 * FONT_SIZE


def shade_regimes(ax: Axes, result: Result, *, upright: bool, named: bool) -> None:
    """`upright` says that the parameter is on the horizontal axis."""
    span = ax.axvspan if upright else ax.axhspan
    for name, regime in named_regimes(result).items():
        label, colour = _tint_of(regime)
        fill = tuple(1 - _TINT * (1 - np.array(to_rgb(colour)))) if label else "none"
        # The edge keeps a regime visible that is narrower than a pixel.
        band = span(*regime.interval, color=fill, linewidth=0.8, zorder=0)
        band.set(label=once(ax, label), gid=f"regime-{name}")
    if named and upright and len(result.regimes) > 1:
        RegimeNames(ax, named_regimes(result))


def _tint_of(regime: Regime) -> tuple[str, str]:
    kinds = [attractor.kind for attractor in regime.attractors]
    for kind, colour in ((AttractorKind.CHAOS, VERMILION), (AttractorKind.TORUS, YELLOW)):
        if kind in kinds:
            return f"{kind}, by simulation", colour
    match len(kinds), kinds.count(AttractorKind.CYCLE):
        case 0, _:
            return "no attractor found", _SILVER
        case 1, _:
            return "", _SILVER
        case 2, 0:
            return "bistable: two equilibria", ORANGE
        case 2, 1:
            return "bistable: equilibrium, cycle", SKY
        case 2, _:
            return "bistable: two cycles", GREEN
    return "three or more attractors", PURPLE


class RegimeNames(ViewArtist):
    """R1, R2, ... over their intervals, pushed apart where those are narrow."""

    def __init__(self, ax: Axes, regimes: Mapping[str, Regime]) -> None:
        super().__init__(ax)
        self._intervals = np.array([regime.interval for regime in regimes.values()])
        self._texts = [
            ax.annotate(
                name,
                (0, 1),
                (0, _NAME_BASE),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="center",
                fontsize=FONT_SIZE,
                color=GREY,
            )
            for name in regimes
        ]

    def arrange(self, renderer: RendererBase) -> list[Array]:
        width, height = self.frame
        ends = self._intervals.ravel()
        ends = self.on_page(np.column_stack([ends, np.full_like(ends, self.ax.get_ylim()[1])]))
        spans = np.sort(ends[:, 0].reshape(-1, 2), axis=1)
        shown = np.flatnonzero((spans[:, 1] >= 0) & (spans[:, 0] <= width))
        spans = spans.clip(0, width)
        lines = [
            np.column_stack([spans[k].repeat(2), height + np.array([0, _BAR, _BAR, 0])])
            for k in shown
        ]
        pitch = _LETTER_WIDTH * (len(self._texts[-1].get_text()) + 0.6)
        if len(shown) * pitch > width * 0.75:  # pushing would leave few names over their regimes
            shown = shown[np.ptp(spans[shown], axis=1) > pitch]
        middles = spans.mean(axis=1)
        shown = shown[np.argsort(middles[shown], kind="stable")]
        for text in self._texts:
            text.set_visible(False)
        for k, place in zip(shown, _spread(middles[shown], pitch, width), strict=True):
            self._texts[k].xyann = (place, _NAME_BASE)
            self._texts[k].set_visible(True)
            if np.ptp(spans[k]) < pitch or not spans[k, 0] < place < spans[k, 1]:
                foot = np.clip(place, *spans[k])
                lines.append(np.array([[foot, height + _BAR], [place, height + _NAME_BASE - 1]]))
        return lines


def _spread(wanted: Array, pitch: float, width: float) -> Array:
    """Places near the wanted ones, in the same order, and at least `pitch` apart."""
    steps = pitch * np.arange(len(wanted))
    slack = wanted - steps
    # The mean of pushing right and pushing left; each keeps the distances.
    pushed = np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]
    return np.asarray((pushed / 2).clip(0, max(width - steps.max(initial=0), 0)) + steps)
