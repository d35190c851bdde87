"""Interval arithmetic with outward rounding, on arrays whose first axis is (low, high).

A result holds the function's value at every point of the argument where it has one. An end may be
infinite, but only on its own side. NaN, always at both ends, means that nothing is known.
Callers silence NumPy's warnings.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from bifur.support.floats import EPSILON, Array, BoolArray

Intervals: TypeAlias = Array

# Covers underflow. Its square is a normal number, since subnormal ones make a processor slow.
UNDERFLOW = 2.0**-450
# The relative error allowed to the library's functions. NumPy's own tests allow them 4 ulp.
_LIBRARY = 16 * EPSILON
_LARGEST = 1e308
PI = np.array([math.pi, math.nextafter(math.pi, 4)])


def exactly(value: Fraction | int) -> tuple[float, float]:
    """The nearest floats on either side."""
    if not -_LARGEST <= value <= _LARGEST:
        return (_LARGEST, math.inf) if value > 0 else (-math.inf, -_LARGEST)
    near = float(value)
    low = near if near <= value else math.nextafter(near, -math.inf)
    return low, near if near >= value else math.nextafter(near, math.inf)


def outward(low: Array, high: Array, error: float = EPSILON) -> Intervals:
    """Widen ends that were rounded to nearest. |x|·EPSILON is at least one ulp of x."""
    ends = np.empty((2, *np.shape(low)))
    np.minimum(low, _LARGEST, out=ends[:1])  # an overflow stands for a finite number
    np.maximum(high, -_LARGEST, out=ends[1:])
    margin = np.abs(ends)
    margin *= error
    margin += UNDERFLOW
    ends[0] -= margin[0]
    ends[1] += margin[1]
    return ends


def excludes_zero(x: Intervals) -> BoolArray:
    return np.asarray((x[0] > 0) | (x[1] < 0))


def add(x: Intervals, y: Intervals) -> Intervals:
    return outward(x[0] + y[0], x[1] + y[1])


def negative(x: Intervals) -> Intervals:
    return -x[::-1]


def multiply(x: Intervals, y: Intervals) -> Intervals:
    a, b = x * y[0], x * y[1]
    # fmin and fmax pass over the NaN of 0·inf, whose value, 0, the other corners cover.
    low, high = np.fmin(a, b), np.fmax(a, b, out=a)
    return outward(np.fmin(low[0], low[1]), np.fmax(high[0], high[1]))


def reciprocal(x: Intervals) -> Intervals:
    spans_zero = (x[0] < 0) & (x[1] > 0)
    low = np.where(spans_zero | (x[1] == 0), -np.inf, 1 / x[1])
    return outward(low, np.where(spans_zero | (x[0] == 0), np.inf, 1 / x[0]))


def _sizes(x: Intervals) -> Intervals:
    return np.array([np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])])


def square(x: Intervals) -> Intervals:
    low, high = np.square(_sizes(x))
    return np.maximum(outward(low, high), 0)


def _monotone(
    function: Callable[[Array], Array],
    low: float = -math.inf,
    high: float = math.inf,
    *,
    falls: bool = False,
) -> Callable[[Intervals], Intervals]:
    def enclose(x: Intervals) -> Intervals:
        ends = function(np.clip(x, low, high))
        return outward(ends[int(falls)], ends[int(not falls)], _LIBRARY)

    return enclose


def _wave(function: Callable[[Array], Array], peak: float) -> Callable[[Intervals], Intervals]:
    """Sine or cosine, with a maximum at `peak` turns and a minimum half a turn later."""

    def enclose(x: Intervals) -> Intervals:
        turns = outward(x[0] / math.tau, x[1] / math.tau, 4 * EPSILON)

        def reaches(phase: float) -> BoolArray:
            low, high = outward(turns[0] - phase, turns[1] - phase)
            return np.asarray(np.ceil(low) <= high)

        ends = function(x)
        low = np.where(reaches(peak + 0.5), -1, ends.min(axis=0))
        return outward(low, np.where(reaches(peak), 1, ends.max(axis=0)), _LIBRARY)

    return enclose


def _off_cut(y: Intervals, x: Intervals) -> BoolArray:
    return np.asarray(excludes_zero(y) | (x[0] > 0))


def _atan2(y: Intervals, x: Intervals) -> Intervals:
    corners, is_plain = np.arctan2(y[:, None], x[None]), _off_cut(y, x)
    low = np.where(is_plain, corners.min(axis=(0, 1)), -math.pi)
    return outward(low, np.where(is_plain, corners.max(axis=(0, 1)), math.pi), _LIBRARY)


def _choice(condition: Intervals, then: Intervals, otherwise: Intervals) -> Intervals:
    """The condition's true value is 0 or 1."""
    either = np.array([np.minimum(then[0], otherwise[0]), np.maximum(then[1], otherwise[1])])
    return np.where(condition[0] > 0, then, np.where(condition[1] < 1, otherwise, either))


_cosh, _exp, _sqrt = _monotone(np.cosh), _monotone(np.exp), _monotone(np.sqrt, 0)

OPERATIONS: dict[str, Callable[..., Intervals]] = {
    "add": add,
    "negative": negative,
    "multiply": multiply,
    "reciprocal": reciprocal,
    "square": square,
    "cube": lambda x: outward(x[0] * x[0] * x[0], x[1] * x[1] * x[1], 2 * EPSILON),
    "exp": lambda x: np.maximum(_exp(x), 0),
    "log": _monotone(np.log, 0),
    "sqrt": lambda x: np.maximum(_sqrt(x), 0),
    "erf": _monotone(np.vectorize(math.erf, otypes=[float])),
    "erfc": _monotone(np.vectorize(math.erfc, otypes=[float]), falls=True),
    "sin": _wave(np.sin, 0.25),
    "cos": _wave(np.cos, 0.0),
    "asin": _monotone(np.arcsin, -1, 1),
    "acos": _monotone(np.arccos, -1, 1, falls=True),
    "atan": _monotone(np.arctan),
    "sinh": _monotone(np.sinh),
    "cosh": lambda x: _cosh(_sizes(x)),
    "tanh": _monotone(np.tanh),
    "asinh": _monotone(np.arcsinh),
    "acosh": _monotone(np.arccosh, 1),
    "atanh": _monotone(np.arctanh, -1, 1),
    "atan2": _atan2,
    "abs": _sizes,
    "max": np.maximum,
    "heaviside": lambda x: np.heaviside(x, 1.0),
    "floor": np.floor,
    "if": _choice,
    "positive": lambda x: np.where(x[0] > 0, x, np.nan),
    "bounded": lambda x: np.where(np.isfinite(x).all(axis=0), x, np.nan),
    # Two enclosures of the same number
    "meet": lambda x, y: np.array([np.fmax(x[0], y[0]), np.fmin(x[1], y[1])]),
}

# Whether an operation is smooth all around its argument. Those not listed always are.
IS_SMOOTH: dict[str, Callable[..., BoolArray]] = {
    **dict.fromkeys(("reciprocal", "abs", "heaviside"), excludes_zero),
    **dict.fromkeys(("log", "sqrt"), lambda x: x[0] > 0),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda x: (x[0] > -1) & (x[1] < 1)),
    "acosh": lambda x: x[0] > 1,
    "atan2": lambda y, x: _off_cut(y, x) & ~np.isnan(x[0] + y[0]),
    "max": lambda x, y: (x[0] > y[1]) | (y[0] > x[1]),
    "floor": lambda x: np.floor(x[1]) < x[0],
    "if": lambda condition, *_: (condition[0] > 0) | (condition[1] < 1),
}
