"""A family of cycles in one parameter: from a Hopf point, an orbit, a doubling or a BPC."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bifur.continuation.corrector import Corrector, sample_at
from bifur.continuation.curve import Correction, CurvePoint, Event, Tests, Zeros
from bifur.continuation.paths import SolutionPath, away_from, both_ways, through
from bifur.curves.base import ContinuationProblem
from bifur.curves.cycles import bifurcations, cascades, endings, predictors
from bifur.curves.cycles.base import CycleCurve, guessed_cycle
from bifur.curves.cycles.bifurcations import CycleTests
from bifur.curves.cycles.endings import FamilyEnd
from bifur.curves.cycles.grid import Grid
from bifur.curves.cycles.kinks import PinnedGrid, kinks, pinned
from bifur.curves.cycles.moving import MovingGrid
from bifur.curves.cycles.records import cycle_trace
from bifur.curves.cycles.sample import CyclePoint, CycleSample
from bifur.curves.cycles.selection import selected
from bifur.result import CannotTraceError, End, PointType, Seed, Trace
from bifur.result.orbit import repeated
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array
from bifur.support.limits import MAX_CYCLE_VARIABLES, TRUSTED_MULTIPLIERS

# A family may end at the next Hopf point, so the parameter's unit is at most this many times the
# distance to it. With a longer unit, one step could pass the whole family.
_ROOMS = 300.0
_SHARP = 12.0  # a tangent with a peak this many times its length shifts a jump in time


def trace(problem: ContinuationProblem, seed: Seed) -> Trace:
    if problem.field.size > MAX_CYCLE_VARIABLES:
        raise CannotTraceError(
            f"cycles are limited to {MAX_CYCLE_VARIABLES} variables. "
            "Set follow = false under [cycles]."
        )
    z, origin = seed.z, seed.origin
    from_hopf = origin is not None and origin.type is PointType.H
    curve = CycleFamily(
        problem, z, may_be_doubled=not from_hopf, room=_room(seed) if from_hopf else math.inf
    )
    try:
        if origin is None:
            assert seed.orbit is not None
            path = both_ways(curve, predictors.on_orbit(curve, seed.orbit, z[-1]))
        elif from_hopf:
            first = predictors.beside_hopf(curve, z, omega := origin.coefficients["omega"])
            hopf = endings.hopf_as_cycle(curve, first, z, 2 * math.pi / omega)
            path = away_from(curve, hopf, End.HOPF, first)
        else:
            path = _switch_family(curve, seed)
    except StepFailedError as error:
        multiple = origin is not None and origin.multiplicity > 1
        cause = (
            "several families begin there at once"
            if multiple
            else f"no first cycle converges, as {error}"
        )
        raise CannotTraceError(
            f"{cause}. If one is stable, give a start with cycle = {{ ... }} near it."
        ) from None
    return cycle_trace(curve, seed.kind, SolutionPath(selected(curve, path.points), path.ends))


class CycleFamily(CycleCurve):
    """One that `may_be_doubled` can end on a family of half its period.

    `room` is how far in the parameter the diagram is known to stay alike, around `near`.
    """

    may_use_radau = True

    def __init__(
        self,
        problem: ContinuationProblem,
        near: Array,
        *,
        may_be_doubled: bool,
        room: float = math.inf,
    ) -> None:
        super().__init__(problem, near)
        self._may_be_doubled, self._room, self._first = may_be_doubled, room, near.item(-1)
        self.scales.lengths[-1] = min(self.scales.lengths[-1], _ROOMS * room)

    def parameter_units(self, u: Array) -> list[float]:
        """A whole family may lie between two Hopf points that are very close together."""
        reach = max(self._room, abs(u.item(-1) - self._first))
        return [min(_ROOMS * reach, *super().parameter_units(u))]

    def newton_step(self, u: Array, normal: Array, anchor: CycleSample) -> Correction[CycleSample]:
        step = anchor.grid.newton_step(u, normal[None])
        update, tangent = step.solutions[0], step.solutions[1]
        size = anchor.norm(update)
        return Correction(u + update, size, tangent, partial(self.sample, anchor, step, None))

    monitors = staticmethod(bifurcations.monitors)

    def classify(self, zeros: Zeros[CycleSample]) -> Sequence[Event[CycleSample]]:
        """On two turns of another cycle, a multiplier of 1 is that cycle's doubling."""
        events = []
        for position, point in bifurcations.classify(zeros):
            cascades.require_critical(point)
            is_at_one = self._may_be_doubled and point.type in (PointType.LPC, PointType.BPC)
            if not (is_at_one and endings.asymmetry(point.sample) < CycleTests.branch_gap):
                events.append(Event(position, point))
            elif point.type is PointType.BPC:
                events.append(Event(position, CurvePoint(point.sample, end=End.DOUBLING)))
        return events

    def test_functions(self, first: CycleSample, last: CycleSample) -> Tests[CycleSample]:
        return bifurcations.test_functions(first, last, self.max_defect)

    def adapt(self, sample: CycleSample) -> CycleSample:
        """A multiplier that crossed the circle with the change of mesh would go unnoticed."""
        adapted = super().adapt(sample)
        is_trusted = max(sample.spectrum.error, adapted.spectrum.error) < TRUSTED_MULTIPLIERS
        crosses = adapted.spectrum.unstable != sample.spectrum.unstable
        return sample if is_trusted and crosses and sample.defect < 2 * self.max_defect else adapted

    def grid_suits(self, cycle: CycleSample) -> bool:
        grid = cycle.grid
        if isinstance(grid, PinnedGrid):
            return grid.holds(cycle.u) and super().grid_suits(cycle)
        meets_a_kink = len(self.field.biases) and len(kinks(grid, cycle.u)[0])
        return not meets_a_kink and super().grid_suits(cycle)

    def with_free_mesh(self, grid: Grid, vectors: Array) -> tuple[Grid, Array]:
        if len(self.field.biases) and (found := pinned(grid, vectors)):
            return found
        peak = np.abs(grid.nodes(vectors[1]) / grid.coordinates.units).max()
        is_sharp = peak > _SHARP * math.sqrt(grid.weights.dot(vectors[1] ** 2))
        return MovingGrid.from_fixed(grid, vectors) if is_sharp else (grid, vectors)

    def tolerance(self, anchor: CycleSample) -> float:
        """On a moving mesh, what Newton's method leaves is magnified in the defect at a jump."""
        factor = 100 if isinstance(anchor.grid, MovingGrid) else 1
        return max(Corrector.tight, super().tolerance(anchor) / factor)

    def step_limit(self, sample: CycleSample) -> float:
        step = super().step_limit(sample)
        if not self._may_be_doubled:
            return step
        return min(step, max(endings.asymmetry(sample) / 2, CycleTests.branch_gap / 20))

    def after_step(self, path: Sequence[CyclePoint]) -> CyclePoint | None:
        halving = self._may_be_doubled and endings.doubling_end(self, path)
        return halving or endings.family_end(self, path) or cascades.endless_end(self, path)

    def out_of_work(self, path: Sequence[CyclePoint]) -> End:
        return cascades.diagnosis(self, path) or End.WORK_LIMIT

    def after_failure(self, path: Sequence[CyclePoint], end: End) -> CyclePoint:
        ending = endings.infinite_period(self, path, FamilyEnd.nearly_converged)
        return ending or super().after_failure(path, end)


def _room(seed: Seed) -> float:
    """The parameter's travel along the branch, from a Hopf point to a change of stability."""
    if seed.parent is None or seed.origin is None:
        return math.inf
    (values,), stable = seed.parent.parameters.values(), seed.parent.stable
    changes = np.flatnonzero(stable[1:] != stable[:-1])
    others = changes[np.abs(changes + 0.5 - seed.origin.index) > 1]
    travelled = np.append(0.0, np.abs(np.diff(values)).cumsum())
    distances = np.abs(travelled[others] - travelled[seed.origin.index])
    return float(distances.min(initial=math.inf)) or math.inf


def _switch_family(curve: CycleFamily, seed: Seed) -> SolutionPath[CycleSample]:
    assert seed.origin is not None and seed.parent is not None and seed.orbit is not None
    doubles = seed.origin.type is PointType.PD
    orbit = repeated(seed.orbit, 1 + doubles)
    grid, u = predictors.discretised(curve, orbit, seed.parameters.values())
    known = predictors.family_direction(grid, u, seed.parent, seed.origin.index)
    across = predictors.other_null_vector(grid, u, known)
    origin = sample_at(curve, u, across, guessed_cycle(grid, u, across))
    ahead = predictors.beside_branch_point(curve, grid, u, across)
    if doubles:  # the other way gives the same cycles, half a period later
        return away_from(curve, origin, End.DOUBLING, ahead)
    return through(curve, origin, ahead, predictors.beside_branch_point(curve, grid, u, -across))
