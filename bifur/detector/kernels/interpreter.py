"""Run a tape of elementary operations at several points at once, through any removable 0/0.

Registers have a row for each input, number and instruction, in that order, and a column (a lane)
for each point. So the cost of decoding an instruction is shared among the points.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bifur.support.compilation import kernel, part
from bifur.support.floats import AnyArray, Array

LANES = 32
# An operation's code is its place here.
# fmt: off
OPERATIONS = (
    "+", "*", "/", "neg", "magnitude", "exp", "sqrt", "^", "log", "if", "heaviside", "floor",
    "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh",
    "asinh", "acosh", "atanh", "erf", "erfc",
)
(
    ADD, MULTIPLY, DIVIDE, NEGATE, MAGNITUDE, EXP, SQRT, POWER, LOG, IF, HEAVISIDE, FLOOR,
    SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2, SINH, COSH, TANH,
    ASINH, ACOSH, ATANH, ERF, ERFC,
) = range(len(OPERATIONS))
# fmt: on

# Steps away from a 0/0, in sizes of the variables. The first that gets clear of it is used.
_DETOURS = (1e-5, 1e-4, 1e-3, 1e-2)
_STENCIL = (-2.0, -1.0, 1.0, 2.0)  # along each of two directions, which makes eight lanes
_TO_CENTRE = (-1 / 6, 4 / 6, 4 / 6, -1 / 6)  # cubic interpolation
_SAME_LIMIT = 1e-3  # of the values on the stencil
_POLE = 1.2  # a quotient that grows by this factor at half the distance has no limit


class Tape(NamedTuple):
    code: AnyArray  # a row for each instruction: the operation, and the registers of its arguments
    numbers: Array
    outputs: AnyArray  # their registers
    quotients: AnyArray  # the registers of each, and of a margin that is not positive near 0/0
    detours: Array  # for each input, its part in two directions that lead away from a 0/0


def elementary(operation: int, a: Any, b: Any, c: Any) -> Any:  # noqa: C901
    """Also called from Python, to fold constants."""
    if operation == EXP:
        return np.exp(a)
    if operation == SQRT:
        return np.sqrt(a)
    if operation == POWER:
        return a**b
    if operation == LOG:
        return np.log(a)
    if operation == MAGNITUDE:
        return abs(a)
    if operation == IF:
        return b if a != 0 else c
    if operation == HEAVISIDE:
        return 1.0 if a >= 0 else 0.0 if a < 0 else a
    if operation == FLOOR:
        return np.floor(a)
    if operation == SIN:
        return np.sin(a)
    if operation == COS:
        return np.cos(a)
    if operation == TAN:
        return np.tan(a)
    if operation == ASIN:
        return np.arcsin(a)
    if operation == ACOS:
        return np.arccos(a)
    if operation == ATAN:
        return np.arctan(a)
    if operation == ATAN2:
        return np.arctan2(a, b)
    if operation == SINH:
        return np.sinh(a)
    if operation == COSH:
        return np.cosh(a)
    if operation == TANH:
        return np.tanh(a)
    if operation == ASINH:
        return np.arcsinh(a)
    if operation == ACOSH:
        return np.arccosh(a)
    if operation == ATANH:
        return np.arctanh(a)
    if operation == ERF:
        return math.erf(a)
    if operation == ERFC:
        return math.erfc(a)
    if operation == ADD:
        return a + b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    return -a


_elementary = part(elementary)


@part
def new_registers(tape: Tape, lanes: int) -> Array:
    inputs = len(tape.detours)
    registers = np.empty((inputs + len(tape.numbers) + len(tape.code), lanes))
    for k in range(len(tape.numbers)):
        for lane in range(lanes):
            registers[inputs + k, lane] = tape.numbers[k]
    return registers


@part
def _execute(code: AnyArray, registers: Array, width: int) -> None:  # noqa: C901
    first = len(registers) - len(code)
    for k in range(len(code)):
        operation, a, b, c = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
        y = np.uint64(first + k)  # unsigned, which spares the test for a negative index
        # The commonest operations have loops of their own, with no branch inside.
        if operation == MULTIPLY:
            for lane in range(width):
                registers[y, lane] = registers[a, lane] * registers[b, lane]
        elif operation == ADD:
            for lane in range(width):
                registers[y, lane] = registers[a, lane] + registers[b, lane]
        elif operation == NEGATE:
            for lane in range(width):
                registers[y, lane] = -registers[a, lane]
        elif operation == DIVIDE:
            for lane in range(width):
                registers[y, lane] = registers[a, lane] / registers[b, lane]
        elif operation == MAGNITUDE:
            for lane in range(width):
                registers[y, lane] = abs(registers[a, lane])
        elif operation == EXP:
            for lane in range(width):
                registers[y, lane] = np.exp(registers[a, lane])
        else:
            for lane in range(width):
                registers[y, lane] = _elementary(
                    operation, registers[a, lane], registers[b, lane], registers[c, lane]
                )


@part
def _interpolate_across(tape: Tape, registers: Array, lane: int, around: Array) -> None:
    """Replace the outputs at a 0/0 by their limits, where those of both directions agree."""
    for row in tape.outputs:
        first = second = size = 0.0
        for k in range(4):
            first += _TO_CENTRE[k] * around[row, k]
            second += _TO_CENTRE[k] * around[row, k + 4]
            size = max(size, abs(around[row, k]), abs(around[row, k + 4]))
        is_computed = row >= len(registers) - len(tape.code)
        if is_computed and abs(first - second) <= _SAME_LIMIT * size:
            registers[row, lane] = first


@part
def _take_limit(tape: Tape, registers: Array, lane: int) -> None:
    lanes = len(_STENCIL) * tape.detours.shape[1]
    around = new_registers(tape, lanes)
    for step in _DETOURS:
        for row in range(len(tape.detours)):
            for k in range(lanes):
                shift = step * tape.detours[row, k // 4] * _STENCIL[k % 4]
                around[row, k] = registers[row, lane] + shift
        _execute(tape.code, around, lanes)
        clear = bounded = True
        for q in range(len(tape.quotients)):
            value, margin = tape.quotients[q, 0], tape.quotients[q, 1]
            inner = outer = 0.0
            for k in range(lanes):
                clear &= around[margin, k] > 0
                if abs(_STENCIL[k % 4]) == 1:
                    inner = max(inner, abs(around[value, k]))
                else:
                    outer = max(outer, abs(around[value, k]))
            bounded &= inner <= _POLE * outer or registers[margin, lane] > 0
        if clear:
            if bounded:
                _interpolate_across(tape, registers, lane, around)
            return


@part
def run(tape: Tape, registers: Array, width: int) -> None:
    """Fill the first `width` lanes, whose inputs are set."""
    _execute(tape.code, registers, width)
    for lane in range(width):
        cancelled = False
        for q in range(len(tape.quotients)):
            cancelled |= registers[tape.quotients[q, 1], lane] <= 0
        if cancelled:
            _take_limit(tape, registers, lane)


@kernel
def evaluate(tape: Tape, points: Array) -> Array:
    """A row of outputs for each row of inputs."""
    values = np.empty((len(points), len(tape.outputs)))
    registers = new_registers(tape, min(LANES, len(points)))
    for first in range(0, len(points), LANES):
        width = min(LANES, len(points) - first)
        for lane in range(width):
            for k in range(points.shape[1]):
                registers[k, lane] = points[first + lane, k]
        run(tape, registers, width)
        for lane in range(width):
            for k in range(len(tape.outputs)):
                values[first + lane, k] = registers[tape.outputs[k], lane]
    return values
