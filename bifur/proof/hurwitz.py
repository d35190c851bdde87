"""Determinants and the Routh-Hurwitz criterion, for matrices of expressions."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from bifur.proof.graph import ExpressionGraph, Vertex

Matrix: TypeAlias = Sequence[Sequence[Vertex]]
Indices: TypeAlias = tuple[int, ...]


def diagonal_blocks(graph: ExpressionGraph, matrix: Matrix) -> list[Matrix]:
    """Those of the block triangular form. Their eigenvalues together are the matrix's."""
    size = len(matrix)
    links = np.array([[x is not graph.zero for x in row] for row in matrix], dtype=bool)
    reaches = np.linalg.matrix_power(links.reshape(size, size) | np.eye(size, dtype=bool), size)
    groups = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reaches & reaches.T)
    return [[[matrix[i][j] for j in group] for i in group] for group in groups]


def determinant(graph: ExpressionGraph, matrix: Matrix) -> Vertex:
    every = tuple(range(len(matrix)))
    return _minors(graph, matrix)(every, every)


class HurwitzCriterion:
    """For the characteristic polynomial z^n + a₁ z^(n-1) + ... + aₙ of a matrix.

    The matrix is stable just if the determinants Δ₁ to Δₙ₋₁, and aₙ, are positive. Δₙ₋₁ is the
    product of the sums of two eigenvalues, up to its sign (Orlando's formula). Where it vanishes,
    the two are the roots of Δₙ₋₂ z² + aₙ Δₙ₋₃.
    """

    def __init__(self, graph: ExpressionGraph, matrix: Matrix) -> None:
        self.size = size = len(matrix)
        minor = _minors(graph, matrix)
        a = {
            k: graph.sum((minor(s, s), (-1) ** k) for s in itertools.combinations(range(size), k))
            for k in range(size + 1)
        }
        table = [[a.get(2 * i - j + 1, graph.zero) for j in range(size)] for i in range(size)]
        minor = _minors(graph, table)
        deltas = [minor(tuple(range(k)), tuple(range(k))) for k in range(size)]
        *_, third, second, self.pair_sums = graph.one, graph.one, *deltas
        self.positive_if_stable = [*a.values(), *deltas]
        self.frequency_squared = graph.over(graph.times(a[size], third), second)
        self.frequency_sign = graph.times(a[size], third, second)  # the same sign, with no pole


def _minors(graph: ExpressionGraph, matrix: Matrix) -> Callable[[Indices, Indices], Vertex]:
    """By Laplace's expansion, with each minor kept whole."""

    @functools.cache
    def minor(rows: Indices, columns: Indices) -> Vertex:
        if not rows:
            return graph.one
        return graph.sum(
            (graph.times(entry, minor(rows[1:], columns[:k] + columns[k + 1 :])), (-1) ** k)
            for k, column in enumerate(columns)
            if (entry := matrix[rows[0]][column]) is not graph.zero
        )

    return minor
