"""Adaptive time steps with dense output, by the methods of `tableaus`.

The explicit method is stable only while h ρ(J) stays below about 6. So the implicit one takes over
when the steps keep near that limit, and hands back when its own are no longer.
"""

import math
from typing import NamedTuple

import numpy as np

from bifur.solvers.kernels.lu import factorise, substitute
from bifur.solvers.kernels.slopes import EXTINCT, CompiledFlow, jacobian, slopes
from bifur.solvers.kernels.tableaus import (
    DEGREE,
    ERRORS,
    EXPLICIT,
    GAMMA,
    IMPLICIT,
    ORDERS,
    OUTPUT,
    STAGES,
    STAGES_WITH_OUTPUT,
    WEIGHTS,
    A,
    C,
)
from bifur.support.compilation import kernel, scalar_leaf
from bifur.support.floats import TINY, Array, IndexArray

AUTOMATIC = 2  # besides EXPLICIT and IMPLICIT
# Why the steps end. A status of 0 or more is the index of the sink that was reached.
GOING, FINISHED, FAILED = -1, -2, -3

_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 6.0  # of the change in h from step to step
_STIFF, _PATIENCE = 2.5, 8.0  # so many more steps above this h ρ(J) than below change the method
_DIFFERENCE = 1e-8  # along a tangent, for the second derivatives in the Rosenbrock matrix


class Accuracy(NamedTuple):
    """A step's error in each unknown y is held below absolute + relative |y|."""

    absolute: Array
    relative: Array
    longest: Array  # the greatest change of each variable in one step
    method: int


class _Workspace(NamedTuple):
    stages: Array
    slope: Array
    trial: Array
    outputs: Array  # of the field
    jacobians: Array  # at the state, and a little way along each tangent
    matrix: Array  # the factors of I/γ - h J
    pivots: IndexArray


@kernel
def take_steps(
    flow: CompiledFlow,
    accuracy: Accuracy,
    tables: Array,
    y: Array,
    memory: Array,
    sinks: Array,
    duration: float,
    count: int,
    orthonormal: bool,
) -> tuple[int, Array, Array, Array]:
    """Advance y for that duration, by `count` steps at most, or until it enters a sink.

    `memory` carries the next step's length, the method and the evidence against it between calls.
    A row of `sinks` is a state followed by the half-widths of a box around it. Gives the status,
    and for each step its length, the state as a polynomial in the share of the step, and the
    logarithms of the tangents' growth if they are kept `orthonormal`.
    """
    size, total = len(flow.units), len(y)
    side = 0 if accuracy.method == EXPLICIT else size
    work = _Workspace(
        np.empty((16, total)),
        np.empty(total),
        np.empty(total),
        np.empty(size + len(flow.rows)),
        np.empty((total // size, side, side)),
        np.empty((side, side)),
        np.empty(side, np.intp),
    )
    lengths, polynomials = np.empty(count), np.empty((count, DEGREE + 1, size))
    growths = np.empty((count, total // size - 1 if orthonormal else 0))
    status, done = _steps(
        flow, accuracy, tables, work, y, memory, sinks, duration, lengths, polynomials, growths
    )
    return status, lengths[:done], polynomials[:done], growths[:done]


@scalar_leaf
def _steps(
    flow: CompiledFlow,
    accuracy: Accuracy,
    tables: Array,
    work: _Workspace,
    y: Array,
    memory: Array,
    sinks: Array,
    duration: float,
    lengths: Array,
    polynomials: Array,
    growths: Array,
) -> tuple[int, int]:
    size, done, most_factor, last_ideal = len(flow.units), 0, _MOST_FACTOR, 0.0
    while done < len(lengths):
        method = int(memory[1])
        table = tables[method]
        _linearise(flow, work, y, len(y) // size if method == IMPLICIT else 1)
        sink = _sink_entered(flow.inputs, sinks)
        if sink != GOING:
            return sink, done
        h = min(memory[0], duration)
        for a in range(size):
            h = min(h, accuracy.longest[a] / (abs(work.slope[a]) + TINY))
        error = _try_step(flow, accuracy, table, work, y, method, h)
        factor = _SAFETY * error ** (-1.0 / ORDERS[method])
        if error <= 1:  # Gustafsson's prediction: where the ideal step shrinks, it will go on so
            ideal = h * min(factor, _MOST_FACTOR)
            factor, last_ideal = factor * min(1.0, ideal / last_ideal), ideal
        memory[0] = h * max(_LEAST_FACTOR, min(factor, most_factor))
        most_factor = _MOST_FACTOR if error <= 1 else 1.0
        if error > 1:
            if h < TINY:
                return FAILED, done
            continue
        for a in range(size):
            polynomials[done, 0, a] = y[a]
            for power in range(DEGREE):
                polynomials[done, power + 1, a] = _sum(
                    table, OUTPUT + power, work.stages, STAGES_WITH_OUTPUT[method], a
                )
        for i in range(len(y)):
            y[i] += _sum(table, WEIGHTS, work.stages, STAGES[method], i)
        if growths.shape[1]:
            _orthonormalise(y, size, growths[done])
        if accuracy.method == AUTOMATIC:
            _choose_method(h * _spectral_radius(work.jacobians[0]), memory)
        lengths[done], done, duration = h, done + 1, duration - h
        if duration <= 0:
            return FINISHED, done
    return GOING, done


@scalar_leaf
def _linearise(flow: CompiledFlow, work: _Workspace, y: Array, count: int) -> None:
    """The slope at y, and so many of the `jacobians`. Their differences are second derivatives."""
    size = len(flow.units)
    for k in range(count - 1, -1, -1):
        for i in range(len(y)):
            work.trial[i] = y[i] + (_DIFFERENCE * y[k * size + i] if k and i < size else 0.0)
        slopes(flow, work.trial, work.outputs, work.slope)
        jacobian(flow, work.trial, work.outputs, work.jacobians[k])


@scalar_leaf
def _try_step(
    flow: CompiledFlow,
    accuracy: Accuracy,
    table: Array,
    work: _Workspace,
    y: Array,
    method: int,
    h: float,
) -> float:
    """Compute the stages, and give the error in tolerances."""
    stages, error = work.stages, 0.0
    if method == IMPLICIT:
        for a in range(len(work.matrix)):
            for b in range(len(work.matrix)):
                work.matrix[a, b] = (a == b) / GAMMA - h * work.jacobians[0, a, b]
        factorise(work.matrix, work.pivots)
    for s in range(STAGES_WITH_OUTPUT[method]):
        if s:
            for i in range(len(y)):
                work.trial[i] = y[i] + _sum(table, A + s, stages, s, i)
            slopes(flow, work.trial, work.outputs, work.slope)
        for i in range(len(y)):
            stages[s, i] = h * work.slope[i] + _sum(table, C + s, stages, s * method, i)
        if method == IMPLICIT:
            _solve_stage(flow, work, h, stages[s])
        if s + 1 == STAGES[method]:
            error = _error(accuracy, table, stages, s + 1, y)
            if error > 1:
                break
    return error


@scalar_leaf
def _sum(table: Array, row: int, stages: Array, count: int, i: int) -> float:
    """Of the first stages of unknown i, with the weights in that row of the table."""
    total = 0.0
    for s in range(count):
        total += table[np.uintp(row), np.uintp(s)] * stages[np.uintp(s), np.uintp(i)]
    return total


@scalar_leaf
def _error(accuracy: Accuracy, table: Array, stages: Array, count: int, y: Array) -> float:
    """DOP853 has two estimates of low order, and extrapolates from them."""
    fine = coarse = 0.0
    for i in range(len(y)):
        end = y[i] + _sum(table, WEIGHTS, stages, count, i)
        if not math.isfinite(end):
            return math.inf
        tolerance = accuracy.absolute[i] + accuracy.relative[i] * max(abs(y[i]), abs(end))
        fine = max(fine, abs(_sum(table, ERRORS, stages, count, i)) / tolerance)
        coarse = max(coarse, abs(_sum(table, ERRORS + 1, stages, count, i)) / tolerance)
    return fine / math.hypot(1.0, 0.1 * coarse / fine) if 0 < fine < math.inf else fine


@scalar_leaf
def _solve_stage(flow: CompiledFlow, work: _Workspace, h: float, stage: Array) -> None:
    """The system is block triangular: first the state, then each tangent, with the same matrix."""
    size, jacobians = len(flow.units), work.jacobians
    for k in range(len(jacobians)):
        for a in range(size * min(k, 1)):
            for b in range(size):
                second = (jacobians[k, a, b] - jacobians[0, a, b]) / _DIFFERENCE
                stage[k * size + a] += h * second * stage[b]
        substitute(work.matrix, work.pivots, stage[k * size :])
        for a in range(size):
            if flow.scales[a] == EXTINCT:  # rounding in the solve must not revive it
                stage[a] = 0.0


@scalar_leaf
def _spectral_radius(matrix: Array) -> float:
    """Roughly, from the diagonal of the square, which does not depend on the units."""
    largest = 0.0
    for a in range(len(matrix)):
        square = 0.0
        for b in range(len(matrix)):
            square += matrix[a, b] * matrix[b, a]
        largest = max(largest, abs(square))
    return math.sqrt(largest)


@scalar_leaf
def _choose_method(stiffness: float, memory: Array) -> None:
    suits = (stiffness > _STIFF) == (memory[1] == IMPLICIT)
    memory[2] = max(0.0, memory[2] + (-1.0 if suits else 1.0))
    if memory[2] >= _PATIENCE:
        memory[1], memory[2] = 1.0 - memory[1], 0.0


@scalar_leaf
def _orthonormalise(y: Array, size: int, growths: Array) -> None:
    """Modified Gram-Schmidt on the tangents, as in Benettin's method for Lyapunov exponents."""
    for first in range(size, len(y), size):
        for earlier in range(size, first + 1, size):
            product = 0.0
            for a in range(size):
                product += y[first + a] * y[earlier + a]
            if earlier == first:
                growths[first // size - 1] = math.log(product) / 2
            for a in range(size):
                if earlier == first:
                    y[first + a] /= math.sqrt(product)
                else:
                    y[first + a] -= product * y[earlier + a]


@scalar_leaf
def _sink_entered(state: Array, sinks: Array) -> int:
    size = sinks.shape[1] // 2
    for k in range(len(sinks)):
        inside = True
        for a in range(size):
            inside &= abs(state[a] - sinks[k, a]) < sinks[k, size + a]
        if inside:
            return k
    return GOING
