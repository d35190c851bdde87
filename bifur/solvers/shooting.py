"""Close a loop by single shooting: Newton's method on φ(T, x) - x = 0, with <f(x), dx> = 0.

φ is the flow, and its derivative M, the monodromy matrix, comes from the variational equation ([BK]
"Periodic orbits based on the shooting method"). Only attractors are wanted. So where a multiplier
exceeds 1, M - I is shifted until the update points the way that the orbit drifts. A slow spiral is
then hurried to its end, whether that is a cycle or an equilibrium.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bifur.result import Orbit
from bifur.result.orbit import subdivided
from bifur.solvers.arcs import Arc
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import FINISHED
from bifur.solvers.newton import Iterate, StepFailedError, newton
from bifur.solvers.returns import Loop, last_loop
from bifur.support.floats import Array
from bifur.systems.spectrum import Multipliers, qr_eigenvalues


class Shooting:
    """Gaps and updates are relative to the cycle's diameter, and to its period."""

    most_variables = 12  # beyond, waiting for the orbit to close costs less than its tangents
    tolerances = (1e-12, 1e-8)  # of the integration: the second times the loop's size in units
    steps = 40  # times those of the loop: a shot that needs more has gone astray
    closed, noise = 1e-4, 1e-3  # the last update, and one that may be the integration's error
    iterations = 12
    longest_update = 0.25
    collapsed = 0.03  # of its first diameter: the loop is shrinking onto an equilibrium
    # A second multiplier this close to 1, with this small a gap, shows a family of closed orbits.
    neutral, neutral_gap = 1e-3, 1e-5
    slow = 0.3  # a multiplier this close to 1 makes a spiral worth hurrying
    degree, intervals = 4, 200  # of the orbit's polynomials, and about the most of them


class Closing(NamedTuple):
    """A cycle; or else, perhaps, a state farther along the same spiral."""

    cycle: Orbit | None = None
    onward: Array | None = None
    is_neutral: bool = False  # the orbit is closed, and so are its neighbours
    repels: bool = False  # it attracts only within an invariant subspace that holds the orbit


@dataclass(slots=True)
class _Shot(Iterate):
    """The `arc` was integrated before the update."""

    arc: Arc
    multipliers: Multipliers
    gap: float


def close(flow: Flow, loop: Loop, units: Array, *, has_lasted: bool = False) -> Closing:
    """A loop that `has_lasted` for many turns is taken as it is, should Newton's method fail.

    The jumps of a relaxation oscillation, or of the equations, can defeat that.
    """
    if (loop.states.any(axis=0) & (loop.states[-1] == 0)).any():
        return Closing()  # a population underflows here, and a shot would lose it
    if len(units) > Shooting.most_variables:
        if not has_lasted:
            return Closing()
        integrator = Integrator(
            flow, loop.states[-1], units, Shooting.tolerances[1], logarithms=True
        )
        arc = integrator.advance(Shooting.steps * len(loop.states), loop.period)
        return Closing(_as_orbit(flow, arc, loop.winding))
    shots: list[_Shot] = []
    step = partial(_shoot, flow, loop, units, shots)
    try:
        newton(step, np.append(loop.states[-1], loop.period), Shooting.closed, Shooting.iterations)
    except StepFailedError:
        if not shots or max(shots[-1].size, shots[-1].gap) > Shooting.noise:
            return _unclosed(flow, loop, shots, has_lasted)
    shot = shots[-1]
    if _is_neutral(shot):
        return Closing(is_neutral=True)
    if not (shot.multipliers.is_stable or has_lasted):
        return Closing()
    arc, once = shot.arc, last_loop(shot.arc, flow.angles.periods, end=len(shot.arc))
    if once and once.gap < Shooting.noise and once.period < 0.6 * arc.times[-1]:
        return close(
            flow, once, units, has_lasted=has_lasted
        )  # it was the same cycle, run several times
    # No free orbit lasts on a cycle that repels strongly: such a multiplier is the error of a jump.
    is_free = arc.states.any(axis=0).all() and abs(shot.multipliers.values[0]) > 1 + Shooting.slow
    return Closing(
        _as_orbit(flow, arc, loop.winding), repels=not (shot.multipliers.is_stable or is_free)
    )


def _unclosed(flow: Flow, loop: Loop, shots: list[_Shot], has_lasted: bool) -> Closing:
    if not shots:
        return Closing()
    first, last = shots[0], shots[-1]
    if _is_neutral(last):
        return Closing(is_neutral=True)
    if has_lasted and not _is_slow(first):
        return Closing(_as_orbit(flow, first.arc, loop.winding))
    return Closing(onward=last.arc.states[0] if len(shots) > 1 and _is_slow(first) else None)


def _is_promising(shot: _Shot, loop: Loop) -> bool:
    """A loop of many turns with a multiplier near 1 is no spiral, but lies on a torus."""
    if _is_slow(shot) and not _is_neutral(shot):
        return loop.is_first or shot.size < Shooting.longest_update / 5
    return shot.multipliers.is_stable and not _is_neutral(shot)


def _is_slow(shot: _Shot) -> bool:
    return abs(shot.multipliers.values[0] - 1) < Shooting.slow


def _is_neutral(shot: _Shot) -> bool:
    return (
        shot.multipliers.distance_to_singular() < Shooting.neutral
        and shot.gap < Shooting.neutral_gap
    )


def _shoot(flow: Flow, loop: Loop, units: Array, shots: list[_Shot], u: Array) -> _Shot:
    state, period, size = u[:-1], float(u[-1]), len(units)
    if shots and not _is_promising(shots[-1], loop):
        raise StepFailedError("no stable cycle is near")
    least, most = Shooting.tolerances
    tolerance = min(most, max(least, most * loop.extents.max()))
    integrator = Integrator(flow, state, units, tolerance, logarithms=True, tangents=size)
    arc = integrator.advance(Shooting.steps * (len(loop.states) + 10), period)
    lengths = loop.extents
    monodromy = integrator.tangents * lengths / lengths[:, None]
    stretches = np.where(arc.logarithmic, arc.states[[0, -1]], arc.units) * lengths
    velocities = flow.direction * np.array([flow.field(flow.point(x)) for x in arc.states[[0, -1]]])
    leaving, arriving = period * velocities / stretches
    if arc.status != FINISHED or not np.isfinite([*monodromy, leaving, arriving]).all():
        raise StepFailedError("the integration fails")
    gap = (arc.last - arc.points[0] - loop.winding / units) / lengths
    diameter = float((np.ptp(arc.points, axis=0) / lengths).max())
    # Across the flow only: beside the trivial multiplier, a second 1 would lose half its digits.
    across = np.linalg.svd(leaving[None])[2][1:]
    values = qr_eigenvalues(across @ monodromy @ across.T) if size > 1 else [0j]
    multipliers = Multipliers(values, 0.0)
    matrix = np.zeros((size + 1, size + 1))
    matrix[:size, :size] = monodromy - max(1.0, 2 * abs(multipliers.values[0]) - 1) * np.eye(size)
    matrix[:size, size], matrix[size, :size] = arriving, leaving
    update = np.linalg.lstsq(matrix, np.append(-gap, 0.0))[0]
    relative = max(np.abs(update[:size]).max() / diameter, abs(update[size]))
    update /= max(1.0, relative / Shooting.longest_update)
    moved = arc.states_of(arc.points[0] + update[:size] * lengths * ~integrator.extinct)
    u = np.append(moved, period * (1 + update[size]))
    shots.append(_Shot(u, relative, arc, multipliers, float(np.abs(gap).max()) / diameter))
    if diameter < Shooting.collapsed:
        raise StepFailedError("the loop shrinks onto an equilibrium")
    return shots[-1]


def _as_orbit(flow: Flow, arc: Arc, winding: Array) -> Orbit:
    """The integrator's own steps are dense where the orbit is sharp, and make a good mesh."""
    period = float(arc.times[-1])
    mesh = (
        np.unique(np.append(arc.times[: -2 : 1 + len(arc) // Shooting.intervals], period)) / period
    )
    values = arc(period * subdivided(mesh, Shooting.degree))
    if flow.direction < 0:
        mesh, values, winding = 1 - mesh[::-1], values[::-1].copy(), -winding
    values += flow.angles.wrapped(values[0]) - values[0]
    values[-1] = values[0] + winding
    return Orbit(period, mesh, values)
