"""A grid whose mesh moves with the jumps of a slow-fast cycle.

On a fixed mesh, a step can shift a jump by a fraction of its width only, and a family of relaxation
oscillations takes thousands of steps. Here the logarithms of the intervals' widths join the
unknowns. That adds freedom: moving a mesh point along the orbit changes nothing. So of all the
changes that mean the same, each update and tangent is replaced by the shortest.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from bifur.curves.cycles.grid import CondensedStep, Grid
from bifur.curves.cycles.kernels.tables import MOTION
from bifur.support.floats import Array

_WIDTH_LENGTH = 2.0  # the unit of the log widths: this root-mean-square change has arclength 1


@dataclass(frozen=True, eq=False)
class MovingGrid(Grid):
    """u = (values at the nodes, log widths, log T, parameters). `mesh` is the one it began with."""

    @classmethod
    def from_fixed(cls, grid: Grid, vectors: Array, **more: Any) -> tuple[MovingGrid, Array]:
        """The first of the vectors is u, and the rest are tangents."""
        moving = cls(**_contents(grid), **more)
        vectors = moving._with_widths(vectors)
        vectors[0, moving._widths] = np.log(np.diff(grid.mesh))
        vectors[1:] += moving._shortening(vectors[0], vectors[1:], 0.0)
        return moving, vectors

    def fixed(self, vectors: Array) -> tuple[Grid, Array]:
        u, tangents = vectors[0], vectors[1:]
        mesh = self.mesh_of(u)
        widths, rates = np.diff(mesh), tangents[:, self._widths]
        growths = (rates - (rates @ widths)[:, None]) * widths
        still = tangents - self._slide(u, np.cumsum(growths, axis=1) - growths)
        grid = replace(Grid(**_contents(self)), mesh=mesh)
        vectors = self._without_widths(np.vstack([u, still]))
        motion = self._without_widths(self._slide(u, np.ones((1, len(widths)))))
        along = grid.weights * motion[0]
        vectors[1:] -= np.outer(vectors[1:] @ along / (motion[0] @ along), motion)
        return grid, vectors

    @functools.cached_property
    def period_index(self) -> int:
        return self.value_count + len(self.mesh) - 1

    @functools.cached_property
    def weights(self) -> Array:
        count = len(self.mesh) - 1
        weights = self._with_widths(Grid(**_contents(self)).weights)
        weights[self._widths] = 1 / (count * _WIDTH_LENGTH**2)
        return weights

    def mesh_of(self, u: Array) -> Array:
        mesh = np.append(0.0, np.cumsum(np.exp(u[self._widths])))
        mesh /= mesh[-1]
        return mesh

    def newton_step(self, u: Array, borders: Array, forcing: float = 0.0) -> CondensedStep:
        step = super().newton_step(u, borders, forcing)
        solutions = self._with_widths(step.solutions)
        return step._replace(solutions=solutions + self._shortening(u, solutions, 1.0))

    def in_phase(self, guess: Array, reference: Array) -> Array:
        guess = guess.copy()  # normalise the sum of the widths, which no equation fixes
        guess[self._widths] -= np.log(self._total(guess) / self._total(reference))
        middle = (guess + reference) / 2
        shifts = self._shifts(middle, (guess - reference)[None], 0.0)
        moved: Array = guess + self._slide(guess, shifts)[0]
        return moved

    @property
    def _widths(self) -> slice:
        return slice(self.value_count, self.period_index)

    def _total(self, u: Array) -> float:
        return float(np.exp(u[self._widths]).sum())

    def _without_widths(self, vectors: Array) -> Array:
        parts = (vectors[..., : self.value_count], vectors[..., self.period_index :])
        return np.concatenate(parts, axis=-1)

    def _with_widths(self, vectors: Array) -> Array:
        zeros = np.zeros((*vectors.shape[:-1], len(self.mesh) - 1))
        parts = (vectors[..., : self.value_count], zeros, vectors[..., self.value_count :])
        return np.concatenate(parts, axis=-1)

    def _shortening(self, u: Array, vectors: Array, residual: float) -> Array:
        return self._slide(u, self._shifts(u, vectors, residual))

    def _responses(self, u: Array) -> tuple[Array, Array]:
        """How each interval's nodes and log width change as its left and its right end move."""
        widths = np.diff(self.mesh_of(u))[:, None]
        nodes = self.nodes(u).reshape(len(widths), self.degree, -1)
        rises = self.closed(self.nodes(u))[1:].reshape(nodes.shape)
        motion = self.tables[MOTION, 1:, : self.degree].T @ (rises - nodes[:, :1])
        shares = np.arange(self.degree)[:, None] / self.degree
        ones = np.ones_like(widths)
        left, right = (
            np.hstack([(motion * share).reshape(len(widths), -1), sign * ones]) / widths
            for share, sign in ((1 - shares, -1), (shares, 1))
        )
        return left, right

    def _by_interval(self, vectors: Array) -> Array:
        nodes = vectors[:, : self.value_count].reshape(len(vectors), len(self.mesh) - 1, -1)
        return np.concatenate([nodes, vectors[:, self._widths, None]], axis=2)

    def _slide(self, u: Array, shifts: Array) -> Array:
        """The changes of u that move its mesh points along the orbit, by each row of `shifts`."""
        left, right = self._responses(u)
        changes = shifts[:, :, None] * left + np.roll(shifts, -1, axis=1)[:, :, None] * right
        extras = np.zeros((len(shifts), len(u) - self.period_index))
        nodes = changes[:, :, :-1].reshape(len(shifts), self.value_count)
        return np.hstack([nodes, changes[:, :, -1], extras])

    def _shifts(self, u: Array, vectors: Array, residual: float) -> Array:
        """Least squares: the shifts whose slide makes each vector as short as it can be."""
        left, right = self._responses(u)
        weights, parts = self._by_interval(self.weights[None])[0], self._by_interval(vectors)
        to_left, to_right = weights * left, weights * right
        diagonal = (to_left * left).sum(axis=1) + np.roll((to_right * right).sum(axis=1), 1)
        pulls = (parts * to_left).sum(axis=2) + np.roll((parts * to_right).sum(axis=2), 1, axis=1)
        penalty, held = self._held(u, vectors, residual)
        penalty = penalty * diagonal
        beside = (to_left * right).sum(axis=1)
        return _solve_cyclic(diagonal + penalty, beside, (penalty * held - pulls).T).T

    def _held(self, u: Array, vectors: Array, residual: float) -> tuple[Array, Array]:
        """Each shift's penalty and prescribed value. `residual` is 1 if row 0 is an update."""
        return np.zeros(1), np.zeros(1)


def _contents(grid: Grid) -> dict[str, Any]:
    return {entry.name: getattr(grid, entry.name) for entry in fields(Grid)}


def _solve_cyclic(diagonal: Array, beside: Array, right: Array) -> Array:
    """A positive definite tridiagonal system, in which `beside[-1]` joins the last to the first."""
    border = np.zeros(len(diagonal) - 1)
    border[0], border[-1] = beside[0], beside[-1]
    *_, inner, failed = lapack.dptsv(
        diagonal[1:], beside[1:-1], np.column_stack([border, right[1:]])
    )
    first = (right[0] - border @ inner[:, 1:]) / (diagonal[0] - border @ inner[:, 0])
    solution = np.vstack([first, inner[:, 1:] - inner[:, :1] * first])
    return solution * math.nan if failed else solution
