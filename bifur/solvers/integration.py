"""Integrate x' = f(x) in time with the compiled kernels, with its variational equation if asked."""

import numpy as np

from bifur.solvers.arcs import Arc
from bifur.solvers.flow import Flow, invariant_zeros
from bifur.solvers.kernels.slopes import EXTINCT, LINEAR, LOGARITHMIC, CompiledFlow
from bifur.solvers.kernels.stepping import AUTOMATIC, Accuracy, take_steps
from bifur.solvers.kernels.tableaus import IMPLICIT, TABLES
from bifur.support.floats import Array

DENSE_UP_TO_VARIABLES = 150  # the implicit method factorises a dense matrix
FOREVER = 1e30


class TimeSteps:
    # Absolute tolerances, as shares of the relative one times a variable's unit. A population may
    # fall by many orders of magnitude and recover, and must not be rounded through zero on the way.
    floor, floor_of_populations = 1e-3, 1e-60
    deep = 50.0  # from this size on, a logarithm's error is measured against itself
    per_turn = 12  # steps at least, as an angle may turn evenly while all else is at rest
    first = 1e-4  # of a unit: how far the first step moves
    tangents = 100.0  # they may be this much less accurate than the state


class Integrator:
    """Follows the orbit of `start`. `units` are typical sizes of the variables.

    With `logarithms`, populations are held as such. `tangents` is the number of tangent vectors to
    carry along, in the integrator's coordinates. All of them begin as the identity matrix.
    """

    def __init__(
        self,
        flow: Flow,
        start: Array,
        units: Array,
        tolerance: float,
        *,
        logarithms: bool = False,
        tangents: int = 0,
        method: int = AUTOMATIC,
    ) -> None:
        field, size = flow.field, len(start)
        self.logarithmic = (
            logarithms & flow.may_die_out & ((start > 0) | flow.stays_zero) & (start != 0)
        )
        self.units = np.where(self.logarithmic & (start < 0), -units, units)
        self.extinct = extinct = invariant_zeros(field, start == 0) | (
            flow.stays_zero & (start == 0)
        )
        scales = np.where(extinct, EXTINCT, np.where(self.logarithmic, LOGARITHMIC, LINEAR))
        inputs = np.concatenate([start, flow.parameters, field.biases])
        pattern, direction = (field.rows, field.columns), flow.direction
        self._flow = CompiledFlow(*field.address, *pattern, inputs, self.units, scales, direction)
        point = start / self.units
        np.log(point, out=point, where=self.logarithmic)
        # A few tangents begin in no special direction, lest they lie in an invariant subspace.
        basis = np.eye(size) if tangents == size else np.sin(np.arange(1, 1 + tangents * size) ** 2)
        self._y = np.concatenate([point, basis.ravel()])
        is_angle = flow.angles.periods > 0
        absolute, relative = np.full((2, len(self._y)), TimeSteps.tangents * tolerance)
        absolute[:size] = tolerance * np.where(self.logarithmic | is_angle, 1.0, floors(flow))
        relative[:size] = tolerance * np.where(self.logarithmic, 1 / TimeSteps.deep, ~is_angle)
        longest = np.where(is_angle, flow.angles.periods / units / TimeSteps.per_turn, np.inf)
        self._accuracy = Accuracy(absolute, relative, longest, method)
        speed = np.abs(field(flow.point(start)) / units).max()
        first = TimeSteps.first / speed if 0 < speed < np.inf else TimeSteps.first
        self._tally = flow.tally
        self._memory = np.array([first, method == IMPLICIT, 0.0])

    @property
    def tangents(self) -> Array:
        """As columns."""
        return self._y.reshape(-1, len(self.units))[1:].T

    def advance(
        self,
        steps: int,
        duration: float = FOREVER,
        *,
        sinks: Array | None = None,
        orthonormal: bool = False,
    ) -> Arc:
        """Go on for so many steps at most; see `take_steps`."""
        size = len(self.units)
        sinks = np.empty((0, 2 * size)) if sinks is None else sinks
        progress = self._y, self._memory, sinks, float(duration), steps, orthonormal
        taken = take_steps(self._flow, self._accuracy, TABLES, *progress)
        self._tally.steps += len(taken[1]) * len(self._y) // size
        return Arc(*taken, self._y[:size].copy(), self.units, self.logarithmic)


def floors(flow: Flow) -> Array:
    """The share of its unit below which a variable's error is absolute, and no longer relative."""
    return np.where(flow.stays_zero, TimeSteps.floor_of_populations, TimeSteps.floor)
