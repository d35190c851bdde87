"""Keep a mesh point on every kink that a cycle crosses.

Inside an interval a kink spoils the order of convergence, and the multipliers most of all.
"""

from dataclasses import dataclass, replace

import numpy as np

from bifur.curves.cycles.grid import Grid
from bifur.curves.cycles.moving import MovingGrid
from bifur.result.orbit import subdivided
from bifur.support.floats import TINY, Array, BoolArray, IndexArray

_GRAZING = 1e-3  # of the period: two crossings this close may be about to vanish, and stay free
_DIFFERENCE = 1e-6  # the step of a central difference, as an arclength
_PENALTY = 1e10  # for moving a pinned point off its kink, relative to all other terms


@dataclass(frozen=True, eq=False)
class PinnedGrid(MovingGrid):
    pins: tuple[tuple[int, int], ...] = ()  # a mesh point, and the switch that is zero there

    def _held(self, u: Array, vectors: Array, residual: float) -> tuple[Array, Array]:
        """The penalty on each mesh point's shift, and the shifts that keep the pins on kinks."""
        penalty, shifts = (
            np.zeros(len(self.mesh) - 1),
            np.zeros((len(vectors), len(self.mesh) - 1)),
        )
        points, switches = np.transpose(self.pins)
        motion = self._slide(u, np.ones((1, len(penalty))))[0]

        def values(at: Array) -> Array:
            return _switches(self, at, points * self.degree)[range(len(points)), switches]

        def slope(vector: Array) -> Array:
            step = _DIFFERENCE / (np.sqrt(self.weights.dot(vector**2)) + TINY)
            return np.asarray((values(u + step * vector) - values(u - step * vector)) / (2 * step))

        changes = np.array([slope(vector) for vector in vectors])
        changes[0] += residual * values(u)
        penalty[points], shifts[:, points] = _PENALTY, -changes / slope(motion)
        return penalty, shifts

    def holds(self, u: Array) -> bool:
        """Whether the cycle still crosses these kinks and no others, none of them at a graze."""
        times, _ = kinks(self, u)
        return len(times) == len(self.pins) and _are_apart(times).all().item()


def pinned(grid: Grid, vectors: Array) -> tuple[Grid, Array] | None:
    """The grid with a mesh point at each crossing, or None if there is none to pin."""
    grid, vectors = _begun_clear_of_kinks(grid, vectors)
    times, switches = kinks(grid, vectors[0])
    apart = _are_apart(times)
    if not apart.any():
        return None
    times, switches, inner = times[apart], switches[apart], grid.mesh[1:-1]
    room = (grid.mesh[2:] - grid.mesh[:-2]) / 4
    kept = inner[np.abs(inner[:, None] - times).min(axis=1) > room]
    mesh = np.sort(np.concatenate([[0.0, 1.0], kept, times]))
    grid, vectors = grid.remeshed(mesh, vectors)
    pins = tuple(zip(np.searchsorted(mesh, times).tolist(), switches.tolist(), strict=True))
    return PinnedGrid.from_fixed(grid, vectors, pins=pins)


def kinks(grid: Grid, u: Array) -> tuple[Array, IndexArray]:
    """The distinct phases, in order, at which a switch changes sign, and which switch it is."""
    phases = subdivided(grid.mesh_of(u), grid.degree)
    values = _switches(grid, u, np.arange(len(phases)) % (len(phases) - 1))
    nodes, switches = np.nonzero((values[:-1] < 0) != (values[1:] < 0))
    before, after = values[nodes, switches], values[nodes + 1, switches]
    times = phases[nodes] + np.diff(phases)[nodes] * before / (before - after)
    times, first = np.unique(np.clip(times.round(9), 1e-6, 1 - 1e-6), return_index=True)
    return times, switches[first]


def _begun_clear_of_kinks(grid: Grid, vectors: Array) -> tuple[Grid, Array]:
    """The first mesh point cannot be dropped, so it must not crowd a pinned one."""
    times, _ = kinks(grid, vectors[0])
    if not ((times < grid.mesh[1]) | (times > grid.mesh[-2])).any():
        return grid, vectors
    first = int(np.argmax(np.abs((grid.mesh[:-1, None] - times + 0.5) % 1 - 0.5).min(axis=1)))
    mesh = np.append(0.0, np.cumsum(np.roll(np.diff(grid.mesh), -first)))
    nodes = np.roll(vectors[:, : grid.value_count], -first * grid.degree * grid.field.size, axis=1)
    passed = first * grid.degree  # these nodes now come a period later
    nodes[0, grid.value_count - passed * grid.field.size :] += np.tile(grid.winding, passed)
    return replace(grid, mesh=mesh / mesh[-1]), np.hstack([nodes, vectors[:, grid.value_count :]])


def _are_apart(times: Array) -> BoolArray:
    gaps = np.diff(times, append=times[:1] + 1)
    return np.minimum(gaps, np.roll(gaps, 1)) > _GRAZING


def _switches(grid: Grid, u: Array, nodes: IndexArray) -> Array:
    return grid.field.switches(grid.points(u)[nodes]).reshape(len(nodes), -1)
