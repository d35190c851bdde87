"""The corrector: Newton's method on F(u) = 0 within the hyperplane normal.(u - guess) = 0."""

import math

import numpy as np

from bifur.continuation.curve import Correction, Curve, S
from bifur.solvers.newton import StepFailedError, newton
from bifur.support.floats import Array


class Corrector:
    iterations = 8
    contraction = 0.6  # an update must be shorter than this times the one before
    noise = 1e-6  # updates that stop shrinking below this are magnified rounding error
    tight = 1e-11  # the tolerance for special points and first samples


def correct(
    curve: Curve[S],
    guess: Array,
    normal: Array,
    anchor: S,
    tolerance: float = Corrector.tight,
    noise: float = Corrector.noise,
) -> tuple[S, int]:
    """The sample in the hyperplane through `guess`, and the number of iterations that it took."""
    u, limits = curve.in_phase(guess, anchor), (Corrector.iterations, Corrector.contraction, noise)
    last, count = newton(lambda v: _charged_step(curve, v, normal, anchor), u, tolerance, *limits)
    return last.sample(last.u, unit(last.direction, anchor.weights)), count


def step_along(curve: Curve[S], sample: S, distance: float) -> S:
    """The sample that far ahead on the curve."""
    guess = sample.u + distance * sample.tangent
    return correct(curve, guess, sample.weights * sample.tangent, sample)[0]


def sample_at(curve: Curve[S], u: Array, direction: Array, anchor: S) -> S:
    """The sample at u, uncorrected. Unlike `correct`, this works where two curves cross."""
    tangent = unit(direction, anchor.weights)
    return _charged_step(curve, u, anchor.weights * tangent, anchor).sample(u, tangent)


def _charged_step(curve: Curve[S], u: Array, normal: Array, anchor: S) -> Correction[S]:
    curve.ration.spent += curve.work(anchor)
    return curve.newton_step(u, normal, anchor)


def unit(vector: Array, weights: Array) -> Array:
    length = math.sqrt((weights * vector).dot(vector))
    if not 0 < length < math.inf:
        raise StepFailedError("the curve has no unique tangent")
    return vector / length


def last_axis(size: int) -> Array:
    """The normal of the hyperplane in which the last parameter is held."""
    return np.eye(1, size, size - 1).ravel()
