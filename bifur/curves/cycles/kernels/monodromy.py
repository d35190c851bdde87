"""Reduce the factors of a monodromy matrix, without ever multiplying them as they are.

The product of the factors loses every multiplier below 1e-16 of the largest. So the direction of
the flow, with the trivial multiplier, is split off each factor, and the rest are made triangular
by orthogonal iteration: the periodic QR method without shifts. It gives the periodic Schur
decomposition that [BK] "Periodic orbits based on orthogonal collocation" recommends.
"""

import math

import numpy as np

from bifur.support.compilation import leaf, part
from bifur.support.floats import Array

LARGEST = 1e130  # multipliers are cut off here, so that products of two stay finite
_NARROW = 1e4  # multipliers that span less than this need no second sweep
_DECOUPLED = 1e-13
# An error of direction shows in the trivial multiplier too, unless its parts happen to cancel.
_DIRECTION_SHARE = 0.05


@part
def reduce_monodromy(factors: Array, flows: Array) -> tuple[Array, float]:
    """A graded matrix with the nontrivial multipliers as eigenvalues, and the trivial one's error.

    Each factor should carry the flow at one mesh point to that at the next. The error is how far
    they fail to, in direction and in length.
    """
    count, size = flows.shape
    reflectors = np.empty((count, size))
    for i in range(count):
        _reflector(flows[i], reflectors[i])
    rest = np.empty((count, size - 1, size - 1))
    turned = np.empty((size, size))
    trivial, leak = 1.0, 0.0
    for i in range(count):
        _reflect(reflectors[(i + 1) % count], factors[i], reflectors[i], turned)
        trivial *= turned[0, 0]
        for a in range(1, size):
            leak += (turned[a, 0] / turned[0, 0]) ** 2
            for b in range(1, size):
                rest[i, a - 1, b - 1] = turned[a, b]
    product, is_lost = _graded_product(rest)
    return product, max(abs(trivial - 1.0), _DIRECTION_SHARE * math.sqrt(leak), 1.0 * is_lost)


@leaf
def _reflector(vector: Array, reflector: Array) -> None:
    """The v for which I - v v' takes `vector` to the first axis."""
    length = 0.0
    for a in range(len(vector)):
        length += vector[a] ** 2
    length = math.sqrt(length)
    scale = 1.0 / math.sqrt(length * (length + abs(vector[0])))
    for a in range(len(vector)):
        reflector[a] = vector[a] * scale
    reflector[0] += math.copysign(length, vector[0]) * scale


@leaf
def _reflect(left: Array, matrix: Array, right: Array, out: Array) -> None:
    size = len(matrix)
    for a in range(size):
        along = 0.0
        for b in range(size):
            along += matrix[a, b] * right[b]
        for b in range(size):
            out[a, b] = matrix[a, b] - along * right[b]
    for b in range(size):
        along = 0.0
        for a in range(size):
            along += left[a] * out[a, b]
        for a in range(size):
            out[a, b] -= along * left[a]


@part
def _graded_product(factors: Array) -> tuple[Array, bool]:
    """R W, where the product of the factors takes the basis Q to Q W R, with R triangular.

    And whether the largest multiplier is lost: cut off on the way, and no longer large at the end.
    """
    size = factors.shape[1]
    basis, start = np.zeros((size, size)), np.empty((size, size))  # a vector in each row
    triangle, image, step = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for a in range(size):
        basis[a, a] = 1.0
    peak = most = 0.0
    for _ in range(1 if size == 1 else 2):
        for a in range(size):
            for b in range(size):
                start[a, b], triangle[a, b] = basis[a, b], 1.0 if a == b else 0.0
        for i in range(len(factors)):
            _multiply_by_transpose(basis, factors[i], image)
            _orthonormalise(image, basis, step)
            _multiply_triangles(step, triangle)
            peak = max(peak, triangle[0, 0])
        least, most = math.inf, 0.0
        for a in range(size):
            least, most = min(least, triangle[a, a]), max(most, triangle[a, a])
        if most < _NARROW * least:
            break
    _multiply_by_transpose(basis, start, step)  # the transpose of W
    for a in range(size):
        for b in range(size):
            step[a, b] = step[a, b] if abs(step[a, b]) > _DECOUPLED else 0.0
    _multiply_by_transpose(triangle, step, image)
    return image, size > 1 and peak >= LARGEST and most < _NARROW


@leaf
def _multiply_by_transpose(left: Array, right: Array, out: Array) -> None:
    size = len(left)
    for a in range(size):
        for b in range(size):
            total = 0.0
            for c in range(size):
                total += left[a, c] * right[b, c]
            out[a, b] = total


@leaf
def _orthonormalise(vectors: Array, basis: Array, triangle: Array) -> None:
    """Modified Gram-Schmidt on the rows. It is enough, since one factor is well conditioned."""
    size = len(vectors)
    for a in range(size):
        length = 0.0
        for c in range(size):
            length += vectors[a, c] ** 2
        triangle[a, a] = math.sqrt(length)
        for c in range(size):
            basis[a, c] = vectors[a, c] / triangle[a, a]
        for b in range(a + 1, size):
            along = 0.0
            for c in range(size):
                along += basis[a, c] * vectors[b, c]
            triangle[a, b] = along
            for c in range(size):
                vectors[b, c] -= along * basis[a, c]


@leaf
def _multiply_triangles(left: Array, right: Array) -> None:
    """right = left @ right."""
    size = np.uintp(len(left))
    for a in range(size):
        for c in range(a, size):
            right[a, c] *= left[a, a]
        for b in range(a + np.uintp(1), size):
            for c in range(b, size):
                right[a, c] += left[a, b] * right[b, c]
        for c in range(a, size):
            if abs(right[a, c]) > LARGEST:
                right[a, c] = math.copysign(LARGEST, right[a, c])
