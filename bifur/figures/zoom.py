"""Zoom a figure to a window, or to the part of its curves that lies in a horizontal range."""

import numpy as np
from matplotlib.axes import Axes

from bifur.arrays import Array
from bifur.figures.diagram import MARGINS

Ends = tuple[float, float]


def zoom(ax: Axes, x: Ends | None, y: Ends | None) -> None:
    if x:
        ax.set_xlim(x)
    if y:
        ax.set_ylim(y)
    elif x and ax.name != "3d" and ax.get_yscale() == "linear" and ax.get_aspect() == "auto":
        lines = [line for line in ax.lines if line.get_transform() is ax.transData]
        seen = [height for line in lines for height in _heights(np.array(line.get_xydata()), x)]
        if seen and (margin := MARGINS[1] * (max(seen) - min(seen))) > 0:
            ax.set_ylim(min(seen) - margin, max(seen) + margin)


def _heights(line: Array, window: Ends) -> list[float]:
    """The line's heights at its samples in the window, and where it crosses the window's sides."""
    x, y = line.T
    heights: list[float] = y[(window[0] <= x) & (x <= window[1])].tolist()
    for side in window:
        k = np.flatnonzero((x[:-1] < side) != (x[1:] < side))
        heights += (y[k] + (y[k + 1] - y[k]) * (side - x[k]) / (x[k + 1] - x[k])).tolist()
    return heights
