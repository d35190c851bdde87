"""The compiled integrator against SciPy's `solve_ivp` with a plain Python function."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.measuring import in_turns
from benchmarks.table import CannotMeasureError, Row, duration
from bifur import Model
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator

Rates = Callable[[float, Sequence[float]], list[float]]
_TOLERANCES = 10 ** -np.arange(4, 12.1, 0.25)


def against_solve_ivp() -> Iterator[Row]:
    yield _row(
        "Rössler",
        Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"}),
        lambda _, u: [-u[1] - u[2], u[0] + 0.2 * u[1], 0.2 + u[2] * (u[0] - 5.7)],
        start=[1.0, 1.0, 1.0],
        time=100.0,
        method="DOP853",
    )
    yield _row(
        "stiff van der Pol",
        Model({"x": "y", "y": "1000*(1 - x^2)*y - x"}),
        lambda _, u: [u[1], 1000 * (1 - u[0] ** 2) * u[1] - u[0]],
        start=[2.0, 0.0],
        time=3000.0,
        method="Radau",
    )


def _row(
    name: str, model: Model, rates: Rates, start: list[float], time: float, method: str
) -> Row:
    """Each side gets the loosest tolerance from which on the final state is right to 1e-6."""
    flow, state = Flow(model), np.array(start)

    def ours(tolerance: float) -> np.ndarray:
        return (
            Integrator(flow, state, np.ones(len(start)), tolerance)
            .advance(100_000, time)
            .states[-1]
        )

    def theirs(tolerance: float, method: str = method) -> np.ndarray:
        return solve_ivp(rates, (0, time), start, method, rtol=tolerance, atol=tolerance / 1e3).y[
            :, -1
        ]

    exact = theirs(1e-13)

    def loosest(solve: Callable[[float], np.ndarray]) -> Callable[[], np.ndarray]:
        for tolerance in _TOLERANCES:
            if all(np.abs(solve(t) - exact).max() < 1e-6 for t in (tolerance, tolerance / 2)):
                return partial(solve, tolerance)
        raise CannotMeasureError("no tolerance reaches the accuracy.")

    own, other, lsoda = in_turns(
        loosest(ours), loosest(theirs), loosest(partial(theirs, method="LSODA"))
    )
    note = f"Against its LSODA, the ratio is {lsoda / own:.3g}."
    return Row(
        f"Integration: {name}, speed-up",
        duration(own),
        f"`solve_ivp` {method} {duration(other)}",
        other / own,
        at_least=50,
        note=note,
    )
