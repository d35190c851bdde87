"""Curves of cycle folds (LPC), period doublings (PD) and torus points (NS) in two parameters.

On the surface of all cycles, such a curve is the zero set of a function g of the multipliers:
∏(μ - 1) or ∏(μ + 1) over the nontrivial ones, or log |μ|² of a pair. One condensation gives the
Newton update and the surface's two tangents, and finite differences give the slopes of g along
them. So there is no larger system to solve, and the slopes' error only affects the rate of
convergence. The method is bifur's own.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, TypeAlias

import numpy as np

from bifur.continuation.corrector import unit
from bifur.continuation.curve import Correction, CurvePoint
from bifur.continuation.paths import SolutionPath, away_from
from bifur.curves.base import ContinuationProblem
from bifur.curves.cycles.base import guessed_cycle
from bifur.curves.cycles.endings import hopf_as_cycle, zero_amplitude
from bifur.curves.cycles.grid import CondensedStep
from bifur.curves.cycles.nearby_equilibria import saddles_near
from bifur.curves.cycles.predictors import hopf_predictor
from bifur.curves.cycles.records import cycle_trace
from bifur.curves.cycles.sample import CyclePoint, CycleSample, floquet_multipliers, log_modulus
from bifur.curves.cycles.two_parameter import SurfaceCurve
from bifur.result import End, Seed, Trace
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array
from bifur.support.limits import TRUSTED_MULTIPLIERS

Residual: TypeAlias = Callable[[Sequence[complex]], float]


class ZeroSet:
    difference = 1e-7  # the step of the finite differences, as an arclength
    # Near a saddle the multipliers change far faster than the cycle, so g must converge too.
    residual_weight = 1e-4
    residual = 1e-3  # the curve ends where rounding error keeps g above this
    hopf = 1e-2  # an equilibrium with a multiplier this near to 1 has the cycle's frequency
    at_saddle = 1e-4  # a cycle this near to a saddle, as a share of its extent, is all but a loop
    # The radii of a first cycle beside a GH point, in natural units. A multiplier differs from 1
    # by the radius to the fourth power, so it cannot be small. It is reduced while the cycle
    # lands further than `near` from the point, as on a curve that bends sharply.
    radii, near = (0.05, 0.015, 0.005, 0.001), 1e-2


class CriticalCycles(SurfaceCurve):
    """Cycles with multipliers on the unit circle. A sample's `across` leads off the curve."""

    shrinks_to = End.HOPF

    @classmethod
    def trace(cls, problem: ContinuationProblem, seed: Seed) -> Trace:
        curve = cls(problem, seed)
        return cycle_trace(curve, seed.kind, curve.path_from(seed))

    def first_path(self, seed: Seed) -> SolutionPath[CycleSample]:
        """Near a generalised Hopf point, the surface of the cycles runs along the Hopf curve."""
        assert seed.origin is not None and seed.parent is not None
        z, index, omega = seed.z, seed.origin.index, seed.origin.coefficients["omega"]
        grid, rest, wave = hopf_predictor(self, z, omega)
        sides, across = [max(index - 1, 0), min(index + 1, len(seed.parent) - 1)], 0 * rest
        across[-2:] = [np.diff(column[sides])[0] for column in seed.parent.parameters.values()]

        def guess(radius: float) -> CycleSample:
            anchor = guessed_cycle(grid, rest + radius * wave, wave, unit(across, grid.weights))
            cycle = self.first_sample(anchor)
            if (np.abs(cycle.u[-2:] - z[-2:]) > ZeroSet.near * self.scales.lengths[-2:]).any():
                raise StepFailedError("the corrector leaves the generalised Hopf point")
            return cycle

        first = self.first_inside(guess, ZeroSet.radii)
        origin = hopf_as_cycle(self, first, z, 2 * math.pi / omega)
        return away_from(self, origin, End.GENERALISED_HOPF, first)

    @abstractmethod
    def defining_function(self, near: Sequence[complex], anchor: CycleSample) -> Residual:
        """A function that is zero on the curve, and smooth around these multipliers."""

    @abstractmethod
    def critical(self, multipliers: Sequence[complex], anchor: CycleSample) -> list[complex]:
        """The multipliers that lie on the unit circle along the curve."""

    def work(self, anchor: CycleSample) -> float:
        return 5 * super().work(anchor)  # for the finite differences

    def is_stable(self, cycle: CycleSample) -> bool:
        critical = self.critical(cycle.spectrum.values, cycle)
        return all(abs(m) < 1 or m in critical for m in cycle.spectrum.values)

    def shrunk_end(self, before: CycleSample, cycle: CycleSample) -> CyclePoint | None:
        """The parameters stand still in a canard explosion too, but no Hopf point ends that."""
        if not self.nears_zero(before, cycle, (cycle.amplitude / before.amplitude) ** 2):
            return None
        limit = zero_amplitude(self, before, cycle)
        is_hopf = limit.spectrum.distance_to_singular() < ZeroSet.hopf
        return CurvePoint(limit, end=self.shrinks_to) if is_hopf else None

    def after_step(self, path: Sequence[CyclePoint]) -> CyclePoint | None:
        cycle = path[-1].sample
        residual = abs(self.defining_function(cycle.spectrum.values, cycle)(cycle.spectrum.values))
        is_sure = cycle.spectrum.error <= TRUSTED_MULTIPLIERS and residual <= ZeroSet.residual
        if (point := super().after_step(path)) or is_sure:
            return point
        return self._at_loop(cycle) or CurvePoint(cycle, end=End.UNCERTAIN_MULTIPLIERS)

    def after_failure(self, path: Sequence[CyclePoint], end: End) -> CyclePoint:
        return self._at_loop(path[-1].sample) or super().after_failure(path, end)

    def _at_loop(self, cycle: CycleSample) -> CyclePoint | None:
        """From here on the curve is exponentially close to one of homoclinic orbits."""
        if not (saddles := saddles_near(self, cycle, ZeroSet.at_saddle)):
            return None
        return CurvePoint(cycle, end=End.HOMOCLINIC if len(saddles) == 1 else End.HETEROCLINIC)

    def newton_step(self, u: Array, normal: Array, anchor: CycleSample) -> Correction[CycleSample]:
        assert anchor.across is not None
        grid = anchor.grid
        borders = np.array([normal, grid.weights * anchor.across])

        def multipliers(point: Array, step: CondensedStep) -> list[complex]:
            monodromy = grid.estimates(point, step.factors).monodromy
            return floquet_multipliers(monodromy, step.trace, 0.0).values

        update, along, across = grid.newton_step(u, borders).solutions
        along, across = unit(along, grid.weights), unit(across, grid.weights)
        points = u + update + ZeroSet.difference * np.array([0 * u, along, across])
        steps = [grid.newton_step(point, borders) for point in points]
        here, *beside = map(multipliers, points, steps)
        g = self.defining_function(here, anchor)
        value = g(here)
        by_along, by_across = (g(there) - value for there in beside)
        update = update - np.divide(value * ZeroSet.difference, by_across) * across
        tangent = unit(along - np.divide(by_along, by_across) * across, grid.weights)
        across = unit(across - (grid.weights * across).dot(tangent) * tangent, grid.weights)
        size = anchor.norm(update) + ZeroSet.residual_weight * abs(value)
        return Correction(u + update, size, tangent, partial(self.sample, anchor, steps[0], across))


class _RealMultiplier(CriticalCycles):
    value: ClassVar[float]

    def defining_function(self, near: Sequence[complex], anchor: CycleSample) -> Residual:
        """∏(μ - value), scaled. A bounded function would flatten out and mislead Newton."""
        sizes = np.abs(near) + 1
        return lambda multipliers: np.prod(np.subtract(multipliers, self.value) / sizes).real

    def critical(self, multipliers: Sequence[complex], anchor: CycleSample) -> list[complex]:
        return [min(multipliers, key=lambda multiplier: abs(multiplier - self.value))]


class CycleFolds(_RealMultiplier):
    value = 1.0
    shrinks_to = End.GENERALISED_HOPF


class Doublings(_RealMultiplier):
    value = -1.0


class TorusPoints(CriticalCycles):
    def defining_function(self, near: Sequence[complex], anchor: CycleSample) -> Residual:
        """The logarithm of the pair's product, which stays smooth where the pair turns real."""
        return lambda multipliers: sum(map(log_modulus, self.critical(multipliers, anchor)))

    def critical(self, multipliers: Sequence[complex], anchor: CycleSample) -> list[complex]:
        known = anchor.spectrum.values or multipliers
        old = min(known, key=lambda m: (not m.imag, abs(log_modulus(m))))
        return sorted(multipliers, key=lambda m: min(abs(m - old), abs(m.conjugate() - old)))[:2]

    def constraints(self, sample: CycleSample) -> Sequence[float]:
        """The first is zero where the pair meets, at 1 or -1. Beyond lie neutral saddle cycles."""
        one, other = self.critical(sample.spectrum.values, sample)
        return [-((one - other) ** 2).real, *super().constraints(sample)]

    def at_constraint(self, sample: CycleSample, index: int) -> CyclePoint:
        return CurvePoint(sample, end=End.BOUND if index else End.RESONANCE)
