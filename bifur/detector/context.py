"""What all parts of a check share: the equations, the budget and the sizes of things."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.detector.budget import Budget, Deadline
from bifur.detector.equations import Equations
from bifur.detector.linear import LARGE
from bifur.detector.shooting import summary
from bifur.model.angles import find_angles
from bifur.result import Branch, End, Result
from bifur.scenario import varied_axes
from bifur.support.floats import Array, BoolArray

# Two locations agree within these fractions of the size of a parameter, and of a variable. They
# admit an engine that works to 1e-6; a variable is the less sharply defined, as at a fold.
PARAMETER_TOLERANCE = 5e-6
STATE_TOLERANCE = 1e-4
CYCLE_LENIENCE = 10  # for the shape of a cycle, which a mesh holds less well than its period
_SMALLEST_SHARE = 0.1  # a parameter's size is |p|, but at least this times its range
_LARGEST_SHARE = 100.0  # and at most this times its range
_SIZINGS = 33  # places along a branch at which the sizes of its variables are taken
_SUSPICIOUSLY_SMALL = 1e-5  # a variable that stays below this may be a zero with rounding error


class EngineAccuracy(NamedTuple):
    """What an engine is held to."""

    parameter: float  # of a label, as a share of the parameter's size
    coefficient: float  # relative
    may_doubt: bool  # whether its `multiplier_error` excuses a wrong flag or a missing label


_NATIVE = EngineAccuracy(parameter=1e-7, coefficient=1e-4, may_doubt=False)
_FOREIGN = EngineAccuracy(parameter=PARAMETER_TOLERANCE, coefficient=1e-2, may_doubt=True)


class Context:
    """A result's equations in its free parameters, with the sizes of all its quantities."""

    def __init__(self, result: Result, effort: float, deadline: Deadline) -> None:
        axes = varied_axes(result.scenario)
        self.result = result
        self.accuracy = _NATIVE if result.engine == "native" else _FOREIGN
        self.axes = {axis.parameter: axis for axis in axes}
        self.widths = np.array([axis.range[1] - axis.range[0] for axis in axes])
        self.variables = result.model.variables
        self.budget = Budget(len(self.variables), len(axes), effort, deadline)
        self.angles = find_angles(
            result.model, {axis.parameter: sum(axis.range) / 2 for axis in axes}
        )
        self._summaries: dict[int, Array] = {}
        self._equations: dict[int, Equations] = {}
        self.sizes = np.max([self._typical(branch) for branch in result.branches], axis=0)
        self.sizes[self.sizes == 0] = 1.0
        if (self.sizes < _SUSPICIOUSLY_SMALL).any():
            self.sizes[self._only_rounding()] = 1.0
            self._equations.clear()

    def equations(self, free: int) -> Equations:
        """The equations in the first `free` parameters."""
        if free not in self._equations:
            sizes = np.r_[self.sizes, self.widths[:free]]
            self._equations[free] = Equations(self.result.model, list(self.axes)[:free], sizes)
        return self._equations[free]

    def parameters(self, branch: Branch) -> Array:
        """A row for each sample, and a column for each parameter that is free on the branch."""
        names = list(self.axes)[: branch.kind.parameters]
        return np.column_stack([branch.parameters[name] for name in names])

    def points(self, branch: Branch) -> Array:
        states = [branch.state[name] for name in self.variables]
        return np.column_stack([*states, self.parameters(branch)])

    def summaries(self, branch: int) -> Array:
        """The `summary` of each cycle on the branch with that id."""
        if branch not in self._summaries:
            orbits = self.result.branches[branch].orbits
            self._summaries[branch] = np.array([summary(orbit) for orbit in orbits])
        return self._summaries[branch]

    def moments(self, branch: int) -> Array:
        summaries = self.summaries(branch)
        return summaries[:, :2].reshape(len(summaries), -1)

    def named(self, parameters: Array) -> dict[str, float]:
        return dict(zip(self.axes, map(float, parameters), strict=False))

    def parameter_sizes(self, parameters: Array) -> Array:
        widths = self.widths[: parameters.shape[-1]]
        return np.array(np.abs(parameters).clip(_SMALLEST_SHARE * widths, _LARGEST_SHARE * widths))

    def cycle_sizes(self, moments: Array) -> Array:
        """For comparing the means and deviations of cycles."""
        sizes = np.abs(moments).reshape(2, -1).sum(axis=0) + self.sizes
        return np.tile(CYCLE_LENIENCE * sizes, 2)

    def _typical(self, branch: Branch) -> Array:
        """Each variable's upper quartile, evenly in the parameter: samples crowd at a blow-up."""
        tables = (branch.min, branch.max) if branch.kind.has_orbits else (branch.state,)
        values = np.abs([[table[name] for name in self.variables] for table in tables]).max(axis=0)
        parameters = self.parameters(branch)
        moves = np.abs(np.diff(parameters, axis=0, prepend=parameters[:1]))
        travelled = (moves / self.widths[: moves.shape[1]]).sum(axis=1).cumsum()
        if travelled[-1] > PARAMETER_TOLERANCE:
            values = values[:, np.searchsorted(travelled, np.linspace(0, travelled[-1], _SIZINGS))]
        elif End.UNBOUNDED in branch.ends:
            return np.array(values.min(axis=1))
        return np.array(np.quantile(values, 0.75, axis=1))

    def _only_rounding(self) -> BoolArray:
        """The small variables that a Newton step at fixed parameters sends to zero everywhere."""
        vanishing: BoolArray = self.sizes < _SUSPICIOUSLY_SMALL
        for branch in self.result.branches:
            if branch.kind.has_orbits:
                vanishing &= self._typical(branch) < self.sizes.max() * 1e-12
            elif not branch.kind.in_two_parameters:
                count = 3 if len(self.variables) >= LARGE else 9
                points = self.points(branch)[np.linspace(0, len(branch) - 1, count).astype(int)]
                vanishing &= np.median(self._after_newton_step(points), axis=0) < 1e-3 * self.sizes
        return vanishing

    def _after_newton_step(self, points: Array) -> Array:
        states = points[:, :-1].copy()
        for state, value, jacobian in zip(
            states, *self.equations(1).linearise(points), strict=True
        ):
            try:
                state -= np.linalg.solve(jacobian[:, :-1], value)
            except np.linalg.LinAlgError:
                continue  # a special point, which the median passes over
        return np.abs(states)


def in_order(values: Mapping[str, float], names: Sequence[str]) -> Array:
    return np.array([values.get(name, np.nan) for name in names], dtype=float)
