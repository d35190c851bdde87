"""The sign of the first Lyapunov coefficient, from enclosures of the derivatives at a Hopf point.

With A q = iω q and p A = iω p, it is the sign of
Re p.[C(q, q, q̄) + 2 B(q, h11) + B(q̄, h20)]/p.q, as in `curves/normal_forms.py`.
"""

import functools
import itertools

import numpy as np

from bifur.proof.balls import Ball, solve
from bifur.proof.graph import TooLargeError, Vertex
from bifur.proof.intervals import OPERATIONS, Intervals
from bifur.proof.search import IsolatedRoot
from bifur.proof.tape import IntervalTape
from bifur.proof.translation import ExactField


def criticality(root: IsolatedRoot) -> str:
    """ "supercritical", "subcritical", or nothing if the enclosure of l1 holds zero."""
    if not root.test.frequency_squared:
        return ""
    try:
        a, b, c = _derivatives(root.chart.field, root.place)
    except TooLargeError:
        return ""
    omega = Ball.around(
        OPERATIONS["sqrt"](root.chart.enclose([root.test.frequency_squared], root.box))
    )
    identity = np.eye(len(a.middle))
    rotation = Ball(1j * omega.middle * identity, omega.radius * identity)
    if not np.isfinite((shifted := a - rotation).size).all():
        return ""
    p, q = _null_vectors(shifted)
    h11 = -solve(a, b @ q @ q.conjugate)
    h20 = solve(rotation - shifted, b @ q @ q)
    terms = c @ q @ q @ q.conjugate + b @ q @ (h11 + h11) + b @ q.conjugate @ h20
    low, high = ((p[None] @ terms) @ (p[None] @ q).conjugate[:, None]).real_part[:, 0]
    return "supercritical" if high < 0 else "subcritical" if low > 0 else ""


def _derivatives(field: ExactField, place: Intervals) -> list[Ball]:
    """The tensors of orders 1 to 3."""
    size, tensors = field.size, []
    for order in (1, 2, 3):
        entries: list[Vertex] = [
            functools.reduce(field.graph.derivative, sorted(indices), rate)
            for rate in field.rates
            for indices in itertools.product(range(size), repeat=order)
        ]
        values = IntervalTape(entries, range(size + 1))(place[:, None], smooth=True)
        tensors.append(Ball.around(values.reshape(2, *[size] * (order + 1))))
    return tensors


def _null_vectors(matrix: Ball) -> tuple[Ball, Ball]:
    """Left and right. The true matrix is singular, so its bordered system's last unknown is 0."""
    left, _, right = np.linalg.svd(matrix.middle)
    middle = np.block([[matrix.middle, left[:, -1:]], [right[-1:], np.zeros((1, 1))]])
    bordered, last = Ball(middle, np.pad(matrix.radius, (0, 1))), Ball.at(np.eye(len(middle))[-1])
    return solve(bordered.transposed, last)[:-1], solve(bordered, last)[:-1]
