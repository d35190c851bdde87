"""Real or complex matrices in midpoint-radius form, whose products need only `matmul`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bifur.proof.intervals import UNDERFLOW, Intervals, outward
from bifur.support.floats import EPSILON, AnyArray, Array


def rounded_up(size: Array, operations: int = 1) -> Array:
    """A bound on a sum of products of numbers >= 0, which took so many operations in a row."""
    return size * (1 + (operations + 4) * EPSILON) + UNDERFLOW


@dataclass(frozen=True)
class Ball:
    """Every array whose entries lie within `radius` of `middle`. NaN means that it is unknown."""

    middle: AnyArray
    radius: Array

    @staticmethod
    def at(middle: AnyArray) -> Ball:
        return Ball(middle, np.zeros(middle.shape))

    @staticmethod
    def around(x: Intervals) -> Ball:
        middle = x[0] / 2 + x[1] / 2
        return Ball(middle, rounded_up(np.maximum(x[1] - middle, middle - x[0])))

    @property
    def real_part(self) -> Intervals:
        return outward(self.middle.real - self.radius, self.middle.real + self.radius)

    @property
    def size(self) -> Array:
        return rounded_up(np.abs(self.middle) + self.radius)

    @property
    def transposed(self) -> Ball:
        return Ball(self.middle.T, self.radius.T)

    @property
    def conjugate(self) -> Ball:
        return Ball(self.middle.conj(), self.radius)

    def __getitem__(self, index: Any) -> Ball:
        return Ball(self.middle[index], self.radius[index])

    def __add__(self, other: Ball) -> Ball:
        middle = self.middle + other.middle
        return Ball(middle, rounded_up(self.radius + other.radius + EPSILON * np.abs(middle)))

    def __neg__(self) -> Ball:
        return Ball(-self.middle, self.radius)

    def __sub__(self, other: Ball) -> Ball:
        return self + -other

    def __matmul__(self, other: Ball) -> Ball:
        terms, sizes = self.middle.shape[-1], np.abs(other.middle)
        # In any order of summation, a complex dot product errs by less than this share of |a|·|b|.
        rounding = 2 * (terms + 2) * EPSILON
        radius = np.abs(self.middle) @ (other.radius + rounding * sizes)
        if self.radius.any():
            radius += self.radius @ (sizes + other.radius)
        middle = self.middle @ other.middle
        return Ball(middle, rounded_up(radius, 2 * terms) + 0 * np.abs(middle))  # NaN on overflow


def approximate_inverse(matrices: AnyArray) -> AnyArray:
    """The identity for a matrix that has none. No proof depends on the accuracy."""
    identity = np.eye(matrices.shape[-1])
    is_regular = np.isfinite(np.linalg.slogdet(matrices)[1])
    return np.linalg.inv(np.where(is_regular[..., None, None], matrices, identity))


def solve(matrix: Ball, right: Ball) -> Ball:
    """The solutions x of all A x = b. With Y near A⁻¹, |x - x₀| <= |Y(b - A x₀)|/(1 - |I - YA|)."""
    inverse = Ball.at(approximate_inverse(matrix.middle))
    guess, size = Ball.at(inverse.middle @ right.middle), len(right.middle)
    defect = (Ball.at(np.eye(size)) - inverse @ matrix).size.sum(axis=1).max()
    residual = (inverse @ (right - matrix @ guess)).size.max()
    error = 2 * residual if rounded_up(defect, size) <= 0.5 else np.nan
    return Ball(guess.middle, np.full(size, error))
