"""Seeded guesses of equilibria, spread over magnitudes, signs and boundary hyperplanes."""

import numpy as np

from bifur.model.definition import Model, limits_of
from bifur.support.floats import Array, BoolArray

_DECADES = (1.0, 1.0, 2.5, 7.0)  # spreads of the starts' magnitudes: most models are scaled well


class Guesses:
    def __init__(self, model: Model) -> None:
        self.low, self.high = map(np.array, limits_of(model))
        self.initial = np.array([model.initial.get(name, np.nan) for name in model.variables])
        # Distances are measured from here: zero, or else the bound that is nearest to it.
        self.origin = np.clip(0.0, self.low, self.high)
        self.unit = np.abs(np.nan_to_num(self.initial - self.origin))
        self.unit[self.unit == 0] = 1.0
        self.random = np.random.default_rng(0)

    def plain(self) -> Array:
        initial = np.where(np.isnan(self.initial), self.origin, self.initial)
        return np.array([initial, self.origin])

    def level(self, count: int) -> Array:
        """For large models, mostly discretised fields: all variables at one level."""
        turns = np.arange(count)
        levels = 10.0 ** (2 * ((0.5 + 0.618034 * turns) % 1) - 1) * np.where(turns % 4 == 3, -1, 1)
        return self.placed(levels[:, None] * self.unit)

    def ordinary(self, count: int) -> Array:
        return self.placed(self.unit * self.random.random((count, len(self.low))))

    def scattered(self, count: int) -> Array:
        shape = (count, len(self.low))
        spread = self.random.choice(_DECADES, (count, 1))
        # Variables often share their unit, so half of the starts share their magnitude.
        shared = self.random.random((count, 1)) < 0.5
        exponents = np.where(
            shared,
            spread * self.random.normal(size=(count, 1)) + 0.5 * self.random.normal(size=shape),
            spread * self.random.normal(size=shape),
        )
        signs = np.where(self.random.random(shape) < self.random.random((count, 1)) ** 2, -1, 1)
        starts = self.placed(signs * self.unit * 10.0**exponents)
        evenly = self.low + self.random.random(shape) * (self.high - self.low)
        starts = np.where(np.isfinite(evenly) & (spread == _DECADES[0]), evenly, starts)
        return self._onto_hyperplanes(starts)

    def around(self, roots: Array, count: int) -> Array:
        """Starts between and beyond pairs of roots, and at the magnitudes that roots have."""
        offsets = roots - self.origin
        shape = (count, len(self.low))
        one, other = self.random.choice(offsets, (2, count))
        along = one + self.random.uniform(-0.5, 1.5, (count, 1)) * (other - one)
        sizes = np.abs(offsets).max(axis=0)
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        sizes = np.where(along == 0, sizes, np.abs(along))
        spread = self.random.choice([0.03, 0.3, 1.0, 3.0], (count, 1))
        jumps = sizes * 10.0 ** (spread * self.random.normal(size=shape))
        signs = np.where(along < 0, -1, 1) * np.where(self.random.random(shape) < 0.2, -1, 1)
        stays_zero = (along == 0) & (self.random.random(shape) < 0.5)
        return self._onto_hyperplanes(self.placed(np.where(stays_zero, 0.0, signs * jumps)))

    def placed(self, offsets: Array) -> Array:
        """States at these offsets from the origin, reflected or folded into the bounds."""
        states = self.origin + offsets
        states = np.where(self._inside(states), states, self.origin - offsets)
        folded: Array = self.low + np.abs(offsets) % (self.high - self.low)
        return np.where(self._inside(states), states, folded)

    def _onto_hyperplanes(self, starts: Array) -> Array:
        """Put some variables of a third of the starts at zero or on a bound."""
        share = 3 * self.random.random((len(starts), 1)) - 2
        ends = np.where(self.random.random(starts.shape) < 0.5, self.low, self.high)
        ends = np.where(np.isfinite(ends), ends, self.origin)
        return np.where(self.random.random(starts.shape) < share, ends, starts)

    def _inside(self, states: Array) -> BoolArray:
        return (self.low <= states) & (states <= self.high)
