"""Floquet multipliers from the transition matrices of a cycle's segments."""

import numpy as np
from scipy import linalg

from bifur.detector.eigenvalues import by_growth
from bifur.detector.kernels.linear import deflate, scaled_product
from bifur.support.floats import EPSILON, Array, ComplexArray

# A product this large would cost a multiplier on the unit circle six digits of its accuracy.
_OVERWHELMING = np.log(1e6)
_LINEAR = 0.1  # the largest change of log |μ| that is still in proportion to its cause
_GAP = 100.0  # between the multipliers that are split off and the rest


def sensitivities(factors: Array, logs: ComplexArray, error: float) -> Array:
    """How far a relative error in the factors moves the real parts of their `exponents`.

    Along a canard it can feed a direction that then grows beyond measure. So a large multiplier
    that depends on the error shows nothing, while a tiny one is still surely small.
    """
    noise = np.random.default_rng(0).standard_normal(factors.shape)
    changes = np.abs(exponents(factors * (1 + error * noise))[0].real - logs.real)
    return np.where((changes > _LINEAR) & (logs.real > 0), np.inf, changes)


def exponents(factors: Array) -> tuple[ComplexArray, Array]:
    """The logarithms of the eigenvalues of the product, and the error that rounding causes."""
    product, size = scaled_product(factors)
    if not np.isfinite(product).all():
        return np.full(len(product), np.nan, dtype=complex), np.full(len(product), np.nan)
    real, imaginary, *_ = linalg.lapack.dgeev(product, compute_vl=False, compute_vr=False)
    values = real + 1j * imaginary
    values = values[(-np.abs(values)).argsort()]
    moduli = np.maximum(np.abs(values), EPSILON)
    logs = np.log(moduli) + size + 1j * np.arctan2(values.imag, values.real)
    # A multiplier lost in rounding is still surely small, unless the product is large.
    errors = 100 * EPSILON * np.minimum(1 / moduli, np.exp(size))
    gaps = (moduli[:-1] > _GAP * moduli[1:]).nonzero()[0]
    if size < _OVERWHELMING or not gaps.size or errors[gaps[0]] > 1e-6:
        order = logs.argsort()[::-1]
        return logs[order], errors[order]
    count = gaps[0] + 1
    threshold = moduli[count - 1] / _GAP**0.5
    basis = linalg.schur(product, sort=lambda re, im: np.hypot(re, im) > threshold)[1]
    rest, rest_errors = exponents(deflate(factors, np.ascontiguousarray(basis), int(count)))
    return np.append(by_growth(logs[:count]), rest), np.append(errors[:count], rest_errors)
