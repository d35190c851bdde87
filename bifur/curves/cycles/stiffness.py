"""Choose between Gauss and Radau collocation, for cycles with decays too fast for any mesh.

Gauss collocation hardly damps such a decay, and takes its multiplier for one near 1. Radau IIA is
L-stable, so its mesh need only follow the orbit. But it damps a fast growth too, and so it does not
suit a canard.
"""

import math

import numpy as np

from bifur.curves.cycles.grid import Grid
from bifur.support.floats import Array
from bifur.systems.spectrum import qr_eigenvalues


class Stiffness:
    """In time constants."""

    # Of decay over a period, from which on Radau collocation is tried; and sooner, if the
    # multipliers are near to failing. A decay of less than the second figure is always resolved.
    decay, troubling_decay = 1e4, 1e3
    canard = 60.0  # of growth over a period: more than the jumps of a relaxation cycle have
    unresolved = 10.0  # in one interval: of growth, or of decay under Radau collocation
    undamped = 50.0  # of decay in one interval: Gauss collocation all but misses it
    change = 0.4  # in the logarithm of the fastest rate: a Radau interval is then too long


class LocalRates:
    """The eigenvalues of f_x at the mesh points of a cycle, times the intervals' durations."""

    def __init__(self, grid: Grid, u: Array) -> None:
        jacobians = grid.field.linearise_all(grid.points(u)[:: grid.degree])[1]
        matrices = np.nan_to_num(jacobians[:, :, : grid.field.size], posinf=0, neginf=0)
        values = np.sort(list(map(qr_eigenvalues, matrices)), axis=1)
        durations = np.diff(grid.mesh_of(u)) * math.exp(u[grid.period_index])
        # By end of the interval, interval and direction.
        self._exponents = np.array([values, np.roll(values, -1, axis=0)]) * durations[:, None]
        self._limit = Stiffness.unresolved if grid.is_radau else Stiffness.undamped

    @property
    def growths(self) -> Array:
        """In each interval, the fastest growth or lasting oscillation."""
        rates = self._exponents.real + np.abs(self._exponents.imag)
        return np.asarray(rates.max(axis=(0, 2), initial=0.0))

    @property
    def resolvable(self) -> Array:
        """Likewise, or the fastest decay that a mesh can follow."""
        decays = np.maximum(-self._exponents.real, 0.0).max(axis=0)
        slow = decays[:, decays.sum(axis=0) < Stiffness.troubling_decay]
        return np.asarray(np.maximum(self.growths, slow.max(axis=1, initial=0.0)))

    @property
    def changes(self) -> Array:
        """Of the logarithm of the fastest rate, in each interval that does not resolve it."""
        left, right = np.log1p(np.abs(self._exponents).max(axis=2))
        return np.asarray(np.abs(right - left))

    @property
    def unresolved_decays(self) -> int:
        """How many directions decay too fast for the mesh. So many multipliers are too large."""
        return int((-self._exponents.real > self._limit).any(axis=(0, 1)).sum())
