"""Search the whole range for attractors by simulation: where to take a census, and how hard.

A full one is taken between any two special points, and wherever a long stretch has none. Many small
ones lie between those. An attractor that cannot be continued, such as chaos, is carried to the
neighbouring values, and its ends are bisected.
"""

import bisect
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bifur.driver.branch_registry import BranchRegistry
from bifur.driver.census import CensusTaker
from bifur.model.reduction import Reduction
from bifur.result import AttractorKind, Census, End, Kind, PointType, Seed
from bifur.result.cuts import solutions_at
from bifur.scenario import Scenario
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.flow import Flow
from bifur.solvers.guesses import Guesses
from bifur.solvers.integration import DENSE_UP_TO_VARIABLES
from bifur.solvers.limit_sets import Destinations, LimitSet
from bifur.support.effort import Effort
from bifur.support.floats import Array
from bifur.support.limits import BISECTED, NARROWEST_SEARCHED

_GOLDEN = (5**0.5 - 1) / 2
_APERIODIC = (AttractorKind.CHAOS, AttractorKind.TORUS)


class Simulating:
    """Lengths are shares of the range."""

    # Off the round fractions, at which bifurcations often lie.
    evenly = (0.0031, 0.9973, *(np.arange(12) / 12 + 0.0437).tolist())
    off_centre = 0.4871
    decades = 4  # towards zero, in a range that reaches it; a value is taken in each half decade
    starts = 16  # at each value, besides those beside unstable solutions
    glances = 56  # small censuses: two starts, and those beside unstable solutions
    costly = 300_000  # steps: beside a census that took more, no small one is taken
    few_variables = 6  # a larger model gets fewer
    steps = 6_000_000  # in all, for a model of few variables; see `Tally`
    for_ends = 0.4  # of them are kept for the bisection


class AttractorSearch:
    def __init__(
        self,
        scenario: Scenario,
        problem: EquilibriumProblem,
        registry: BranchRegistry,
        effort: Effort,
    ) -> None:
        self.scenario, self.problem, self.registry = scenario, problem, registry
        self.flow, self.guesses = Flow(scenario.model, [problem.axis]), Guesses(scenario.model)
        self.takers: list[CensusTaker] = []  # in rising order of the parameter
        self.limit = ""
        cost = max(1.0, problem.field.size / Simulating.few_variables)
        self.effort, self._steps = effort, effort.factor * Simulating.steps / cost**2
        # More effort goes in equal parts to the starts at a value and to the number of values.
        self._starts = max(2, round(Simulating.starts * (effort.factor / cost) ** 0.5))
        self._glances = round(Simulating.glances * effort.factor**0.5)
        self._carried: set[tuple[LimitSet, float]] = set()
        self._enduring: set[LimitSet] = set()

    def seeds(self) -> Iterator[Seed]:
        """Each is to be traced before the next is asked for."""
        if self.problem.field.size > DENSE_UP_TO_VARIABLES:
            self.limit = f"models of more than {DENSE_UP_TO_VARIABLES} variables are not simulated"
            return
        yield from self._full_censuses()
        traced = len(self.registry.branches)
        yield from self._small_censuses()
        if len(self.registry.branches) > traced:
            yield from self._full_censuses()
        spent = min(1.0, self.flow.tally.steps / self._steps)  # a long orbit may have overdrawn it
        self._steps = self.flow.tally.steps + max(1 - spent, Simulating.for_ends) * self._steps
        while (pair := self._unlike_neighbours()) and self._affords(1.0):
            yield from self._narrow(*pair)
        for taker in self.takers:
            if len(taker.found) > 1:  # chaos is mostly transient in its periodic windows
                self._drops_transients(taker)

    def censuses(self, sums: Reduction | None) -> tuple[Census, ...]:
        for taker in self.takers:
            taker.forget_traced()
        return tuple(taker.record(sums) for taker in self.takers)

    def _full_censuses(self) -> Iterator[Seed]:
        while (value := self._next_value()) is not None and self._affords(1 - Simulating.for_ends):
            taker = self._taker_at(value)
            starts = itertools.takewhile(lambda _: self._affords(1.0), taker.starts(self._starts))
            yield from self._wanted(taker, taker.follow(starts))
            if self.scenario.follow_cycles:
                yield from taker.repelling_cycles()

    def _small_censuses(self) -> Iterator[Seed]:
        (low, high), full = self.problem.axis.range, list(self.takers)
        shares = np.arange(self._glances) * _GOLDEN % 1  # even, wherever the budget ends
        for value in (low + (high - low) * shares[1:]).tolist():
            if (
                not full
                or self.flow.tally.steps > self._steps * (1 - Simulating.for_ends)
                or not self._affords(1.0)
            ):
                return
            nearest = min(full, key=lambda taker: abs(taker.value - value))
            if aperiodic := [s for s in nearest.found if s.kind in _APERIODIC]:
                # Only a periodic window is worth a census here, and short arcs show one.
                glance = Destinations(self.flow.at(value), nearest.units, long_runs=0)
                outcome = glance.of(aperiodic[0].start)
                if isinstance(outcome, LimitSet) and outcome.orbit:
                    taker = self._taker_at(value, nearest.units)
                    yield from self._wanted(taker, taker.follow([outcome.start]))
            elif nearest.steps < Simulating.costly:
                taker = self._taker_at(value, nearest.units)
                yield from self._wanted(taker, taker.follow(taker.starts(2)))

    def _affords(self, share: float) -> bool:
        if self.effort.seconds_left <= 0:
            self.limit = "the time limit cut the search short"
            return False
        if not (affords := self.flow.tally.steps < share * self._steps):
            self.limit = "the simulations used up their budget of work, which --effort raises"
        return affords

    def _taker_at(self, value: float, units: Array | None = None) -> CensusTaker:
        taker = CensusTaker(self.problem, self.registry, self.flow.at(value), self.guesses, units)
        bisect.insort(self.takers, taker, key=lambda taker: taker.value)
        return taker

    def _wanted(
        self, taker: CensusTaker, seeds: Iterable[Seed], *, cycles: bool = True
    ) -> Iterator[Seed]:
        for seed in seeds:
            follows = cycles and self.scenario.follow_cycles
            if seed.kind is Kind.EQUILIBRIUM or (follows and not self._is_too_long(seed)):
                yield seed
        taker.forget_traced()

    def _is_too_long(self, seed: Seed) -> bool:
        """Whether a cycle has more turns than the scenario's `doublings` give an unstable one."""
        assert seed.orbit is not None
        doubling = {point.branch for point in self.registry.points if point.type is PointType.PD}
        families = (self.registry.branches[k] for k in doubling)
        others = solutions_at(families, seed.parameters[self.problem.axis.parameter])
        shortest = min((s.orbit.period for s in others if s.orbit and not s.stable), default=np.inf)
        return bool(seed.orbit.period / shortest > 2**self.scenario.doublings + 0.5)

    def _cuts(self) -> list[float]:
        """The values at which the traced attractors may change."""
        name, branches = self.problem.axis.parameter, self.registry.branches
        points = (p for p in self.registry.points if len(p.parameters) == 1)
        ends = (
            b[name][k]
            for b in branches
            for k in (0, -1)
            if len(b.parameters) == 1
            and b.stable[k]
            and (b.ends[k].is_early or b.ends[k] is End.BOUND)
        )
        cuts = (p[name] for p in points if p.type is not PointType.UZ)
        return sorted({*self.problem.axis.range, *cuts, *map(float, ends)})

    def _next_value(self) -> float | None:
        """In the widest regime that has no census; or else a planned value that is far from any."""
        (low, high), taken = self.problem.axis.range, np.array([t.value for t in self.takers])
        regimes = [
            (b - a, a + Simulating.off_centre * (b - a))
            for a, b in itertools.pairwise(self._cuts())
            if b - a > NARROWEST_SEARCHED * (high - low) and not ((a < taken) & (taken < b)).any()
        ]
        planned = [
            (distance, value)
            for value, spacing in self._planned()
            if (distance := np.abs(taken - value).min(initial=np.inf)) > spacing / 3
        ]
        wide = [regime for regime in regimes if regime[0] > BISECTED * (high - low)]
        return max(wide or planned or regimes, default=(0, None))[1]

    def _planned(self) -> Iterator[tuple[float, float]]:
        """Values, each with its distance from the next: evenly, and on a logarithmic scale."""
        low, high = self.problem.axis.range
        for share in Simulating.evenly:
            yield low + share * (high - low), (high - low) / len(Simulating.evenly)
        for end, k in itertools.product((low, high), range(3, 2 * Simulating.decades + 1)):
            if low < (value := Simulating.off_centre * end * 10 ** (0.5 - k / 2)) < high:
                yield value, abs(value)

    def _unlike_neighbours(self) -> tuple[CensusTaker, CensusTaker] | None:
        """The widest gap between two censuses that differ in the attractors that no branch has."""
        low, high = self.problem.axis.range
        kinds = [
            Counter((s.kind, s.states.any(axis=0).tobytes()) for s in t.found) for t in self.takers
        ]
        pairs = [
            (left, right)
            for (left, ours), (right, theirs) in itertools.pairwise(
                zip(self.takers, kinds, strict=True)
            )
            if ours != theirs
            and (right.value - left.value > BISECTED * (high - low) or self._uncarried(left, right))
        ]
        plain = [pair for pair in pairs if not _has_aperiodic(*pair)]  # far cheaper to bisect
        return max(plain or pairs, key=lambda pair: pair[1].value - pair[0].value, default=None)

    def _uncarried(
        self, left: CensusTaker, right: CensusTaker
    ) -> list[tuple[LimitSet, CensusTaker]]:
        return [
            (limit, other)
            for one, other in ((left, right), (right, left))
            for limit in one.found
            if (limit, other.value) not in self._carried
        ]

    def _narrow(self, left: CensusTaker, right: CensusTaker) -> Iterator[Seed]:
        """Make sure of the difference between two censuses, or else take one between them."""
        # The cycles in and beside chaos come in countless families, each in a narrow window.
        cycles = not _has_aperiodic(left, right)
        if uncarried := self._uncarried(left, right):
            for limit, taker in uncarried:
                self._carried.add((limit, taker.value))
                yield from self._wanted(taker, taker.follow([limit.start]), cycles=cycles)
        elif not any([self._drops_transients(left), self._drops_transients(right)]):
            taker = self._taker_at(self._between(left.value, right.value))
            limits = [*left.found, *right.found]
            self._carried.update((limit, taker.value) for limit in limits)
            yield from self._wanted(taker, taker.follow(s.start for s in limits), cycles=cycles)

    def _drops_transients(self, taker: CensusTaker) -> bool:
        """Chaos beside another attractor must outlast a longer run before its end is bisected."""
        has_rival = len(taker.found) > 1 or any(solution.stable for solution in taker.solutions)
        chaos = [
            s for s in taker.found if s.kind is AttractorKind.CHAOS and s not in self._enduring
        ]
        self._enduring.update(chaos)
        transients = [s for s in chaos if has_rival and not taker.destinations.endures(s)]
        taker.found = [s for s in taker.found if s not in transients]
        return bool(transients)

    def _between(self, left: float, right: float) -> float:
        """Close beside a special point, where an attractor most likely ends; or else halfway."""
        low, high = self.problem.axis.range
        aside = Simulating.off_centre * BISECTED * (high - low)
        beside = (
            cut + side * aside for cut in self._cuts() if left < cut < right for side in (-1, 1)
        )
        inside = (value for value in beside if left + aside / 100 < value < right - aside / 100)
        return next(inside, left + Simulating.off_centre * (right - left))


def _has_aperiodic(*takers: CensusTaker) -> bool:
    return any(limit.kind in _APERIODIC for taker in takers for limit in taker.found)
