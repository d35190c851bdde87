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
def _rotate(matrix: Array, k: int, i: int) -> None:
    """Clear the entry (i, k) by a Givens rotation of the rows k and i."""
    scale = max(abs(matrix[k, k]), abs(matrix[i, k]))
    cosine, sine = matrix[k, k] / (scale + TINY), matrix[i, k] / (scale + TINY)
    length = np.sqrt(cosine**2 + sine**2)
    cosine, sine = cosine / length, sine / length
    for j in range(np.uint64(k), np.uint64(matrix.shape[1])):
        upper, lower = matrix[k, j], matrix[i, j]
        matrix[k, j] = cosine * upper + sine * lower
        matrix[i, j] = cosine * lower - sine * upper
    matrix[i, k] = 0.0


@part
def _absorb(triangle: Array) -> None:
    """Rotate the last row into the triangle above it, which leaves that row zero."""
    last, width = len(triangle) - 1, triangle.shape[1]
    for k in range(last):
        if triangle[last, k] != 0:
            _rotate(triangle, k, last)
    triangle[last, width - 1] = 0.0


@kernel
def damped_cyclic_solve(
    blocks: Array, state_damping: float, border_damping: float
) -> tuple[Array, Array]:
    """Solve blocks[j] @ (x_j, c, 1) = x_(j+1) around a cycle, in least squares with damping.

    Gives each x_j, and c. Rotations keep this stable however fast the solutions grow.
    """
    count, n, width = blocks.shape
    size = 2 * n + width - 1  # the columns are for x_j, x_(j+1), x_0 and c, and then the constant
    triangle, pivots = np.zeros((size + 1, size + 1)), np.empty((count, n, size + 1))
    row = triangle[size]
    for k in range(n, size):
        triangle[k, k] = state_damping if k < 3 * n else border_damping
    for j in range(count):
        for i in range(n):
            norm = 1.0
            for k in range(n):
                norm += blocks[j, i, k] ** 2
            scale = 1 / np.sqrt(norm)
            for k in range(width):
                row[k if j and k < n else 2 * n + k] = scale * blocks[j, i, k]
            row[(n if j < count - 1 else 2 * n) + i] -= scale
            _absorb(triangle)
        # The rows of x_j are finished, and those of x_(j+1) take their place.
        for i in range(n):
            for k in range(size + 1):
                pivots[j, i, k] = triangle[i, k]
                source = n + k if k < n else k
                triangle[i, k] = 0.0 if n <= k < 2 * n else triangle[n + i, source]
            for k in range(size + 1):
                triangle[n + i, k] = state_damping if k == n + i else 0.0
    states, known = np.empty((count, n)), np.zeros(size + 1)
    known[size] = 1.0
    _substitute(triangle, known, 2 * n, size)
    for j in range(count - 1, -1, -1):
        if j:
            _substitute(pivots[j], known, 0, n)
        for i in range(n):
            states[j, i] = known[n + i] = known[i if j else 2 * n + i]
    return states, known[3 * n : size]


@part
def _substitute(triangle: Array, known: Array, first: int, last: int) -> None:
    """Set these entries of `known` so that their rows of the triangle vanish on it."""
    for i in range(last - 1, first - 1, -1):
        total = 0.0
        for k in range(i + 1, len(known)):
            total += triangle[i, k] * known[k]
        known[i] = -total / triangle[i, i]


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
            for k in range(count):
                for i in range(k + 1, n):
                    if image[i, k] != 0:
                        _rotate(image, k, i)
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
