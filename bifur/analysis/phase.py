"""Everything that a phase portrait shows, computed without drawing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bifur.analysis.basins import find_basins
from bifur.analysis.classification import Equilibrium, equilibria_of
from bifur.analysis.cycles import LimitCycle, find_cycles
from bifur.analysis.nullclines import nullclines
from bifur.analysis.orbits import Follower, OrbitPiece
from bifur.analysis.simulation import checked_positive, checked_settings, checked_starts
from bifur.analysis.trajectories import trajectory
from bifur.analysis.viewport import (
    Viewport,
    angle_limits,
    foremost,
    periodic_copies,
    viewport_around,
)
from bifur.files.values import as_interval, as_table, require_known
from bifur.model.definition import Model
from bifur.result import Orbit
from bifur.solvers.flow import Flow
from bifur.solvers.named_methods import quietly
from bifur.support.errors import InputError, located
from bifur.support.floats import Array, IndexArray
from bifur.support.progress import Progress, silent
from bifur.systems.spectrum import eigenvectors

KnownCycle: TypeAlias = Orbit | tuple[Orbit, bool]

# How many orbits are followed when none is asked for, and through how many turns. In space an
# orbit needs longer to show its attractor, and fewer fit before they hide each other.
_PLANE_ORBITS, _PLANE_TURNS = 7, 4
_SPACE_ORBITS, _SPACE_TURNS = 3, 20
_ASKED_TURNS = 30
_FEW_VARIABLES = 8  # a larger model gets one orbit, and no search for cycles
_MOST_SADDLES = 12  # whose separatrices are drawn; also the equilibria examined for repelling foci
_FARTHEST = 100.0  # viewports away; an orbit that goes farther is taken to fly off


@dataclass(frozen=True, eq=False, kw_only=True)
class Phase:
    """Curves are rows of states, in the order of time. Only a plane has the last four entries."""

    flow: Flow
    viewport: Viewport
    equilibria: Sequence[Equilibrium]
    cycles: Sequence[LimitCycle]
    orbits: Sequence[Array]
    asked: bool  # whether the orbits start where the user said
    nullclines: Sequence[Sequence[Array]] = ()  # for each variable
    stable_manifolds: Sequence[Array] = ()
    unstable_manifolds: Sequence[Array] = ()
    basins: IndexArray | None = None  # indices into `attractors`

    @property
    def attractors(self) -> list[LimitCycle | Equilibrium]:
        return [item for item in self._invariant_sets if item.stable]

    @property
    def _invariant_sets(self) -> list[LimitCycle | Equilibrium]:
        return [*self.cycles, *self.equilibria]

    def with_basins(self, progress: Progress = silent) -> "Phase":
        if (size := self.flow.field.size) != 2:
            raise InputError(f"basins: need a model of two variables, and this one has {size}.")
        attractors = [states_of(item) for item in self.attractors]
        others = [states_of(item) for item in self._invariant_sets if not item.stable]
        with quietly():
            basins = find_basins(self.flow, self.viewport, attractors, others, progress)
        return replace(self, basins=basins)


def states_of(item: LimitCycle | Equilibrium) -> Array:
    return item.states if isinstance(item, LimitCycle) else item.vector[None]


def compute_phase(
    model: Model,
    *,
    starts: object = None,
    time: float | None = None,
    limits: Mapping[str, Sequence[float]] | None = None,
    cycles: Iterable[KnownCycle] | None = None,
) -> Phase:
    """The portrait of a model. Cycles are searched for unless `cycles` gives them."""
    given, fixed = checked_starts(model, starts), _checked_limits(model, limits or {})
    time = None if time is None else checked_positive(time, "time")
    found = [_known_cycle(model, cycle) for cycle in cycles or ()]
    flow, size = Flow(model), len(model.variables)
    fixed = angle_limits(flow, given) | fixed
    equilibria = list(equilibria_of(flow.field, effort=1.0 if size <= 3 else 0.3))
    key_states = [*foremost([e.vector for e in equilibria]), *given]
    if len(model.initial) == size:
        key_states.append(np.array([model.initial[name] for name in model.variables]))

    equilibria = periodic_copies(flow, viewport_around(model, key_states, fixed), equilibria)

    def follower(*more: Array) -> Follower:
        seen = [*key_states, *(cycle.states for cycle in found), *more]
        return Follower(flow, viewport_around(model, seen, fixed), equilibria)

    with quietly():
        scout = follower()
        paths = _spread_paths(scout) if cycles is None or not given else []
        if cycles is None and 2 <= size <= _FEW_VARIABLES:
            found += _searched_cycles(scout, paths)
        orbits = _orbits(scout, given, time, paths)
        # Whatever is asked for or keeps going round is worth seeing; what flies off is not.
        shown = (
            orbits if given else [p.states[len(p.states) * 2 // 3 :] for p in paths if p.winding]
        )
        room = 1.0 if size == 2 and not given else _FARTHEST  # a plane shows its flow anyway
        shown = [flow.angles.wrapped(states) for states in shown]
        shown = [states for states in shown if scout.viewport.contains(states, room).all()]
        final = follower(*shown, *(_outflows(scout, key_states) if size == 2 else ()))
        if size == 2 and not given and (final.viewport.width > 2.5 * scout.viewport.width).any():
            orbits = _orbits(final, given, time, _spread_paths(final))
        phase = Phase(
            flow=flow,
            viewport=final.viewport,
            equilibria=equilibria,
            cycles=found,
            orbits=orbits,
            asked=bool(given),
        )
        return _with_planar_curves(phase, final) if size == 2 else phase


def _checked_limits(model: Model, limits: object) -> dict[str, tuple[float, float]]:
    checked = {}
    with located("limits"):
        for name, ends in as_table(limits).items():
            require_known(name, model.variables, "variable")
            with located(name):
                checked[name] = as_interval(ends)
    return checked


def _known_cycle(model: Model, cycle: KnownCycle) -> LimitCycle:
    orbit, stable = cycle if isinstance(cycle, tuple) else (cycle, None)
    if not isinstance(orbit, Orbit) or orbit.values.shape[1] != len(model.variables):
        raise InputError("cycles: expected orbits of this model, such as result.orbit('UZ1').")
    return LimitCycle.of(orbit, None if stable is None else bool(stable))


def _spread_paths(follower: Follower) -> list[OrbitPiece]:
    size = follower.flow.field.size
    if size == 1:
        return []
    count, turns = (_PLANE_ORBITS, _PLANE_TURNS) if size == 2 else (_SPACE_ORBITS, _SPACE_TURNS)
    if size > _FEW_VARIABLES:
        count, turns = 1, turns // 2
    return [follower.follow(start, turns=turns) for start in follower.viewport.spread(count)]


def _orbits(
    follower: Follower, given: list[Array], time: float | None, paths: list[OrbitPiece]
) -> list[Array]:
    if time is not None and (starts := given or [path.states[0] for path in paths]):
        settings = checked_settings(follower.flow.model, time, tolerance=1e-7)
        return [trajectory(follower.flow, start, settings).states for start in starts]
    asked = [follower.follow(start, turns=_ASKED_TURNS) for start in given]
    return [path.states for path in asked or paths]


def _searched_cycles(follower: Follower, paths: list[OrbitPiece]) -> list[LimitCycle]:
    """Stable cycles attract the orbits; in the plane, unstable ones attract them backward."""
    flow, viewport = follower.flow, follower.viewport
    outward = _from_equilibria(follower, direction=1)
    cycles = find_cycles(flow, viewport, [*paths, *outward], 1)
    if flow.field.size == 2:
        starts = viewport.spread(_PLANE_ORBITS)
        backward = [follower.follow(start, turns=_PLANE_TURNS, direction=-1) for start in starts]
        cycles += find_cycles(
            flow, viewport, backward + _from_equilibria(follower, direction=-1), -1
        )
    return cycles


def _from_equilibria(follower: Follower, direction: int) -> list[OrbitPiece]:
    """An orbit from beside each focus that repels in this direction of time."""
    paths = []
    for equilibrium in follower.equilibria[:_MOST_SADDLES]:
        values = equilibrium.eigenvalues
        if len(spirals := np.flatnonzero((direction * values.real > 0) & (values.imag > 0))):
            vector = eigenvectors(equilibrium.jacobian, values[spirals[0]])[1].real
            offset = 0.05 * vector / np.abs(vector / follower.viewport.width).max()
            start = equilibrium.vector + offset
            paths.append(follower.follow(start, turns=2 * _PLANE_TURNS, direction=direction))
    return paths


def _outflows(follower: Follower, key_states: list[Array]) -> Iterator[Array]:
    """The unstable separatrices that stay near, which outline the picture.

    If the equilibria all share one coordinate, as those of an oscillator share the velocity zero,
    its extent comes from the separatrices' way across the viewport.
    """
    viewport = follower.viewport
    for saddle in _saddles(follower):
        level = np.ptp(key_states, axis=0) <= 1e-6 * viewport.width
        for path in follower.separatrices(saddle, turns=1, direction=1):
            inside = (level | (np.abs(viewport.scaled(path.states) - 0.5) <= 0.5)).all(axis=1)
            if viewport.contains(path.states, 1.0).all():
                yield path.states
            elif level.sum() == 1:
                way = path.states[np.logical_and.accumulate(inside)]
                if viewport.contains(way, _FARTHEST).all():
                    yield np.where(level, way, saddle.vector)


def _saddles(follower: Follower) -> list[Equilibrium]:
    """Those in the viewport, and those beside it, whose separatrices may well enter it."""
    saddles = [e for e in follower.equilibria if e.type == "saddle"]
    return [e for e in saddles if follower.viewport.contains(e.vector, 0.5)][:_MOST_SADDLES]


def _with_planar_curves(phase: Phase, follower: Follower) -> Phase:
    stable, unstable = (
        [
            path.forward
            for saddle in _saddles(follower)
            for path in follower.separatrices(saddle, turns=_PLANE_TURNS, direction=direction)
        ]
        for direction in (-1, 1)
    )
    curves = [nullclines(phase.flow, phase.viewport, index) for index in range(2)]
    return replace(phase, nullclines=curves, stable_manifolds=stable, unstable_manifolds=unstable)
