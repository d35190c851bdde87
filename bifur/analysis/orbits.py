"""Follow an orbit for as long as it shows something new."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bifur.analysis.classification import Equilibrium
from bifur.analysis.viewport import Viewport
from bifur.model.definition import limits_of
from bifur.solvers.flow import Flow
from bifur.solvers.integration import DENSE_UP_TO_VARIABLES, Integrator
from bifur.solvers.kernels.stepping import AUTOMATIC, GOING
from bifur.solvers.kernels.tableaus import EXPLICIT
from bifur.support.floats import Array
from bifur.systems.spectrum import eigenvectors

_TOLERANCE = 1e-7  # far below a pixel, with room for errors to add up
_BLOCK = 40  # steps between two looks at where the orbit has got to
_PARTS = 6  # of each step, so that no corner shows
_STEPS_PER_TURN = 100
_SPARE_STEPS = 2000  # a stiff relaxation oscillation needs them to go round three times
_ARRIVED = 1e-3  # of the viewport
_FAR = 1e3  # viewports away; from nearer, an orbit often comes back
_OFFSET = 1e-4  # of the viewport, along an eigenvector: a straight line is still right to 1e-8


@dataclass(frozen=True, eq=False)
class OrbitPiece:
    """A piece of an orbit, in the order in which it was followed."""

    states: Array
    direction: int  # -1 if that was backward in time
    winding: bool  # whether it was still going round when it was given up

    @property
    def forward(self) -> Array:
        """The states in the order of time."""
        return self.states[:: self.direction]


@dataclass(frozen=True)
class Follower:
    flow: Flow
    viewport: Viewport
    equilibria: Sequence[Equilibrium]

    def follow(self, start: Array, *, turns: float, direction: int = 1) -> OrbitPiece:
        """Go on until the orbit settles, leaves for good, or has turned round so many times."""
        flow, viewport = self.flow if direction > 0 else self.flow.reversed(), self.viewport
        pieces, angle, sinks = [start[None]], 0.0, self._sinks(direction)
        integrator = Integrator(
            flow, start, viewport.width, _TOLERANCE, logarithms=True, method=_method(flow)
        )
        for _ in range(int(_STEPS_PER_TURN * turns + _SPARE_STEPS) // _BLOCK):
            arc = integrator.advance(_BLOCK, sinks=sinks)
            states = arc.subdivided(_PARTS)[1]
            near = viewport.contains_angles(states, flow.angles.periods) & viewport.contains(
                states, _FAR
            )
            turned = angle + _turning(viewport.scaled(states))
            going = np.logical_and.accumulate(near & (turned < 2 * np.pi * turns))
            pieces.append(states[1 : going.sum() + 1])
            if arc.status != GOING or not going.all():
                winding = bool(not going.all() and near[going.sum()])
                return OrbitPiece(np.concatenate(pieces), direction, winding)
            angle = turned[-1]
        return OrbitPiece(np.concatenate(pieces), direction, winding=True)

    def separatrices(self, saddle: Equilibrium, turns: float, direction: int) -> list[OrbitPiece]:
        """Both halves of a planar saddle's unstable manifold, or backward of its stable one."""
        leading = saddle.eigenvalues[0 if direction > 0 else -1].real
        vector = eigenvectors(saddle.jacobian, leading)[1]
        vector = vector / np.abs(vector / self.viewport.width).max()
        vector[np.abs(vector) < 1e-12 * self.viewport.width] = 0.0  # stay on an invariant axis
        others = [e.vector for e in self.equilibria if e is not saddle]
        gaps = [np.abs((other - saddle.vector) / self.viewport.width).max() for other in others]
        offset = min([_OFFSET, *(gap / 100 for gap in gaps)])
        starts = (saddle.vector + side * offset * vector for side in (1, -1))
        low, high = limits_of(self.flow.model)
        return [
            self.follow(start, turns=turns, direction=direction)
            for start in starts
            if ((low <= start) & (start <= high)).all()
        ]

    def _sinks(self, direction: int) -> Array:
        sinks = [
            np.append(equilibrium.vector, _ARRIVED * self.viewport.width)
            for equilibrium in self.equilibria
            if len(equilibrium.eigenvalues) and (direction * equilibrium.eigenvalues.real < 0).all()
        ]
        return np.reshape(sinks, (-1, 2 * self.flow.field.size))


def _method(flow: Flow) -> int:
    return AUTOMATIC if flow.field.size <= DENSE_UP_TO_VARIABLES else EXPLICIT


def _turning(points: Array) -> Array:
    """The total angle through which a polygon has turned at each corner."""
    sides = np.diff(points, axis=0)
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    angles = np.arccos(np.clip((sides[:-1] * sides[1:]).sum(axis=1), -1, 1))
    return np.append([0.0, 0.0], np.nancumsum(angles))[: len(points)]
