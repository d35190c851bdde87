"""Dormand and Prince's method of order 8 on many segments, each with its own step size.

A segment's unknowns are in blocks of n: the move from its start, then each column of the
variational equation. The logarithm of the volume comes last. The tape gives the field, and then the
`entries` of its Jacobian. Time runs from 0 to 1.
"""

import numpy as np
from scipy.integrate import DOP853

from bifur.detector.kernels.interpreter import LANES, Tape, new_registers, run
from bifur.support.compilation import kernel, part
from bifur.support.floats import TINY, AnyArray, Array

STAGES = 12
# The weights for each stage, for the step, and for its error estimates of orders 5 and 3.
_WEIGHTS = np.vstack([DOP853.A, DOP853.B, DOP853.E5[:STAGES], DOP853.E3[:STAGES]])
_MOST_STEPS = 2000  # on one segment, of which a handful do unless it is nearly stiff
_IN_CACHE = 50_000  # unknowns in all lanes together


@part
def _slopes(
    tape: Tape, entries: AnyArray, n: int, registers: Array, at: Array, slopes: Array, width: int
) -> None:
    """Of the unknowns `at`, where the registers already hold the state."""
    run(tape, registers, width)
    volume = len(at) - 1
    for i in range(n):
        row = tape.outputs[i]
        for lane in range(width):
            slopes[i, lane] = registers[row, lane]
    for i in range(n, volume + 1):
        for lane in range(width):
            slopes[i, lane] = 0.0
    for e in range(len(entries)):
        i, j, row = entries[e, 0], entries[e, 1], tape.outputs[n + e]
        if j < n:
            for block in range(n, volume, n):
                target, source = np.uint64(block + i), np.uint64(block + j)
                for lane in range(width):
                    slopes[target, lane] += registers[row, lane] * at[source, lane]
        # The trace drives the volume, and a parameter drives its own column.
        forced = volume if i == j else n * (j + 1) + i
        if i == j or (j >= n and forced < volume):
            for lane in range(width):
                slopes[forced, lane] += registers[row, lane]


@part
def _combine(row: int, slopes: Array, steps: Array, start: Array, total: Array) -> None:
    """total = start + steps × the slopes weighted by a row of the tableau, in flat arrays."""
    for k in range(len(total)):
        total[k] = 0.0
    for stage in range(min(row, STAGES)):
        weight = _WEIGHTS[row, stage]
        if weight != 0:
            for k in range(len(total)):
                total[k] += weight * slopes[stage, k]
    for k in range(len(total)):
        total[k] = start[k] + steps[k] * total[k]


@kernel
def dormand_prince(  # noqa: C901
    tape: Tape,
    entries: AnyArray,
    n: int,
    points: Array,
    durations: Array,
    steps: Array,
    unknowns: Array,
    scales: Array,
    tolerance: float,
) -> int:
    """Advance each row of `unknowns`, whose errors count in `scales`. Gives the number of steps.

    `steps` are the first ones to try. If one segment fails, the result is NaN.
    """
    count, size = unknowns.shape
    lanes = min(LANES, count, 1 + _IN_CACHE // size)
    registers = new_registers(tape, lanes)
    flat, slopes = np.zeros((6, size * lanes)), np.zeros((STAGES, size * lanes))
    table, stages = flat.reshape(6, size, lanes), slopes.reshape(STAGES, size, lanes)
    start, spans, trial, fifth, third = table[0], table[1], table[2], table[3], table[4]
    left, taken = np.ones(count), np.zeros(count)
    segments = np.empty(lanes, np.int64)  # in each lane; a finished one makes way for the next
    width = waiting = total = 0
    while width or waiting < count:
        while width < lanes and waiting < count:
            segments[width] = waiting
            width, waiting = width + 1, waiting + 1
        for lane in range(width):
            s = segments[lane]
            for k in range(size):
                start[k, lane], spans[k, lane] = unknowns[s, k], steps[s] * durations[s]
            for k in range(n, points.shape[1]):
                registers[k, lane] = points[s, k]
        for stage in range(STAGES + 3):
            is_error = stage > STAGES
            origin, result = (5, 2 + stage - STAGES) if is_error else (0, 2)
            _combine(stage, slopes, flat[1], flat[origin], flat[result])
            if stage < STAGES:
                for k in range(n):
                    for lane in range(width):
                        registers[k, lane] = points[segments[lane], k] + trial[k, lane]
                _slopes(tape, entries, n, registers, trial, stages[stage], width)
        total += width
        for lane in range(width - 1, -1, -1):
            s = segments[lane]
            high = low = 0.0
            for k in range(size):
                weight = 1 / (scales[k] + abs(trial[k, lane]))
                high += (weight * fifth[k, lane]) ** 2
                low += (weight * third[k, lane]) ** 2
            error = high / np.sqrt(size * (high + 0.01 * low) + TINY) / tolerance
            if error <= 1:
                left[s] -= steps[s]
                for k in range(size):
                    unknowns[s, k] = trial[k, lane]
            taken[s] += 1
            if left[s] <= 0:
                width -= 1
                segments[lane] = segments[width]
            elif taken[s] > _MOST_STEPS:
                unknowns[s, 0] = np.nan
                return total
            else:
                steps[s] = next_step(steps[s], error, 8.0, left[s])
    return total


@part
def next_step(step: float, error: float, order: float, left: float) -> float:
    """The usual controller, shortened so that equal steps fill the time that is left."""
    factor = min(max(0.9 * (error + TINY) ** (-1 / order), 0.1), 10.0) if error >= 0 else 0.1
    return float(left / np.ceil(left / (step * factor)))
