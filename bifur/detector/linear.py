"""Shortest solutions of underdetermined linear systems, for Newton's method onto a branch.

The shortest step is normal to the branch. It needs no chosen direction and no phase condition, and
near a branch point it goes to the nearer branch.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bifur.detector.kernels.linear import damped_cyclic_solve
from bifur.support.floats import Array

LARGE = 150  # from this many variables on, sparse methods are the faster
# With rows of length one, a direction weaker than this counts as singular and is left alone.
_DAMPING = 1e-10
# Björck's scaling of the augmented system: best near the smallest singular value.
_BALANCE = 1e-4


def shortest_steps(matrices: Array, residuals: Array) -> Array:
    """For each matrix, the shortest step with matrix @ step = -residual. NaN if not finite."""
    steps = np.full((len(matrices), matrices.shape[2]), np.nan)
    finite = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
    if matrices.shape[1] >= LARGE:
        for k in np.flatnonzero(finite):
            steps[k] = _shortest_sparse_step(matrices[k], residuals[k])
        return steps
    lengths = _or_one(np.linalg.norm(matrices[finite], axis=2))
    left, values, right = np.linalg.svd(matrices[finite] / lengths[..., None], full_matrices=False)
    weights = np.einsum("kij,ki->kj", left, -residuals[finite] / lengths)
    steps[finite] = np.einsum("kij,ki->kj", right, weights * values / (values**2 + _DAMPING**2))
    return steps


def _shortest_sparse_step(matrix: Array, residual: Array) -> Array:
    rows, columns = matrix.shape
    entries = sparse.coo_array(matrix)
    lengths = _or_one(np.sqrt(np.bincount(entries.row, entries.data**2, minlength=rows)))
    data, below = entries.data / lengths[entries.row], entries.row + columns
    diagonal = np.arange(rows + columns)
    shifts = np.where(diagonal < columns, _BALANCE, -(_DAMPING**2) / _BALANCE)
    places = (np.r_[below, entries.col, diagonal], np.r_[entries.col, below, diagonal])
    try:
        factors = splu(sparse.csc_array((np.r_[data, data, shifts], places)))
    except RuntimeError:  # singular, which with the damping means that an entry is not finite
        return np.full(columns, np.nan)
    return np.array(factors.solve(np.r_[np.zeros(columns), -residual / lengths])[:columns])


def shortest_cyclic_step(
    transitions: Array, border: Array, gaps: Array, weight: float = 1.0
) -> tuple[Array, Array]:
    """The shortest x and c with transitions[j] @ x[j] + border[j] @ c + gaps[j] = x[j + 1].

    The last x is followed by the first. Lengths count the entries of x times `weight`.
    """
    blocks = np.concatenate([transitions, border, gaps[..., None]], axis=2)
    return damped_cyclic_solve(blocks, _DAMPING, _DAMPING / weight)


def _or_one(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1.0)
