"""The curves in the plane on which one variable stands still."""

import contourpy
import numpy as np

from bifur.analysis.viewport import Viewport
from bifur.solvers.flow import Flow
from bifur.support.floats import Array

_CELLS = 200


def grid_over(viewport: Viewport, shares: Array) -> Array:
    """States at these shares of a planar viewport, indexed by row (y), column (x) and variable."""
    return viewport.low + np.stack(np.meshgrid(shares, shares), axis=-1) * viewport.width


def rates_at(flow: Flow, states: Array) -> Array:
    return flow.field.linearise_all(states.reshape(-1, states.shape[-1]))[0].reshape(states.shape)


def nullclines(flow: Flow, viewport: Viewport, index: int) -> list[Array]:
    """The polygons on which the rate of this variable is zero, with NaN where they break."""

    def rate(states: Array) -> Array:
        # Without the factor that makes an axis a nullcline, the other ones cross it cleanly.
        values = rates_at(flow, states)[..., index]
        return values / states[..., index] if flow.stays_zero[index] else values

    # The odd offset keeps the grid off the axes and off lines of symmetry.
    grid = grid_over(viewport, np.linspace(1e-7, 1 - 3e-7, _CELLS))
    values = np.ma.masked_invalid(rate(grid))
    generator = contourpy.contour_generator(
        grid[..., 0], grid[..., 1], values, line_type="Separate"
    )
    around = 3 / _CELLS * viewport.width * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    lines = []
    for line in map(np.array, generator.lines(0.0)):
        # A rate changes sign at a pole too, but only a zero has larger values on both sides.
        nearby = np.abs(rate(line + around[:, None])).reshape(2, 2, -1)
        valley = np.fmax.reduce(np.fmin.reduce(nearby, axis=1))
        line[~(np.abs(rate(line)) < valley / 2)] = np.nan
        lines.append(line)
    if flow.stays_zero[index] and viewport.low[index] <= 0 <= viewport.high[index]:
        axis = np.array([viewport.low, viewport.high])
        axis[:, index] = 0.0
        lines.append(axis)
    return lines
