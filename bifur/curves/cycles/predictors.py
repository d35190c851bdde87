"""Initial predictors for cycles: at a Hopf point, on a given orbit, and at a branch point.

At a Hopf point with eigenvector q, the predictor is u(t) = x + ε Re(q exp(2πi t)) and T = 2π/ω. At
a doubling or a branch point of cycles, it is a step ε along the second null vector ([BK] "From Hopf
/ PD / Branch point to periodic orbits").
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from bifur.continuation.corrector import correct, last_axis, unit
from bifur.continuation.domain import ON_RANGE_END
from bifur.curves.cycles.base import CycleCurve, guessed_cycle
from bifur.curves.cycles.grid import Grid
from bifur.curves.cycles.mesh import MeshControl
from bifur.curves.cycles.sample import CycleSample
from bifur.result import Branch, Orbit
from bifur.result.orbit import winding
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array
from bifur.systems.spectrum import eigenvectors


class FirstCycle:
    """As in any step, ε is reduced until the corrector succeeds and stays near the predictor."""

    # In natural units. Beside a Bogdanov-Takens point, or a second Hopf point, a whole family can
    # be smaller than the first.
    hopf_steps = (2e-3, 2e-4, 2e-5, 2e-6, 2e-7)
    # Each family in a cascade of doublings is some five times smaller than the one before.
    switching_steps = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4)
    straight = 0.98  # the least cosine between the chord and the tangent, so nothing lies between
    critical = 0.1  # and a multiplier must still be this near to 1


def hopf_predictor(curve: CycleCurve, z: Array, omega: float) -> tuple[Grid, Array, Array]:
    """A grid, the equilibrium as a cycle on it, and the oscillation that grows out of it."""
    size, intervals = curve.field.size, curve.settings.intervals or MeshControl.first_intervals
    grid = curve.grid_on(np.linspace(0.0, 1.0, intervals + 1))
    _, mode = eigenvectors(curve.field.linearise(z)[1][:, :size], 1j * omega)
    wave = np.outer(np.exp(2j * np.pi * grid.phases()), mode).real
    rest = np.concatenate([np.tile(z[:size], len(wave)), [math.log(2 * np.pi / omega)], z[size:]])
    return grid, rest, unit(np.append(wave, np.zeros(len(z) - size + 1)), grid.weights)


def beside_hopf(curve: CycleCurve, z: Array, omega: float) -> CycleSample:
    return curve.adapt(_first_step(curve, *hopf_predictor(curve, z, omega), FirstCycle.hopf_steps))


def beside_branch_point(curve: CycleCurve, grid: Grid, u: Array, direction: Array) -> CycleSample:
    if len(curve.field.biases):
        grid, (u, direction) = curve.with_free_mesh(grid, np.array([u, direction]))
    return _first_step(curve, grid, u, unit(direction, grid.weights), FirstCycle.switching_steps)


def discretised(curve: CycleCurve, orbit: Orbit, parameters: Iterable[float]) -> tuple[Grid, Array]:
    """An orbit as a vector of unknowns, on its own mesh."""
    grid, states = curve.grid_on(orbit.mesh.copy(), winding(orbit)), orbit.values[:-1]
    if orbit.degree != grid.degree:
        states = orbit(grid.phases() * orbit.period)
    u = np.concatenate([states.ravel(), [math.log(orbit.period), *parameters]])
    grid, (u,) = curve.rescaled(grid, u[None])
    return grid, u


def on_orbit(curve: CycleCurve, orbit: Orbit, value: float) -> CycleSample:
    grid, u = discretised(curve, orbit, [value])
    return at_parameter(curve, curve.first_sample(guessed_cycle(grid, u, last_axis(len(u)))), value)


def at_parameter(curve: CycleCurve, cycle: CycleSample, value: float) -> CycleSample:
    """Undo the drift along the curve that comes with a change of mesh."""
    with suppress(StepFailedError):
        guess = cycle.with_entry(-1, value).u
        return correct(curve, guess, last_axis(len(guess)), cycle)[0].with_entry(-1, value)
    return cycle


def family_direction(grid: Grid, u: Array, family: Branch, index: int) -> Array:
    """The secant of a family around one of its cycles, of which u is one or more turns."""
    sides = (max(index - 1, 0), min(index + 1, len(family) - 1))
    turns = round(math.exp(u[grid.period_index]) / family.orbits[index].period)
    orbits = [family.orbits[k] for k in sides]
    before, after = (orbit(grid.phases() * turns * orbit.period) for orbit in orbits)
    change = (after - before) / np.where(grid.logarithmic, grid.states(u), 1.0)
    extras = np.zeros(len(u) - grid.period_index)
    (values,) = family.parameters.values()
    extras[:2] = math.log(orbits[1].period / orbits[0].period), values[sides[1]] - values[sides[0]]
    return np.append(change, extras)


def other_null_vector(grid: Grid, u: Array, known: Array) -> Array:
    """At a branch point, the null vector at right angles to the known family."""
    border = (grid.weights * known)[None]
    # One step of inverse iteration, just off the point, where the matrix is not exactly singular.
    near = u + 1e-9 * unit(known, grid.weights)
    null = unit(grid.newton_step(near, border, forcing=1.0).solutions[0], grid.weights)
    return null if null[np.argmax(np.abs(null) * np.sqrt(grid.weights))] > 0 else -null


def _first_step(
    curve: CycleCurve, grid: Grid, u: Array, direction: Array, steps: Sequence[float]
) -> CycleSample:
    """The cycle a short way along `direction`; if possible, before any range end or target."""
    (axis,), found, cause = curve.axes, None, "the corrector leaves the family"
    slack = ON_RANGE_END * (axis.range[1] - axis.range[0])  # an origin on a value has passed it
    ahead = [value for value in (*axis.range, *axis.report_at) if abs(value - u[-1]) > slack]
    for step in steps:
        anchor = guessed_cycle(grid, u + step * direction, direction)
        try:
            cycle = correct(curve, anchor.u, grid.weights * direction, anchor)[0]
        except StepFailedError as error:
            cause = str(error)
            continue
        cosine = (grid.weights * unit(cycle.u - u, grid.weights)) @ cycle.tangent
        is_critical = cycle.spectrum.distance_to_singular() <= FirstCycle.critical
        if is_critical and cosine >= FirstCycle.straight:
            found = cycle
            if all((value - u[-1]) * (value - cycle.u[-1]) >= 0 for value in ahead):
                break
    if found is None:
        raise StepFailedError(cause)
    return found
