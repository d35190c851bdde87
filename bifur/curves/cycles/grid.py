"""A discretisation of cycles: a mesh, and the coordinates in which the variables are held."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub
from typing import NamedTuple

import numpy as np

from bifur.curves.cycles.kernels.condensation import newton_step
from bifur.curves.cycles.kernels.coordinates import Coordinates
from bifur.curves.cycles.kernels.estimates import estimates
from bifur.curves.cycles.kernels.phase import in_phase
from bifur.curves.cycles.kernels.resampling import resample
from bifur.curves.cycles.kernels.tables import tables_for
from bifur.curves.cycles.mesh import MeshControl
from bifur.result import Orbit
from bifur.result.orbit import subdivided
from bifur.support.floats import Array, BoolArray
from bifur.systems.field import Field


class CondensedStep(NamedTuple):
    """The first solution is the Newton update. Solution k is the null vector for border k."""

    solutions: Array
    factors: Array  # of the monodromy matrix, one for each interval
    trace: float  # of f_x, integrated over the period
    sign: float  # of the determinant
    logarithm: float  # of the determinant's modulus


class Estimates(NamedTuple):
    box: Array  # the least and the greatest value of each variable, or of its logarithm
    monitor: Array  # the two rows of a MeshMonitor
    monodromy: Array  # a graded matrix whose eigenvalues are the nontrivial multipliers
    error: float  # of the trivial multiplier
    defect: float  # the largest
    radius: float  # the cycle's distance from its mean, roughly, as an arclength


class GridOrigin(NamedTuple):
    """Of the cycle that a grid was made for."""

    log_period: float = math.inf
    amplitude: float = 1.0
    least: Sequence[float] = ()


def _is_steep(logarithms: list[float]) -> bool:
    return bool(max(map(abs, map(sub, logarithms[1:], logarithms))) > MeshControl.log_rise)


@dataclass(frozen=True, eq=False)
class Grid:
    """The layout of u = (values at the nodes, log T, parameters).

    A population that falls by orders of magnitude is held as its logarithm. `lengths` has a
    unit for each variable (or its logarithm), and then for each parameter; log T has none.
    """

    field: Field
    mesh: Array
    degree: int
    lengths: Array
    logarithmic: BoolArray
    winding: Array  # the whole turns by which each angle advances in a period
    refinement: float = 1.0  # times as many intervals as the orbit itself needs
    origin: GridOrigin = GridOrigin()
    is_radau: bool = False  # in place of Gauss collocation; see `stiffness`

    @functools.cached_property
    def coordinates(self) -> Coordinates:
        field = self.field
        inputs = np.concatenate([np.zeros(field.width), field.biases])
        units = self.lengths[: field.size].copy()
        pattern = field.rows, field.columns
        return Coordinates(*field.address, *pattern, inputs, units, self.logarithmic, self.winding)

    @functools.cached_property
    def tables(self) -> Array:
        return tables_for(self.degree, self.is_radau)

    @functools.cached_property
    def weights(self) -> Array:
        """The mean square over the period, plus the squares of (log T)/2 and the parameters."""
        size = self.field.size
        shares = ((self.mesh[1:] - self.mesh[:-1]) / (self.degree * size)).repeat(self.degree)
        inverse = self.lengths**-2
        nodes = (shares[:, None] * inverse[:size]).ravel()
        return np.concatenate([nodes, [1 / 4], inverse[size:]])

    @functools.cached_property
    def value_count(self) -> int:
        return (len(self.mesh) - 1) * self.degree * self.field.size

    @functools.cached_property
    def period_index(self) -> int:
        return self.value_count

    @functools.cached_property
    def units(self) -> list[float]:
        """How far each variable itself may move before the grid is outgrown."""
        units: list[float] = np.where(self.logarithmic, math.inf, self.coordinates.units).tolist()
        return units

    @functools.cached_property
    def logarithms(self) -> list[int]:
        return self.logarithmic.nonzero()[0].tolist()

    def mesh_of(self, u: Array) -> Array:
        return self.mesh

    def _without_widths(self, vectors: Array) -> Array:
        """As the kernels take them. Only a moving mesh has widths among its unknowns."""
        return vectors

    def fixed(self, vectors: Array) -> tuple[Grid, Array]:
        """The grid with its mesh at rest. The first vector is u, and the rest are tangents."""
        return self, vectors

    def newton_step(self, u: Array, borders: Array, forcing: float = 0.0) -> CondensedStep:
        arguments = self.mesh_of(u), self._without_widths(u), self._without_widths(borders), forcing
        return CondensedStep._make(newton_step(self.coordinates, self.tables, *arguments))

    def estimates(self, u: Array, factors: Array) -> Estimates:
        arguments = self.mesh_of(u), self._without_widths(u), factors, self.is_radau
        return Estimates._make(estimates(self.coordinates, self.tables, *arguments))

    def in_phase(self, guess: Array, reference: Array) -> Array:
        return in_phase(
            self.tables, self.mesh, self.coordinates.units, self.winding, guess, reference
        )

    def nodes(self, u: Array) -> Array:
        """A view of the unknowns, with a row for each node."""
        return u[: self.value_count].reshape(-1, self.field.size)

    def closed(self, nodes: Array) -> Array:
        """With the node at the end of the period."""
        return np.concatenate([nodes, nodes[:1] + self.winding])

    def states(self, u: Array) -> Array:
        return self._exponentiate(self.nodes(u).copy())

    def points(self, u: Array) -> Array:
        """The arguments of the field, (state, parameters), with a row for each node."""
        states = self.states(u)
        return np.hstack([states, np.tile(u[self.period_index + 1 :], (len(states), 1))])

    def orbit(self, u: Array) -> Orbit:
        # An orbit freezes its arrays, and the kernels would be compiled anew for a frozen mesh.
        period, mesh = math.exp(u[self.period_index]), self.mesh_of(u).copy()
        values = self.closed(self.nodes(u))
        if any(_is_steep(values[:: self.degree, index].tolist()) for index in self.logarithms):
            mesh, values = self._cut_for_exponentials(mesh, values)
        return Orbit(period, mesh, self._exponentiate(values))

    def _exponentiate(self, values: Array) -> Array:
        """Turn the logarithms into populations, in place."""
        for index in self.logarithms:
            values[:, index] = np.exp(values[:, index])
        return values

    def _cut_for_exponentials(self, mesh: Array, values: Array) -> tuple[Array, Array]:
        """An interval that suits a logarithm may be too long for a polynomial in the population."""
        logs = values[:: self.degree, self.logarithms]
        matters = np.maximum(logs[:-1], logs[1:]) > logs.max(axis=0) - MeshControl.log_visible
        rises = (np.abs(np.diff(logs, axis=0)) * matters).max(axis=1)
        parts = np.ceil(np.clip(rises / MeshControl.log_rise, 1, MeshControl.most_parts))
        totals = np.append(0.0, parts.cumsum())
        finer = np.interp(np.arange(totals[-1] + 1), totals, mesh)
        nodes = resample(self.tables, mesh, values[:-1].reshape(1, -1), finer, self.winding)
        return finer, self.closed(nodes.reshape(-1, self.field.size))

    def phases(self) -> Array:
        return subdivided(self.mesh, self.degree)[:-1]

    def remeshed(self, mesh: Array, vectors: Array) -> tuple[Grid, Array]:
        """The grid on another mesh, and rows of unknowns carried over to it."""
        carried = resample(self.tables, self.mesh, vectors, mesh, self.winding)
        return replace(self, mesh=mesh), carried

    def with_logarithms(self, indices: list[int], vectors: Array) -> tuple[Grid, Array]:
        """The grid in other coordinates. The first vector is u, and the rest are tangents."""
        vectors, wanted = vectors.copy(), np.isin(range(self.field.size), indices)
        for index in np.flatnonzero(wanted != self.logarithmic):
            values, *tangents = (self.nodes(vector)[:, index] for vector in vectors)
            slope = 1 / values if wanted[index] else np.exp(values)
            for tangent in tangents:
                tangent *= slope
            values[:] = np.log(values) if wanted[index] else slope
        return replace(self, logarithmic=wanted), vectors
