"""Curves of cycle folds, period doublings and torus points in two parameters.

The cycles form a surface, on which such a curve is the zero set of one function of the multipliers.
One condensation gives the Newton update and the surface's two tangents, and three differences give
the function's slopes along them. So there is no larger system to solve, and the slopes' error only
affects the rate of convergence.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from bifur.arrays import Array
from bifur.continuation.corrector import unit
from bifur.continuation.curve import Iterate, Stop, Test, Zero
from bifur.curves.cycles.base import CurveOfCycles, Cycle
from bifur.curves.cycles.condensation import newton_step
from bifur.curves.cycles.endings import vanishing_limit
from bifur.curves.cycles.multipliers import TRUSTED, log_modulus, nontrivial_multipliers, passing
from bifur.curves.cycles.survey import survey
from bifur.result.labels import End

_DIFFERENCE = 1e-7
_SHRUNK = 2e-2  # of the largest amplitude; below this the multipliers all but equal one


class SurfaceCurve(CurveOfCycles):
    """A curve of cycles in two parameters. It has no special points of its own."""

    vanishing_end = End.HOPF

    def tests(self, first: Cycle, last: Cycle) -> Sequence[Test[Cycle]]:
        return ()

    def label(self, zeros: Sequence[Zero[Cycle]]) -> Sequence[tuple[float, Stop[Cycle]]]:
        return ()

    def tolerance(self, anchor: Cycle) -> float:
        return 1e-8

    def has_shrunk(self, path: Sequence[Stop[Cycle]]) -> bool:
        amplitudes = [stop.sample.amplitude for stop in path]
        return amplitudes[-1] < min(amplitudes[-2], amplitudes[0] / 2, _SHRUNK * max(amplitudes))

    def ending(self, path: Sequence[Stop[Cycle]]) -> Stop[Cycle] | None:
        before, cycle = path[-2].sample, path[-1].sample
        if self.has_shrunk(path):
            return Stop(vanishing_limit(self, before, cycle), end=self.vanishing_end)
        if self.is_out_of_mesh(cycle):
            return Stop(cycle, end=End.MESH_LIMIT)
        return Stop(cycle, end=End.UNCERTAIN_MULTIPLIERS) if cycle.error > TRUSTED else None


class CriticalCycles(SurfaceCurve):
    @abstractmethod
    def excess(self, multipliers: Sequence[complex], anchor: Cycle) -> float:
        """The function that is zero on the curve."""

    @abstractmethod
    def critical(self, multipliers: Sequence[complex], anchor: Cycle) -> list[complex]:
        """The multipliers that lie on the unit circle along the curve."""

    def is_stable(self, cycle: Cycle) -> bool:
        critical = self.critical(cycle.multipliers, cycle)
        return all(abs(m) < 1 or m in critical for m in cycle.multipliers)

    def newton(self, u: Array, normal: Array, anchor: Cycle) -> Iterate:
        assert anchor.across is not None
        grid = anchor.grid
        borders = np.array([normal, grid.weights * anchor.across])

        def solve(point: Array) -> tuple[Any, ...]:
            return newton_step(grid.chart, grid.scheme, grid.mesh, point, anchor.u, borders, 0.0)

        def excess(point: Array) -> float:
            _, factors, trace, _, _ = solve(point)
            matrix = survey(grid.chart, grid.scheme[3], grid.mesh, point, factors)[2]
            return self.excess(nontrivial_multipliers(matrix, trace, 0.0)[0], anchor)

        (update, along, across), *details = solve(u)
        onto = u + update
        along, across = unit(along, grid.weights), unit(across, grid.weights)
        value = excess(onto)
        by_along, by_across = (excess(onto + _DIFFERENCE * v) - value for v in (along, across))
        update = update - np.divide(value * _DIFFERENCE, by_across) * across
        tangent = unit(along - np.divide(by_along, by_across) * across, grid.weights)
        across = unit(across - (grid.weights * across).dot(tangent) * tangent, grid.weights)
        size = math.sqrt((grid.weights * update).dot(update))
        return Iterate(u + update, size, tangent, (*details, across))


class CycleFolds(CriticalCycles):
    vanishing_end = End.GENERALISED_HOPF
    value = 1.0

    def excess(self, multipliers: Sequence[complex], anchor: Cycle) -> float:
        return passing(multipliers, self.value)

    def critical(self, multipliers: Sequence[complex], anchor: Cycle) -> list[complex]:
        return [min(multipliers, key=lambda multiplier: abs(multiplier - self.value))]


class Doublings(CycleFolds):
    vanishing_end = End.HOPF
    value = -1.0


class TorusPoints(CriticalCycles):
    def excess(self, multipliers: Sequence[complex], anchor: Cycle) -> float:
        """The logarithm of the pair's product, which stays smooth where the pair turns real."""
        return sum(map(log_modulus, self.critical(multipliers, anchor)))

    def critical(self, multipliers: Sequence[complex], anchor: Cycle) -> list[complex]:
        known = anchor.multipliers or multipliers
        before = min(known, key=lambda m: (not m.imag, abs(log_modulus(m))))
        return sorted(multipliers, key=lambda m: min(abs(m - before), abs(m.conjugate() - before)))[
            :2
        ]

    def clearances(self, sample: Cycle) -> Sequence[float]:
        one, other = self.critical(sample.multipliers, sample)
        return [-((one - other) ** 2).real, *super().clearances(sample)]

    def at_wall(self, sample: Cycle, wall: int) -> Stop[Cycle]:
        return Stop(sample, end=End.BOUND if wall else End.RESONANCE)
