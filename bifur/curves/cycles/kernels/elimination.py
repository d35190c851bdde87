"""Gaussian elimination on the small dense systems of the kernels."""

import math

import numpy as np

from bifur.curves.cycles.kernels.lanes import LANES, get, put
from bifur.support.compilation import leaf, part
from bifur.support.floats import Array, IndexArray

# Rows are swapped only for a pivot this many times larger, which spares most swaps and fill-in.
_THRESHOLD = 8.0


@leaf
def padded(width: int) -> int:
    return (width + LANES - 1) // LANES * LANES


@part
def new_system(unknowns: int, columns: int) -> tuple[Array, Array, IndexArray]:
    """The arguments of `solve`. The right-hand sides begin at the column padded(unknowns)."""
    matrix = np.zeros((unknowns, padded(unknowns) + padded(columns)))
    return matrix, np.zeros(unknowns), np.empty(unknowns, np.intp)


@leaf
def solve(matrix: Array, factors: Array, rows: IndexArray) -> float:
    """Replace the right-hand sides by the solutions, and return the sign of the determinant.

    The diagonal keeps the pivots. Zeros below them cost nothing, so a sparse model is cheap.
    """
    count, width = matrix.shape
    sign = 1.0
    for k in range(count):
        best, largest = k, _THRESHOLD * abs(matrix[np.uintp(k), np.uintp(k)])
        for row in range(k + 1, count):
            if abs(matrix[np.uintp(row), np.uintp(k)]) > largest:
                best, largest = row, abs(matrix[np.uintp(row), np.uintp(k)])
        if best != k:
            sign = -sign
            for column in range(0, width, LANES):
                upper = get(matrix, k, column)
                put(matrix, k, column, get(matrix, best, column))
                put(matrix, best, column, upper)
        inverse, nonzero = 1.0 / matrix[np.uintp(k), np.uintp(k)], np.uintp(0)
        sign *= math.copysign(1.0, inverse)
        for row in range(k + 1, count):
            entry = matrix[np.uintp(row), np.uintp(k)]
            rows[nonzero], factors[nonzero] = row, -entry * inverse
            nonzero += np.uintp(entry != 0.0)
        for column in range((k + 1) // LANES * LANES, width, LANES):
            pivot_row = get(matrix, k, column)
            for j in range(nonzero):
                put(matrix, rows[j], column, get(matrix, rows[j], column) + factors[j] * pivot_row)
    for column in range(padded(count), width, LANES):
        for k in range(count - 1, -1, -1):
            rest = get(matrix, k, column)
            for known in range(count - 1, k, -1):
                rest = rest + -matrix[np.uintp(k), np.uintp(known)] * get(matrix, known, column)
            put(matrix, k, column, 1.0 / matrix[np.uintp(k), np.uintp(k)] * rest)
    return sign
