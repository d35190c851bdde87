"""The equilibria at which a cycle of long period lingers."""

import numpy as np

from bifur.curves.cycles.base import CycleCurve
from bifur.curves.cycles.sample import CycleSample, NearbyEquilibrium
from bifur.solvers.damped_newton import converge
from bifur.solvers.newton import find_root
from bifur.support.floats import Array
from bifur.systems.spectrum import eigenvectors, spectrum_at


class SlowPassage:
    slow = 0.05  # of the greatest speed: a minimum below this may be near an equilibrium
    most = 8  # such minima are examined
    halted = 1e-3  # of its extent: a cycle all but stops where it would go less far in a period
    saddle_time = 3.0  # a saddle explains a period that lasts this many of its time constants


def saddles_near(curve: CycleCurve, cycle: CycleSample, distance: float) -> list[NearbyEquilibrium]:
    """The different saddles within that distance, the nearest first."""
    states, extent = _states(curve, cycle)
    parameters = cycle.u[-len(curve.axes) :]
    saddles: list[NearbyEquilibrium] = []
    for slow in _slow_states(curve, cycle):
        if (state := converge(curve.field, slow, parameters)) is None:
            continue
        found = _nearby(curve, np.append(state, parameters), states, extent)
        rates = np.array(found.spectrum.growths) * np.exp(cycle.log_period)
        is_saddle = rates[0] > 0 > rates[-1] and np.abs(rates).min() > SlowPassage.saddle_time
        is_new = all(_distances(curve, state, s.z, extent) > 1e-6 for s in saddles)
        if is_saddle and is_new and found.distance < distance:
            saddles.append(found)
    return sorted(saddles, key=lambda saddle: saddle.distance)


def distance_to(curve: CycleCurve, cycle: CycleSample, other: NearbyEquilibrium) -> float:
    return _nearby(curve, other.z, *_states(curve, cycle)).distance


def halts_elsewhere(curve: CycleCurve, cycle: CycleSample, saddle: NearbyEquilibrium) -> bool:
    """Whether the cycle also nearly halts far from the saddle, as at a singular origin."""
    (states, extent), speeds = _states(curve, cycle), _speeds(curve, cycle)
    far = _distances(curve, states, saddle.z, extent) > 0.1
    return bool((speeds[far] * np.exp(cycle.log_period) < SlowPassage.halted).any())


def fold_near(curve: CycleCurve, cycle: CycleSample) -> NearbyEquilibrium | None:
    """By Moore and Spence's extended system f = 0, f_x v = 0 and c.v = 1, in one parameter."""
    field, size, lengths = curve.field, curve.field.size, curve.scales.lengths
    z = np.append(_slow_states(curve, cycle)[0], cycle.u[-1])
    least = min(spectrum_at(field, z, curve.scales).values, key=abs)
    null = eigenvectors(field.linearise(z)[1][:, :size], least.real)[1]
    last_row = [np.zeros(size + 1), null / lengths[:size] ** 2]

    def update(u: Array) -> Array:
        (value, jacobian), v = field.linearise(u[: size + 1]), u[size + 1 :]
        second = field.form(u[: size + 1], v, np.eye(size + 1)).T
        rows = [[jacobian, np.zeros((size, size))], [second, jacobian[:, :size]], last_row]
        return -np.linalg.solve(np.block(rows), [*value, *jacobian[:, :size] @ v, 0.0])

    fold = find_root(update, np.append(z, null), np.append(lengths, np.full(size, np.inf)))
    return None if fold is None else _nearby(curve, fold[: size + 1], *_states(curve, cycle))


def _states(curve: CycleCurve, cycle: CycleSample) -> tuple[Array, Array]:
    floor = 0.01 * cycle.amplitude * curve.scales.lengths[: curve.field.size]
    return cycle.grid.states(cycle.u), np.maximum(np.subtract(cycle.most, cycle.least), floor)


def _speeds(curve: CycleCurve, cycle: CycleSample) -> Array:
    extent, points = _states(curve, cycle)[1], cycle.grid.points(cycle.u)
    speeds: Array = np.abs(curve.field.outputs_all(points)[:, : len(extent)] / extent).max(axis=1)
    return speeds


def _slow_states(curve: CycleCurve, cycle: CycleSample) -> Array:
    """States where the speed has a deep minimum, the slowest first, and no two close together."""
    (states, extent), speeds = _states(curve, cycle), _speeds(curve, cycle)
    minima = (speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1))
    limit = max(SlowPassage.slow * speeds.max(), speeds.min())
    candidates = np.flatnonzero(minima & (speeds <= limit))
    distinct = states[:0]
    for state in states[candidates[np.argsort(speeds[candidates])]]:
        is_apart = (np.abs((distinct - state) / extent).max(axis=1) > 0.01).all()
        if is_apart and len(distinct) < SlowPassage.most:
            distinct = np.vstack([distinct, state])
    return distinct


def _distances(curve: CycleCurve, states: Array, z: Array, extent: Array) -> Array:
    """As shares of the extent, and with angles compared up to whole turns."""
    state = z[: len(extent)]
    return np.asarray(np.abs((curve.angles.nearest(states, state) - state) / extent).max(axis=-1))


def _nearby(curve: CycleCurve, z: Array, states: Array, extent: Array) -> NearbyEquilibrium:
    distance = float(_distances(curve, states, z, extent).min())
    return NearbyEquilibrium(z, spectrum_at(curve.field, z, curve.scales), distance)
