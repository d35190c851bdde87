"""Search the whole range for equilibria that lie on no traced branch.

Each guess has a value of the parameter of its own, spread evenly or on a logarithmic scale. Where
Newton's method finds no root at that value, the near miss leads on to a fold or an isola nearby.
"""

from collections.abc import Iterator

import numpy as np

from bifur.driver.branch_registry import BranchRegistry
from bifur.result import Branch, Kind, Seed
from bifur.scenario import Axis
from bifur.solvers.branch_points import rank_deficiency
from bifur.solvers.damped_newton import DENSE_UP_TO, converge
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.solvers.guesses import Guesses
from bifur.solvers.multistart import arrivals_from, find_equilibria, starts_per_round
from bifur.support.effort import Effort
from bifur.support.floats import Array, BoolArray


class Scanning:
    rounds_at_once = 20  # of those that a search makes at one value, for a model of one variable
    rounds = 4  # each begins around the branches that the last one found
    decades = 6  # of its width: how near to zero a range that holds zero is searched
    disappointments = 30  # roots in one round that are examined, and lead to no new branch
    same = 1e-7  # relative: a root this near to a step of a branch is on it
    shares = (0.5137, 0.0031, 0.9973)  # of the range, at which a large model is searched


class EquilibriumSearch:
    def __init__(
        self, problem: EquilibriumProblem, registry: BranchRegistry, effort: Effort
    ) -> None:
        self.problem, self.registry, self.effort = problem, registry, effort
        self.guesses, self.count = Guesses(problem.field.model), 0

    def seeds(self) -> Iterator[Seed]:
        """Each is to be traced before the next is asked for."""
        if self.effort.seconds_left <= 0:
            return
        if self.problem.field.size > DENSE_UP_TO:
            yield from self._of_large_model()
            return
        for _ in range(Scanning.rounds):
            known = len(self.registry.branches)
            yield from self._untraced(self._roots())
            if len(self.registry.branches) == known:
                return

    def _of_large_model(self) -> Iterator[Seed]:
        field, axis = self.problem.field, self.problem.axis
        for value in np.interp(Scanning.shares, (0, 1), axis.range).tolist():
            self.count += starts_per_round(field.size, self.effort.factor)
            for state in find_equilibria(field, np.array([value]), effort=self.effort.factor):
                yield Seed(kind=Kind.EQUILIBRIUM, parameters={axis.parameter: value}, state=state)

    @np.errstate(all="ignore")
    def _roots(self) -> Array:
        """Rows (state, parameter), those of an ordinary size first."""
        field, axis, guesses = self.problem.field, self.problem.axis, self.guesses
        count = starts_per_round(
            field.size, self.effort.factor * max(1.0, Scanning.rounds_at_once / field.size)
        )
        states = guesses.scattered(count)
        if traced := [_points(branch)[:, :-1] for branch in self._branches(0)]:
            states[count // 2 :] = guesses.around(np.concatenate(traced), count - count // 2)
        values, lengths = _spread_over(axis, guesses.random, count)
        roots = arrivals_from(field, np.column_stack([states, values]), lengths, axis.range)
        self.count += count
        roots[:, :-1] = self.problem.angles.wrapped(roots[:, :-1])
        roots = roots[self.problem.bounds.admit(roots)]
        offsets = np.abs(roots[:, :-1] - guesses.origin) / guesses.unit
        decades = np.abs(np.log10(np.where(offsets > 0, offsets, 1.0))).sum(axis=1)
        return np.asarray(roots[decades.argsort()])

    def _untraced(self, roots: Array) -> Iterator[Seed]:
        seen = disappointments = 0
        while disappointments < Scanning.disappointments:
            for branch in self._branches(seen):
                roots = roots[~self._along(branch, roots)]
            seen = len(self.registry.branches)
            if not len(roots):
                return
            (*guess, value), roots = roots[0], roots[1:]
            seed = seed_near(self.problem, np.array(guess), float(value))
            if seed and self._is_regular(seed.z):
                yield seed
            disappointments += len(self.registry.branches) == seen

    def _is_regular(self, z: Array) -> bool:
        """Where one huge term swamps the others, f_z loses rank and any state looks like a root."""
        field = self.problem.field
        return bool(np.isfinite(field.outputs(z)).all()) and not rank_deficiency(
            field, z, self.problem.scales(z)
        )

    def _branches(self, first: int) -> list[Branch]:
        return [b for b in self.registry.branches[first:] if b.kind is Kind.EQUILIBRIUM]

    def _along(self, branch: Branch, roots: Array) -> BoolArray:
        """Which roots lie in the box of some step of a branch, with room for its arc to bulge."""
        points = _points(branch)
        points = points if len(points) > 1 else np.tile(points, (2, 1))
        low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
        moves = np.pad(high - low, ((1, 1), (0, 0)))
        room = np.maximum(moves[:-2], moves[2:]) / 4 + Scanning.same * np.maximum(-low, high)
        low, high = low - room, high + room
        roots_in, steps = np.nonzero((low[:, -1] <= roots[:, -1:]) & (roots[:, -1:] <= high[:, -1]))
        near = self.problem.angles.nearest(roots[roots_in], points[steps])
        inside = ((low[steps] <= near) & (near <= high[steps])).all(axis=1)
        return np.bincount(roots_in[inside], minlength=len(roots)) > 0


def seed_near(problem: EquilibriumProblem, guess: Array, value: float) -> Seed | None:
    state = converge(problem.field, guess, np.array([value]))
    if state is None or not problem.bounds.admit(np.append(state, value)[None])[0]:
        return None
    return Seed(kind=Kind.EQUILIBRIUM, parameters={problem.axis.parameter: value}, state=state)


def _spread_over(axis: Axis, random: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Values of the parameter, half of them on a logarithmic scale, and a unit for each."""
    low, high = axis.range
    ends = np.where(random.random(count) < 0.5, low or high, high or low)
    largest = np.abs(ends) if low * high <= 0 else max(-low, high)
    least = min(abs(low), abs(high)) if low * high > 0 else largest * 10.0**-Scanning.decades
    logarithmic = np.sign(ends) * least * (largest / least) ** random.random(count)
    is_even = random.random(count) < 0.5
    values = np.where(is_even, random.uniform(low, high, count), logarithmic).clip(low, high)
    return values, np.where(is_even, high - low, np.minimum(np.abs(values), high - low))


def _points(branch: Branch) -> Array:
    return np.column_stack([*branch.state.values(), *branch.parameters.values()])
