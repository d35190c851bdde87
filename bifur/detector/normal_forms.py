"""Coefficients of normal forms, by fitting the centre manifold order by order.

No formula in multilinear forms is used: the field's Taylor coefficients along the manifold found so
far, split into harmonics, give the next order.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bifur.detector.equations import Equations
from bifur.support.floats import EPSILON, AnyArray, Array


class Estimate(NamedTuple):
    value: float
    noise: float  # from cancellation among its terms

    @property
    def sign(self) -> int:
        return int(np.sign(self.value)) if abs(self.value) > self.noise else 0


_CANCELLATION = 1e-9  # the share of its terms to which a sum is trusted
_WAVES = np.exp(
    2j * np.pi * np.arange(5) / 5
)  # enough that no cubic term aliases the first harmonic


def eigenvectors(matrix: Array, eigenvalue: complex) -> tuple[AnyArray, AnyArray]:
    """The right and the left vector, of length one, by inverse iteration."""
    balanced, (scales, _) = linalg.matrix_balance(matrix, permute=False, separate=True)
    shift = eigenvalue + 64 * EPSILON * (np.abs(balanced).max() or 1.0)
    factors = _factorise(balanced - shift * np.eye(len(matrix)))
    vectors = []
    for transposed, units in ((0, scales), (1, 1 / scales)):
        vector = np.random.default_rng(0).standard_normal(len(matrix))
        for _ in range(4):  # an even count, so that rounding in the eigenvalue flips no sign
            vector = linalg.lu_solve(factors, vector, trans=transposed, check_finite=False)
            vector /= np.abs(vector).max()
        vectors.append(units * vector / np.linalg.norm(units * vector))
    return vectors[0], vectors[1]


def lyapunov(
    equations: Equations, point: Array, eigenvalue: complex, count: int = 1
) -> list[Estimate]:
    """The first `count` Lyapunov coefficients: Re c_k in w' = λw + c_1 w|w|² + c_2 w|w|⁴.

    The manifold is the sum of h[j, k] w^j conj(w)^k, where h[1, 0] has length one.
    """
    n = equations.dimension
    jacobian = equations.linearise(point[None])[1][0, :, :n]
    right, left = eigenvectors(jacobian, eigenvalue)
    left = left / (left @ right)
    angles = np.linspace(0, 2 * np.pi, 4 * count + 4, endpoint=False)
    h = {(1, 0): right, (0, 1): right.conj()}
    rates: dict[int, complex] = {}
    found = []
    curve = [point[None]]
    for order in range(2, 2 * count + 2):
        waves = sum(
            np.outer(np.exp(1j * (order - 1 - 2 * k) * angles), h[order - 1 - k, k])
            for k in range(order)
        )
        curve.append(np.pad(np.real(waves), ((0, 0), (0, len(point) - n))))
        forcing = equations.taylor([*curve, np.zeros_like(curve[0])])
        harmonics = np.fft.fft(forcing, axis=0) / len(angles)
        for k in range(order // 2 + 1):
            j = order - k
            side = harmonics[j - k] - sum(
                ((j - m) * rate + (k - m) * np.conj(rate)) * h[j - m, k - m]
                for m, rate in rates.items()
                if m <= k and order > 2 * m + 1
            )
            operator = 1j * (j - k) * eigenvalue.imag * np.eye(n) - jacobian
            if j == k + 1:
                rates[k] = left @ side
                terms = np.abs(left) @ np.abs(forcing).max(axis=0)
                found.append(Estimate(rates[k].real, _CANCELLATION * terms))
                if k == count:
                    return found
                side = side - rates[k] * right
                operator = operator + eigenvalue.imag * np.outer(right, left)
            h[j, k] = linalg.lu_solve(_factorise(operator), side, check_finite=False)
            h[k, j] = h[j, k].conj()
    return found


def fold_coefficient(equations: Equations, point: Array) -> tuple[Estimate, Array, Array]:
    """A multiple of a fold's a, and its left and right null vectors, both of length one."""
    n = equations.dimension
    right, left = eigenvectors(equations.linearise(point[None])[1][0, :, :n], 0.0)
    # Fix its sign by a constant vector: left.right = 1 would flip `a` at a Bogdanov-Takens point.
    left = left * np.copysign(1.0, left @ np.random.default_rng(0).standard_normal(n))
    term = next_term(equations, point, right[None])[0]
    return _projected(left, term), left, right


def cusp(equations: Equations, point: Array) -> Estimate:
    """The c of w' = c w³."""
    jacobian = equations.linearise(point[None])[1][0, :, : equations.dimension]
    right, left = eigenvectors(jacobian, 0.0)
    second = bordered_solve(jacobian, right, left, -next_term(equations, point, right[None])[0])
    return _projected(
        left / (left @ right), next_term(equations, point, right[None], second[None])[0]
    )


def bogdanov_takens(equations: Equations, point: Array) -> dict[str, Estimate]:
    """The a and b of w'' = a w² + b w w', with w turned so that a is positive."""
    jacobian = equations.linearise(point[None])[1][0, :, : equations.dimension]
    # Inverse iteration is poor at a Jordan block, and singular vectors are not.
    balanced, (scales, _) = linalg.matrix_balance(jacobian, permute=False, separate=True)
    lefts, _, rights = np.linalg.svd(balanced)
    q0, p1 = rights[-1] * scales, lefts[:, -1] / scales
    q0 /= np.linalg.norm(q0)
    q1 = bordered_solve(jacobian, p1, q0, q0)
    p1 /= p1 @ q1
    p0 = bordered_solve(jacobian.T, q0, q1, p1)
    square, plus, minus = next_term(equations, point, np.array([q0, q0 + q1, q0 - q1]))
    a = _projected(p1, square)
    b = _projected(np.r_[2 * p0, p1 / 2, -p1 / 2], np.r_[square, plus, minus])
    # With a = 0 nothing tells which way w points.
    turned = Estimate(b.value * a.sign, b.noise if a.sign else np.inf)
    return {"a": Estimate(abs(a.value), a.noise), "b": turned}


def zero_hopf(equations: Equations, point: Array, pair: complex) -> dict[str, Estimate]:
    """The s and theta of x' = x² + s r², r' = theta x r."""
    jacobian = equations.linearise(point[None])[1][0, :, : equations.dimension]
    (q0, p0), (q1, p1) = eigenvectors(jacobian, 0.0), eigenvectors(jacobian, pair)
    ring = 2 * np.outer(_WAVES, q1).real
    square = _projected(p0 / (p0 @ q0), next_term(equations, point, q0[None])[0])
    mean = _projected(p0 / (p0 @ q0), next_term(equations, point, ring).mean(axis=0))
    mixed = _WAVES.conj() @ next_term(equations, point, q0 + ring) / len(_WAVES)
    coupling = _projected(p1 / (p1 @ q1), mixed)
    if not square.sign:
        return dict.fromkeys(("s", "theta"), Estimate(0.0, np.inf))
    return {
        "s": Estimate(square.sign * mean.sign, 0.0 if mean.sign else np.inf),
        "theta": Estimate(coupling.value / square.value, coupling.noise / abs(square.value)),
    }


def double_hopf(equations: Equations, point: Array, *pairs: complex) -> dict[str, Estimate]:
    """The p_jk of r_j' = r_j (p_j1 r_1² + p_j2 r_2²), from the torus on which both radii are 1."""
    n, count = equations.dimension, len(_WAVES)
    jacobian = equations.linearise(point[None])[1][0, :, :n]
    modes = [eigenvectors(jacobian, pair) for pair in pairs]
    one, other = (2 * np.outer(_WAVES, right).real for right, _ in modes)
    first = (one[:, None] + other).reshape(-1, n)
    waves = np.fft.fft2(next_term(equations, point, first).reshape(count, -1, n), axes=(0, 1))
    second = np.zeros_like(waves)
    for j, k in product(range(-2, 3), repeat=2):
        if abs(j) + abs(k) in (0, 2):
            operator = 1j * (j * pairs[0].imag + k * pairs[1].imag) * np.eye(n) - jacobian
            second[j, k] = linalg.lu_solve(_factorise(operator), waves[j, k], check_finite=False)
    cubic = next_term(
        equations, point, first, np.fft.ifft2(second, axes=(0, 1)).real.reshape(-1, n)
    )
    waves = np.fft.fft2(cubic.reshape(count, count, n), axes=(0, 1)) / count**2
    table = {}
    for j, (right, left) in enumerate(modes):
        own = lyapunov(equations, point, pairs[j])[0]
        both = _projected(left / (left @ right), waves[1 - j, j])
        table[f"p{j + 1}{j + 1}"] = own
        table[f"p{j + 1}{2 - j}"] = Estimate(both.value - own.value, both.noise + own.noise)
    return table


def bordered_solve(matrix: Array, column: Array, row: Array, side: Array) -> Array:
    """The x with row @ x = 0, and matrix @ x = side + a multiple of column."""
    bordered = np.block([[matrix, column[:, None]], [row, 0.0]])
    solution = linalg.lu_solve(_factorise(bordered), np.append(side, 0.0), check_finite=False)
    return np.array(solution[:-1])


def next_term(equations: Equations, point: Array, *curve: Array) -> Array:
    """The field's next Taylor coefficient along point + curve[0] t + curve[1] t²..."""
    padded = np.zeros((len(curve) + 1, len(curve[0]), len(point)))
    padded[:-1, :, : curve[0].shape[1]] = curve
    return equations.taylor([point[None], *padded])


def _projected(left: AnyArray, term: AnyArray) -> Estimate:
    return Estimate(np.dot(left, term).real, _CANCELLATION * np.dot(np.abs(left), np.abs(term)))


def _factorise(matrix: AnyArray) -> tuple[AnyArray, AnyArray]:
    """LU factors with no zero pivot, since inverse iteration wants a singular matrix."""
    factors, pivots, _ = linalg.get_lapack_funcs("getrf", (matrix,))(matrix)
    zeros = np.flatnonzero(factors.diagonal() == 0)
    factors[zeros, zeros] = EPSILON * np.abs(matrix).max()
    return factors, pivots
