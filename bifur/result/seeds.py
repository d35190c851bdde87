"""Where a branch begins, and what comes of tracing it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bifur.result.labels import Kind
from bifur.result.orbit import Orbit
from bifur.result.records import Branch, Point
from bifur.support.floats import Array


@dataclass(frozen=True, kw_only=True)
class Seed:
    """Where to begin a branch of some kind: at a solution, or at a special point of another branch.

    | kind        | given                 | trace                                         |
    |-------------|-----------------------|-----------------------------------------------|
    | equilibrium | state                 | both ways                                     |
    | equilibrium | origin BP, direction  | the crossing branch, both ways                |
    | cycle       | origin H              | the family that is born there                 |
    | cycle       | orbit                 | both ways                                     |
    | cycle       | origin PD or BPC      | the doubled family, or the crossing one       |
    | the others  | origin                | the curve of such points in two parameters    |
    """

    kind: Kind
    parameters: Mapping[str, float]
    state: Array | None = None  # an equilibrium; that of the origin, if it has one
    direction: Array | None = None  # a short step onto the crossing branch: (state, parameter)
    orbit: Orbit | None = None  # a cycle; that of the origin, if it has one
    origin: Point | None = None
    parent: Branch | None = None  # the branch of the origin
    waypoints: Array | None = None  # rows (state, parameter), of which no step may pass two

    @property
    def z(self) -> Array:
        """The state, or the mean of the orbit, followed by the parameters."""
        state = self.state if self.orbit is None else self.orbit.values.mean(axis=0)
        return np.append(np.asarray(state), list(self.parameters.values()))


@dataclass(frozen=True)
class Trace:
    """A branch, and its points in order along it. The driver numbers them and drops repeats.

    A curve in two parameters has a sample wherever it crosses the one-parameter diagram.
    """

    branch: Branch
    points: tuple[Point, ...]


class CannotTraceError(Exception):
    """An engine cannot begin a branch. The driver makes a warning of the reason and goes on."""
