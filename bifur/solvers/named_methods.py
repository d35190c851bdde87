"""The methods of integration that users may name besides the kernels: SciPy's, and fixed steps."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import integrate, sparse

from bifur.solvers.flow import Flow
from bifur.solvers.integration import DENSE_UP_TO_VARIABLES, floors
from bifur.support.floats import Array

_IMPLICIT = ("LSODA", "BDF", "Radau")


def scipy_solver(
    flow: Flow, start: Array, end: float, sizes: Array, tolerance: float, method: str
) -> Any:
    """Ready to step from time 0 to `end`."""
    field = flow.field

    def jacobian(_time: float, state: Array) -> Any:
        entries = field.outputs(state)[field.size :]
        # Drop the columns of extinct populations, so that rounding in a solve cannot revive them.
        extinct = flow.stays_zero & (state == 0)
        entries[extinct[field.columns] | ~np.isfinite(entries)] = 0.0
        shape = (field.size, field.size)
        if field.size > DENSE_UP_TO_VARIABLES and method != "LSODA":  # which has no sparse solver
            return sparse.csc_array((entries, (field.rows, field.columns)), shape=shape)
        matrix = np.zeros(shape)
        matrix[field.rows, field.columns] = entries
        return matrix

    # SciPy's own first step divides by the tolerances, and fails for the smallest of them.
    speed = float(np.max(np.abs(field(start)) / sizes))
    return getattr(integrate, method)(
        *(lambda _time, state: field(state), 0.0, start, end),
        rtol=tolerance,
        atol=tolerance * sizes * floors(flow),
        first_step=min(end, 1 / speed if speed > 0 else np.inf) * 1e-6,
        **({"jac": jacobian} if method in _IMPLICIT else {}),
    )


def runge_kutta_step(field: Callable[[Array], Array], state: Array, step: float) -> Array:
    """One step of the classical method of order four."""
    k1 = field(state)
    k2 = field(state + step / 2 * k1)
    k3 = field(state + step / 2 * k2)
    k4 = field(state + step * k3)
    return state + step / 6 * (k1 + 2 * (k2 + k3) + k4)


def advance(solver: Any) -> bool:
    """Take one step, and tell whether it led to a later, finite state."""
    before = solver.t
    try:
        solver.step()
    except (ValueError, RuntimeError):  # the implicit solvers' linear algebra refuses NaN
        return False
    return solver.status != "failed" and solver.t != before and bool(np.isfinite(solver.y).all())


@contextmanager
def quietly() -> Iterator[None]:
    """For callers that test a solver's outcome themselves, and have no use for its warnings."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
