"""The problem f(x, p) = 0 of a scenario, as the driver sees it whichever engine traces it."""

import numpy as np

from bifur.model.angles import find_angles
from bifur.scenario import Scenario
from bifur.solvers.newton import find_root
from bifur.support.floats import Array
from bifur.systems.bounds import Bounds
from bifur.systems.field import compiled_field
from bifur.systems.jacobian import Jacobian
from bifur.systems.scaling import Scales, natural_scales


class EquilibriumProblem:
    """Points are z = (state, first parameter)."""

    def __init__(self, scenario: Scenario) -> None:
        self.axis = axis = scenario.continuation
        self.field = compiled_field(scenario.model, (axis.parameter,))
        self.bounds = Bounds(self.field)
        self.angles = find_angles(scenario.model, {axis.parameter: sum(axis.range) / 2})

    def scales(self, z: Array) -> Scales:
        return natural_scales(self.field, z, [self.axis])

    def is_smooth(self, z: Array) -> bool:
        """Whether f_x exists. At a 0/0, or at the root of zero, it does not."""
        return bool(np.isfinite(self.field.linearise(z)[1][:, :-1]).all())

    def contains(self, z: Array, scales: Scales) -> bool:
        low, high = self.axis.range
        constraints = self.bounds.constraints_at(z, scales.lengths.tolist())
        return bool(low <= z[-1] <= high) and min(constraints, default=0) > -1e-9

    @np.errstate(all="ignore")
    def correct(self, guess: Array, direction: Array, scales: Scales) -> Array | None:
        """The equilibrium reached from `guess` at right angles to `direction`, if there is one."""
        solve, lengths = Jacobian(self.field, scales).solve_bordered, scales.lengths
        normal = direction / lengths**2
        return find_root(lambda z: solve(self.field.outputs(z), normal).update, guess, lengths)
