"""A cycle as a closed chain of segments, each short enough to integrate however unstable it is."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from bifur.detector.eigenvalues import all_eigenvalues
from bifur.detector.equations import Equations
from bifur.detector.floquet import exponents, sensitivities
from bifur.detector.integration import Segments, Transition
from bifur.detector.kernels.linear import across_flow, spectral_radii
from bifur.detector.kernels.polynomials import states_at, statistics
from bifur.detector.linear import shortest_cyclic_step
from bifur.result import Orbit
from bifur.result.orbit import lagrange_basis, winding
from bifur.support.floats import EPSILON, AnyArray, Array, ComplexArray

_REACH = 4.0  # the length of a segment, in the fastest time scale on it
_MOST_SEGMENTS = 1500  # a cycle that needs more is cut only where it expands
_LEAST_UNIT = 1e-4  # of a variable's size, for one that hardly varies on the cycle
_JUMP = 1e-6  # of the greatest speed: a change across a kink that is no rounding error
_KINK_HALVINGS = 36  # of the gap between two stored states, to place a cut on a kink


@dataclass(frozen=True, eq=False)
class ShootingOrbit:
    """The `states` of a guessed orbit at `phases`, fractions of the period that begin at 0."""

    phases: Array
    states: Array
    period: float
    parameters: Array
    units: Array  # of the variables and then the parameters
    winding: Array  # of the angles, in a period
    lengths: Array  # of the segments, in the fastest time scale on each
    jumps: bool  # the field is discontinuous on it, which the variational equation does not see

    @classmethod
    def along(cls, equations: Equations, orbit: Orbit, parameters: Array) -> Self:
        n, mesh, sizes = equations.dimension, orbit.mesh, equations.sizes
        jacobians = equations.linearise(_with(orbit.values[:: orbit.degree], parameters))[1]
        jacobians = jacobians[..., :n] * (sizes[:n] / sizes[:n, None])
        jacobians[~np.isfinite(jacobians)] = 0.0
        lengths = _lengths(orbit, spectral_radii(jacobians))
        parts = _parts(lengths)
        if parts.sum() > max(_MOST_SEGMENTS, 2 * len(parts)):
            parts = _parts(_lengths(orbit, all_eigenvalues(jacobians)[:, 0].real))
            parts = np.ceil(parts * min(_MOST_SEGMENTS / parts.sum(), 1.0)).astype(int)
        phases, lengths, jumps = _cut(mesh, parts), (lengths / parts).repeat(parts), False
        if equations.is_piecewise:
            kinks, jumps = _kinks(equations, orbit, parameters)
            cuts, phases = phases, np.union1d(phases, kinks)
            lengths = lengths[np.searchsorted(cuts, phases, side="right") - 1]
        low, high = summary(orbit)[2:]
        units = np.concatenate([high - low + _LEAST_UNIT * (np.abs(high) + sizes[:n]), sizes[n:]])
        states = at_phases(orbit, phases)
        return cls(phases, states, orbit.period, parameters, units, winding(orbit), lengths, jumps)

    @property
    def durations(self) -> Array:
        return np.asarray(self.period * (np.concatenate([self.phases[1:], [1.0]]) - self.phases))

    @property
    def segments(self) -> Segments:
        return Segments(
            _with(self.states, self.parameters), self.durations, self.lengths, self.units
        )

    @property
    def state_units(self) -> Array:
        return self.units[: self.states.shape[1]]

    def gaps(self, transition: Transition) -> Array:
        """From the start of each next segment to the end of this one, in units."""
        following = np.concatenate([self.states[1:], self.states[:1] + self.winding])
        return transition.moves + (self.states - following) / self.state_units

    def spectrum(self, transition: Transition) -> tuple[ComplexArray, Array]:
        """The logarithms of the nontrivial multipliers, and their errors for an exact orbit."""
        n = len(self.winding)
        if n == 1:  # on a circle there is no way off the cycle
            return np.array([np.log(EPSILON)], dtype=complex), np.zeros(1)
        if self.jumps:
            return np.zeros(n - 1, dtype=complex), np.full(n - 1, np.inf)
        if n == 2:
            return np.array([transition.volumes.sum()], dtype=complex), np.zeros(1)
        factors, angles = across_flow(transition.derivatives, transition.velocities)
        logs, errors = exponents(factors)
        # Where the speed is lost in rounding, so is the direction of the flow.
        return logs, errors + angles

    def sensitivities(self, transition: Transition, logs: ComplexArray, error: float) -> Array:
        """What the `error` of the integration, and that of the flow's direction, do to `logs`."""
        if len(self.winding) <= 2 or self.jumps:
            return np.zeros(1)
        factors, angles = across_flow(transition.derivatives, transition.velocities)
        return sensitivities(factors, logs, error + angles / np.sqrt(len(factors)))

    def slip(self, equations: Equations, transition: Transition) -> float:
        """The logarithm of the trivial multiplier: by how much the speed jumps at the gaps.

        It shows a chain that closes in units, but not in its far smaller distance to a saddle.
        """
        starts = equations.field(_with(self.states, self.parameters)) / self.state_units
        before, after = np.abs(starts).max(axis=1), np.abs(transition.velocities).max(axis=1)
        # On a stiff segment the field at the start is mostly the error of the fast variables.
        jumps = np.log(np.roll(after, 1) / before)[self.lengths <= _REACH]
        return float(jumps[np.isfinite(jumps)].sum())

    def border(self, transition: Transition) -> Array:
        """The derivatives of the gaps in the parameters, and in the logarithm of the period."""
        stretch = transition.velocities * self.durations[:, None]
        in_parameters = transition.derivatives[..., len(self.winding) :]
        return np.concatenate([in_parameters, stretch[..., None]], axis=2)

    def newton_step(self, transition: Transition) -> tuple[Self, float]:
        """The chain after the shortest step that closes the gaps, and the length of that step."""
        n, count = len(self.winding), len(self.phases)
        # All the states together weigh as much as one parameter.
        states, others = shortest_cyclic_step(
            transition.derivatives[..., :n],
            self.border(transition),
            self.gaps(transition),
            count**-0.5,
        )
        moved = replace(
            self,
            states=self.states + states * self.state_units,
            parameters=self.parameters + others[:-1] * self.units[n:],
            period=self.period * float(np.exp(others[-1])),
        )
        return moved, float(np.sqrt(np.vdot(states, states) / count + others @ others))


def at_phases(orbit: Orbit, phases: Array) -> Array:
    """The states at rising fractions of the period."""
    return states_at(orbit.mesh.copy(), orbit.values.copy(), phases)


def summary(orbit: Orbit) -> Array:
    """Rows of each variable's mean, standard deviation, and least and greatest stored value."""
    return statistics(orbit.mesh.copy(), orbit.values.copy(), *_quadrature(orbit.degree))


def moments(orbit: Orbit) -> Array:
    """The mean and the standard deviation of each variable.

    They tell cycles apart, and stay the same when a cycle is shifted in phase or run twice. Of an
    angle that rotates, only the departure from an even rotation counts.
    """
    return summary(orbit)[:2].ravel()


@cache
def _quadrature(degree: int) -> tuple[Array, Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    return lagrange_basis(degree, (nodes + 1) / 2), (nodes + 1) / 2, weights / 2


def _with(states: Array, parameters: Array) -> Array:
    points = np.empty((len(states), states.shape[1] + len(parameters)))
    points[:, : states.shape[1]], points[:, states.shape[1] :] = states, parameters
    return points


def _lengths(orbit: Orbit, rates: Array) -> Array:
    """Of the mesh's intervals, in the time scales that the rates at their ends set."""
    return orbit.period * (orbit.mesh[1:] - orbit.mesh[:-1]) * np.maximum(rates[:-1], rates[1:])


def _parts(lengths: Array) -> AnyArray:
    return np.ceil(np.fmin(np.fmax(lengths / _REACH, 1), 2 * _MOST_SEGMENTS)).astype(int)


def _cut(mesh: Array, parts: AnyArray) -> Array:
    counts = np.concatenate([[0], parts.cumsum()])
    return np.interp(np.arange(counts[-1]), counts, mesh)


def _kinks(equations: Equations, orbit: Orbit, parameters: Array) -> tuple[Array, bool]:
    """The phases at which a piecewise term switches, and whether the field jumps at one."""
    pieces = equations.pieces(_with(orbit.values, parameters))
    gaps, terms = np.nonzero(pieces[:-1] != pieces[1:])
    early, late = orbit.times[gaps], orbit.times[gaps + 1]
    for _ in range(_KINK_HALVINGS if gaps.size else 0):
        middle = (early + late) / 2
        there = equations.pieces(_with(orbit(middle), parameters))[np.arange(len(gaps)), terms]
        same = there == pieces[gaps, terms]
        early, late = np.where(same, middle, early), np.where(same, late, middle)
    before, after, whole = (
        equations.field(_with(states, parameters))
        for states in (orbit(early), orbit(late), orbit.values)
    )
    jumps = np.abs(after - before) > _JUMP * np.abs(whole).max(axis=0)
    return np.array(late / orbit.period % 1.0), bool(jumps.any())
