"""The LU factorisation with partial pivoting, for the small dense matrices of the kernels."""

from bifur.support.compilation import scalar_leaf
from bifur.support.floats import Array, IndexArray


@scalar_leaf
def factorise(matrix: Array, pivots: IndexArray) -> None:
    """In place. Zeros below the diagonal cost nothing, so a sparse model is cheap."""
    size = len(matrix)
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        if best != k:
            for column in range(size):
                matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        for row in range(k + 1, size):
            if matrix[row, k] != 0.0:
                matrix[row, k] = factor = matrix[row, k] / matrix[k, k]
                for column in range(k + 1, size):
                    matrix[row, column] -= factor * matrix[k, column]


@scalar_leaf
def substitute(factors: Array, pivots: IndexArray, right: Array) -> None:
    """Replace the right-hand side by the solution."""
    size = len(factors)
    for row in range(size):
        total = right[pivots[row]]
        right[pivots[row]] = right[row]
        for column in range(row):
            total -= factors[row, column] * right[column]
        right[row] = total
    for row in range(size - 1, -1, -1):
        total = right[row]
        for column in range(row + 1, size):
            total -= factors[row, column] * right[column]
        right[row] = total / factors[row, row]
