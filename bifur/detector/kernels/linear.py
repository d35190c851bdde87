"""Linear algebra on the many small matrices of a cycle's segments."""

import numpy as np

from bifur.support.compilation import kernel, part
from bifur.support.floats import TINY, Array


@part
def eliminate(matrix: Array) -> None:
    """Gaussian elimination with row pivoting. The columns beyond the square become solutions."""
    size, width = matrix.shape
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        scale = 1 / matrix[pivot, k]
        for j in range(np.uint64(k), np.uint64(width)):
            entry = matrix[pivot, j]
            matrix[pivot, j] = matrix[k, j]
            matrix[k, j] = entry * scale
        for i in range(k + 1, size):
            factor = matrix[i, k]
            if factor != 0:
                for j in range(np.uint64(k + 1), np.uint64(width)):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, 0, -1):
        for i in range(k):
            factor = matrix[i, k]
            for j in range(np.uint64(size), np.uint64(width)):
                matrix[i, j] -= factor * matrix[k, j]


@part
def _triangularise(matrix: Array, columns: int) -> None:
    """Clear the first columns below the diagonal, by Givens rotations of the rows."""
    for k in range(columns):
        for i in range(k + 1, len(matrix)):
            if matrix[i, k] != 0:
                length = np.hypot(matrix[k, k], matrix[i, k])
                cosine, sine = matrix[k, k] / length, matrix[i, k] / length
                for j in range(np.uint64(k), np.uint64(matrix.shape[1])):
                    upper, lower = matrix[k, j], matrix[i, j]
                    matrix[k, j] = cosine * upper + sine * lower
                    matrix[i, j] = cosine * lower - sine * upper


@kernel
def condense(blocks: Array) -> tuple[Array, Array]:  # noqa: C901
    """Reduce the cyclic equations blocks[j] @ (x_j, c) = x_(j+1) to n equations in (x_0, c).

    Gives their matrix, and for each j the matrix that takes (x_0, c) to x_j. Rotations keep this
    stable however fast the solutions grow.
    """
    count, n, width = blocks.shape
    # The columns are for x_j, x_(j+1) and (x_0, c). The upper rows hold all earlier equations.
    pair, pivots = np.zeros((2 * n, 2 * n + width)), np.empty((count, n, 2 * n + width))
    for j in range(count):
        for i in range(n):
            norm = 1.0
            for k in range(n):
                norm += blocks[j, i, k] ** 2
            scale = 1 / np.sqrt(norm)
            for k in range(2 * n + width):
                pair[n + i, k] = 0.0
            for k in range(width):
                pair[n + i, k if j and k < n else 2 * n + k] = scale * blocks[j, i, k]
            pair[n + i, (n if j < count - 1 else 2 * n) + i] -= scale
        _triangularise(pair, n if j else 0)
        for i in range(n):
            for k in range(2 * n + width):
                pivots[j, i, k] = pair[i, k]
                pair[i, k] = pair[n + i, n + k] if k < n else 0.0 if k < 2 * n else pair[n + i, k]
    reduced, maps = np.empty((n, width)), np.zeros((count, n, width))
    for j in range(count - 1, 0, -1):
        for i in range(n - 1, -1, -1):
            for c in range(width):
                total = pivots[j, i, 2 * n + c]
                for k in range(i + 1, n):
                    total += pivots[j, i, k] * maps[j, k, c]
                for k in range(n if j < count - 1 else 0):
                    total += pivots[j, i, n + k] * maps[j + 1, k, c]
                maps[j, i, c] = -total / pivots[j, i, i]
    for i in range(n):
        maps[0, i, i] = 1.0
        for c in range(width):
            reduced[i, c] = pair[i, 2 * n + c]
    return reduced, maps


@part
def _multiply(first: Array, second: Array, product: Array) -> None:
    """Into the leading rows and columns of `product`."""
    for i in range(len(first)):
        for j in range(second.shape[1]):
            product[i, j] = 0.0
        for k in range(len(second)):
            for j in range(second.shape[1]):
                product[i, j] += first[i, k] * second[k, j]


@part
def _normalise(matrix: Array, result: Array) -> float:
    """Divide by the largest entry, which is returned."""
    norm = TINY
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            norm = max(norm, abs(matrix[i, j]))
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            result[i, j] = matrix[i, j] / norm
    return norm


@kernel
def scaled_product(factors: Array) -> tuple[Array, float]:
    """The product, last factor leftmost, divided by its norm; and the logarithm of that norm."""
    n = factors.shape[1]
    product, spare = np.empty((n, n)), np.empty((n, n))
    size = np.log(_normalise(factors[0], product))
    for j in range(1, len(factors)):
        _multiply(factors[j], product, spare)
        size += np.log(_normalise(spare, product))
    return product, size


@kernel
def deflate(factors: Array, first: Array, count: int) -> Array:
    """The factors modulo the subspace that the `count` leading columns of `first` span.

    `first` is orthogonal, and the subspace is the dominant one, which is stable to carry forwards.
    """
    n = len(first)
    blocks, basis = np.empty((len(factors), n - count, n - count)), first.copy()
    image = np.empty((n, 2 * n))  # of the basis; beside it, the rotations gather the next basis
    for j in range(len(factors)):
        _multiply(factors[j], basis, image)
        for i in range(n):
            for k in range(n):
                image[i, n + k] = i == k
        if j < len(factors) - 1:
            _triangularise(image, count)
        else:  # the cycle closes on the first basis
            _multiply(first.T.copy(), image.copy(), image)
        for i in range(n):
            for k in range(n):
                basis[k, i] = image[i, n + k]
                if min(i, k) >= count:
                    blocks[j, i - count, k - count] = image[i, k]
    return blocks


@kernel
def across_flow(transitions: Array, velocities: Array) -> tuple[Array, float]:
    """The maps between planes normal to the flow, and the sum of the angles by which they miss it.

    `velocities` are those at the segments' ends. The product of the maps lacks the trivial
    multiplier, so that at a fold no double root spoils the other.
    """
    count, n = velocities.shape
    normals = np.empty((count, n))  # of the mirrors that turn the flow into the first axis
    for j in range(count):
        speed = 0.0
        for i in range(n):
            speed = np.hypot(speed, velocities[j, i])
        lead = velocities[j, 0] / speed
        scale = 1 / np.sqrt(1 + abs(lead))
        for i in range(n):
            normals[j, i] = scale * velocities[j, i] / speed
        normals[j, 0] += -scale if lead < 0 else scale
    factors, turned, angles = np.empty((count, n - 1, n - 1)), np.empty((n, n)), 0.0
    for j in range(count):
        for i in range(n):
            along = 0.0
            for k in range(n):
                along += transitions[j, i, k] * normals[j - 1, k]
            for k in range(n):
                turned[i, k] = transitions[j, i, k] - along * normals[j - 1, k]
        for k in range(n):
            along = 0.0
            for i in range(n):
                along += normals[j, i] * turned[i, k]
            for i in range(n):
                turned[i, k] -= along * normals[j, i]
        miss = 0.0
        for i in range(1, n):
            miss += turned[i, 0] ** 2
            for k in range(1, n):
                factors[j, i - 1, k - 1] = turned[i, k]
        angles += min(np.sqrt(miss) / abs(turned[0, 0]), 1.0)
    return factors, angles


@kernel
def spectral_radii(matrices: Array) -> Array:
    """By Gelfand's formula with the 16th power, which is far cheaper than eigenvalues."""
    n = matrices.shape[1]
    radii, power, square = np.empty(len(matrices)), np.empty((n, n)), np.empty((n, n))
    for j in range(len(matrices)):
        radius, root = _normalise(matrices[j], power), 1.0
        for _ in range(4):
            _multiply(power, power, square)
            root *= root * _normalise(square, power)
        radii[j] = radius * np.sqrt(np.sqrt(np.sqrt(np.sqrt(root))))
    return radii
