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
    # multipliers are near to failing.
    decay, troubling_decay = 1e4, 1e3
    change = 20.0  # as many as count for a change in the fastest rate by a factor of e
    growth = 300.0  # over a period, which its mesh can still resolve
    unresolved = 10.0  # of growth in one interval: the multipliers are then unknown
    undamped = 50.0  # of decay in one interval: Gauss collocation all but misses it


def undamped_time_constants(grid: Grid, u: Array) -> tuple[Array, Array]:
    """For each interval, its duration in units of the fastest growth or lasting oscillation.

    And the same for a Radau mesh, which must also follow the changes in the fastest decay.
    """
    jacobians = grid.field.linearise_all(grid.points(u)[:: grid.degree])[1][:, :, : grid.field.size]
    values = np.array(list(map(qr_eigenvalues, np.nan_to_num(jacobians, posinf=0, neginf=0))))
    rates = np.maximum(values.real, np.abs(values.imag) + values.real).max(axis=1, initial=0.0)
    durations = np.diff(grid.mesh_of(u)) * math.exp(u[grid.period_index])
    growths, fastest = durations * np.maximum(rates, np.roll(rates, -1)), np.abs(values).max(axis=1)
    changes = np.abs(np.log((1 + durations * np.roll(fastest, -1)) / (1 + durations * fastest)))
    return growths, np.maximum(growths, Stiffness.change * changes)
