"""Dense linear algebra in natural units. LAPACK is called directly, as most matrices are tiny."""

import math

import numpy as np
from scipy.linalg import lapack

from bifur.curves.local_system import LocalSystem
from bifur.support.floats import CANCELLED, TINY, AnyArray, Array
from bifur.systems.scaling import Scales
from bifur.systems.spectrum import eigenvalues


class ScaledField:
    """The field at z, with each variable and parameter in units of its length; time is kept."""

    def __init__(self, system: LocalSystem, z: Array) -> None:
        self.field, self.z = system.field, z
        self.lengths, self.rates = system.scales.lengths, system.scales.rates
        self.state_lengths = self.lengths[: self.field.size]
        values, jacobian = self.field.linearise(z)
        self.values: Array = values / self.state_lengths
        self.jacobian: Array = jacobian * self.lengths / self.state_lengths[:, None]
        self.matrix = self.jacobian[:, : self.field.size]  # A

    def form(self, *vectors: Array) -> Array:
        in_model_units = (v * self.lengths[: v.shape[-1]] for v in vectors)
        return self.field.form(self.z, *in_model_units) / self.state_lengths

    def hessians(self, vectors: Array) -> Array:
        """For each row v, the derivative of f_z v with respect to z."""
        matrices = self.field.hessians(self.z, vectors * self.lengths[: vectors.shape[1]])
        return matrices * self.lengths / self.state_lengths[:, None]

    def nullity(self, eigenvalue: complex) -> int:
        """How many eigenvectors the eigenvalue has."""
        shifted = (self.matrix - eigenvalue * np.eye(self.field.size)) / self.rates[:, None]
        return int((np.linalg.svd(shifted, compute_uv=False) < CANCELLED).sum())


def bordered(matrix: AnyArray, column: AnyArray, rows: AnyArray) -> AnyArray:
    """The square matrix [[matrix, column], [rows, 0]]."""
    height, width = matrix.shape
    whole = np.zeros((width + 1, width + 1), matrix.dtype)
    whole[:height, :width], whole[:height, width], whole[height:, :width] = matrix, column, rows
    return whole


def solve(matrix: AnyArray, right: AnyArray) -> AnyArray:
    """The solution, or NaN if the matrix is singular."""
    gesv = lapack.zgesv if matrix.dtype.kind == "c" else lapack.dgesv
    _, _, solution, singular = gesv(matrix, right)
    result: AnyArray = solution * math.nan if singular else solution
    return result


def inverse_slices(matrix: Array, indices: list[int]) -> tuple[Array, Array]:
    """Some columns of the inverse, and the same rows of it; both are given as rows."""
    picks = np.zeros((len(matrix), len(indices)))
    picks[indices, range(len(indices))] = 1.0
    factors, pivots, singular = lapack.dgetrf(matrix)
    if singular:  # a second null vector; a tiny pivot picks one of the two
        zeros = np.flatnonzero(factors.diagonal() == 0)
        factors[zeros, zeros] = 1e-30 * np.abs(matrix).max()
    columns, rows = (lapack.dgetrs(factors, pivots, picks, trans=k)[0].T for k in (0, 1))
    return columns, rows


def other_eigenvalues(matrix: Array, subspace: Array, scales: Scales) -> list[complex]:
    """The eigenvalues that do not belong to a left or right invariant subspace.

    Deflating keeps them accurate and smooth where one of them meets a critical eigenvalue.
    """
    count, size = subspace.shape
    if count == size:
        return []
    padded = np.zeros((size, size), order="F")
    padded[:, :count], reflectors, _, _ = lapack.dgeqrf(subspace.T)
    complement = lapack.dorgqr(padded, reflectors)[0][:, count:]
    return eigenvalues(complement.T @ matrix @ complement, scales)


def row_sizes(matrix: Array) -> Array:
    sizes: Array = np.abs(matrix).max(axis=1, keepdims=True) + TINY
    return sizes


def normalised(vector: Array) -> Array:
    return vector / math.sqrt(vector.dot(vector))


def orthonormalised(rows: Array) -> Array:
    """By Gram and Schmidt's method, which unlike QR reverses no vector."""
    done = rows.copy()
    for k, vector in enumerate(rows):
        done[k] = normalised(vector - done[:k] @ vector @ done[:k])
    return done


def without_extras(u: Array, size: int) -> Array:
    return u if len(u) == size + 2 else np.concatenate([u[:size], u[-2:]])
