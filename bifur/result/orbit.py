"""A periodic orbit as a function of time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bifur.result.immutable import Record
from bifur.support.floats import Array


@dataclass(frozen=True, eq=False, repr=False)
class Orbit(Record):
    """A piecewise polynomial over one period. Call it with times to get states.

    `mesh` runs from 0 to 1, in fractions of the period. `values` has a row for each of
    `degree` equally spaced times in every interval, and a last row that repeats the first. On
    a rotation, it repeats an angle's first value plus whole turns.
    """

    period: float
    mesh: Array
    values: Array

    def __post_init__(self) -> None:
        """Read-only like any record, but more quickly: a family has hundreds."""
        self.mesh.setflags(write=False)
        self.values.setflags(write=False)

    @property
    def degree(self) -> int:
        return (len(self.values) - 1) // (len(self.mesh) - 1)

    @property
    def times(self) -> Array:
        """The time of each row of `values`."""
        return self.period * subdivided(self.mesh, self.degree)

    def __call__(self, time: ArrayLike) -> Array:
        """The state at each time; the last axis runs over the variables."""
        laps, phase = np.divmod(np.asarray(time, dtype=float) / self.period, 1.0)
        interval = np.asarray(np.searchsorted(self.mesh[1:-1], phase, side="right"))
        width = self.mesh[interval + 1] - self.mesh[interval]
        weights = lagrange_basis(self.degree, (phase - self.mesh[interval]) / width)
        rows = interval[..., None] * self.degree + np.arange(self.degree + 1)
        states: Array = (weights[..., None, :] @ self.values[rows])[..., 0, :]
        return states + np.multiply.outer(laps, winding(self))

    def __repr__(self) -> str:
        return f"<Orbit of period {self.period:.10g} on {len(self.mesh) - 1} intervals>"


def winding(orbit: Orbit) -> Array:
    """How far each variable advances in a period: zero, unless it is an angle that rotates."""
    advance: Array = orbit.values[-1] - orbit.values[0]
    if advance.any():  # a guess, or another engine's orbit, may just be slightly open
        sizes = np.ptp(orbit.values, axis=0) + 1e-6 * np.abs(orbit.values).max()
        advance[np.abs(advance) < sizes / 5] = 0.0
    return advance


def extremes(orbit: Orbit) -> Array:
    """The least and the greatest stored value of each variable; for a rotation, 0 and its turns."""
    turns = np.abs(winding(orbit))
    stored = np.array([orbit.values.min(axis=0), orbit.values.max(axis=0)])
    return np.where(turns > 0, [0 * turns, turns], stored)


def subdivided(mesh: Array, parts: int) -> Array:
    """The mesh with every interval cut into equal parts."""
    count = len(mesh) - 1
    return np.interp(np.arange(count * parts + 1) / parts, np.arange(count + 1), mesh)


def lagrange_basis(degree: int, fractions: Array) -> Array:
    """The Lagrange polynomials of equally spaced nodes on [0, 1], along a new last axis."""
    nodes = np.arange(degree + 1)
    same = np.eye(degree + 1, dtype=bool)
    offsets = np.asarray(fractions)[..., None, None] * degree - nodes
    basis: Array = np.where(same, 1.0, offsets / (nodes[:, None] - nodes + same)).prod(axis=-1)
    return basis


def repeated(orbit: Orbit, turns: int) -> Orbit:
    mesh = np.append(np.add.outer(range(turns), orbit.mesh[:-1]), turns) / turns
    laps = [orbit.values[:-1] + lap * winding(orbit) for lap in range(turns + 1)]
    values = np.concatenate([*laps[:-1], laps[-1][:1]])
    return Orbit(turns * orbit.period, mesh, values)


def halved(orbit: Orbit) -> Orbit:
    """The mean of an orbit's two halves, which are nearly alike."""
    mesh = np.append(orbit.mesh[orbit.mesh < 0.499], 0.5)
    times = subdivided(mesh, orbit.degree) * orbit.period
    shift = winding(orbit) / 2
    values = (orbit(times) + orbit(times + orbit.period / 2) - shift) / 2
    values[-1] = values[0] + shift
    return Orbit(orbit.period / 2, 2 * mesh, values)
