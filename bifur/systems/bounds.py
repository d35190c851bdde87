"""The model's bounds on its variables and definitions, as domain constraints."""

import math
from collections.abc import Sequence

import numpy as np

from bifur.model.definition import bounded_definitions, limits_of
from bifur.support.floats import CANCELLED, Array, BoolArray
from bifur.systems.field import Field

_NUDGE = 1e-3  # of a variable's length, for the slope of a definition


class Bounds:
    """Points are rows z = (state, parameters) of the field."""

    def __init__(self, field: Field) -> None:
        model, self._field = field.model, field
        self.lower, self.upper = lower, upper = limits_of(model)
        self._floors = [(i, limit) for i, limit in enumerate(lower) if math.isfinite(limit)]
        self._ceilings = [(i, limit) for i, limit in enumerate(upper) if math.isfinite(limit)]
        ends = [
            (name, limit, side)
            for name in bounded_definitions(model)
            for limit, side in zip(model.bounds[name], (1.0, -1.0), strict=True)
            if math.isfinite(limit)
        ]
        self.definitions = tuple(name for name, _, _ in ends)  # one for each finite bound
        self._limits, self._sides = (np.array([end[k] for end in ends]) for k in (1, 2))

    def __len__(self) -> int:
        return len(self._floors) + len(self._ceilings) + len(self.definitions)

    def constraints(
        self, least: Sequence[float], most: Sequence[float], lengths: list[float]
    ) -> list[float]:
        """How far inside each finite bound a box of states lies, in units of `lengths`."""
        return [(least[i] - limit) / lengths[i] for i, limit in self._floors] + [
            (limit - most[i]) / lengths[i] for i, limit in self._ceilings
        ]

    def constraints_at(self, z: Array, lengths: list[float]) -> list[float]:
        """Those of the variables, followed by those of the definitions."""
        state = z.tolist()
        values = self.constraints(state, state, lengths)
        return values + self.of_definitions(z[None], lengths) if self.definitions else values

    def of_definitions(self, points: Array, lengths: list[float]) -> list[float]:
        """How far inside they stay, in units of their change over the variables' `lengths`."""
        size = self._field.size
        nudges = _NUDGE * np.eye(size, self._field.width) * np.array(lengths[:size])[:, None]
        margins = self._margins(np.vstack([points[0] + nudges, points]))
        units = np.nansum(np.abs(margins[:size] - margins[size]), axis=0) / _NUDGE
        least = margins[size:].min(axis=0) / np.where(units > 0, units, 1.0)
        return list(np.nan_to_num(least, nan=-1.0))

    def admit(self, points: Array, slack: float = CANCELLED) -> BoolArray:
        """Which points lie inside, or outside by no more than that share of their size."""
        states = points[:, : self._field.size]
        inside = (np.abs(self.clip(states) - states) <= slack * np.abs(states)).all(axis=1)
        if self.definitions and len(points):
            margins = self._margins(points)
            moved = points * (1 + _NUDGE * np.cos(np.arange(points.shape[1])))
            terms = np.nan_to_num(np.abs(self._margins(moved) - margins)) / _NUDGE
            inside &= (margins >= -slack * terms).all(axis=1)
        return np.asarray(inside)

    def clip(self, states: Array) -> Array:
        """Remove the rounding error by which a state on a bound may lie outside it."""
        return np.clip(states, self.lower, self.upper) + 0.0  # and the sign of zero

    def _margins(self, points: Array) -> Array:
        values = self._field.definitions(self.definitions, points)
        return np.asarray((values - self._limits) * self._sides)
