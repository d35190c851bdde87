"""Natural units for the variables, so that no result depends on the units of the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Array, IndexArray
from bifur.field.compiled import Field
from bifur.model.definition import limits_of
from bifur.scenario import Axis

_PROBES = 4.0 ** np.arange(58)  # multiples of a variable's size, which may be rounding error
_SMALLEST_PROBE = 1e-20
_NO_RATE = 1e-7  # of the fastest: the square root of a rounding error
_NOTICEABLE = 0.25  # of a squared rate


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
    """A variable's length is its size, or the distance over which it changes the dynamics.

    The latter gives a length to a variable at zero. It is found from the products J_ij * J_ji,
    which are squared rates whatever the units of the variables. Along a branch, pass the `earlier`
    scales: rates vanish at folds, and the lengths must not shrink with them.
    """
    size = field.size
    pairs = _loops(field)
    # A rate may vanish at z by chance, so look at some other states and parameters too.
    corners = np.tile(z, (2 + 2 * len(axes), 1))
    corners[-1, :size] *= np.linspace(0.9, 0.97, size)
    for k, axis in enumerate(axes):
        corners[1 + 2 * k : 3 + 2 * k, size + k] = np.add(z[size + k], axis.range) / 2
    with np.errstate(all="ignore"):
        loops = np.nan_to_num(_products(field, corners, pairs), posinf=0, neginf=0)
        rates = np.zeros(size) if earlier is None else earlier.rates.copy()
        np.maximum.at(rates, field.rows[pairs[0]], np.sqrt(np.abs(loops).max(axis=0)))
        known = rates.any()
        rates[rates <= _NO_RATE * rates.max()] = rates.max() or 1.0
        threshold = _NOTICEABLE * rates[field.rows[pairs[0]]] * rates[field.rows[pairs[1]]]
        reach = [_reach(field, z, j, pairs, loops[0], threshold) * known for j in range(size)]
    lengths = np.array([*reach, *map(parameter_length, axes, z[size:])])
    lower, upper = limits_of(field.model)
    lengths[:size] = np.minimum(_coupled(field, z, lengths, rates), np.subtract(upper, lower))
    lengths[:size] = np.maximum(lengths[:size], np.abs(z[:size]))
    if earlier is not None:
        lengths = np.maximum(lengths, earlier.lengths / 4)
    lengths[lengths == 0] = 1.0
    return Scales(lengths, rates)


def parameter_length(axis: Axis, value: float) -> float:
    """The width of the range; less, at the small end of a range that spans several decades."""
    low, high = axis.range
    nearest = min(abs(low), abs(high))
    return min(high - low, 20 * max(abs(value), nearest)) if low * high > 0 else high - low


def _loops(field: Field) -> tuple[IndexArray, IndexArray]:
    """The places of J_ij and of J_ji among the nonzero derivatives, where both are there."""
    forward = field.rows * field.width + field.columns
    backward = field.columns * field.width + field.rows
    _, first, second = np.intersect1d(forward, backward, assume_unique=True, return_indices=True)
    return first, second


def _products(field: Field, points: Array, pairs: tuple[IndexArray, IndexArray]) -> Array:
    derivatives = field.outputs_all(points)[:, field.size :]
    return derivatives[:, pairs[0]] * derivatives[:, pairs[1]]


def _reach(
    field: Field,
    z: Array,
    variable: int,
    pairs: tuple[IndexArray, IndexArray],
    loops: Array,
    threshold: Array,
) -> float:
    """How far the variable must move to change some rate noticeably; 0 if it never does."""
    for multiples in (_PROBES[:3], _PROBES[3:]):  # the first few usually settle it
        distances = multiples * max(abs(z[variable]), _SMALLEST_PROBE)
        points = np.tile(z, (len(distances), 1))
        points[:, variable] += distances
        noticed = (np.abs(_products(field, points, pairs) - loops) > threshold).any(axis=1)
        if noticed.any():
            return float(distances[noticed.argmax()])
    return 0.0


def _coupled(field: Field, z: Array, lengths: Array, rates: Array) -> Array:
    """A variable that enters linearly has no reach: its length is how far the others drive it."""
    size = field.size
    linear = lengths[:size] == 0
    lengths = np.maximum(lengths, np.abs(z) * np.append(linear, [False] * len(field.free)))
    slopes = np.abs(np.nan_to_num(field.outputs(z)[size:], posinf=0, neginf=0))
    driving = linear[field.rows] & (field.rows != field.columns)
    rows, columns = field.rows[driving], field.columns[driving]
    for _ in range(2 if driving.any() else 0):
        driven = np.zeros(size)
        np.maximum.at(driven, rows, slopes[driving] * lengths[columns] / rates[rows])
        lengths[:size] = np.maximum(lengths[:size], driven)
    return lengths[:size]
