"""The distinct limit cycles that the orbits of a portrait lead to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from bifur.analysis.orbits import OrbitPiece
from bifur.analysis.viewport import Viewport
from bifur.result import Orbit
from bifur.result.orbit import subdivided, winding
from bifur.solvers.flow import Flow
from bifur.solvers.limit_sets import Destinations, LimitSet
from bifur.support.floats import Array

_DOTS = 24  # in each interval of a cycle's mesh


@dataclass(frozen=True, eq=False)
class LimitCycle:
    """States once round a cycle, in the order of time. `stable` is None if it is not known."""

    states: Array
    period: float
    stable: bool | None

    @classmethod
    def of(cls, orbit: Orbit, stable: bool | None, viewport: Viewport | None = None) -> Self:
        """A rotation is repeated across the viewport."""
        states, shift = orbit(orbit.period * subdivided(orbit.mesh, _DOTS)), winding(orbit)
        if viewport and shift.any():
            laps = int(np.ceil((viewport.width / np.abs(shift))[shift != 0].min()))
            states = np.concatenate([states + lap * shift for lap in range(-laps, laps + 1)])
            states = (
                states[viewport.contains(states, 0.01)]
                if viewport.contains(states).any()
                else states
            )
        return cls(states, orbit.period, stable)


def find_cycles(
    flow: Flow, viewport: Viewport, pieces: Iterable[OrbitPiece], direction: int
) -> list[LimitCycle]:
    """Those that attract the pieces, which all run in that direction of time."""
    destinations = Destinations(flow if direction > 0 else flow.reversed(), viewport.width)
    rotates = (flow.angles.periods > 0).any()
    outcomes = dict.fromkeys(destinations.of(p.states[-1]) for p in pieces if p.winding or rotates)
    found = (each for each in outcomes if isinstance(each, LimitSet))
    return [LimitCycle.of(s.orbit, (direction > 0) != s.repels, viewport) for s in found if s.orbit]
