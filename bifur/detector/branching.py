"""The two branches through a simple branch point, from the algebraic branching equation."""

import numpy as np

from bifur.detector.equations import Equations
from bifur.detector.normal_forms import bordered_solve, eigenvectors, next_term
from bifur.support.floats import CANCELLED, Array


class Slope:
    """Of the parameter along a branch, in sizes. An engine may draw the line anywhere between."""

    zero, clear = 1e-9, 1e-3


def crossing_tangents(equations: Equations, point: Array, sizes: Array) -> Array | None:
    """Two rows (state, parameter) of length one in `sizes`; None if the point is degenerate."""
    jacobian = equations.linearise(point[None])[1][0]
    if not np.isfinite(jacobian).all():
        return None
    right, left = eigenvectors(jacobian[:, :-1], 0.0)
    onwards = bordered_solve(jacobian[:, :-1], left, right, -jacobian[:, -1])
    kernel = np.array([np.append(right, 0.0), np.append(onwards, 1.0)])
    first, second = np.linalg.qr((kernel / sizes).T)[0].T * sizes
    directions = np.array([first, second, first + second])
    a, c, both = next_term(equations, point, directions) @ left
    b = (both - a - c) / 2
    # The tangents u·first + v·second solve a u² + 2b uv + c v² = 0.
    if not b**2 - a * c > CANCELLED * (a**2 + b**2 + c**2):
        return None
    root = -b - np.copysign(np.sqrt(b**2 - a * c), b)
    weights = np.array([[root, a], [c, root]])
    return np.array(weights / np.linalg.norm(weights, axis=1, keepdims=True) @ [first, second])
