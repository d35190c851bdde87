"""Natural units for the variables, so that no result depends on the units of the model."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Array, BoolArray, IndexArray
from bifur.field.compiled import Field
from bifur.model.definition import limits_of
from bifur.scenario import Axis

# Distances at which to probe, as multiples of a variable's size. That size may be an offset, as in
# a temperature, or a rounding error. The first group settles it for most variables.
_PROBES = (4.0 ** np.arange(-3, 2), 4.0 ** np.arange(-12, 58))
_SMALLEST_PROBE = 1e-20
_DUST = 1e-60  # a length below this is that of a zero with rounding errors
_NOTICEABLE = 0.25  # of a squared rate
_MOST_REACHES = 8  # a variable's size is its length only up to this many times its reach
# A rate has vanished by chance, as at a fold, if the first nudge doubles it or the second one
# dwarfs it. The second nudge then gives a better one.
_NUDGES = (1e-8, 0.2)
_BY_CHANCE = 1e-9
_BATCH = 2_000_000  # numbers in one evaluation of many probes


@dataclass(frozen=True)
class Scales:
    lengths: Array  # of each variable, and then of each free parameter
    rates: Array  # how fast each variable responds, in 1/time

    @property
    def speeds(self) -> Array:
        """The natural size of each right-hand side."""
        return self.lengths[: len(self.rates)] * self.rates


def natural_scales(
    field: Field, z: Array, axes: Sequence[Axis], earlier: Scales | None = None
) -> Scales:
    """A variable's length is its size, or its reach: how far it moves to change the dynamics.

    The latter gives a length to a variable at zero. It is found from the products J_ij * J_ji,
    which are squared rates whatever the units of the variables. Along a branch, pass the `earlier`
    scales: rates vanish at folds, and the lengths must not shrink with them.
    """
    size, loops = field.size, _loops(field)
    with np.errstate(all="ignore"):
        rates = loops.rates(z, axes)
        rates = rates if earlier is None else np.maximum(rates, earlier.rates)
        known = rates.any()
        rates[rates == 0] = rates.max() or 1.0
        reach = loops.reaches(z, rates) if known else np.zeros(size)
    sizes = np.where(reach > 0, np.minimum(np.abs(z[:size]), _MOST_REACHES * reach), abs(z[:size]))
    lengths = np.array([*np.maximum(reach, sizes), *map(parameter_length, axes, z[size:])])
    lower, upper = limits_of(field.model)
    driven = _driven(field, z, lengths, rates, linear=reach == 0)
    lengths[:size] = np.minimum(driven, np.subtract(upper, lower))
    if earlier is not None:
        lengths = np.maximum(lengths, earlier.lengths / 4)
    lengths[lengths < _DUST] = 1.0
    return Scales(lengths, rates)


def parameter_length(axis: Axis, value: float) -> float:
    """The width of the range; less, at the small end of a range that spans several decades."""
    low, high = axis.range
    nearest = min(abs(low), abs(high))
    return min(high - low, 20 * max(abs(value), nearest)) if low * high > 0 else high - low


class _Loops:
    """The pairs J_ij and J_ji that are both among the nonzero derivatives, the diagonal too."""

    def __init__(self, field: Field) -> None:
        self.field = field
        forward = field.rows * field.width + field.columns
        backward = field.columns * field.width + field.rows
        _, first, second = np.intersect1d(forward, backward, True, return_indices=True)
        self._first, self._second = first + field.size, second + field.size
        self._rows, self._columns = field.rows[first], field.columns[first]

    def rates(self, z: Array, axes: Sequence[Axis]) -> Array:
        """The fastest loop through each variable, at z and halfway to the ends of the ranges."""
        size, rows, columns = self.field.size, self._rows, self._columns
        points = np.tile(z, (3 + 2 * len(axes), 1))
        points[-2:, :size] *= 1 - np.outer(_NUDGES, np.linspace(1, 0.4, size))
        for k, axis in enumerate(axes):
            points[1 + 2 * k : 3 + 2 * k, size + k] = np.add(z[size + k], axis.range) / 2
        speeds = np.sqrt(np.abs(self._products(points)))
        own = np.zeros((len(points), size))
        own[:, rows[rows == columns]] = speeds[:, rows == columns]
        # A much faster variable is slaved, and a loop through it acts at the rate that is left.
        speeds = speeds * np.minimum(1.0, speeds / own[:, columns])
        speeds[~np.isfinite(speeds)] = 0.0
        fastest = np.zeros((size, 3))
        np.maximum.at(fastest, rows, np.array([speeds[:-2].max(axis=0), *speeds[-2:]]).T)
        rates, touched, nudged = fastest.T
        return np.where((2 * rates <= touched) | (rates < _BY_CHANCE * nudged), nudged, rates)

    def reaches(self, z: Array, rates: Array) -> Array:
        """How far each variable must move to change some rate noticeably; 0 if it never does."""
        threshold = _NOTICEABLE * rates[self._rows] * rates[self._columns]
        here, reaches = self._products(z[None]), np.zeros(self.field.size)
        pending = np.arange(self.field.size)
        for multiples in _PROBES:
            per_batch = max(1, _BATCH // (len(multiples) * (len(z) + len(self.field.rows))))
            unsettled: list[IndexArray] = [pending[:0]]
            for start in range(0, len(pending), per_batch):
                variables = pending[start : start + per_batch]
                distances = np.outer(np.maximum(np.abs(z[variables]), _SMALLEST_PROBE), multiples)
                points = np.tile(z, (distances.size, 1))
                points[np.arange(len(points)), np.repeat(variables, len(multiples))] += (
                    distances.ravel()
                )
                changed = np.abs(self._products(points) - here) > threshold
                noticed = np.reshape(changed.any(axis=1), distances.shape)
                first = noticed.argmax(axis=1)
                reaches[variables] = distances[np.arange(len(first)), first] * noticed.any(axis=1)
                unsettled.append(variables[first == 0])
            pending = np.concatenate(unsettled)
        return reaches

    def _products(self, points: Array) -> Array:
        outputs = self.field.outputs_all(points)
        return outputs[:, self._first] * outputs[:, self._second]


_loops = functools.lru_cache(maxsize=4)(_Loops)


def _driven(field: Field, z: Array, lengths: Array, rates: Array, linear: BoolArray) -> Array:
    """A variable that enters linearly has no reach: its length is how far the others drive it."""
    size, lengths = field.size, lengths.copy()
    driving = linear[field.rows] & (field.rows != field.columns)
    if driving.any():
        # Not at z alone, where a slope may vanish by chance.
        around = z + np.outer([0.0, 0.25], lengths * np.linspace(1, 0.4, len(z)))
        slopes = field.outputs_all(around)[:, size:][:, driving]
        slopes = np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)).max(axis=0)
        rows, columns = field.rows[driving], field.columns[driving]
        for _ in range(2):
            np.maximum.at(lengths, rows, slopes * lengths[columns] / rates[rows])
    return lengths[:size]
