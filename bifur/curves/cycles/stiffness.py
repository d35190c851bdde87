"""Choose between Gauss and Radau collocation, for cycles with decays too fast for any mesh.

Gauss collocation hardly damps such a decay, and takes its multiplier for one near 1. Radau IIA is
L-stable, so its mesh need only follow the orbit. But it damps a fast growth too, and so it does not
suit a canard.
"""

import math

import numpy as np

from bifur.curves.cycles.grid import Grid
from bifur.support.floats import Array, ComplexArray
from bifur.systems.spectrum import qr_eigenvalues


class Stiffness:
    """In time constants."""

    # Of decay over a period, from which on Radau collocation is tried; and sooner, if the
    # multipliers are near to failing.
    decay, troubling_decay = 1e4, 1e3
    change = 0.4  # in the logarithm of the fastest rate: a Radau interval is then too long
    growth = 300.0  # over a period, which its mesh can still resolve
    canard = 60.0  # of growth over a period: more than the jumps of a relaxation cycle have
    unresolved = 10.0  # of growth in one interval: the multipliers are then unknown
    undamped = 50.0  # of decay in one interval: Gauss collocation all but misses it


def undamped_time_constants(grid: Grid, u: Array) -> tuple[Array, Array]:
    """For each interval, its duration in units of the fastest growth or lasting oscillation.

    And the logarithm of the factor by which the fastest rate changes in it, where that matters.
    """
    values, durations = _spectra(grid, u)
    rates = (values.real + np.abs(values.imag)).max(axis=1, initial=0.0)
    fastest = np.abs(values).max(axis=1)
    changes = np.abs(np.log((1 + durations * np.roll(fastest, -1)) / (1 + durations * fastest)))
    return durations * np.maximum(rates, np.roll(rates, -1)), changes


def unresolved_decays(grid: Grid, u: Array) -> int:
    """How many directions decay too fast for some interval. So many multipliers are too large."""
    values, durations = _spectra(grid, u)
    return int((-values.real * durations[:, None] > Stiffness.undamped).sum(axis=1).max())


def _spectra(grid: Grid, u: Array) -> tuple[ComplexArray, Array]:
    """The eigenvalues of f_x at the beginning of each interval, and its duration."""
    jacobians = grid.field.linearise_all(grid.points(u)[:: grid.degree])[1][:, :, : grid.field.size]
    values = np.array(list(map(qr_eigenvalues, np.nan_to_num(jacobians, posinf=0, neginf=0))))
    return values, np.diff(grid.mesh_of(u)) * math.exp(u[grid.period_index])
