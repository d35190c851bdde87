"""Natural units for the variables and parameters, so that no result depends on the model's own.

The products J_ij J_ji of the Jacobian's entries are squared rates, and no rescaling of the
variables changes them. A variable's `reach` is how far it must move to change one of them
noticeably. Its length is its size, but at least one reach and at most `most_reaches` of them.
The method is bifur's own.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bifur.model.definition import limits_of
from bifur.scenario import Axis
from bifur.support.floats import Array, BoolArray, IndexArray
from bifur.systems.field import Field


class Scaling:
    # Displacements that are tried for the reach, as multiples of a variable's size. The first set
    # suffices for most. The second is for a size that is a large offset, or a rounding error.
    probes = (4.0 ** np.arange(-3, 2), 4.0 ** np.arange(-12, 58))
    # Far up a saturating response, only a move towards zero shows it. These lead ever nearer.
    towards_zero = 4.0 ** np.arange(-1, -17, -1) - 1
    # The parameter's reach from zero is tried at these shares of its range. Its length there is at
    # most so many reaches.
    near_zero, reaches_in_range = 4.0 ** -np.arange(4, 14), 256
    smallest_size = 1e-20  # stands in for the size of a variable at zero
    zero_length = 1e-60  # a shorter length is the rounding error of a zero
    noticeable = 0.25  # relative change of a product J_ij J_ji
    faintest = 4.0**6  # from a change down to `noticeable` over this, the reach is extrapolated
    most_reaches = 8  # a variable's size is its length only up to this many times its reach
    # If the first relative displacement doubles a rate, that rate vanishes here by chance, as at a
    # fold. It is then measured after the second.
    displacements = (1e-8, 0.2)
    batch = 2_000_000  # numbers in one evaluation of the field at many points
    stiff = 1e4  # the ratio of the fastest to the slowest rate from which a model is stiff


@dataclass(frozen=True)
class Scales:
    lengths: Array  # of each variable, and then of each free parameter
    rates: Array  # how fast each variable responds, in 1/time
    near_zero: float = math.inf  # the first parameter's length where it passes zero

    @functools.cached_property
    def slowest_mode(self) -> float:
        return float(self.rates.min()) / self.spread

    @functools.cached_property
    def is_stiff(self) -> bool:
        return bool(self.rates.max() > Scaling.stiff * self.rates.min())

    @property
    def spread(self) -> float:
        """How much slower than any one variable a mode may be: n² for diffusion along a chain."""
        return max(1.0, (len(self.rates) / 10) ** 2)

    @property
    def speeds(self) -> Array:
        """The natural size of each right-hand side."""
        return self.lengths[: len(self.rates)] * self.rates


def natural_scales(
    field: Field, z: Array, axes: Sequence[Axis], earlier: Scales | None = None
) -> Scales:
    """Along a branch, pass the `earlier` scales, so that these do not vanish at a fold."""
    size, loops = field.size, _loops(field)
    with np.errstate(all="ignore"):
        near_zero = loops.length_near_zero(z, axes[0], earlier) if len(axes) == 1 else math.inf
        spans = [
            parameter_length(axis, p, near_zero) for axis, p in zip(axes, z[size:], strict=False)
        ]
        ranges = [
            np.clip(a.range, p - span, p + span)
            for a, p, span in zip(axes, z[size:], spans, strict=False)
        ]
        if earlier is None:
            rates = loops.typical_rates(z, ranges)
        else:
            # Rates that scale with the parameter may fall as its length does.
            shrinkage = (np.array(spans) / earlier.lengths[size:]).min(initial=1.0)
            rates = np.maximum(loops.rates(z[None])[0], shrinkage * earlier.rates)
        known = rates.any()
        rates[rates == 0] = rates.max() or 1.0
        reach = loops.reaches(z, rates) if known else np.zeros(size)
        if known and earlier is None and axes:
            # A parameter that multiplies the nonlinear terms may be zero just here.
            elsewhere = np.append(z[:size], [max(ends, key=abs) for ends in ranges])
            other = Scaling.most_reaches * loops.reaches(elsewhere, rates)
            reach = np.where((other > 0) & ((reach == 0) | (reach > 1e3 * other)), other / 8, reach)
    cap = np.where(reach > 0, Scaling.most_reaches * reach, np.inf)
    sizes = np.minimum(np.abs(z[:size]), cap)
    lengths = np.array([*np.maximum(reach, sizes), *spans])
    lower, upper = limits_of(field.model)
    driven = _driven(field, z, lengths, rates, linear=reach == 0)
    lengths[:size] = np.minimum(driven, np.subtract(upper, lower))
    if earlier is not None:
        lengths[:size] = np.maximum(lengths[:size], earlier.lengths[:size] / 4)
    lengths[lengths < Scaling.zero_length] = 1.0
    return Scales(lengths, rates, near_zero)


def parameter_length(axis: Axis, value: float, near_zero: float = math.inf) -> float:
    """The width of the range; less, at the small end of a range that spans several decades."""
    low, high = axis.range
    nearest = min(abs(low), abs(high))
    return min(high - low, max(20 * abs(value), 20 * nearest if low * high > 0 else near_zero))


def parameter_lengths_fit(
    axes: Sequence[Axis], u: Array, lengths: Array, near_zero: float = math.inf
) -> bool:
    """Whether the `lengths` of the parameters, the last entries of u, are still about right."""
    for index, axis in enumerate(axes, -len(axes)):
        if not 0.7 < parameter_length(axis, u.item(index), near_zero) / lengths.item(index) < 2:
            return False
    return True


class _Loops:
    """The feedback loops of one or two variables: the products J_ij J_ji that are not zero."""

    def __init__(self, field: Field) -> None:
        self.field = field
        forward = field.rows * field.width + field.columns
        backward = field.columns * field.width + field.rows
        _, first, second = np.intersect1d(forward, backward, True, return_indices=True)
        self._first, self._second = first + field.size, second + field.size
        self._rows, self._columns = field.rows[first], field.columns[first]
        self._groups, self._owners = self._grouped()

    def rates(self, points: Array) -> Array:
        """The fastest loop through each variable, at each point."""
        rows, columns = self._rows, self._columns
        speeds = np.sqrt(np.abs(self._products(points)))
        own, rates = np.zeros((2, len(points), self.field.size))
        own[:, rows[rows == columns]] = speeds[:, rows == columns]
        # If j is much faster, it is in quasi-steady state, and the loop's rate is J_ij J_ji/J_jj.
        speeds = speeds * np.minimum(1.0, speeds / own[:, columns])
        speeds[~np.isfinite(speeds)] = 0.0
        np.maximum.at(rates.T, rows, speeds.T)
        return np.asarray(rates)

    def typical_rates(self, z: Array, ranges: Sequence[Array]) -> Array:
        """The greatest rates among z and the points halfway from it to the ends of the ranges."""
        size = self.field.size
        points = np.tile(z, (3 + 2 * len(ranges), 1))
        points[-2:, :size] *= 1 - np.outer(Scaling.displacements, np.linspace(1, 0.4, size))
        for k, ends in enumerate(ranges):
            points[1 + 2 * k : 3 + 2 * k, size + k] = (z[size + k] + ends) / 2
        *around, slightly_off, well_off = self.rates(points)
        rates = np.max(around, axis=0)
        typical: Array = np.where(2 * rates <= slightly_off, well_off, rates)
        return typical

    def length_near_zero(self, z: Array, axis: Axis, earlier: Scales | None) -> float:
        """Far less than a range around zero, if the parameter changes the rates on such a scale."""
        low, high = axis.range
        if low * high > 0:
            return math.inf
        values = max(low, high, key=abs) * Scaling.near_zero
        points = np.tile(z, (len(values) + 2, 1))
        points[:, -1] = [0.0, 0.0, *values]
        points[1, :-1] *= 1 - Scaling.displacements[1]  # a rate may vanish at z by chance
        rates = np.maximum(self.rates(points[:2]).max(axis=0), earlier.rates if earlier else 0.0)
        threshold = Scaling.noticeable * rates[self._rows] * rates[self._columns]
        products = self._products(points)
        matters = ((np.abs(products[2:] - products[0]) > threshold) & (threshold > 0)).any(axis=1)
        return float(Scaling.reaches_in_range * np.abs(values[matters]).min(initial=math.inf))

    def reaches(self, z: Array, rates: Array) -> Array:
        """How far each variable must move to change some rate noticeably; 0 if it never does."""
        threshold = Scaling.noticeable * rates[self._rows] * rates[self._columns]
        size, here = self.field.size, self._products(z[None])
        sizes, reaches = np.maximum(np.abs(z[:size]), Scaling.smallest_size), np.zeros(size)
        pending = np.arange(len(self._owners))
        for multiples in Scaling.probes:
            first = np.full(size, len(multiples))
            numbers = len(pending) * len(multiples) * (len(z) + len(self.field.rows))
            for groups in np.array_split(pending, 1 + numbers // Scaling.batch):
                moves = (self._groups == groups[:, None, None]) * sizes * multiples[:, None]
                points = np.tile(z, (len(groups) * len(multiples), 1))
                points[:, :size] += moves.reshape(-1, size)
                shortfall = threshold / np.abs(self._products(points) - here)
                point, loop = np.nonzero(shortfall < Scaling.faintest)
                group, multiple = np.divmod(point, len(multiples))
                # Extrapolate linearly, since a saturating response never gets there itself.
                multiple += np.ceil(np.log2(np.maximum(shortfall[point, loop], 1)) / 2).astype(int)
                np.minimum.at(first, self._owners[groups[group], loop], multiple)
            is_pending = np.bincount(pending, minlength=len(self._owners))[self._groups] > 0
            reaches = np.where(is_pending, sizes * np.append(multiples, 0.0)[first], reaches)
            pending = np.unique(self._groups[first % len(multiples) == 0])
            if not len(pending):
                break
        return np.where(
            self._saturates(z, here, threshold, (reaches == 0) | (reaches > sizes)), sizes, reaches
        )

    def _saturates(self, z: Array, here: Array, threshold: Array, among: BoolArray) -> BoolArray:
        """Which of those variables change some rate noticeably on their way to zero."""
        size, saturates = self.field.size, np.zeros_like(among)
        for group in np.unique(self._groups[among & (z[:size] != 0)]):
            points = np.tile(z, (len(Scaling.towards_zero), 1))
            points[:, :size] *= 1 + np.outer(Scaling.towards_zero, self._groups == group)
            saturates[
                self._owners[
                    group,
                    (np.abs(self._products(points) - here) > threshold).any(axis=0)
                    & (self._owners[group] >= 0),
                ]
            ] = True
        return saturates & among

    def _grouped(self) -> tuple[IndexArray, IndexArray]:
        """Variables that share no loop are probed at once, so a large sparse model is cheap.

        Returns the group of each variable and, for each group, the variable that acts on each loop.
        """
        field, count = self.field, len(self._rows)
        touches = sparse.csr_array(
            (np.ones(2 * count), (np.append(self._rows, self._columns), np.tile(range(count), 2))),
            shape=(field.size, count),
        )
        entries = (np.ones(len(field.rows)), (field.columns, field.rows))
        acts_on = sparse.csr_array(entries, shape=(field.width, field.size)) @ touches
        groups, owners = np.zeros(field.size, dtype=np.intp), [np.full(count, -1)]
        for j in range(field.size):
            loops = acts_on.indices[acts_on.indptr[j] : acts_on.indptr[j + 1]]
            free = (k for k, owner in enumerate(owners) if (owner[loops] < 0).all())
            if (group := next(free, len(owners))) == len(owners):
                owners.append(np.full(count, -1))
            groups[j], owners[group][loops] = group, j
        return groups, np.array(owners)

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
