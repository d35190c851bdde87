"""Trace every branch that a scenario's starts lead to, and then every one that a search finds."""

import heapq
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bifur.driver import warnings
from bifur.driver.attractor_search import AttractorSearch
from bifur.driver.branch_registry import BranchRegistry
from bifur.driver.equilibrium_search import EquilibriumSearch
from bifur.driver.overlap import untraced_part
from bifur.driver.rationing import Rationing
from bifur.driver.starts import first_seeds
from bifur.driver.successors import seeds_at, seeds_at_ends
from bifur.engines import Engine
from bifur.model.reduction import Reduction
from bifur.result import (
    Branch,
    CannotTraceError,
    Kind,
    PointType,
    Ration,
    Result,
    Search,
    Seed,
    Trace,
)
from bifur.result.labels import End
from bifur.result.proof import Lacking
from bifur.scenario import Scenario
from bifur.solvers.branch_points import rank_deficiency
from bifur.solvers.damped_newton import FixedField
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.multistart import is_isolated
from bifur.support.effort import Effort
from bifur.support.floats import Array
from bifur.support.limits import BISECTED, MAX_BRANCHES
from bifur.support.progress import Progress

_MULTIPLE = (
    "it is a multiple root whatever the parameter, as 0 is of x^2. The regimes list it wherever "
    "simulation shows that it attracts."
)


_EMPTY = (
    "The search found no equilibrium or cycle in the range. Add a [[start]], or give the model "
    "[bounds] to search in."
)
_OUT_OF_WORK = "the budget of work is spent. Raise --effort."
_OUT_OF_TIME = "the time is up. Raise --time-limit."


@dataclass(frozen=True, eq=False)
class _Unfinished:
    seed: Seed
    doublings: int
    branch: int
    ration: Ration
    is_stable: bool  # where its turn ended


class Exploration:
    """A queue of seeds. `result` gives what is finished, also after an interruption.

    A scenario with conserved sums comes without them, and with the `sums` that reduced it.
    """

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine,
        sums: Reduction | None = None,
        effort: Effort = Effort(),
    ) -> None:
        self.scenario, self.engine, self._sums = scenario, engine, sums
        self.problem, self.rationing = EquilibriumProblem(scenario), Rationing.of(scenario, effort)
        self._unfinished: list[_Unfinished] = []
        self._whole_equilibria: dict[int, Seed] = {}  # by the id of the branch
        self._deferred: list[tuple[Seed, int]] | None = []  # to the end of the search
        self.registry = BranchRegistry(scenario, self.problem)
        self.warnings: list[str] = []
        self._untraced: list[tuple[Seed, str]] = []  # each with the reason
        self._queue: list[tuple[tuple[int, float], int, Seed, int]] = []
        self.search: Search | None = None
        self._arrivals, self._done = itertools.count(), 0
        self._is_full = self._is_searching = False

    def run(self, progress: Progress) -> None:
        """What the starts lead to comes first, so that a search does not change its numbers."""
        progress("Finding the starts", 0, 1)
        seeds, self.warnings = first_seeds(self.scenario, self.problem)
        self._explore(seeds, progress)
        self._second_turns(progress, only_stable=True)
        self._search(progress)

    def supply(self, lacking: Sequence[Lacking], progress: Progress) -> bool:
        """Trace what a proof has found, and search around it. Gives whether anything is new."""
        names, before = self.scenario.model.variables, self._extent()
        places = np.array([[*(x.state[name] for name in names), x.value] for x in lacking], float)
        waypoints = places[[each.type is not None for each in lacking]]
        for z in places:
            self._explore([self._seed_at(z, waypoints)], progress)
        # A step may have passed two points, whose test functions cancelled.
        for id, seed in list(self._whole_equilibria.items()) if len(waypoints) else ():
            if seed.waypoints is not None:  # it began on a point, which then has no label
                branch = self.registry.branches[id]
                columns = (*branch.state.values(), *branch.parameters.values())
                seed = self._seed_at(np.array(columns)[:, len(branch) // 3], waypoints)
            self._trace(replace(seed, waypoints=waypoints), 0, Ration(), id)
        self._explore([], progress)
        if is_new := self._extent() != before:
            self._search(progress)
        return is_new

    def _seed_at(self, z: Array, waypoints: Array) -> Seed:
        place = {self.problem.axis.parameter: z.item(-1)}
        return Seed(kind=Kind.EQUILIBRIUM, parameters=place, state=z[:-1], waypoints=waypoints)

    def _extent(self) -> tuple[int, int]:
        return len(self.registry.branches), len(self.registry.points)

    def _search(self, progress: Progress) -> None:
        self._is_searching = True
        equilibria = EquilibriumSearch(self.problem, self.registry, self.rationing.effort)
        attractors = AttractorSearch(
            self.scenario, self.problem, self.registry, self.rationing.effort
        )
        for task, search in (("equilibria", equilibria), ("attractors", attractors)):
            progress(f"Searching for {task}", self._done, self._done + 1)
            for seed in search.seeds():
                self._explore([seed], progress)
                self._second_turns(progress, only_stable=True)
        deferred, self._deferred = self._deferred or [], None
        for seed, doublings in deferred:
            self._enqueue([seed], doublings)
        self._explore([], progress)
        self._second_turns(progress, only_stable=False)
        limit = "the diagram has the most branches allowed" if self._is_full else attractors.limit
        self.search = Search(
            guesses=equilibria.count, censuses=attractors.censuses(self._sums), limit=limit
        )

    def _explore(self, seeds: Iterable[Seed], progress: Progress) -> None:
        self._enqueue(seeds, doublings=0)
        while self._queue and not self._is_full:
            *_, seed, doublings = heapq.heappop(self._queue)
            is_plain = seed.kind is Kind.EQUILIBRIUM and seed.origin is None
            # A state with no Jacobian starts no branch. Simulation shows whether it attracts.
            if (is_plain and not self.problem.is_smooth(seed.z)) or self.registry.has(seed):
                continue
            if (
                self._deferred is not None
                and self.rationing.is_tight
                and not _leads_to_attractors(seed)
            ):
                self._deferred.append((seed, doublings))
                continue
            progress(
                f"Tracing {warnings.described(seed)}", self._done, self._done + 1 + len(self._queue)
            )
            self._done += 1
            if (ration := self.rationing.first_turn(seed.kind)) is None:
                self._untraced.append(
                    (seed, _OUT_OF_WORK if self.rationing.effort.seconds_left > 0 else _OUT_OF_TIME)
                )
            elif len(self.registry.branches) < MAX_BRANCHES:
                self._trace(seed, doublings, ration)
            else:
                self._is_full = True
                self.warnings.append(
                    f"Stopped at the limit of {MAX_BRANCHES} branches. Narrow the range or the "
                    "bounds, or set follow = false under [cycles]."
                )

    def _second_turns(self, progress: Progress, *, only_stable: bool) -> None:
        """The stable families leave a share for the search, and one for all the rest."""
        waiting = [each for each in self._unfinished if each.is_stable or not only_stable]
        for done, each in enumerate(waiting, 1):
            self._unfinished.remove(each)
            if ration := self.rationing.second_turn(each.ration, len(waiting) - done + only_stable):
                progress(
                    f"Tracing more of {warnings.described(each.seed)}", self._done, self._done + 1
                )
                self._trace(each.seed, each.doublings, ration, each.branch)
                self._explore([], progress)

    def result(self, engine: str) -> Result:
        # A seed that failed may have been reached from its other end.
        untraced = (each for each in self._untraced if not self.registry.has(each[0]))
        doubts = warnings.of_branches(self.registry.branches, self.problem.axis)
        doubts += [_EMPTY] * bool(self.search and not self.registry.branches and not self._untraced)
        return Result(
            scenario=self.scenario,
            branches=tuple(self.registry.branches),
            points=tuple(self.registry.points),
            engine=engine,
            search=self.search,
            warnings=tuple(dict.fromkeys(self.warnings + doubts + warnings.of_untraced(untraced))),
        )

    def _trace(self, seed: Seed, doublings: int, ration: Ration, again: int | None = None) -> None:
        """`again` is the id of the branch that an earlier turn made of this seed."""
        try:
            trace: Trace | None = self.engine.trace(seed, ration)
            if trace and again is None:
                trace = self._new_part(trace, seed)
        except CannotTraceError as error:
            self._untraced.append((seed, _MULTIPLE if self._is_multiple_root(seed) else str(error)))
            return
        finally:
            self.rationing.charge(seed.kind, ration)
        self.registry.used.append(seed)
        if trace is None:
            return
        if again is not None:
            self._forget_successors(self.registry.branches[again])
        branch, points = self.registry.add(trace, again)
        if seed.kind is Kind.EQUILIBRIUM and End.BRANCH_POINT not in branch.ends:
            self._whole_equilibria[branch.id] = seed
        cut = [k for k in (0, -1) if branch.ends[k] in (End.WORK_LIMIT, End.TIME_LIMIT)]
        if cut and again is None and End.BRANCH_POINT not in branch.ends:
            self._unfinished.append(
                _Unfinished(seed, doublings, branch.id, ration, bool(branch.stable[cut].any()))
            )
        if seed.kind is Kind.CYCLE and seed.origin and seed.origin.multiplicity > 1:
            self.warnings.append(
                f"Traced only {warnings.described(seed)}, though several families begin there. If "
                "another is stable, give a start with cycle = { ... } near it."
            )
        if self._is_searching and seed.origin is None and End.DOUBLING in branch.ends:
            doublings = self.scenario.doublings  # its place in the cascade is not known yet
        self._enqueue(seeds_at_ends(self.problem, branch), max(0, doublings - 1))
        for point in points:
            for successor in seeds_at(self.scenario, self.problem, branch, point):
                doubles = point.type is PointType.PD and successor.kind is Kind.CYCLE
                if doublings + doubles <= self.scenario.doublings:
                    self._enqueue([successor], doublings + doubles)

    def _forget_successors(self, parent: Branch) -> None:
        """Those that wait or have failed. The parent's new trace has them again."""
        self._untraced = [each for each in self._untraced if each[0].parent is not parent]
        if self._deferred:
            self._deferred = [each for each in self._deferred if each[0].parent is not parent]

    def _is_multiple_root(self, seed: Seed) -> bool:
        if seed.kind is not Kind.EQUILIBRIUM or seed.origin:
            return False
        field, z = self.problem.field, seed.z
        is_singular = np.isfinite(field.outputs(z)).all() and rank_deficiency(
            field, z, self.problem.scales(z)
        )
        return bool(is_singular) and is_isolated(FixedField(field, z[-1:]), z[:-1])

    def _enqueue(self, seeds: Iterable[Seed], doublings: int) -> None:
        for seed in seeds:
            heapq.heappush(self._queue, (_priority(seed), next(self._arrivals), seed, doublings))

    def _new_part(self, trace: Trace, seed: Seed) -> Trace | None:
        branch = trace.branch
        if len(branch) == 1 and not any(end.is_early for end in branch.ends):
            return None  # it only touches the range or the bounds
        if seed.origin is None:
            return untraced_part(trace, seed, self.registry)
        if branch.kind is Kind.EQUILIBRIUM and len(branch) > 10:
            samples = np.array([*branch.state.values(), *branch.parameters.values()]).T
            picks = (samples[len(branch) * k // 7] for k in (1, 3, 6))
            if all(map(self.registry.has_equilibrium, picks)):
                raise CannotTraceError("the engine went back to a branch that is traced already.")
        return trace


def _leads_to_attractors(seed: Seed) -> bool:
    """All do but the families that branch off another, where no broad stable stretch begins."""
    if seed.kind is not Kind.CYCLE or not (seed.parent and seed.parent.orbits and seed.origin):
        return True
    (values,), stable, k = seed.parent.parameters.values(), seed.parent.stable, seed.origin.index
    near = slice(max(0, k - 8), k + 9)
    width = np.abs(np.diff(values[near]))[stable[near][1:] & stable[near][:-1]].sum()
    return seed.origin.nature != "subcritical" and width > BISECTED * np.ptp(values)


def _priority(seed: Seed) -> tuple[int, float]:
    """Take kinds in the order of `Kind`; cycles from a special point before those from a start.

    A curve of cycles stops just short of where they shrink to a point, so the smallest go first.
    """
    order = list(Kind).index(seed.kind)
    if seed.kind.has_orbits and seed.kind.in_two_parameters:
        return order, np.inf if seed.orbit is None else np.ptp(seed.orbit.values, axis=0).sum()
    return order, seed.kind is Kind.CYCLE and seed.origin is None
