"""Damped Newton iterations from many starts, as in `damped_newton` but with no care for rounding.

Where the iteration stalls, |f| has a minimum that is no root: a near miss, as beside a fold or an
isola. If the last parameter is then set free, Moore-Penrose steps lead on to the nearest branch.
"""

import math
from typing import NamedTuple

import numpy as np

from bifur.solvers.kernels.lu import factorise, substitute
from bifur.support.compilation import call_field, kernel, scalar_leaf
from bifur.support.floats import Array, BoolArray, IndexArray

_ITERATIONS = 45
_ARRIVED = 1e-8  # a relative step from which one more reaches rounding accuracy
_STALLED = 1e-5  # a damping


class RootProblem(NamedTuple):
    address: int
    data: int
    rows: IndexArray  # of the nonzero derivatives
    columns: IndexArray
    inputs: Array  # a buffer for the field's arguments, with the biases in place
    low: Array  # the bounds of the variables, and then of the parameters
    high: Array
    # Every other start divides these equations by their variables. In a population model such per
    # capita rates have no roots on the axes, which otherwise attract most of the starts.
    per_capita: BoolArray


@kernel
def arrivals(problem: RootProblem, points: Array, lengths: Array) -> BoolArray:
    """Move each row of `points`, (state, parameters), to a root; tell which of them arrive.

    `lengths` has the unit of the last parameter for each row, or 0 if it is never to be set free.
    """
    size, arrived = len(problem.per_capita), np.empty(len(points), np.bool_)
    outputs, work = np.empty(size + len(problem.rows)), np.empty((5, size + 1))
    matrix, pivots = np.empty((size, size)), np.empty(size, np.intp)
    for k in range(2 * len(points)):
        row, is_free = k // 2, k % 2
        if not is_free or (not arrived[row] and lengths[row] > 0):
            length = is_free * lengths[row]
            arrived[row] = _iterate(
                problem, points[row], row % 2 == 1, length, outputs, work, matrix, pivots
            )
    return arrived


@scalar_leaf
def _iterate(
    problem: RootProblem,
    z: Array,
    divides: bool,
    length: float,
    outputs: Array,
    work: Array,
    matrix: Array,
    pivots: IndexArray,
) -> bool:
    size, last, trial = len(matrix), len(z) - 1, problem.inputs
    step, tangent, simplified, row_sizes, scales = work[0], work[1], work[2], work[3], work[4]
    for a in range(len(z)):
        trial[a] = z[a]
    longest, damping = math.inf, 1.0
    for iteration in range(_ITERATIONS):
        _rates(problem, divides, outputs)
        progresses = iteration == 0
        if iteration:  # the natural monotonicity test
            _solve(matrix, pivots, row_sizes, z, outputs, simplified)
            progresses = _shortest(simplified, tangent, scales) < longest
        damping = min(1.0, 4 * damping) if progresses else damping / 4
        if progresses:
            for a in range(len(z)):
                z[a] = trial[a]
            is_root = _linearise(problem, divides, z, outputs, matrix, row_sizes, tangent)
            factorise(matrix, pivots)
            _solve(matrix, pivots, row_sizes, z, tangent, tangent)
            _solve(matrix, pivots, row_sizes, z, outputs, step)
            tangent[size], scales[size], is_near = 1.0, length, True
            for a in range(size):
                scales[a] = abs(z[a]) if length else max(abs(z[a]), abs(step[a]))
            longest = _shortest(step, tangent, scales)
            for a in range(size):
                is_near &= abs(step[a]) <= _ARRIVED * abs(z[a])
            if is_root or (is_near and abs(step[size]) <= _ARRIVED * length):
                return _has_slopes(row_sizes, z, size)
        if not longest > 0 or damping < _STALLED:
            break
        for a in range(size):
            trial[a] = _advanced(
                problem, a, z[a], damping * step[a], divides and problem.per_capita[a]
            )
        if length:
            trial[last] = _advanced(problem, last, z[last], damping * step[size], True)
    return False


@scalar_leaf
def _divisor(problem: RootProblem, divides: bool, a: int) -> float:
    x = problem.inputs[a]
    return float(x if divides and problem.per_capita[a] and x != 0 else 1.0)


@scalar_leaf
def _rates(problem: RootProblem, divides: bool, outputs: Array) -> None:
    call_field(problem.address, problem.data, outputs, problem.inputs)
    for a in range(len(problem.per_capita)):
        outputs[a] /= _divisor(problem, divides, a)


@scalar_leaf
def _linearise(
    problem: RootProblem,
    divides: bool,
    z: Array,
    outputs: Array,
    matrix: Array,
    row_sizes: Array,
    by_parameter: Array,
) -> bool:
    """The equilibrated Jacobian. Tells whether the rates vanish beside their own terms."""
    size, is_root = len(matrix), True
    for a in range(size):
        for b in range(size):
            matrix[a, b] = 0.0
        by_parameter[a] = 0.0
        if divides and problem.per_capita[a] and z[a] != 0:
            matrix[a, a] = -outputs[a] / z[a]
    for k in range(len(problem.rows)):
        a, b = problem.rows[k], problem.columns[k]
        entry = outputs[size + k] / _divisor(problem, divides, a)
        if math.isfinite(entry) and b < size:
            matrix[a, b] += entry
        elif math.isfinite(entry) and b == len(z) - 1:
            by_parameter[a] = entry
    for a in range(size):
        row_sizes[a] = terms = 0.0
        for b in range(size):
            matrix[a, b] *= abs(z[b]) if z[b] else 1.0
            row_sizes[a] += abs(matrix[a, b])
            terms += abs(matrix[a, b]) if z[b] else 0.0
        is_root &= abs(outputs[a]) <= _ARRIVED**1.5 * terms
        for b in range(size):
            matrix[a, b] /= row_sizes[a] if row_sizes[a] else 1.0
        matrix[a, a] -= 1.1e-14 + 6e-15 * a / size  # differing shifts keep every matrix regular
    return is_root


@scalar_leaf
def _solve(
    matrix: Array, pivots: IndexArray, row_sizes: Array, z: Array, right: Array, out: Array
) -> None:
    """The change of the state that removes `right`, with the parameter held."""
    size = len(matrix)
    for a in range(size):
        out[a] = -right[a] / (row_sizes[a] if row_sizes[a] else 1.0)
    substitute(matrix, pivots, out)
    for a in range(size):
        out[a] *= abs(z[a]) if z[a] else 1.0
    out[size] = 0.0


@scalar_leaf
def _shortest(step: Array, tangent: Array, scales: Array) -> float:
    """Shorten the step along the tangent, if the parameter is free. Gives its squared length."""
    along = square = total = 0.0
    for a in range(len(step)):
        if scales[a] and scales[-1]:
            along += step[a] * tangent[a] / scales[a] ** 2
            square += (tangent[a] / scales[a]) ** 2
    for a in range(len(step)):
        step[a] -= along / square * tangent[a] if square else 0.0
        total += (step[a] / scales[a]) ** 2 if scales[a] else 0.0
    return total


@scalar_leaf
def _advanced(problem: RootProblem, a: int, x: float, step: float, stops_short: bool) -> float:
    """A step that would cross a bound stops on it, or short of it."""
    trial = 0.0 if abs(x + step) <= 1e-10 * abs(x) else x + step
    inside = min(max(trial, problem.low[a]), problem.high[a])
    return float(0.95 * inside + 0.05 * x if stops_short and inside != trial else inside)


@scalar_leaf
def _has_slopes(row_sizes: Array, z: Array, size: int) -> bool:
    """An equation that has underflowed, far from anywhere, has neither value nor slope."""
    has_slopes = True
    for a in range(size):
        has_slopes &= row_sizes[a] > 0 or z[a] == 0
    return has_slopes
