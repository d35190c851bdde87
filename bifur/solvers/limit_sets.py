"""Follow orbits until it is clear where they go: to an equilibrium, a cycle, a torus or chaos.

An orbit is examined after ever longer arcs. If it neither rests nor closes, the two largest
Lyapunov exponents of a long run decide: (+, 0) for chaos, and (0, 0) for a torus.
"""

import enum
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from bifur.result import AttractorKind, Orbit
from bifur.result.orbit import winding
from bifur.solvers import shooting
from bifur.solvers.arcs import Arc
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import FAILED, FINISHED, GOING
from bifur.solvers.returns import Loop, dying_out, last_loop
from bifur.support.floats import ROUNDING, TINY, Array


class Settling:
    """Lengths are in the variables' units."""

    tolerance = 1e-7  # of the integration
    first_arc, arcs = 250, 6  # steps; each arc is twice as long as the one before
    unhurried = 2  # arcs, before an open loop is shot at: steps cost far less than shots
    hurried = 5  # times that an orbit may skip ahead along a slow spiral
    at_rest = 1e-6
    lingering = 0.01  # of the time so far: a rest is longer, and an arc that stalls is shorter
    # An orbit runs off once it is beyond the first size; or beyond the second, having grown by the
    # third factor in each of its last three arcs.
    gone, far, swelling = 1e12, 50.0, 1.15
    deep, bottom = -40.0, -1e9  # logarithms: of a population that no equilibrium holds, and of none
    sudden = -1e15  # a rate of decay that only extinction in finite time gives, as under √x
    lasting = 8  # turns, over which no unstable cycle stays closed
    alike = 0.03  # of its period and its extent: a loop this near a known cycle leads to it
    # The widest gap from which shooting may close a loop. In space it could leap to another basin.
    gap_in_plane, gap_in_space = 0.5, 0.05
    # The run that gives the exponents is made of so many arcs, of so many steps each.
    long_arcs, long_arc = 4, 8000
    long_runs = 3  # at one value of the parameters
    # Over the whole run, a tangent grows by less than e to the first figure on a torus, and by more
    # than e to the second in chaos. Volumes must shrink by that factor too.
    bounded, exponential = 8.0, 25.0
    steady = 0.02  # of its extent: the drift of a torus's outline during the run
    endurance = 50  # long arcs, for chaos that may be a transient on the way to another attractor


class Fate(enum.Enum):
    """Of an orbit that leads to no new attractor."""

    KNOWN = "reaches a known attractor"
    ESCAPES = "runs off to infinity, or to where the equations are not finite"
    NEUTRAL = "recurs, but lies on nothing that attracts"
    UNSETTLED = "does not settle"


@dataclass(frozen=True, eq=False)
class LimitSet:
    """`states` lie on it. The orbit of `start` leads to it, also where the field is singular."""

    kind: AttractorKind
    states: Array
    start: Array
    orbit: Orbit | None = None
    exponents: tuple[float, ...] = ()
    repels: bool = False  # see `Closing`


@dataclass
class _Past:
    """What the arcs of an orbit have shown so far."""

    start: Array
    time: float = 0.0
    sizes: list[float] = field(default_factory=list)
    loop: Loop | None = None  # that of the last arc, if it was closed

    @property
    def runs_off(self) -> bool:
        sizes = self.sizes[-4:]
        swells = sum(b > Settling.swelling * a for a, b in itertools.pairwise(sizes)) == 3
        return sizes[-1] > (Settling.far if swells else Settling.gone)


class _Cloud:
    """The states of a long run, and what it was found to be."""

    def __init__(self, states: Array, units: Array, outcome: LimitSet | Fate) -> None:
        self.outcome, self._states = outcome, states
        self._lengths = np.ptp(states, axis=0) + Settling.at_rest * units

    @cached_property
    def _tree(self) -> tuple[KDTree, float]:
        """And the distance within which the run came back to its own earlier states."""
        earlier, later = np.array_split(self._states / self._lengths, 2)
        tree = KDTree(earlier, balanced_tree=False)
        return tree, 3 * float(np.quantile(tree.query(later[::50])[0], 0.9))

    def holds(self, states: Array) -> bool:
        (tree, reach), some = self._tree, states[:: len(states) // 30 + 1]
        distances = tree.query(some / self._lengths, distance_upper_bound=reach + TINY)[0]
        return bool(np.isfinite(distances).mean() > 0.9)


class Destinations:
    """The limit sets of one flow. The `sinks` and the stable `cycles` are known already."""

    def __init__(
        self,
        flow: Flow,
        units: Array,
        sinks: Array | None = None,
        cycles: Sequence[Orbit] = (),
        long_runs: int = Settling.long_runs,
    ) -> None:
        self.flow, self.units = flow, units
        self._sinks = np.empty((0, 2 * len(units))) if sinks is None else sinks
        self._cycles: list[tuple[Orbit, LimitSet | Fate]] = [
            (orbit, Fate.KNOWN) for orbit in cycles
        ]
        self._rests: list[LimitSet] = []
        self._clouds: list[_Cloud] = []
        self._long_runs = long_runs
        angles = int((flow.angles.periods > 0).sum())
        self._is_planar, self._is_torus = len(units) + angles // 2 <= 2, len(units) == angles

    @np.errstate(all="ignore")
    def of(self, start: Array) -> LimitSet | Fate:
        """The same object each time that a limit set is reached again."""
        integrator, past, doublings, hurried = self._integrator(start), _Past(start), 0, 0
        while doublings < Settling.arcs:
            arc = integrator.advance(Settling.first_arc << doublings, sinks=self._sinks)
            outcome = self._examine(arc, past)
            if isinstance(outcome, LimitSet | Fate):
                return outcome
            if outcome is not None and hurried < Settling.hurried:
                integrator, hurried = self._integrator(outcome), hurried + 1
                past.time, past.loop = 0.0, None
            else:
                doublings += 1
        if arc.times[-1] < Settling.lingering * past.time:  # it slides along a jump, or a pole
            return Fate.UNSETTLED if len(self.flow.field.biases) else Fate.ESCAPES
        if self._is_planar or not self._long_runs:
            return Fate.UNSETTLED
        self._long_runs -= 1
        return self._by_exponents(arc.states[-1] * ~dying_out(arc), past)

    @np.errstate(all="ignore")
    def endures(self, chaos: LimitSet) -> bool:
        """Whether a far longer run stays on it."""
        integrator = self._integrator(chaos.states[-1])
        arcs = (
            integrator.advance(Settling.long_arc, sinks=self._sinks)
            for _ in range(Settling.endurance)
        )
        cloud = _Cloud(chaos.states, self.units, chaos)
        return all(arc.status == GOING and cloud.holds(self._late(arc)) for arc in arcs)

    def _integrator(self, start: Array, tangents: int = 0) -> Integrator:
        return Integrator(
            self.flow, start, self.units, Settling.tolerance, logarithms=True, tangents=tangents
        )

    def _late(self, arc: Arc) -> Array:
        return self.flow.angles.wrapped(arc.states[len(arc) // 2 :]) * ~dying_out(arc)

    def _examine(self, arc: Arc, past: _Past) -> LimitSet | Fate | Array | None:
        """Where the orbit goes; or else a state from which to go on, or None to go on as it is."""
        if arc.status >= 0:
            return Fate.KNOWN
        first = max(0, len(arc) - 2) if arc.status == FINISHED else len(arc) // 2
        late, duration = arc.states[first:] / self.units, arc.lengths[first:].sum()
        past.time += arc.times[-1]
        past.sizes.append(np.abs(late[:, np.isnan(self.flow.angles.periods)]).max(initial=0.0))
        if (
            len(arc)
            and (
                sudden := arc.logarithmic
                & (arc.last < Settling.deep)
                & (arc.polynomials[-1, 1] < Settling.sudden * arc.lengths[-1])
            ).any()
        ):
            return np.where(sudden, 0.0, arc.states[-1])
        if (arc.last[arc.logarithmic] < Settling.bottom).any():
            duration = past.time  # the rounding of so huge a logarithm shortens the steps
        if arc.status == FAILED or past.runs_off or duration < ROUNDING * past.time:
            return Fate.ESCAPES
        if np.ptp(late, axis=0).max() < Settling.at_rest:
            return (
                self._rest(arc, first, past.start)
                if duration > Settling.lingering * past.time
                else None
            )
        if arc.status == FINISHED:  # it creeps on for ever
            return Fate.ESCAPES
        for cloud in self._clouds:
            if cloud.holds(self._late(arc)):
                return cloud.outcome
        loop, before = last_loop(arc, self.flow.angles.periods), past.loop
        past.loop = loop if loop and loop.gap < shooting.Shooting.closed else None
        widest = Settling.gap_in_plane if self._is_planar else Settling.gap_in_space
        if not loop or loop.gap > widest or loop.extents.max() < Settling.at_rest:
            return None
        if known := self._known_cycle(loop.states, loop.period, loop.winding):
            return known
        if len(self.units) > 1 and self.flow.keeps_volume(loop.states):
            return Fate.NEUTRAL
        if len(past.sizes) <= Settling.unhurried and not past.loop:
            return None
        has_lasted = before and past.loop and arc.times[-1] > Settling.lasting * loop.period
        return self._closed(loop, bool(has_lasted))

    def _rest(self, arc: Arc, first: int, start: Array) -> LimitSet | Fate | None:
        change = (arc.last - arc.points[first]) * arc.logarithmic
        is_deep = arc.logarithmic & (arc.last < Settling.deep)
        # A trace of a population that grows, however slowly, will lead away from here.
        if (change > 1e-3).any() or (arc.polynomials[-1, 1, is_deep] > 0).any():
            return Fate.UNSETTLED if arc.status == FINISHED else None
        state = self.flow.angles.wrapped(arc.states[-1]) * (change > -1e-3)
        for known in self._rests:
            if (np.abs(known.states[0] - state) < 100 * Settling.at_rest * self.units).all():
                return known
        self._rests.append(LimitSet(AttractorKind.EQUILIBRIUM, state[None], start))
        return self._rests[-1]

    def _closed(self, loop: Loop, has_lasted: bool) -> LimitSet | Fate | Array | None:
        cycle, onward, is_neutral, repels = shooting.close(
            self.flow, loop, self.units, has_lasted=has_lasted
        )
        if cycle is None:
            return Fate.NEUTRAL if is_neutral else onward
        if known := self._known_cycle(
            cycle.values, cycle.period, winding(cycle) * self.flow.direction
        ):
            return known
        found = LimitSet(AttractorKind.CYCLE, cycle.values, cycle.values[0], cycle, repels=repels)
        self._cycles.append((cycle, found))
        return found

    def _known_cycle(self, states: Array, period: float, turns: Array) -> LimitSet | Fate | None:
        for orbit, outcome in self._cycles:
            laps = max(1, round(period / orbit.period))
            is_multiple = abs(period / laps / orbit.period - 1) < Settling.alike
            if is_multiple and _resembles(
                self.flow, orbit, states, turns * self.flow.direction / laps, self.units
            ):
                return outcome
        return None

    def _by_exponents(self, state: Array, past: _Past) -> LimitSet | Fate:
        integrator, arcs = self._integrator(state, tangents=2), []
        for _ in range(Settling.long_arcs):
            arcs.append(integrator.advance(Settling.long_arc, sinks=self._sinks, orthonormal=True))
            if isinstance(early := self._examine(arcs[-1], past), LimitSet | Fate):
                return early
        growths = np.array([arc.growths.sum(axis=0) for arc in arcs])
        time = sum(arc.times[-1] for arc in arcs)
        volume = sum(np.trapezoid(self.flow.divergences(arc.states), arc.times) for arc in arcs)
        clouds = [self.flow.angles.wrapped(arc.states) for arc in arcs]
        states, total = np.concatenate(clouds), growths.sum(axis=0)
        outlines = np.array([[c.min(axis=0), c.max(axis=0)] for c in clouds])
        leeway = Settling.steady * np.ptp(states, axis=0) + Settling.at_rest * self.units
        is_chaos = total[0] > Settling.exponential and (growths[:, 0] > Settling.bounded / 4).all()
        is_torus = (np.abs(total) < Settling.bounded).all() and (
            np.ptp(outlines, axis=0) < leeway
        ).all()
        if not (is_chaos or is_torus):
            return Fate.UNSETTLED
        kind = AttractorKind.CHAOS if is_chaos else AttractorKind.TORUS
        exponents = tuple(sorted((total / time).tolist(), reverse=True))
        attracts = volume < -Settling.exponential or self._is_torus
        outcome = LimitSet(kind, states, states[-1], None, exponents) if attracts else Fate.NEUTRAL
        self._clouds.append(_Cloud(states, self.units, outcome))
        return outcome


def _resembles(flow: Flow, orbit: Orbit, states: Array, turns: Array, units: Array) -> bool:
    """Whether a loop of these states, whose angles advance by `turns`, has the orbit's outline."""
    extents = np.ptp(orbit.values, axis=0)
    if (np.abs(turns - winding(orbit)) > 1e-6 * extents).any():
        return False
    theirs = np.array([orbit.values.min(axis=0), orbit.values.max(axis=0)])
    ours = flow.angles.nearest(np.array([states.min(axis=0), states.max(axis=0)]), theirs)
    least = units * (Settling.at_rest + Settling.alike * min(1.0, (extents / units).max()))
    return bool(
        ((np.abs(ours - theirs) < Settling.alike * np.maximum(extents, least)) | (turns != 0)).all()
    )
