"""Curves of homoclinic orbits, as cycles whose period is so long that it no longer matters.

The period is held during a step, and changed between steps as the saddle's rates change. The error
of a sample is taken as how far its parameters would move if the period grew by a factor e. That
overstates it, since they converge exponentially.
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
from bifur.curves.cycles.landmarks import saddles_near
from bifur.curves.cycles.loci import SurfaceCurve
from bifur.result.labels import End

# The cycle is kept between these distances from its saddle, as shares of its extent.
_NEAREST, _FARTHEST = 1e-9, 1e-6
_LOST = 1e-2
_STRETCH = 0.04  # of log T, at a time
_MOST_STRETCHES = 25
_SLOW = 0.01  # a saddle whose rates are in this ratio is about to become a fold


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
        assert cycle.across is not None
        return float(np.abs(cycle.across[-2:]).max())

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

    def ending(self, path: Sequence[Stop[Cycle]]) -> Stop[Cycle] | None:
        cycle = path[-1].sample
        if self.has_shrunk(path):
            return Stop(cycle, end=End.BOGDANOV_TAKENS)
        if self.is_out_of_mesh(cycle):
            return Stop(cycle, end=End.MESH_LIMIT)
        saddles = saddles_near(self, cycle, _LOST)
        if not saddles:
            return Stop(cycle, end=End.LONG_PERIOD)
        if len(saddles) > 1 and saddles[1].distance < 1e-4:
            return Stop(cycle, end=End.HETEROCLINIC)
        slowest, next_slowest = sorted(saddles[0].eigenvalues, key=abs)[:2]
        slowing = cycle.log_period > path[0].sample.log_period + 1
        if slowing and abs(slowest) < _SLOW * abs(next_slowest):
            return Stop(cycle, end=End.SNIC)
        return None
