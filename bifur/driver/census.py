"""Simulate many orbits at one value of the parameter, and sort what they settle on.

Starts lie around the traced solutions, over several orders of magnitude, and close beside each
unstable one. What the orbits reach is a seed, unless the diagram has it already.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bifur.driver.branch_registry import BranchRegistry
from bifur.driver.equilibrium_search import seed_near
from bifur.model.reduction import Reduction
from bifur.result import Attractor, AttractorKind, Census, Kind, Seed
from bifur.result.cuts import Solution, solutions_at
from bifur.solvers.damped_newton import FixedField
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.flow import Flow
from bifur.solvers.guesses import Guesses
from bifur.solvers.limit_sets import Destinations, Fate, LimitSet
from bifur.solvers.multistart import is_isolated
from bifur.support.floats import Array
from bifur.systems.spectrum import spectrum_at


class Starting:
    """Lengths are in the variables' units: their sizes, or natural lengths, at this value."""

    most_beside = 12  # unstable solutions
    sizings = 3  # solutions from which the units are taken
    # A start beside a solution, and a sink's half-width, are this long at most; and at most the
    # second figure times the distance to any other solution.
    beside, share_of_room = 0.02, 0.25
    spreads = (0.3, 1.0, 1.0, 3.0, 10.0)
    faintest = 8  # decades below its unit at which a population may start


class CensusTaker:
    """`found` holds the attractors that were reached, and that the diagram lacks."""

    def __init__(
        self,
        problem: EquilibriumProblem,
        registry: BranchRegistry,
        flow: Flow,
        guesses: Guesses,
        units: Array | None,
    ) -> None:
        self.problem, self.registry, self.flow, self.guesses = problem, registry, flow, guesses
        self.value = float(flow.parameters[0])
        self.solutions = solutions_at(registry.branches, self.value)
        plain = guesses.plain()[:1]
        self._anchors = np.array([s.states[0] for s in self.solutions] or plain)
        self.units, self.steps = self._units() if units is None else units, 0
        self._rooms = self._rooms_around()
        sinks = [
            np.append(s.states[0], room * self.units)
            for s, room in zip(self.solutions, self._rooms, strict=True)
            if s.stable and not s.orbit
        ]
        cycles = [s.orbit for s in self.solutions if s.stable and s.orbit]
        self.destinations = Destinations(
            flow, self.units, np.reshape(sinks, (-1, 2 * len(self.units))), cycles
        )
        self.found: list[LimitSet] = []
        self.fates: Counter[Fate] = Counter()
        self._verdicts: dict[LimitSet, Fate] = {}
        self._seeds: dict[LimitSet, Seed] = {}

    def starts(self, count: int) -> Array:
        guesses, random, shape = self.guesses, self.guesses.random, (4 * count, len(self.units))
        centres = random.choice(np.vstack([self._anchors, guesses.plain()[:1]]), shape[0])
        spreads = random.choice(Starting.spreads, (shape[0], 1))
        states = centres + spreads * self.units * random.standard_normal(shape)
        # Near a bound, the ratios of small numbers decide: as at a 0/0, or under an Allee effect.
        faint = self.units * 10.0 ** random.uniform(-Starting.faintest, 0, shape)
        is_faint = (random.random(shape) < 0.5) & (random.random((shape[0], 1)) < 0.3)
        states = np.where(is_faint & (self.flow.may_die_out | (guesses.low == 0)), faint, states)
        return np.vstack([self._inside(states)[:count], self._inside(self._beside(stable=False))])

    def follow(self, starts: Iterable[Array]) -> Iterator[Seed]:
        """The seeds to which these orbits lead."""
        for start in starts:
            before = self.flow.tally.steps
            outcome = self.destinations.of(start)
            self.steps += self.flow.tally.steps - before
            if isinstance(outcome, LimitSet):
                if outcome not in self._verdicts:
                    self._verdicts[outcome] = self._judge(outcome)
                    if outcome in self._seeds:
                        yield self._seeds[outcome]
                outcome = self._verdicts[outcome]
            self.fates[outcome] += 1

    def repelling_cycles(self) -> Iterator[Seed]:
        """In the plane, an unstable cycle around a stable solution attracts backward in time."""
        if len(self.units) == 2:
            known = [s.orbit for s in self.solutions if s.orbit and not s.stable]
            backward = Destinations(self.flow.reversed(), self.units, cycles=known)
            for outcome in dict.fromkeys(map(backward.of, self._inside(self._beside(stable=True)))):
                if isinstance(outcome, LimitSet) and outcome.orbit and self._admits(outcome):
                    yield self._cycle_seed(outcome)

    def forget_traced(self) -> None:
        self.found = [s for s in self.found if s not in self._seeds or not self._is_traced(s)]

    def record(self, sums: Reduction | None) -> Census:
        return Census(
            value=self.value,
            orbits=self.fates.total(),
            escaped=self.fates[Fate.ESCAPES],
            neutral=self.fates[Fate.NEUTRAL],
            unsettled=self.fates[Fate.UNSETTLED],
            attractors=tuple(self._attractor(limit, sums) for limit in self.found),
        )

    def _attractor(self, limit: LimitSet, sums: Reduction | None) -> Attractor:
        states = self.problem.bounds.clip(limit.states)
        columns = (
            sums.named(states)
            if sums
            else dict(zip(self.flow.model.variables, states.T, strict=True))
        )
        ranges = {} if limit.kind is AttractorKind.EQUILIBRIUM else columns
        return Attractor(
            kind=limit.kind,
            description=limit.kind.noun,
            state={name: float(x[-1]) for name, x in columns.items()},
            period=limit.orbit.period if limit.orbit else None,
            min={name: float(x.min()) for name, x in ranges.items()},
            max={name: float(x.max()) for name, x in ranges.items()},
            exponents=limit.exponents,
        )

    def _judge(self, limit: LimitSet) -> Fate:
        """Note a limit set in `found` if it attracts, and in `_seeds` if it can be continued."""
        if not self._admits(limit):
            return Fate.ESCAPES
        if limit.orbit:
            self._seeds[limit] = self._cycle_seed(limit)
            if limit.repels:
                return Fate.KNOWN
        elif limit.kind is AttractorKind.EQUILIBRIUM and self.problem.is_smooth(
            self.flow.point(limit.states[0])
        ):
            if (seed := seed_near(self.problem, limit.states[0], self.value)) is None:
                return Fate.ESCAPES  # it only creeps, as where the rates underflow
            spectrum = spectrum_at(self.problem.field, seed.z, self.problem.scales(seed.z))
            if spectrum.is_stable or not spectrum.neutral[0]:
                self._seeds[limit] = seed
                if not spectrum.is_stable:  # the long steps of an implicit method can stop there
                    return Fate.KNOWN
            elif not is_isolated(FixedField(self.problem.field, self.flow.parameters), seed.z[:-1]):
                return Fate.NEUTRAL
        self.found.append(limit)
        return Fate.KNOWN

    def _is_traced(self, limit: LimitSet) -> bool:
        return self.registry.has(self._seeds[limit])

    def _cycle_seed(self, limit: LimitSet) -> Seed:
        return Seed(
            kind=Kind.CYCLE, parameters={self.problem.axis.parameter: self.value}, orbit=limit.orbit
        )

    def _admits(self, limit: LimitSet) -> bool:
        states, bounds = limit.states, self.problem.bounds
        is_near = np.abs(bounds.clip(states) - states) < 1e-6 * self.units
        return bool(
            is_near.all() and bounds.admit(self.flow.points(bounds.clip(states)), 1e-6).all()
        )

    def _inside(self, states: Array) -> Array:
        states = self.guesses.placed(states - self.guesses.origin)
        points = self.flow.points(states)
        rates = (
            self.problem.field.outputs_all(points)[:, : len(self.units)] if len(points) else states
        )
        return states[self.problem.bounds.admit(points) & np.isfinite(rates).all(axis=1)]

    def _beside(self, *, stable: bool) -> Array:
        """Two starts on opposite sides of each solution, and so of a saddle's stable manifold."""
        starts: list[Array] = []
        for solution, room in zip(self.solutions, self._rooms, strict=True):
            if solution.stable == stable and len(starts) < 2 * Starting.most_beside:
                offset = self.guesses.random.standard_normal(len(self.units))
                offset *= room * self.units / np.abs(offset).max()
                starts += [solution.states[0] + offset, solution.states[0] - offset]
        return np.reshape(starts, (-1, len(self.units)))

    def _units(self) -> Array:
        """Those of the solutions of middling size: one may be on its way to infinity."""
        anchors = self._anchors[np.abs(self._anchors / self.guesses.unit).max(axis=1).argsort()]
        some = anchors[max(0, len(anchors) // 2 - 1) :][: Starting.sizings]
        lengths = self.problem.scales(self.flow.point(some[len(some) // 2])).lengths[:-1]
        extents = [np.ptp(s.states, axis=0) for s in self.solutions if s.stable]
        sizes = np.abs(some - self.guesses.origin).max(axis=0)
        return np.asarray(np.max([lengths, sizes, *extents], axis=0))

    def _rooms_around(self) -> list[float]:
        def distance(state: Array, other: Solution) -> float:
            return float(np.abs((other.states - state) / self.units).max(axis=1).min())

        return [
            min(
                [
                    Starting.beside,
                    *(
                        Starting.share_of_room * distance(one.states[0], other)
                        for other in self.solutions
                        if other is not one
                    ),
                ]
            )
            for one in self.solutions
        ]
