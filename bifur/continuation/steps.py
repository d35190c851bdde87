"""Choose the length of each step."""

import math
from collections.abc import Sequence

SHORTEST = 1e-11
_TARGET_TURN = 0.1  # radians between successive tangents: a circle looks round with 60 steps
MAX_TURN = 0.35
# A watched quantity is followed a little past the zero that its secant predicts. A simple zero is
# then crossed at once, while a parabola is approached until the path falls between its two zeros.
_OVERSHOOT = 1.6
_SHORTEST_APPROACH = 1e-7  # below this, a quantity that only touches zero is stepped over


def next_length(length: float, turn: float, iterations: int) -> float:
    growth = 2.0 if iterations <= 3 else 1.2 if iterations == 4 else 0.7
    return length * max(0.5, min(growth, _TARGET_TURN / (turn + 1e-12)))


def distance_to_zero(before: Sequence[float], now: Sequence[float], length: float) -> float:
    """How far ahead the secants put the first zero of a watched quantity."""
    steps_to_zero = math.inf
    for old, new in zip(before, now, strict=False):
        if 0 < new < old or old < new < 0:
            steps_to_zero = min(steps_to_zero, new / (old - new))
    return max(length * steps_to_zero, length / 16, _SHORTEST_APPROACH)


def careful_length(length: float, to_zero: float) -> float:
    """A step that can jump no pair of zeros, and does not end on one, where it may be singular."""
    if 0.75 * to_zero < length < 1.25 * to_zero:
        return 0.6 * to_zero
    return min(length, _OVERSHOOT * to_zero)
