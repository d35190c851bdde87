"""A stored orbit's piecewise polynomial: its states at any phases, and its moments."""

import numpy as np

from bifur.support.compilation import kernel
from bifur.support.floats import Array


@kernel
def states_at(mesh: Array, values: Array, phases: Array) -> Array:
    """At rising phases between 0 and 1, by Lagrange's formula."""
    degree = (len(values) - 1) // (len(mesh) - 1)
    states, interval = np.zeros((len(phases), values.shape[1])), 0
    for k in range(len(phases)):
        while interval < len(mesh) - 2 and phases[k] >= mesh[interval + 1]:
            interval += 1
        place = degree * (phases[k] - mesh[interval]) / (mesh[interval + 1] - mesh[interval])
        for node in range(degree + 1):
            above = below = 1.0
            for other in range(degree + 1):
                if other != node:
                    above, below = above * (place - other), below * (node - other)
            for i in range(values.shape[1]):
                states[k, i] += above / below * values[interval * degree + node, i]
    return states


@kernel
def statistics(mesh: Array, values: Array, basis: Array, nodes: Array, weights: Array) -> Array:
    """Rows of each variable's mean, standard deviation, and least and greatest stored value.

    `basis` holds the Lagrange polynomials at the nodes of a quadrature rule. Of an angle that
    rotates, only the departure from an even rotation counts in the first two.
    """
    degree, table = basis.shape[1] - 1, np.empty((4, values.shape[1]))
    for i in range(values.shape[1]):
        low = high = origin = values[0, i]
        turns, mean, square = values[len(values) - 1, i] - origin, 0.0, 0.0
        for interval in range(len(mesh) - 1):
            width = mesh[interval + 1] - mesh[interval]
            for k in range(len(nodes)):
                state = -turns * (mesh[interval] + width * nodes[k])
                for node in range(degree + 1):
                    state += basis[k, node] * (values[interval * degree + node, i] - origin)
                mean += width * weights[k] * state
                square += width * weights[k] * state**2
        for k in range(len(values)):
            low, high = min(low, values[k, i]), max(high, values[k, i])
        table[0, i], table[1, i] = 0.0 if turns else origin + mean, np.sqrt(abs(square - mean**2))
        table[2, i], table[3, i] = low, high
    return table
