"""A stretch of an orbit, as the integrator leaves it: one polynomial for each step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from bifur.support.floats import Array, BoolArray, IndexArray

_NEWTON_STEPS = 5  # from the secant's zero, on a polynomial that is nearly straight


@dataclass(frozen=True, eq=False)
class Arc:
    """`points` are in the integrator's coordinates: x/unit, or its logarithm. `states` are x."""

    status: int  # as `take_steps` gives it
    lengths: Array  # of the steps, in time
    polynomials: Array  # by step, power and variable, in the share of the step
    growths: Array  # of each tangent in each step, as logarithms
    last: Array  # the point at the end
    units: Array
    logarithmic: BoolArray

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def times(self) -> Array:
        """From the beginning of the arc to that of each step, and to its end."""
        return np.concatenate([[0.0], self.lengths.cumsum()])

    @cached_property
    def points(self) -> Array:
        return np.concatenate([self.polynomials[:, 0], self.last[None]])

    @cached_property
    def states(self) -> Array:
        return self.states_of(self.points)

    def states_of(self, points: Array) -> Array:
        return np.exp(points, out=points.copy(), where=self.logarithmic) * self.units

    def points_in(self, steps: IndexArray, shares: Array) -> Array:
        powers = np.vander(shares, self.polynomials.shape[1], increasing=True)
        return np.asarray((powers[:, None] @ self.polynomials[steps])[:, 0])

    def __call__(self, times: Array) -> Array:
        steps = self.times[1:-1].searchsorted(times)
        shares = (times - self.times[steps]) / self.lengths[steps]
        return self.states_of(self.points_in(steps, shares))

    def subdivided(self, parts: int) -> tuple[Array, Array]:
        """The times and states, with each step cut in equal parts."""
        steps, shares = np.divmod(np.arange(len(self) * parts), parts)
        times = self.times[steps] + self.lengths[steps] * shares / parts
        states = self.states_of(self.points_in(steps, shares / parts))
        return np.append(times, self.times[-1]), np.vstack([states, self.states[-1:]])

    def crossings(self, normal: Array, level: float | Array) -> tuple[IndexArray, Array]:
        """The steps in which <normal, point> rises through the level, and at which share of each.

        The level may differ from step to step.
        """
        heights = self.points @ normal
        below, above = heights[:-1] - level, heights[1:] - level
        steps = np.flatnonzero((below < 0) & (above >= 0))
        polynomials = (self.polynomials[steps] @ normal).T
        polynomials[0] = below[steps]
        shares, slopes = below[steps] / (below - above)[steps], polyder(polynomials)
        for _ in range(_NEWTON_STEPS):
            value, slope = (polyval(shares, p, tensor=False) for p in (polynomials, slopes))
            shares = np.clip(shares - value / np.where(slope > 0, slope, np.inf), 0.0, 1.0)
        return steps, shares
