"""The eigenvalues of Jacobians: all of them, or for a large model those that can matter."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, eigs

from bifur.support.floats import EPSILON, Array, ComplexArray

_NEXT_IN_LINE = 6  # stable eigenvalues that are followed, besides the unstable ones
_SHIFT = 0.1  # of the searched radius: to the right of zero, where a fold would be singular
_GAIN = 1e-2  # a second method replaces the first where it has only this share of its error
_WORTHWHILE = 8  # Arnoldi's method pays while it is asked for under an eighth of the spectrum


def all_eigenvalues(matrices: Array) -> ComplexArray:
    """By falling real part; NaN for a matrix that is not finite."""
    spectra = np.full(matrices.shape[:2], np.nan, dtype=complex)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    spectra[finite] = np.linalg.eigvals(matrices[finite])
    return by_growth(spectra)


def with_slow_eigenvalues(
    matrix: Array, spectrum: ComplexArray, rounding: float
) -> tuple[ComplexArray, Array]:
    """Recompute the eigenvalues that the `rounding` of a far faster one swamps; with all errors.

    Each row is divided by its own rate, and the QZ algorithm solves the pencil that results.
    """
    matrix = linalg.matrix_balance(matrix, permute=False)[0]
    rates = np.abs(matrix).max(axis=1)
    weights = 1 / np.where(rates > 0, rates, 1.0)
    values, left, right = linalg.eig(weights[:, None] * matrix, np.diag(weights), left=True)
    values[1:] = np.where(values.imag < 0, np.roll(values, 1).conj(), values)[1:]  # exact pairs
    lengths = np.linalg.norm(left, axis=0) * np.linalg.norm(right, axis=0)
    conditions = lengths / np.abs(weights @ (left.conj() * right))
    errors = EPSILON * conditions * (1 + np.abs(values) * weights.max())
    slowest = np.argsort(np.abs(values))
    values, errors = values[slowest], errors[slowest]
    better = errors < _GAIN * rounding
    values = np.where(better, values, spectrum[np.argsort(np.abs(spectrum))])
    order = np.argsort(values)[::-1]
    return values[order], np.where(better, errors, rounding)[order]


def by_growth(spectra: ComplexArray) -> ComplexArray:
    return np.sort(spectra, axis=-1)[..., ::-1]


class LeadingEigenvalues:
    """Shift-and-invert Arnoldi, in a disc that whole spectra at a few `anchors` show to suffice."""

    def __init__(self, anchors: Array) -> None:
        spectra = all_eigenvalues(anchors)
        spectra = spectra[np.isfinite(spectra).all(axis=1)]
        self._kept = (spectra.real > 0).sum(axis=1).max(initial=0) + _NEXT_IN_LINE
        radii = np.abs(spectra[:, : self._kept]).max(axis=1, keepdims=True)
        self._shift = _SHIFT * radii.min(initial=np.inf)
        inside = (np.abs(spectra - self._shift) <= (1 + 2 * _SHIFT) * radii).sum(axis=1)
        self._wanted = 2 * inside.max() if len(spectra) else anchors.shape[1]

    def __call__(self, matrices: Array) -> ComplexArray:
        return np.array([self._leading(matrix)[: self._kept] for matrix in matrices])

    def _leading(self, matrix: Array) -> ComplexArray:
        if self._wanted * _WORTHWHILE < len(matrix) and np.isfinite(matrix).all():
            start = np.random.default_rng(0).standard_normal(len(matrix))
            stored, count = sparse.csc_array(matrix), self._wanted
            try:
                found = eigs(stored, count, sigma=self._shift, v0=start, return_eigenvectors=False)
            except (ArpackError, RuntimeError):
                pass  # the dense method below does not fail
            else:
                if found.real.min() < 0 and (found.real > 0).sum() < self._kept:
                    return by_growth(found)
        return all_eigenvalues(matrix[None]).ravel()
