"""The constants of collocation on the unit interval, and their use on one interval."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from bifur.curves.cycles.kernels.lanes import LANES, get, put
from bifur.support.compilation import leaf
from bifur.support.floats import Array

# The first four tables have a row for each node. They give a polynomial's values and slopes at the
# collocation points, its slopes at the nodes, and its coefficients. The next two are the first two
# transposed, without node 0. The last has the weights of the quadrature in its first row.
VALUES, SLOPES, MOTION, POWERS, VALUES_ACROSS, SLOPES_ACROSS, WEIGHTS = range(7)


class Scheme(NamedTuple):
    """A polynomial is held by its values at degree + 1 equally spaced nodes."""

    values: Array  # maps those to its values at the collocation points
    slopes: Array  # and to its derivative there
    weights: Array  # of the quadrature at those points
    powers: Array  # and to its coefficients, the constant first


@functools.cache
def gauss_scheme(degree: int) -> Scheme:
    return _scheme(*np.polynomial.legendre.leggauss(degree))


def radau_scheme(degree: int) -> Scheme:
    """Radau IIA, whose last point is the end of the interval."""
    points, weights = roots_jacobi(degree - 1, 1, 0)
    return _scheme(np.append(points, 1.0), np.append(weights / (1 - points), 2 / degree**2))


def _scheme(points: Array, weights: Array) -> Scheme:
    """From a quadrature rule on [-1, 1]."""
    degree, nodes = len(points), np.arange(len(points) + 1)
    numerators = [np.poly(np.delete(nodes, k))[::-1] * degree**nodes for k in nodes]
    denominators = [np.prod(k - np.delete(nodes, k)) for k in nodes]
    powers = np.ascontiguousarray(np.transpose(numerators) / denominators)
    offsets = degree * (points[:, None] + 1) / 2 - nodes

    def product(*omitted: int) -> Array:
        return np.asarray(np.delete(offsets, omitted, axis=1).prod(axis=1))

    each = range(degree + 1)
    values = np.transpose([product(k) for k in each])
    slopes = degree * np.transpose(
        [np.sum([product(k, j) for j in each if j != k], 0) for k in each]
    )
    return Scheme(values / denominators, slopes / denominators, weights / 2, powers)


@functools.cache
def tables_for(degree: int, is_radau: bool) -> Array:
    values, slopes, weights, powers = (radau_scheme if is_radau else gauss_scheme)(degree)
    nodes = np.linspace(0, 1, degree + 1)
    motion = np.polynomial.polynomial.polyval(nodes, np.polynomial.polynomial.polyder(powers))
    contents = (values.T, slopes.T, motion, powers.T, values[:, 1:], slopes[:, 1:], weights[None])
    tables = np.zeros((len(contents), degree + 1, LANES))
    for table, content in zip(tables, contents, strict=True):
        table[: len(content), : content.shape[1]] = content
    return tables


@leaf
def gather(u: Array, interval: int, last: int, winding: Array, nodes: Array) -> None:
    """Copy an interval's nodes. The last node of the last interval is the first of all.

    On a rotation it lies whole turns farther, by `winding`.
    """
    degree, size = len(nodes) - 1, nodes.shape[1]
    for node in range(degree + 1):
        start = (interval * degree + node) * size
        for a in range(size):
            nodes[node, a] = u[a] + winding[a] if start == last else u[np.uintp(start + a)]


@leaf
def apply(table: Array, nodes: Array, out: Array) -> None:
    """A row of `out` for each variable. Only its rise from node 0 counts: a cycle may be tiny."""
    for a in range(nodes.shape[1]):
        total = 0.0 * get(table, 0, 0)
        for node in range(1, len(nodes)):
            total = total + (nodes[np.uintp(node), a] - nodes[0, a]) * get(table, node, 0)
        put(out, a, 0, total)
