"""The piece of a curve between two samples, as their Hermite cubic, and the zeros on it."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Generic

import numpy as np
from scipy.optimize import brentq

from bifur.continuation.corrector import correct, sample_at
from bifur.continuation.curve import Curve, S, Sample
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array


class EventLocation:
    """Lengths are arclengths in natural units."""

    short = 3e-4  # the cubic's error goes as length⁴, so below this it is the curve itself
    exact = 1e-13  # to which a zero is located
    transversal = 0.02  # an entry of the tangent this large can stand in for the arclength
    coincident = 1e-10  # zeros closer than this are one event
    gentle = 0.05  # a radius of curvature; on sharper turns the gaps around a zero shrink with it
    depth = 12  # of repeated subdivision
    same_solution = 1e-6  # a closed curve comes back to its start within this


class Cubic:
    """The Hermite cubic through two samples, by distance along the tangent of the first."""

    __slots__ = ("_nodes", "_stretch", "length")

    def __init__(self, first: Sample, last: Sample, normal: Array) -> None:
        self._nodes = np.array((first.u, last.u - first.u, first.tangent, last.tangent))
        _, self.length, _, cosine = self._nodes.dot(normal).tolist()
        if cosine <= 0 or self.length == 0:
            raise StepFailedError("the curve turns back within a step")
        self._stretch = self.length / cosine

    def __call__(self, position: float) -> Array:
        x = position / self.length
        basis = (1.0, x * x * (3 - 2 * x), position * (1 - x) ** 2, self._stretch * x * x * (x - 1))
        point: Array = np.array(basis).dot(self._nodes)
        return point

    def slope(self, position: float) -> Array:
        x, stretch = position / self.length, self._stretch / self.length
        basis = (0, 6 * x * (1 - x) / self.length, (1 - x) * (1 - 3 * x), stretch * x * (3 * x - 2))
        slope: Array = np.dot(basis, self._nodes)
        return slope


class Segment(Generic[S]):
    def __init__(self, curve: Curve[S], first: S, last: S) -> None:
        self.curve, self.first, self.last = curve, first, last
        self._normal = first.weights * first.tangent
        self._cubic = Cubic(first, last, self._normal)
        self.length: float = self._cubic.length
        self._estimates: dict[float, S] = {0.0: first, self.length: last}
        self._solutions: dict[float, S] = dict(self._estimates)

    def estimate(self, position: float) -> S:
        """The sample on the cubic, uncorrected."""
        if position not in self._estimates:
            u, slope = self._cubic(position), self._cubic.slope(position)
            self._estimates[position] = sample_at(self.curve, u, slope, self.first)
        return self._estimates[position]

    def solution(self, position: float) -> S:
        """The sample on the curve."""
        if position not in self._solutions:
            guess = self._cubic(position)
            sample, _ = correct(self.curve, guess, self._normal, self.first)
            self._solutions[position] = sample
        return self._solutions[position]

    def zero_of(
        self, function: Callable[[S], float], low: float, high: float, error: float
    ) -> float:
        """The position of a zero on the cubic. Samples made earlier narrow the bracket."""
        known = sorted(position for position in self._estimates if low <= position <= high)
        for left, right in pairwise(known):
            if signs_differ(function(self.estimate(left)), function(self.estimate(right))):
                low, high = left, right
                break
        return root(lambda position: function(self.estimate(position)), low, high, error)

    def at_value(self, index: int, value: float) -> S:
        """The sample at which an entry of u has a value that lies between those at the ends."""
        position = root(lambda s: float(self._cubic(s)[index] - value), 0.0, self.length)
        guess, slope = self._cubic(position), self._cubic.slope(position)
        guess[index] = value
        crosses = slope[index] ** 2 * self.first.weights[index] > EventLocation.transversal**2
        normal = np.eye(1, len(guess), index % len(guess))[0] / (slope[index] or 1.0)
        if crosses and self.length > EventLocation.short:
            return correct(self.curve, guess, normal, self.first)[0].with_entry(index, value)
        sample = self.locate(lambda s: float(s.u[index] - value))
        with suppress(StepFailedError):  # on a short cubic, a tiny entry may still be rough
            corrected = correct(self.curve, guess, normal, self.first)[0] if crosses else sample
            sample = (
                corrected if sample.norm(corrected.u - sample.u) < self.length / 100 else sample
            )
        return sample.with_entry(index, value)

    def locate(self, function: Callable[[S], float]) -> S:
        """The sample at which `function` is zero, given that its signs differ at the ends."""
        at = self.estimate if self.length < EventLocation.short else self.solution
        return at(root(lambda position: function(at(position)), 0.0, self.length))


def signs_differ(first: float, last: float) -> bool:
    """Zero has a sign too, so that an event exactly at a sample belongs to one side of it."""
    return math.copysign(1, first) != math.copysign(1, last)


def root(
    function: Callable[[float], float], low: float, high: float, error: float = EventLocation.exact
) -> float:
    try:
        return float(brentq(function, low, high, xtol=error, maxiter=60, disp=False))
    except ValueError:  # NaN, or signs that no longer differ when they are computed again
        raise StepFailedError("a zero cannot be located") from None
