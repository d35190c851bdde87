"""The curve of Hopf points, with its generalised, double and zero-Hopf points, up to omega = 0.

The bordered system of the fold, for A - λ, is solved in numbers v0 + λ v1 with λ² = -kappa:

    A v0 + kappa v1 + g0 b = 0,   c.v0 = 1,
    A v1 -       v0 + g1 b = 0,   c.v1 = 0.

g0 = g1 = 0 where i*omega is an eigenvalue and kappa = omega². This stays regular at a
Bogdanov-Takens point, as the usual system in A² + kappa does, without squaring A's condition.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifur.arrays import Array
from bifur.continuation.curve import Stop, Test
from bifur.curves.equilibrium import Frame
from bifur.curves.two_parameter.algebra import (
    Derivatives,
    bordered,
    inverse_lines,
    normalised,
    solve,
)
from bifur.curves.two_parameter.critical import (
    Borders,
    Coefficient,
    Critical,
    CriticalCurve,
    Label,
    System,
    without_extras,
)
from bifur.curves.two_parameter.double_points import double_zero, zero_and_pair
from bifur.curves.two_parameter.normal_forms import double_hopf, generalised_hopf
from bifur.curves.two_parameter.vanishing import may_vanish, vanishes
from bifur.result.labels import End, Kind, PointType

# l1 is undefined at and beyond omega = 0, so the step that leaves or passes there is this short.
_LAST_STEP = 1e-6
_AT_POLE = 1e-10  # another eigenvalue this much smaller than omega is zero


class HopfCurve(CriticalCurve):
    kind = Kind.HOPF

    def first_borders(self, derivatives: Derivatives, extras: Sequence[float]) -> Borders:
        shifted = derivatives.matrix - 1j * math.sqrt(extras[0]) * np.eye(self.field.size)
        left, _, right = np.linalg.svd(shifted)
        # The major axis of the ellipse that each complex vector describes.
        b, c = ((v * np.exp(-0.5j * np.angle(v @ v))).real for v in (left[:, -1], right[-1]))
        return Borders(normalised(b), normalised(c)[None])

    def extra_lengths(self, extras: Sequence[float], frame: Frame) -> list[float]:
        return [max(extras[0], frame.scales.rates.min() ** 2)]

    def system(self, u: Array, anchor: Critical) -> System:
        size, half = self.field.size, self.field.size + 1
        derivatives, kappa = Derivatives(anchor.frame, without_extras(u, size)), u[size]
        matrix, diagonal = np.zeros((2 * half, 2 * half)), np.arange(size)
        matrix[:half, :half] = matrix[half:, half:] = bordered(derivatives.matrix, *anchor.borders)
        matrix[diagonal, half + diagonal], matrix[half + diagonal, diagonal] = kappa, -1.0
        columns, rows = inverse_lines(matrix, [size, half + size])
        v, g = columns[0].reshape(2, half)[:, :size], columns[0][size::half]
        adjoints = rows.reshape(2, 2, half)[:, :, :size]
        hessians = derivatives.hessians(v)
        gradients = -adjoints.reshape(2, -1) @ hessians.reshape(2 * size, -1)
        by_z = np.concatenate([derivatives.jacobian, gradients])
        jacobian = np.zeros((size + 2, size + 3))
        jacobian[:, :size], jacobian[:, -2:] = by_z[:, :size], by_z[:, size:]
        jacobian[size:, size] = -adjoints[:, 0] @ v[1] * anchor.lengths[size]
        w = adjoints[1, ::-1]
        borders = Borders(normalised(w[0]), normalised(v[0])[None])
        residual = np.concatenate([derivatives.values, g])
        return System(derivatives, residual, jacobian, borders, v, (w, hessians[:, :, :size]))

    def coefficient(self, u: Array, system: System) -> Coefficient:
        """kappa*l1, which stays finite towards a Bogdanov-Takens point.

        This is `first_lyapunov` from what the Newton step has computed already.
        """
        derivatives, kappa = system.derivatives, float(u[self.field.size])
        if not kappa > 0:
            return Coefficient()
        v, (w, hessians), root = system.subspace, system.by_products, 1j * math.sqrt(kappa)
        q, p, along_q = v[0] + root * v[1], w[0] + root * w[1], hessians[0] + root * hessians[1]
        h11 = -solve(derivatives.matrix, (along_q @ q.conj()).real)
        h20 = solve(2 * root * np.eye(len(q)) - derivatives.matrix, along_q @ q)
        cubes = derivatives.form(v[:, None], v[:, None], v)  # C(vi, vi, vj)
        mixed = cubes[0] + kappa * cubes[1]
        vectors = np.array([mixed[0] + root * mixed[1], 2 * along_q @ h11, along_q.conj() @ h20])
        in_model_units = q * derivatives.state_lengths
        terms = vectors * (kappa / 2 / np.vdot(in_model_units, in_model_units).real / (p @ q) * p)
        return Coefficient(float(terms.sum().real), float(np.abs(terms).sum()))

    def coefficient_tests(self, first: Critical, last: Critical) -> list[Test[Critical]]:
        """l1 may or may not have a pole where an eigenvalue is zero: one test suits each case."""
        if not may_vanish(self, first, last):
            return []
        return [Test("coefficient", _without_pole), Test("coefficient", _signed_as_l1)]

    def at_zero_coefficient(self, sample: Critical) -> Stop[Critical]:
        if not vanishes(self, sample):
            return Stop(sample)
        coefficients = generalised_hopf(sample.frame.field, sample.z, frequency(sample))
        return Stop(sample, PointType.GH, details=Label(coefficients))

    def at_crossing(self, sample: Critical, omega: float) -> Stop[Critical]:
        if not (own := frequency(sample)):
            return Stop(sample)
        if not omega:
            return zero_and_pair(sample, own)
        coefficients = double_hopf(sample.frame.field, sample.z, (own, omega))
        return Stop(sample, PointType.HH, details=Label(coefficients))

    def critical_eigenvalues(self, sample: Critical) -> list[complex]:
        return [1j * frequency(sample), -1j * frequency(sample)]

    def coefficients_at(self, sample: Critical) -> dict[str, float]:
        omega = frequency(sample)
        defined = min(map(abs, sample.eigenvalues), default=omega) > _AT_POLE * omega > 0
        return {"omega": omega, "l1": sample.coefficient.value / omega**2 if defined else math.nan}

    def longest_step(self, sample: Critical) -> float:
        kappa, slope = sample.u[-3], sample.tangent[-3]
        if abs(kappa) < _LAST_STEP * abs(slope) / 2:
            return _LAST_STEP
        return 0.95 * float(kappa / -slope) if slope < 0 else math.inf

    def clearances(self, sample: Critical) -> Sequence[float]:
        return [*super().clearances(sample), _to_zero_frequency(sample)]

    def at_wall(self, sample: Critical, wall: int) -> Stop[Critical]:
        if wall < len(super().clearances(sample)):
            return super().at_wall(sample, wall)
        u = sample.u.copy()
        u[-3] = 0.0  # it differs by rounding only
        sample.u, sample.coefficient = u, Coefficient()
        stop = double_zero(sample)
        return replace(stop, end=End.BOGDANOV_TAKENS if stop.type else End.BRANCH_POINT)


def frequency(sample: Critical) -> float:
    return math.sqrt(max(sample.u[-3], 0.0))


def _to_zero_frequency(sample: Critical) -> float:
    """The distance along the tangent, when it is small."""
    kappa, slope = sample.u[-3], sample.tangent[-3]
    return float(kappa / (abs(kappa) + abs(slope) + 1e-300))


def _without_pole(sample: Critical) -> float:
    return -_damped(sample, 1) if sample.unstable % 2 else _damped(sample, 1)


def _signed_as_l1(sample: Critical) -> float:
    return _damped(sample, 2)


def _damped(sample: Critical, power: int) -> float:
    value = sample.coefficient.value * min(map(abs, sample.eigenvalues), default=1.0) ** power
    return value if math.isfinite(value) else 0.0
