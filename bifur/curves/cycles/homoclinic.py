"""Curves of homoclinic orbits, as cycles whose period is so long that it no longer matters.

The period is held during a step, and changed between steps as the saddle's rates change. The
parameters of such a cycle converge exponentially in the period to those of the homoclinic orbit.
"""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Array
from bifur.continuation.corrector import correct
from bifur.continuation.curve import Iterate, StepTooLongError, Stop
from bifur.curves.cycles.base import Cycle
from bifur.curves.cycles.condensation import newton_step
from bifur.curves.cycles.landmarks import Landmark, saddles_near
from bifur.curves.cycles.loci import SurfaceCurve
from bifur.curves.normal_forms import eigenvectors
from bifur.result.labels import End
from bifur.result.orbit import Orbit, subdivided

# The cycle is kept between these distances from its saddle, as shares of its extent.
_NEAREST, _FARTHEST = 1e-9, 1e-6
_LOST = 1e-2  # any further from a saddle, it is no longer a homoclinic orbit
_SECOND_SADDLE = 1e-4  # this near to another, it has become a heteroclinic loop
_COLLIDING = 3e-3  # and with a node this near to the saddle, a loop through a fold
_STRETCH = 0.04  # of log T, at a time
_MOST_STRETCHES = 25
_BALANCED = 0.2  # towards a Bogdanov-Takens point, the saddle's two slow rates become opposite


class HomoclinicOrbits(SurfaceCurve):
    """A sample's `across` is its derivative by log T."""

    def newton(self, u: Array, normal: Array, anchor: Cycle) -> Iterate:
        grid = anchor.grid
        borders = np.array([normal, np.eye(1, len(u), grid.period_index)[0]])
        (update, along, across), *details = newton_step(
            grid.chart, grid.scheme, grid.mesh, u, anchor.u, borders, 0.0
        )
        size = math.sqrt((grid.weights * update).dot(update))
        return Iterate(u + update, size, along, (*details, across))

    def is_stable(self, cycle: Cycle) -> bool:
        """The leading stable rate must outweigh the only unstable one (Shilnikov)."""
        saddles = saddles_near(self, cycle, _LOST)
        return bool(saddles and saddles[0].eigenvalues[:2].real.sum() < 0)

    def error(self, cycle: Cycle) -> float:
        """An estimate of the distance to the true curve, as a share of the ranges.

        It is how far the curve would move if the period grew by a factor e, which overstates what
        a finite period costs, plus twice as far as it does move on a mesh twice as fine.
        """
        halved = subdivided(cycle.grid.mesh, 2)
        grid, (u, tangent) = cycle.grid.remeshed(halved, np.array([cycle.u, cycle.tangent]))
        finer = self.anchor(grid, u, tangent)
        refinement = self.newton(u, finer.weights * finer.tangent, finer).u - u
        assert cycle.across is not None
        dx, dy = self.in_ranges(cycle.tangent)
        normal = np.array([-dy, dx]) / math.hypot(dx, dy)
        return float(sum(abs(normal @ self.in_ranges(v)) for v in (cycle.across, 2 * refinement)))

    def adapt(self, sample: Cycle) -> Cycle:
        cycle = super().adapt(sample)
        with contextlib.suppress(StepTooLongError):
            for _ in range(_MOST_STRETCHES):
                saddles = saddles_near(self, cycle, _LOST)
                if not saddles or _NEAREST < saddles[0].distance < _FARTHEST:
                    break
                assert cycle.across is not None
                stretch = math.copysign(_STRETCH, saddles[0].distance - _FARTHEST)
                guess, normal = cycle.u + stretch * cycle.across, cycle.weights * cycle.tangent
                cycle = super().adapt(correct(self, guess, normal, cycle, 1e-8)[0])
        return cycle

    def vanishing(self, before: Cycle, cycle: Cycle, within: float) -> Stop[Cycle] | None:
        if self.distance_to_go(before, cycle, 1) > within:
            return None
        for saddle in saddles_near(self, cycle, _LOST):
            one, other = sorted(saddle.eigenvalues, key=abs)[:2]
            if not one.imag and abs(one + other) < _BALANCED * abs(one - other):
                return Stop(cycle, end=End.BOGDANOV_TAKENS)
        return None

    def ending(self, path: Sequence[Stop[Cycle]]) -> Stop[Cycle] | None:
        if stop := super().ending(path):
            return stop
        cycle = path[-1].sample
        saddles = saddles_near(self, cycle, _LOST)
        if not saddles:
            return Stop(cycle, end=End.LONG_PERIOD)
        if len(saddles) > 1 and saddles[1].distance < _SECOND_SADDLE:
            return Stop(cycle, end=End.HETEROCLINIC)
        slowing = cycle.log_period > path[-2].sample.log_period
        if slowing and self._distance_to_node(cycle, saddles[0]) < _COLLIDING:
            return Stop(cycle, end=End.SNIC)
        return None

    def _distance_to_node(self, cycle: Cycle, saddle: Landmark) -> float:
        """Along the slowest direction w' = λ w + a w², which has its other zero at -λ/a."""
        rate, size = min(saddle.eigenvalues, key=abs), self.field.size
        if rate.imag:
            return math.inf
        p, q = eigenvectors(self.field.linearise(saddle.z)[1][:, :size], rate.real)
        offset = 2 * rate.real / (p @ self.field.form(saddle.z, q, q)) * q
        extent = np.subtract(cycle.most, cycle.least)
        lengths = cycle.amplitude * self.scales.lengths[:size]
        return float(np.abs(offset / np.maximum(extent, 0.01 * lengths)).max())


def small_loop(centre: Array, omega: float, chain: Array) -> Orbit:
    """The homoclinic orbit near a Bogdanov-Takens point, to leading order.

    There the state is centre + (w, w') @ chain, and w'' = -omega² w + w² but for weak friction.
    """
    reach = -math.log(_FARTHEST / 20)  # of omega t, to either side
    mesh = (1 + np.sinh(np.linspace(-2, 2, 25)) / math.sinh(2)) / 2
    mesh[[0, -1]] = 0.0, 1.0
    slope = np.tanh(reach * (subdivided(mesh, 6) - 0.5))
    w, rate = omega**2 * (1.5 * slope**2 - 0.5), 1.5 * omega**3 * slope * (1 - slope**2)
    return Orbit(2 * reach / omega, mesh, centre + np.column_stack([w, rate]) @ chain)
