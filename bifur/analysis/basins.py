"""Basins of attraction in the plane: integrate from a grid, and refine where fates differ."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from bifur.analysis.nullclines import grid_over
from bifur.analysis.viewport import Viewport
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import GOING
from bifur.support.floats import Array, IndexArray
from bifur.support.progress import Progress

UNDECIDED = -1  # the orbit leaves, or reaches none of the attractors in time
_UNKNOWN = -2
_CELLS = 128
_STRIDES = (8, 4, 2, 1)
_REACH = 0.02  # of the viewport: an orbit this near an attractor is caught, if nothing else is near
_TOLERANCE = 1e-6
_ARCS = (12, 25, 50, 100, 200, 400, 800, 1600, 3200)  # steps between two looks at an orbit


def find_basins(
    flow: Flow,
    viewport: Viewport,
    attractors: Sequence[Array],
    others: Sequence[Array],
    progress: Progress,
) -> IndexArray:
    """For each node of a grid over the viewport, by row and column, the attractor that it reaches.

    `attractors` and `others`, the unstable sets, are each given as rows of states. A cell whose
    corners share their fate is not looked into, so an island smaller than 1/16 can be missed.
    """
    fates = np.full((_CELLS + 1, _CELLS + 1), _UNKNOWN)
    if not attractors:
        return np.full_like(fates, UNDECIDED)
    # Uneven margins keep the middle node off a saddle at a centre of symmetry.
    grid = grid_over(viewport, np.linspace(1e-3, 1 - 1.3e-3, _CELLS + 1))
    classifier = _Classifier(flow, viewport, attractors, others)
    for done, stride in enumerate(_STRIDES):
        progress("Finding basins", done, len(_STRIDES))
        nodes, states = fates[::stride, ::stride], grid[::stride, ::stride]
        if done:
            _fill_uniform_cells(nodes)
        # Those near an attractor first: the others pass by them, and can stop there.
        unknown = np.argwhere(nodes == _UNKNOWN)
        distances = classifier.tree.query(viewport.scaled(states[nodes == _UNKNOWN]))[0]
        for row, column in unknown[np.argsort(distances)]:
            nodes[row, column] = classifier.fate(states[row, column], nodes)
    return fates


def _fill_uniform_cells(nodes: IndexArray) -> None:
    """Give new nodes the fate of the coarse nodes around, unless they touch a mixed cell."""
    coarse = nodes[::2, ::2]
    corner = coarse[:-1, :-1]
    mixed = (corner != coarse[1:, :-1]) | (corner != coarse[:-1, 1:]) | (corner != coarse[1:, 1:])
    filled = np.repeat(np.repeat(coarse, 2, axis=0), 2, axis=1)[:-1, :-1]
    for row, column in itertools.product(range(3), repeat=2):
        filled[row::2, column::2][: len(mixed), : len(mixed)][mixed] = _UNKNOWN
    filled[::2, ::2] = coarse
    nodes[...] = filled


def _shared_fate(points: Array, known: IndexArray) -> int:
    """The attractor of the first point around which sixteen nodes all have the same one."""
    cells = np.floor(points[((points > 0) & (points < 1)).all(axis=1)] * (len(known) - 1))
    for column, row in cells.astype(int).tolist():
        around = known[max(row - 1, 0) : row + 3, max(column - 1, 0) : column + 3]
        if (fate := int(around[0, 0])) >= 0 and (around == fate).all():
            return fate
    return _UNKNOWN


class _Classifier:
    def __init__(
        self, flow: Flow, viewport: Viewport, attractors: Sequence[Array], others: Sequence[Array]
    ) -> None:
        self.flow, self.viewport = flow, viewport
        sets = [viewport.scaled(states) for states in (*attractors, *others)]
        points = np.vstack(sets[: len(attractors)])
        self.tree = KDTree(points)
        self.owners = np.repeat(np.arange(len(attractors)), [len(a) for a in attractors])
        self.reach = np.full(len(points), _REACH)
        for number, states in enumerate(sets):
            room = KDTree(states).query(points)[0] / 4
            self.reach = np.where(self.owners == number, self.reach, np.minimum(self.reach, room))
        at_rest = [len(states) == 1 for states in attractors for _ in states]
        self._sink_owners, half_widths = (
            self.owners[at_rest],
            np.outer(self.reach[at_rest], viewport.width),
        )
        self._sinks = np.hstack([np.vstack(attractors)[at_rest], half_widths / 100])

    def fate(self, state: Array, known: IndexArray) -> int:
        """The attractor that an orbit reaches, given the fates known so far on a grid."""
        viewport = self.viewport
        integrator = Integrator(self.flow, state, viewport.width, _TOLERANCE, logarithms=True)
        for steps in _ARCS:
            arc = integrator.advance(steps, sinks=self._sinks)
            if arc.status >= 0:
                return int(self._sink_owners[arc.status])
            points = viewport.scaled(arc.states)
            if not np.isfinite(points).all():
                break
            if (inherited := _shared_fate(points[1 :: steps // 12], known)) != _UNKNOWN:
                return inherited
            # Several states in a row, since an orbit may pass by an attractor and go on.
            distances, nearest = self.tree.query(points[-6:])
            if (distances < self.reach[nearest]).all():
                return int(self.owners[nearest[-1]])
            if arc.status != GOING:
                break
            if not viewport.contains_angles(arc.states[-1], self.flow.angles.periods):
                return self._rotation(arc.states[-1])
        return UNDECIDED

    def _rotation(self, state: Array) -> int:
        """Of an orbit that has turned out of the viewport: the rotation that it joins, if any."""
        integrator = Integrator(self.flow, state, self.viewport.width, _TOLERANCE, logarithms=True)
        late = integrator.advance(_ARCS[-3]).states[-6:]
        distances, nearest = self.tree.query(self.viewport.scaled(self.flow.angles.wrapped(late)))
        owner = int(self.owners[nearest[-1]])
        joins = (distances < self.reach[nearest]).all() and owner not in self._sink_owners
        return owner if joins else UNDECIDED
