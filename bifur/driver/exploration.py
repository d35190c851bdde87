"""Trace every branch that a scenario's starts lead to, and then every one that a search finds."""

import heapq
import itertools
from collections.abc import Iterable

import numpy as np

from bifur.driver.attractor_search import AttractorSearch
from bifur.driver.branch_registry import BranchRegistry
from bifur.driver.equilibrium_search import EquilibriumSearch
from bifur.driver.overlap import untraced_part
from bifur.driver.starts import first_seeds
from bifur.driver.successors import seeds_at, seeds_at_ends
from bifur.engines import Engine
from bifur.model.reduction import Reduction
from bifur.result import Branch, CannotTraceError, Kind, PointType, Result, Search, Seed, Trace
from bifur.result.labels import End
from bifur.scenario import Axis, Scenario
from bifur.solvers.branch_points import rank_deficiency
from bifur.solvers.damped_newton import FixedField
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.multistart import is_isolated
from bifur.support.limits import MAX_BRANCHES, TRUSTED_MULTIPLIERS
from bifur.support.progress import Progress

_MULTIPLE = (
    "it is a multiple root whatever the parameter, as 0 is of x^2. The regimes list it wherever "
    "simulation shows that it attracts."
)


class Exploration:
    """A queue of seeds. `result` gives what is finished, also after an interruption.

    A scenario with conserved sums comes without them, and with the `sums` that reduced it.
    """

    def __init__(self, scenario: Scenario, engine: Engine, sums: Reduction | None = None) -> None:
        self.scenario, self.engine, self._sums = scenario, engine, sums
        self.problem = EquilibriumProblem(scenario)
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
        seeds, warnings = first_seeds(self.scenario, self.problem)
        self.warnings += warnings
        self._explore(seeds, progress)
        self._is_searching = True
        equilibria = EquilibriumSearch(self.problem, self.registry)
        attractors = AttractorSearch(self.scenario, self.problem, self.registry)
        for task, search in (("equilibria", equilibria), ("attractors", attractors)):
            progress(f"Searching for {task}", self._done, self._done + 1)
            for seed in search.seeds():
                self._explore([seed], progress)
        limit = "the diagram has the most branches allowed" if self._is_full else attractors.limit
        self.search = Search(
            guesses=equilibria.count, censuses=attractors.censuses(self._sums), limit=limit
        )
        if not self.registry.branches and not self._untraced:
            self.warnings.append(
                "The search found no equilibrium or cycle in the range. Add a [[start]], or give "
                "the model [bounds] to search in."
            )

    def _explore(self, seeds: Iterable[Seed], progress: Progress) -> None:
        self._enqueue(seeds, doublings=0)
        while self._queue and not self._is_full:
            *_, seed, doublings = heapq.heappop(self._queue)
            is_plain = seed.kind is Kind.EQUILIBRIUM and seed.origin is None
            # A state with no Jacobian starts no branch. Simulation shows whether it attracts.
            if (is_plain and not self.problem.is_smooth(seed.z)) or self.registry.has(seed):
                continue
            progress(f"Tracing {_described(seed)}", self._done, self._done + 1 + len(self._queue))
            self._done += 1
            if len(self.registry.branches) < MAX_BRANCHES:
                self._trace(seed, doublings)
            else:
                self._is_full = True
                self.warnings.append(
                    f"Stopped at the limit of {MAX_BRANCHES} branches. Narrow the range or the "
                    "bounds, or set follow = false under [cycles]."
                )

    def result(self, engine: str) -> Result:
        untraced: dict[str, list[str]] = {}
        for seed, reason in self._untraced:
            if not self.registry.has(seed):  # it may have been reached from its other end
                untraced.setdefault(reason, []).append(_described(seed))
        refusals = [
            f"Could not trace {first}{f', nor {len(others)} more' if others else ''}: {reason}"
            for reason, (first, *others) in untraced.items()
        ]
        return Result(
            scenario=self.scenario,
            branches=tuple(self.registry.branches),
            points=tuple(self.registry.points),
            engine=engine,
            search=self.search,
            warnings=tuple(dict.fromkeys(self.warnings + refusals)),
        )

    def _trace(self, seed: Seed, doublings: int) -> None:
        try:
            whole = self.engine.trace(seed)
            if seed.origin:
                self._require_new(whole)
        except CannotTraceError as error:
            self._untraced.append((seed, _MULTIPLE if self._is_multiple_root(seed) else str(error)))
            return
        self.registry.used.append(seed)
        if (trace := whole if seed.origin else untraced_part(whole, seed, self.registry)) is None:
            return
        if len(trace.branch) == 1 and not any(end.is_early for end in trace.branch.ends):
            return  # it only touches the range or the bounds
        branch, points = self.registry.add(trace)
        self.warnings += _early_ends(branch) + _uncertain_stretch(branch, self.problem.axis)
        if seed.kind is Kind.CYCLE and seed.origin and seed.origin.multiplicity > 1:
            self.warnings.append(
                f"Traced only {_described(seed)}, though several families begin there. If "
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

    def _require_new(self, trace: Trace) -> None:
        branch = trace.branch
        if branch.kind is Kind.EQUILIBRIUM and len(branch) > 10:
            samples = np.array([*branch.state.values(), *branch.parameters.values()]).T
            picks = (samples[len(branch) * k // 7] for k in (1, 3, 6))
            if all(map(self.registry.has_equilibrium, picks)):
                raise CannotTraceError("the engine went back to a branch that is traced already.")


def _priority(seed: Seed) -> tuple[int, float]:
    """Take kinds in the order of `Kind`; cycles from a special point before those from a start.

    A curve of cycles stops just short of where they shrink to a point, so the smallest go first.
    """
    order = list(Kind).index(seed.kind)
    if seed.kind.has_orbits and seed.kind.in_two_parameters:
        return order, np.inf if seed.orbit is None else np.ptp(seed.orbit.values, axis=0).sum()
    return order, seed.kind is Kind.CYCLE and seed.origin is None


def _described(seed: Seed) -> str:
    place = ", ".join(f"{name} = {value:.7g}" for name, value in seed.parameters.items())
    origin = f"the {seed.origin.type} at " if seed.origin else ""
    return f"the {seed.kind.replace('_', ' ')} branch from {origin}{place}"


def _early_ends(branch: Branch) -> list[str]:
    return [
        f"Branch {branch.id} ({branch.kind}) stops early at "
        + ", ".join(f"{name} = {values[index]:.7g}" for name, values in branch.parameters.items())
        + f": {end.description}. {end.remedy}"
        for index, end in zip((0, -1), branch.ends, strict=True)
        if end.is_early
    ]


def _uncertain_stretch(branch: Branch, axis: Axis) -> list[str]:
    """Warn of uncertain multipliers, unless the parameter hardly moves, as near a homoclinic."""
    if branch.kind is not Kind.CYCLE or branch.multiplier_error is None:
        return []
    assert branch.multipliers is not None
    moduli = np.abs(branch.multipliers[:, 1:])
    near_circle = ((moduli > 1e-2) & (moduli < 1e2)).any(axis=1)
    uncertain = (branch.multiplier_error > TRUSTED_MULTIPLIERS) & near_circle
    values = branch[axis.parameter]
    stretch = np.abs(np.diff(values))[uncertain[1:] & uncertain[:-1]].sum()
    if stretch < 1e-4 * (axis.range[1] - axis.range[0]):
        return []
    return [
        f"Branch {branch.id} (cycle) has uncertain multipliers for {axis.parameter} between "
        f"{values[uncertain].min():.7g} and {values[uncertain].max():.7g}, so changes of stability "
        "there may lack a label. Smooth any jump, or eliminate a very fast variable."
    ]
