"""The box of phase space that a portrait shows. Of an angle it shows two periods."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bifur.analysis.classification import Equilibrium
from bifur.frozen import FrozenMap
from bifur.model.definition import Model, limits_of
from bifur.solvers.flow import Flow
from bifur.solvers.multistart import MOST_EQUILIBRIA
from bifur.support.floats import Array, BoolArray

_MOST_VARIABLES = 3  # with more, the copies would multiply and hide each other
_MOST_LAPS = 12  # on each side of the viewport's middle

# On each side, as a share of the extent of what must be seen. A plane has its flow to show there.
_MARGIN_IN_PLANE, _MARGIN_IN_SPACE = 0.3, 0.1
_FEW = 7  # equilibria that set the viewport, when the search has stopped at its limit


@dataclass(frozen=True, eq=False)
class Viewport:
    low: Array
    high: Array

    @cached_property
    def width(self) -> Array:
        return self.high - self.low

    def scaled(self, states: Array) -> Array:
        """The states in coordinates that run from 0 to 1 across the viewport."""
        return (states - self.low) / self.width

    def contains(self, states: Array, margin: float = 0.0) -> BoolArray:
        return np.asarray((np.abs(self.scaled(states) - 0.5) <= 0.5 + margin).all(axis=-1))

    def contains_angles(self, states: Array, periods: Array) -> BoolArray:
        """Whether the variables that have a period are at most one viewport away."""
        return np.asarray((np.isnan(periods) | (np.abs(self.scaled(states) - 0.5) < 1.5)).all(-1))

    def spread(self, count: int) -> Array:
        """States spread evenly over the viewport, by Roberts's additive recurrence."""
        size, root = len(self.low), 2.0
        for _ in range(30):
            root = (1 + root) ** (1 / (size + 1))
        shares = (0.3 + np.outer(np.arange(1, count + 1), root ** -np.arange(1.0, size + 1))) % 1
        return self.low + (0.04 + 0.92 * shares) * self.width


def foremost(roots: Sequence[Array]) -> Sequence[Array]:
    """All the equilibria, or those nearest to zero if there seems to be no end of them."""
    if len(roots) < MOST_EQUILIBRIA:
        return roots
    return sorted(roots, key=lambda root: np.abs(root).max())[:_FEW]


def viewport_around(
    model: Model, states: Iterable[Array], limits: Mapping[str, tuple[float, float]] | None = None
) -> Viewport:
    """A viewport with a margin around the states, within the bounds. `limits` override it."""
    lowest, highest = map(np.array, limits_of(model))
    points = np.vstack([np.empty((0, len(lowest))), *states])
    points = np.clip(points if len(points) else np.zeros((1, len(lowest))), lowest, highest)
    low, high = points.min(axis=0), points.max(axis=0)
    # A variable that has one value only gives no extent but its own size, or that of its bounds.
    size = np.abs(points).max(axis=0)
    size = np.where(size > 0, size, np.where(np.isfinite(highest - lowest), highest - lowest, 1.0))
    share = _MARGIN_IN_PLANE if len(size) <= 2 else _MARGIN_IN_SPACE
    margin = np.where(high - low > 1e-6 * size, share * (high - low), size)
    low, high = np.maximum(low - margin, lowest), np.minimum(high + margin, highest)
    for k, name in enumerate(model.variables):
        low[k], high[k] = (limits or {}).get(name, (low[k], high[k]))
    return Viewport(low, high)


def angle_limits(flow: Flow, starts: Sequence[Array]) -> dict[str, tuple[float, float]]:
    """A range for each angle: two periods, or more to hold the starts."""
    (periods, first), (lowest, highest) = flow.angles, limits_of(flow.model)
    seen = np.array([first, first + periods, *starts])
    low = np.maximum(seen.min(axis=0) - periods / 2, lowest)
    high = np.minimum(seen.max(axis=0) + periods / 2, highest)
    names = flow.model.variables
    return {names[k]: (low[k], high[k]) for k in np.flatnonzero(periods > 0).tolist()}


def periodic_copies(
    flow: Flow, viewport: Viewport, equilibria: Sequence[Equilibrium]
) -> list[Equilibrium]:
    """The equilibria with their copies in and beside the viewport, from its middle outward."""
    periods = np.nan_to_num(flow.angles.periods)
    if not periods.any() or len(periods) > _MOST_VARIABLES:
        return list(equilibria)
    middle, (lowest, highest) = (viewport.low + viewport.high) / 2, limits_of(flow.model)
    nearest = np.round((middle - flow.angles.first) / flow.angles.periods)
    reach = np.minimum(np.ceil(1.5 * viewport.width / flow.angles.periods) + 1, _MOST_LAPS)
    laps = [np.arange(-r, r + 1) + n if r > 0 else [0] for n, r in zip(nearest, reach, strict=True)]
    shifts = np.array(list(itertools.product(*laps))) * periods
    copies = []
    for item in equilibria:
        states = item.vector + shifts
        kept = ((lowest <= states) & (states <= highest)).all(axis=1)
        for state in states[kept & viewport.contains_angles(states, flow.angles.periods)].tolist():
            copies.append(replace(item, state=FrozenMap(dict(zip(item.state, state, strict=True)))))
    return sorted(copies, key=lambda copy: np.abs(viewport.scaled(copy.vector) - 0.5).max())
