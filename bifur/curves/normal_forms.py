"""Normal-form coefficients at folds, Hopf points and branch points of equilibria.

The formulas and their scaling are those of Kuznetsov, Elements of Applied Bifurcation Theory,
chapter 5, which MatCont follows: |q| = 1 and <p, q> = 1.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve, matrix_balance

from bifur.arrays import AnyArray, Array
from bifur.field.compiled import Field
from bifur.field.scales import Scales

_CANCELLED = 1e-9  # a sum this much smaller than its terms is zero
_RANK_GAP = 1e-6


def eigenvectors(matrix: Array, eigenvalue: complex) -> tuple[AnyArray, AnyArray]:
    """p and q with p A = eigenvalue p and A q = eigenvalue q, |q| = 1 and p.q = 1.

    p is a row, so no product with it takes a conjugate.
    """
    balanced, (scale, _) = matrix_balance(matrix, permute=False, separate=True)
    with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
        factors, pivots = lu_factor(balanced - eigenvalue * np.eye(len(matrix)))
    # Inverse iteration wants a tiny pivot, but not a zero.
    zeros = np.flatnonzero(factors.diagonal() == 0)
    factors[zeros, zeros] = 1e-30 * (np.abs(balanced).max() or 1.0)
    p = q = np.cos(np.arange(len(matrix)))
    for _ in range(2):
        q, p = lu_solve((factors, pivots), q), lu_solve((factors, pivots), p, trans=1)
        q, p = q / np.linalg.norm(q), p / np.linalg.norm(p)
    q = q * scale / np.linalg.norm(q * scale)
    q = q * np.conj(np.sign(q[np.argmax(np.abs(q))]))
    return p / scale / (p / scale @ q), q


def fold_coefficient(field: Field, z: Array) -> float:
    p, q = eigenvectors(field.linearise(z)[1][:, : field.size], 0.0)
    return float(p @ field.form(z, q, q)) / 2


class Lyapunov(NamedTuple):
    value: float
    size: float  # of the terms whose sum it is

    @property
    def nature(self) -> str:
        if not abs(self.value) > _CANCELLED * self.size:
            return "degenerate"
        return "supercritical" if self.value < 0 else "subcritical"


def first_lyapunov(field: Field, z: Array, omega: float) -> Lyapunov:
    """l1, not divided by omega. It is NaN where there is also an eigenvalue 0 or 2i*omega."""
    matrix = field.linearise(z)[1][:, : field.size]
    p, q = eigenvectors(matrix, 1j * omega)
    mixed, double = field.form(z, q, np.array([q.conj(), q]))
    try:
        h11 = -np.linalg.solve(matrix, mixed.real)
        h20 = np.linalg.solve(2j * omega * np.eye(field.size) - matrix, double)
    except np.linalg.LinAlgError:
        return Lyapunov(np.nan, np.nan)
    quadratic = field.form(z, np.array([q, q.conj()]), np.array([2 * h11, h20]))
    terms = np.array([field.form(z, q, q, q.conj()), *quadratic]) @ p / 2
    return Lyapunov(float(terms.sum().real), float(np.abs(terms).sum()))


def null_spaces(field: Field, z: Array, scales: Scales, deficiency: int) -> tuple[Array, Array]:
    """Rows that span the left and the right null space of f_z, orthonormal in natural units."""
    left, _, right = np.linalg.svd(_in_units(field, z, scales))
    return left.T[-deficiency:] / scales.speeds, right[-deficiency - 1 :] * scales.lengths


def rank_deficiency(field: Field, z: Array, scales: Scales) -> int:
    singular = np.linalg.svd(_in_units(field, z, scales), compute_uv=False)
    return int((singular < _RANK_GAP).sum())


def crossing_tangents(field: Field, z: Array, scales: Scales) -> Array | None:
    """The two tangents at a simple branch point, from the algebraic branching equation."""
    (left,), kernel = null_spaces(field, z, scales, 1)
    quadratic = field.form(z, kernel[:, None], kernel[None, :]) @ left
    if not np.isfinite(quadratic).all():
        return None
    (negative, positive), axes = np.linalg.eigh(quadratic)
    if not min(-negative, positive) > _CANCELLED * (positive - negative):
        return None
    mix = np.sqrt([positive, -negative]) / np.sqrt(positive - negative)
    tangents: Array = (mix * [[1, 1], [1, -1]]) @ axes.T @ kernel
    return tangents


def crossing_nature(field: Field, z: Array, scales: Scales) -> str:
    tangents = crossing_tangents(field, z, scales)
    if tangents is None:
        return "degenerate"
    vertical = np.abs(tangents[:, -1]).min() < _RANK_GAP * scales.lengths[-1]
    return "pitchfork" if vertical else "transcritical"


def _in_units(field: Field, z: Array, scales: Scales) -> Array:
    return field.linearise(z)[1] * scales.lengths / scales.speeds[:, None]
