"""A cycle as a closed chain of segments, each short enough to integrate however unstable it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from scipy import sparse

from bifur.detector.budget import Allowance
from bifur.detector.eigenvalues import all_eigenvalues
from bifur.detector.equations import Equations
from bifur.detector.floquet import across_flow, exponents
from bifur.detector.integration import Segments, Transition, integrate
from bifur.result import Orbit
from bifur.result.orbit import lagrange_basis, winding
from bifur.support.floats import EPSILON, AnyArray, Array, ComplexArray

_REACH = 2.0  # the length of a segment, in the fastest time scale on it
_MOST_SEGMENTS = 1500  # a cycle that needs more is stiff, and is cut only where it expands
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
    stiff: bool
    jumps: bool  # the field is discontinuous on it, which the variational equation does not see

    @classmethod
    def along(cls, equations: Equations, orbits: Sequence[Orbit], parameters: Array) -> list[Self]:
        """A chain for each orbit; all at once, because then the Jacobians cost one call."""
        n = equations.dimension
        starts = [orbit.values[:: orbit.degree] for orbit in orbits]
        points = np.vstack([_with(s, p) for s, p in zip(starts, parameters, strict=True)])
        all_jacobians = np.nan_to_num(equations.linearise(points)[1][..., :n], posinf=0, neginf=0)
        all_rates = _fastest_rates(all_jacobians * equations.sizes[:n] / equations.sizes[:n, None])
        chains, first = [], 0
        for orbit, values in zip(orbits, parameters, strict=True):
            rows = slice(first, first := first + len(orbit.mesh))
            parts = _parts(orbit, all_rates[rows])
            if stiff := parts.sum() > max(_MOST_SEGMENTS, 2 * len(parts)):
                parts = _parts(orbit, all_eigenvalues(all_jacobians[rows])[:, 0].real)
                parts = np.ceil(parts * min(_MOST_SEGMENTS / parts.sum(), 1.0)).astype(int)
            phases = _cut(orbit.mesh, parts)
            jumps = False
            if equations.is_piecewise:
                kinks, jumps = _kinks(equations, orbit, values)
                phases = np.union1d(phases, kinks)
            whole = len(phases) == len(parts)
            states = orbit.values[: -1 : orbit.degree] if whole else orbit(phases * orbit.period)
            low, high = orbit.values.min(axis=0), orbit.values.max(axis=0)
            least = _LEAST_UNIT * (np.abs(high) + equations.sizes[:n])
            units = np.concatenate([high - low + least, equations.sizes[n:]])
            chains.append(
                cls(phases, states, orbit.period, values, units, winding(orbit), bool(stiff), jumps)
            )
        return chains

    @property
    def segments(self) -> Segments:
        durations = self.period * (np.append(self.phases[1:], 1.0) - self.phases)
        points = _with(self.states, self.parameters)
        return Segments(points, durations, np.broadcast_to(self.units, points.shape), self.stiff)

    @property
    def state_units(self) -> Array:
        return self.units[: self.states.shape[1]]

    def gaps(self, transition: Transition) -> Array:
        """From the start of each next segment to the end of this one, in units."""
        following = np.concatenate([self.states[1:], self.states[:1] + self.winding])
        return transition.moves + (self.states - following) / self.state_units

    def velocities(self, equations: Equations) -> Array:
        return equations.field(self.segments.points) / self.state_units

    def spectrum(self, equations: Equations, transition: Transition) -> tuple[ComplexArray, Array]:
        """The logarithms of the nontrivial multipliers, and their errors for an exact orbit."""
        n = equations.dimension
        if n == 1:  # on a circle there is no way off the cycle
            return np.array([np.log(EPSILON)], dtype=complex), np.zeros(1)
        if self.jumps:
            return np.zeros(n - 1, dtype=complex), np.full(n - 1, np.inf)
        if n == 2:
            return np.array([transition.volumes.sum()], dtype=complex), np.zeros(1)
        factors, angles = across_flow(transition.derivatives[..., :n], self.velocities(equations))
        logs, errors = exponents(factors)
        # Where the speed is lost in rounding, or an implicit step damps it, so is the angle.
        return logs, errors + np.minimum(angles, 1.0).sum()

    def slip(self, equations: Equations, transition: Transition) -> float:
        """The logarithm of the trivial multiplier: by how much the speed jumps at the gaps.

        It shows a chain that closes in units, but not in its far smaller distance to a saddle.
        """
        ends = replace(self, states=self.states + transition.moves * self.state_units)
        before, after = (np.abs(c.velocities(equations)).max(axis=1) for c in (self, ends))
        return float(np.nan_to_num(np.log(after / before), posinf=0, neginf=0).sum())

    def jacobian(self, equations: Equations, transition: Transition) -> Any:
        """Of the gaps, in the states, the parameters and the logarithm of the period."""
        n = equations.dimension
        stretch = np.roll(self.velocities(equations), -1, axis=0) * self.segments.durations[:, None]
        border = np.dstack([transition.derivatives[..., n:], stretch]).reshape(self.states.size, -1)
        # Unknowns are scaled so that all the states together weigh as much as one parameter.
        states = cyclic_matrix(transition.derivatives[..., :n], 1.0) * np.sqrt(len(self.phases))
        return sparse.hstack([states, sparse.coo_array(border)])

    def moved(self, step: Array) -> Self:
        """By a step in the unknowns of `jacobian`."""
        size = self.states.size
        change = step[:size].reshape(self.states.shape) * np.sqrt(len(self.phases))
        return replace(
            self,
            states=self.states + change * self.state_units,
            parameters=self.parameters + step[size:-1] * self.units[len(self.state_units) :],
            period=self.period * float(np.exp(step[-1])),
        )


def integrate_all(
    equations: Equations,
    chains: Sequence[ShootingOrbit],
    columns: int,
    tolerance: float,
    allowance: Allowance,
) -> list[Transition]:
    """Integrate chains as one system; if that fails, in halves, so that one spoils no other."""
    parts = [chain.segments for chain in chains]
    joined = Segments(
        np.vstack([part.points for part in parts]),
        np.concatenate([part.durations for part in parts]),
        np.vstack([part.units for part in parts]),
        any(part.stiff for part in parts),
    )
    transition = integrate(equations, joined, columns, tolerance, allowance)
    if len(chains) > 1 and not np.isfinite(transition.moves).all():
        halves = (chains[: len(chains) // 2], chains[len(chains) // 2 :])
        return [
            one
            for half in halves
            for one in integrate_all(equations, half, columns, tolerance, allowance)
        ]
    cuts = np.cumsum([len(part.durations) for part in parts])[:-1]
    return list(map(Transition, *(np.split(part, cuts) for part in transition)))


def cyclic_matrix(transitions: Array, multiplier: complex) -> Any:
    """The sparse map from v to transitions[j] @ v[j] - v[j + 1]; v[count] is multiplier v[0]."""
    count, n, _ = transitions.shape
    blocks, rows, columns = np.indices(transitions.shape).reshape(3, -1)
    diagonal = np.arange(count * n)
    links = np.where(diagonal < (count - 1) * n, -1.0, -multiplier)
    places = (
        np.r_[blocks * n + rows, diagonal],
        np.r_[blocks * n + columns, np.roll(diagonal, -n)],
    )
    return sparse.coo_array((np.r_[transitions.ravel(), links], places))


def moments(orbit: Orbit) -> Array:
    """The mean and the standard deviation of each variable.

    They tell cycles apart, and stay the same when a cycle is shifted in phase or run twice. Of an
    angle that rotates, only the departure from an even rotation counts.
    """
    basis, weights = _quadrature(orbit.degree)
    rows = np.arange(len(orbit.mesh) - 1)[:, None] * orbit.degree + np.arange(orbit.degree + 1)
    turns = winding(orbit)
    values = (
        orbit.values - np.outer(orbit.times / orbit.period, turns) if turns.any() else orbit.values
    )
    states = (basis @ values[rows]).reshape(-1, orbit.values.shape[1])
    weights = np.outer(orbit.mesh[1:] - orbit.mesh[:-1], weights).ravel()
    mean = weights @ states
    return np.concatenate([np.where(turns, 0.0, mean), np.sqrt(weights @ (states - mean) ** 2)])


@cache
def _quadrature(degree: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    return lagrange_basis(degree, (nodes + 1) / 2), weights / 2


def _with(states: Array, parameters: Array) -> Array:
    points = np.empty((len(states), states.shape[1] + len(parameters)))
    points[:, : states.shape[1]], points[:, states.shape[1] :] = states, parameters
    return points


def _fastest_rates(jacobians: Array) -> Array:
    """The spectral radii by Gelfand's formula, which is ten times cheaper than eigenvalues."""
    norms = np.sqrt(np.einsum("kij,kij->k", jacobians, jacobians)) + np.finfo(float).tiny
    powers = np.linalg.matrix_power(jacobians / norms[:, None, None], 16)
    return np.array(norms * np.einsum("kij,kij->k", powers, powers) ** (1 / 32))


def _parts(orbit: Orbit, rates: Array) -> AnyArray:
    lengths = orbit.period * (orbit.mesh[1:] - orbit.mesh[:-1]) * np.maximum(rates[:-1], rates[1:])
    return np.ceil(np.clip(np.nan_to_num(lengths / _REACH), 1, 2 * _MOST_SEGMENTS)).astype(int)


def _cut(mesh: Array, parts: AnyArray) -> Array:
    return np.interp(np.arange(parts.sum()), np.append(0, np.cumsum(parts)), mesh)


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
