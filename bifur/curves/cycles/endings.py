"""Recognise how a family of cycles ends."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifur.arrays import Array
from bifur.continuation.curve import Stop
from bifur.curves.cycles.base import CurveOfCycles, Cycle
from bifur.curves.cycles.landmarks import Landmark, fold_near, saddles_near
from bifur.curves.linear import dense_eigenvalues
from bifur.result.labels import End, PointType

_SHRUNK = 2e-3  # of the family's largest amplitude: extrapolation from there is right to 1e-10
_EXTINCT = 1e-9  # of a population's natural size
_INFINITE = 1e8
_LONG = math.log(1e5)  # how far the period may grow with no explanation
# At a homoclinic end the parameter converges exponentially with the period. It has, when a further
# e-fold of the period would move it by less than this share of the range.
_CONVERGED = 1e-9
_ROUGHLY_CONVERGED = 1e-6
_AT_SADDLE = 1e-3  # of the cycle's extent
_AT_FOLD = 1e-5  # of the range


class Endings:
    def __init__(self, curve: CurveOfCycles) -> None:
        self.curve = curve
        self._largest, self._shortest = 0.0, math.inf

    def natural(self, path: Sequence[Stop[Cycle]]) -> Stop[Cycle] | None:
        before, cycle = path[-2].sample, path[-1].sample
        self._largest = max(self._largest, cycle.amplitude)
        self._shortest = min(self._shortest, cycle.log_period)
        if cycle.amplitude < min(before.amplitude, _SHRUNK * self._largest):
            return Stop(vanishing_limit(self.curve, before, cycle), end=End.HOPF)
        if cycle.amplitude > _INFINITE:
            return Stop(cycle, end=End.UNBOUNDED)
        for index in cycle.grid.logarithms:
            if cycle.most[index] < min(
                before.most[index], _EXTINCT * self.curve.scales.lengths[index]
            ):
                return Stop(cycle, PointType.BPC, end=End.BOUND)
        if self.curve.is_out_of_mesh(cycle):
            return self.curve.failure(path)
        if cycle.log_period > self._shortest + _LONG:
            return self.forced(path) or Stop(cycle, end=End.LONG_PERIOD)
        return self._infinite_period(before, cycle, _CONVERGED)

    def forced(self, path: Sequence[Stop[Cycle]]) -> Stop[Cycle] | None:
        """The end, if the family can be followed no further but has all but reached one."""
        cycle = path[-1].sample
        earlier = (stop.sample for stop in reversed(path))
        before = next((c for c in earlier if c.log_period < cycle.log_period - 0.02), None)
        return before and self._infinite_period(before, cycle, _ROUGHLY_CONVERGED)

    def _infinite_period(self, before: Cycle, cycle: Cycle, converged: float) -> Stop[Cycle] | None:
        growth = cycle.log_period - before.log_period
        if growth <= 0 or max(abs(cycle.slope), abs(before.slope)) > 10 * _AT_FOLD:
            return None
        width = self.curve.axes[0].range[1] - self.curve.axes[0].range[0]
        drifts = [c.tangent[-1] / c.tangent[c.grid.period_index] for c in (before, cycle)]
        drifts.append((cycle.u[-1] - before.u[-1]) / growth)
        drift = max(map(abs, drifts)) / width
        if drift < converged:
            saddles = saddles_near(self.curve, cycle, 10 * _AT_SADDLE)
            if saddles and saddles[0].distance < _AT_SADDLE:
                if len(saddles) == 1:
                    return Stop(cycle, PointType.HOM, end=End.HOMOCLINIC, details=saddles[0])
                return Stop(cycle, PointType.HET, end=End.HETEROCLINIC, details=saddles[0])
        if drift < 2 * _AT_FOLD and cycle.log_period > self._shortest + 1:
            return self._on_fold(before, cycle, drifts[1])
        return None

    def _on_fold(self, before: Cycle, cycle: Cycle, drift: float) -> Stop[Cycle] | None:
        """Past a fold the period goes as distance^(-1/2), so the drift is twice the distance."""
        if not 0.5 < abs(cycle.slope / before.slope) < 1:
            return None
        fold: Landmark | None = fold_near(self.curve, cycle)
        if fold is None or fold.distance > 10 * _AT_SADDLE:
            return None
        if abs(2 * (fold.z[-1] - cycle.u[-1]) / drift - 1) > 0.05:
            return None
        return Stop(cycle, PointType.SNIC, end=End.SNIC, details=fold)


def vanishing_limit(curve: CurveOfCycles, before: Cycle, cycle: Cycle) -> Cycle:
    """The cycle of no amplitude. Everything but the oscillation goes as the amplitude squared."""

    def centre(sample: Cycle) -> Array:
        middle = (np.array(sample.least) + sample.most) / 2
        return np.append(middle, sample.u[sample.grid.period_index :])

    ratio = (cycle.amplitude / before.amplitude) ** 2
    limit = (centre(cycle) - ratio * centre(before)) / (1 - ratio)
    return resting_cycle(curve, cycle, *np.split(limit, [curve.field.size]))


def resting_cycle(curve: CurveOfCycles, beside: Cycle, state: Array, extras: Array) -> Cycle:
    """An equilibrium as the end of a family, with log T and the parameters as `extras`."""
    grid = curve.grid_for(np.array([0.0, 1.0]), beside.grid.degree)
    jacobian = curve.field.linearise(np.append(state, extras[1:]))[1][:, : len(state)]
    exponents = dense_eigenvalues(jacobian) * math.exp(extras[0])
    exponents = np.delete(exponents, np.argmin(np.abs(exponents - 2j * np.pi)))
    multipliers = np.exp(np.minimum(exponents.real, 299) + 1j * exponents.imag).tolist()
    return replace(
        beside,
        u=np.append(np.tile(state, grid.degree), extras),
        grid=grid,
        least=state.tolist(),
        most=state.tolist(),
        amplitude=0.0,
        multipliers=sorted(multipliers, key=abs, reverse=True),
    )
