"""The Radau IIA method of order 9 for stiff segments, with its error by step doubling.

The unknowns are those of the explicit method. Newton's method uses the Jacobian at every stage, so
its matrix also solves the variational equation, and gives the exact derivative of each step.
"""

import numpy as np
from numpy.polynomial import legendre

from bifur.detector.kernels.explicit import next_step
from bifur.detector.kernels.interpreter import Tape, new_registers, run
from bifur.detector.kernels.linear import eliminate
from bifur.support.compilation import kernel, part
from bifur.support.floats import AnyArray, Array

STAGES = 5
_NODES = (np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real) + 1) / 2
_POWERS = np.arange(1, STAGES + 1)
_TO_POLYNOMIAL = np.linalg.inv(_NODES[:, None] ** _POWERS)  # from the moves at the stages
# From those moves to the slopes there: the inverse of the method's Butcher matrix.
_DIFFERENTIATE = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _TO_POLYNOMIAL
_QUADRATURE = np.linalg.inv(_DIFFERENTIATE)[-1].copy()
# From the moves of a step to guesses for those of its first and its second half.
_HALVES = np.array([((t + _NODES[:, None] / 2) ** _POWERS - t**_POWERS) for t in (0, 0.5)])
_HALVES = _HALVES @ _TO_POLYNOMIAL
_ITERATIONS = 8
_MOST_STEPS = 2000  # on one segment
_DOUBLING_GAIN = 2.0**STAGES  # in accuracy, at least: on a stiff problem the order falls to this


@part
def _step(  # noqa: C901
    tape: Tape,
    entries: AnyArray,
    registers: Array,
    point: Array,
    scales: Array,
    span: float,
    tolerance: float,
    moves: Array,
    unknowns: Array,
    matrix: Array,
) -> int:
    """Improve the guessed `moves` of the stages, and advance `unknowns`, or make them NaN.

    Gives the number of iterations. The matrix is in units of `scales`.
    """
    n = moves.shape[1]
    size, blocks = STAGES * n, len(unknowns) // n
    for iteration in range(1, _ITERATIONS + 1):
        for s in range(STAGES):
            for i in range(len(point)):
                registers[i, s] = point[i] + (unknowns[i] + moves[s, i] if i < n else 0.0)
        run(tape, registers, len(moves))
        trace = 0.0
        for s in range(STAGES):
            for i in range(n):
                row = s * n + i
                for k in range(size + blocks):
                    matrix[row, k] = 0.0
                residual = span * registers[tape.outputs[i], s]
                for t in range(STAGES):
                    matrix[row, t * n + i] = _DIFFERENTIATE[s, t]
                    residual -= _DIFFERENTIATE[s, t] * moves[t, i]
                    for block in range(1, blocks):
                        start = unknowns[block * n + i] / scales[i]
                        matrix[row, size + block] += _DIFFERENTIATE[s, t] * start
                matrix[row, size] = residual / scales[i]
            for e in range(len(entries)):
                i, j = entries[e, 0], entries[e, 1]
                entry = span * registers[tape.outputs[n + e], s] / scales[i]
                if j < n:
                    matrix[s * n + i, s * n + j] -= entry * scales[j]
                elif j + 1 < blocks:
                    matrix[s * n + i, size + j + 1] += entry
                if i == j:
                    trace += _QUADRATURE[s] * entry * scales[i]
        eliminate(matrix)
        change = 0.0
        for row in range(size):
            moves[row // n, row % n] += matrix[row, size] * scales[row % n]
            change += matrix[row, size] ** 2
        # The Jacobians at the guess do not count: they may hinge on a variable that is tiny.
        if iteration > 1 and change < size * tolerance**2:
            for i in range(n):
                unknowns[i] += moves[STAGES - 1, i]
                for block in range(1, blocks):
                    unknowns[block * n + i] = matrix[size - n + i, size + block] * scales[i]
            unknowns[len(unknowns) - 1] += trace
            return iteration
        if not change < size:
            break
    unknowns[0] = np.nan
    return iteration


@kernel
def radau(  # noqa: C901
    tape: Tape,
    entries: AnyArray,
    points: Array,
    durations: Array,
    unknowns: Array,
    velocities: Array,
    scales: Array,
    tolerance: float,
    most_iterations: float,
) -> int:
    """As `dormand_prince`, but it gives the number of Newton iterations.

    `velocities` are those at the ends, from the last polynomial: the field there would magnify the
    error of the state by the fastest rate.
    """
    size, n = unknowns.shape[1], velocities.shape[1]
    registers = new_registers(tape, len(_NODES))
    matrix = np.empty((STAGES * n, STAGES * n + size // n))
    trials, moves = np.empty((2, size)), np.empty((3, STAGES, n))  # the whole step, then its halves
    total = 0
    for s in range(len(points)):
        left, step, taken = 1.0, 1.0, 0
        while left > 0:
            taken += 1
            if taken > _MOST_STEPS or total > most_iterations:
                unknowns[s, 0] = np.nan
                return total
            for k in range(size):
                trials[0, k] = trials[1, k] = unknowns[s, k]
            span = 0.0
            for piece in range(3):
                for stage in range(STAGES):
                    for i in range(n):
                        guess = 0.0
                        for t in range(STAGES if piece else 0):
                            guess += _HALVES[piece - 1, stage, t] * moves[0, t, i]
                        moves[piece, stage, i] = guess
                span, trial = step * durations[s] / (2 if piece else 1), trials[min(piece, 1)]
                total += _step(
                    tape, entries, registers, points[s], scales, span, 10 * tolerance,
                    moves[piece], trial, matrix,
                )  # fmt: skip
                if np.isnan(trial[0]):
                    break
            error = 0.0
            for k in range(size):
                error += ((trials[1, k] - trials[0, k]) / (scales[k] + abs(trials[1, k]))) ** 2
            error = np.sqrt(error / size) / (_DOUBLING_GAIN * tolerance)
            if error <= 1:
                left -= step
                for k in range(size):
                    unknowns[s, k] = trials[1, k]
                for i in range(n):
                    velocities[s, i] = 0.0
                    for t in range(STAGES):
                        velocities[s, i] += _DIFFERENTIATE[STAGES - 1, t] * moves[2, t, i] / span
            step = next_step(step, error, 8.0, left)
    return total
