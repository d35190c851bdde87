"""What has been traced so far: each branch once, and each point once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifur.driver.successors import joins_hopf_curves
from bifur.result import Branch, End, Kind, Point, PointType, Seed, Trace
from bifur.result.orbit import extremes, winding
from bifur.scenario import Scenario, varied_axes
from bifur.solvers.damped_newton import converge
from bifur.solvers.equilibrium_problem import EquilibriumProblem
from bifur.support.floats import TINY, Array, BoolArray

# A branch may meet these twice, where it crosses itself. Other points that it finds are distinct.
_CROSSINGS = (PointType.BP, PointType.BPC, PointType.HH)
# The ends of a curve whose cycles shrink to such a point.
_VANISHING_ENDS = {PointType.GH: End.GENERALISED_HOPF, PointType.BT: End.BOGDANOV_TAKENS}
_CONNECTIONS = (End.HOMOCLINIC, End.HETEROCLINIC, End.SNIC)


class Same:
    # Two solutions are the same if they agree this well, in natural units. `state` is the looser,
    # as near a branch point of cycles the states differ by the square root of the parameter.
    parameter = 1e-6
    state = 2e-5
    equilibrium = 1e-7  # tighter, to tell apart branches that cross at a small angle
    end = 2e-2  # of the ranges: how far short of its GH or BT a curve of cycles may stop


class _Samples:
    """A branch as arrays with a row for each sample."""

    def __init__(self, branch: Branch, scenario: Scenario, problem: EquilibriumProblem) -> None:
        self.branch, self._problem = branch, problem
        axes = varied_axes(scenario)
        values: dict[str, float | Array] = {**scenario.model.parameters, **branch.parameters}
        columns = [np.broadcast_to(values[axis.parameter], len(branch)) for axis in axes]
        self.parameters = np.column_stack(columns)
        self.widths = np.array([axis.range[1] - axis.range[0] for axis in axes])
        sides = (branch.min or branch.state, branch.max or branch.state)
        # The least and the greatest state.
        self.boxes = np.array([list(side.values()) for side in sides]).transpose(2, 0, 1)
        self.centres = np.column_stack([self.boxes.mean(axis=1), self.parameters[:, 0]])
        self._lengths: dict[int, Array] = {}

    def lengths(self, index: int) -> Array:
        """The natural lengths of the variables. Cached, as they are costly in a large model."""
        if index not in self._lengths:
            self._lengths[index] = self._problem.scales(self.centres[index]).lengths[:-1]
        return self._lengths[index]

    def same_as(self, other: "_Samples", index: int, among: slice = slice(None)) -> BoolArray:
        """Which of these samples are the same solution as one sample of `other`."""
        offsets = np.abs(self.parameters[among] - other.parameters[index])
        same: BoolArray = (offsets < Same.parameter * self.widths).all(axis=1)
        if same.any():
            box = other.boxes[index]
            # The extremes of a cycle are less accurate than its period, above all in a limit.
            share = 1e-2 if self.branch.kind is Kind.HOMOCLINIC else 1e-4
            tolerance = Same.state * other.lengths(index) + share * (box[1] - box[0])
            # A length can vanish at a fold, where the branch's own steps are a better measure.
            tolerance += 1e-4 * np.ptp(other.boxes[max(0, index - 3) : index + 4, 0], axis=0)
            same[same] = (np.abs(self.boxes[among][same] - box) <= tolerance).all(axis=(1, 2))
        return same

    def steps_through(self, other: "_Samples", index: int) -> BoolArray:
        """Which steps of this curve of equilibria pass through one sample of `other`.

        The curve need have no sample there: on the side of a pitchfork no eigenvalue crosses.
        """
        states, state = self.boxes[:, 0], other.boxes[index, 0]
        lengths = np.maximum(other.lengths(index), np.ptp(states, axis=0))
        corners = np.column_stack(
            [(states - state) / lengths, (self.parameters - other.parameters[index]) / self.widths]
        )
        to_sides = np.linalg.norm(_nearest_on_sides(corners)[0], axis=1)
        to_corners = np.linalg.norm(corners, axis=1)
        nearer = np.minimum(to_corners[:-1], to_corners[1:])
        through: BoolArray = to_sides < Same.state + 0.2 * nearer  # an arc leaves at a small angle
        return through

    def runs_off_through(self, z: Array) -> bool:
        """Whether an equilibrium lies farther out along an end that runs off to infinity."""
        for k, end in zip((0, -1), self.branch.ends, strict=True):
            last = self.centres[k]
            largest = np.abs(last[:-1]).argmax()
            is_level = abs(z[-1] - last[-1]) < Same.end * self.widths[0]
            if end is End.UNBOUNDED and is_level and z[largest] / last[largest] > 1:
                return True
        return False

    def distance(self, end: int, other: "_Samples", index: int) -> float:
        """From the cycles at end 0 or -1 to an equilibrium, as a share of the ranges.

        The state only has to be right within a few sizes of those cycles, or of its own.
        """
        extent = np.ptp(self.boxes[-2:] if end else self.boxes[:2], axis=(0, 1))
        leeway = 4 * extent + 0.2 * other.lengths(index)
        offset = np.abs(self.parameters[end] - other.parameters[index]) / self.widths
        shift = np.abs(self.centres[end] - other.centres[index])[:-1] / leeway
        return float(max(offset.max(), Same.end * shift.max()))


class BranchRegistry:
    def __init__(self, scenario: Scenario, problem: EquilibriumProblem) -> None:
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self.used: list[Seed] = []  # those whose branches are among them
        self._scenario, self._problem = scenario, problem
        self._samples: list[_Samples] = []  # of each branch

    def add(self, trace: Trace, id: int | None = None) -> tuple[Branch, list[Point]]:
        """Number the branch and keep its new points. Returns those that may start others.

        With an `id`, it replaces that branch, of which it is a longer or a finer trace.
        """
        id = len(self.branches) if id is None else id
        branch = replace(trace.branch, id=id)
        self.branches[id : id + 1] = [branch]
        self._samples[id : id + 1] = [_Samples(branch, self._scenario, self._problem)]
        self.points[:] = [point for point in self.points if point.branch != id]
        starting = []
        for point in (replace(point, branch=branch.id) for point in trace.points):
            if not any(self._are_twins(point, known) for known in self.points):
                self.points.append(point)
                starting.append(point)
            elif branch.kind is Kind.HOPF and joins_hopf_curves(point):
                starting.append(point)
        self.points.sort(key=lambda point: point.branch)
        return branch, starting

    def has(self, seed: Seed) -> bool:
        """Whether the seed's branch is traced already."""
        if any(seed is other for other in self.used):
            return True
        if seed.kind is Kind.EQUILIBRIUM:
            if seed.direction is None:
                return self.has_equilibrium(seed.z)
            return self.has_equilibrium(seed.z + seed.direction, Same.equilibrium / 100)
        alike, origin = self._of(seed.kind), seed.origin
        if origin is None:
            return any(_has_cycle(samples, seed, self._problem) for samples in alike)
        if seed.kind.has_orbits and origin.type in _VANISHING_ENDS:
            return any(self._shrinks_to(samples, origin) for samples in alike)
        if seed.kind is Kind.CYCLE and origin.type is PointType.H:
            omega = origin.coefficients["omega"]
            alike = [samples for samples in alike if _begins_with(samples.branch, omega)]
        passes = sum(self._passes(samples, origin) for samples in alike)
        return passes > (seed.parent is not None and seed.parent.kind is seed.kind)

    def has_equilibrium(
        self, z: Array, within: float = Same.equilibrium, *, exact: bool = False
    ) -> bool:
        """Whether Newton's method converges to z from a nearby chord of some traced branch.

        If z is `exact`, its tiniest value keeps it off a branch on which that variable is zero.
        """
        if not self._of(Kind.EQUILIBRIUM):
            return False
        scales = self._problem.scales(z)
        for samples in self._of(Kind.EQUILIBRIUM):
            if exact and z[:-1][~samples.boxes.any(axis=(0, 1))].any():
                continue
            if samples.runs_off_through(z):
                return True
            corners = (self._problem.angles.nearest(samples.centres, z) - z) / scales.lengths
            for offset, normal in _guesses_near_origin(corners, within):
                guess = z + offset * scales.lengths
                found: Array | None = z
                if normal is None:
                    state = converge(self._problem.field, guess[:-1], z[-1:])
                    found = None if state is None else np.append(state, z[-1])
                elif offset.any():
                    found = self._problem.correct(guess, normal * scales.lengths, scales)
                if found is not None and (abs(found - z) < within * scales.lengths).all():
                    return True
        return False

    def _of(self, kind: Kind) -> list[_Samples]:
        return [samples for samples in self._samples if samples.branch.kind is kind]

    def _are_twins(self, point: Point, known: Point) -> bool:
        branch = self.branches[known.branch]
        if point.type is not known.type:
            return False
        if point.branch == known.branch and point.type not in _CROSSINGS:
            return (
                branch.ends[0] is End.CLOSED and abs(point.index - known.index) == len(branch) - 1
            )
        is_unlike = (
            branch.kind is not self.branches[point.branch].kind or point.stable != known.stable
        )
        if point.type is PointType.UZ and is_unlike:
            return False
        own, among = self._samples[point.branch], slice(known.index, known.index + 1)
        return bool(self._samples[known.branch].same_as(own, point.index, among)[0])

    def _shrinks_to(self, samples: _Samples, point: Point) -> bool:
        """Whether a curve of cycles vanishes near the point, and nearer to no other such point."""
        rivals = [known for known in self.points if known.type is point.type]
        for index, end in zip((0, -1), samples.branch.ends, strict=True):
            if end is _VANISHING_ENDS[point.type]:
                own, *others = (
                    samples.distance(index, self._samples[each.branch], each.index)
                    for each in (point, *rivals)
                )
                if own <= min(Same.end, *others):
                    return True
        return False

    def _passes(self, samples: _Samples, point: Point) -> int:
        """How often the branch goes through the point."""
        home = self._samples[point.branch]
        if joins_hopf_curves(point) and point.nature:
            there = samples.steps_through(home, point.index)
        else:
            there = samples.same_as(home, point.index)
        before = np.append(there[-1] and samples.branch.ends[0] is End.CLOSED, there[:-1])
        return int((there & ~before).sum())


def _begins_with(family: Branch, omega: float) -> bool:
    """Whether the cycles at one of its ends have that frequency. A Hopf point may have two."""
    assert family.period is not None
    return bool((np.abs(family.period[[0, -1]] * omega / (2 * np.pi) - 1) < 1e-2).any())


def _has_cycle(family: _Samples, seed: Seed, problem: EquilibriumProblem) -> bool:
    """Whether a simulated cycle lies between two neighbours in the family."""
    assert seed.orbit is not None
    assert family.branch.period is not None
    (value,) = seed.parameters.values()
    box = extremes(seed.orbit)
    boxes = (
        problem.angles.nearest(family.boxes, box) if not winding(seed.orbit).any() else family.boxes
    )
    lengths = problem.scales(np.append(box.mean(axis=0), value)).lengths[:-1]
    extents = (box[1] - box[0]) / lengths
    spans = lengths * np.maximum(extents, 0.1 * min(1.0, extents.max()))
    offsets = np.column_stack(
        [
            (family.parameters[:, 0] - value) / family.widths[0],
            np.log(family.branch.period / seed.orbit.period),
            ((boxes - box) / spans).reshape(len(family.boxes), -1) / np.sqrt(box.size),
        ]
    )
    for k, end in zip((0, -1), family.branch.ends, strict=True):
        # The family stops short of its limit, and the cycles beyond only have longer periods.
        is_beyond = end in _CONNECTIONS and offsets[k, 1] < 0.05
        if is_beyond and abs(offsets[k, 0]) < 1e-2 and np.linalg.norm(offsets[k, 2:]) < 0.05:
            return True
    # However long the step, the period must be about the same: not half or twice it.
    alike = np.abs(offsets[:-1, 1]) < 0.05 + np.abs(np.diff(offsets[:, 1]))
    offsets[:, 1] /= 20  # beside an equilibrium, the period is far less accurate than the outline
    distances, chords = (np.linalg.norm(v, axis=1) for v in _nearest_on_sides(offsets))
    return bool((alike & (distances < 2e-3 + 0.1 * chords)).any())


def _guesses_near_origin(corners: Array, within: float) -> Iterator[tuple[Array, Array | None]]:
    """Points on those sides of a polygon whose arcs may pass the origin, each with a normal."""
    gaps, chords = _nearest_on_sides(corners)
    distances, to_corners = (np.linalg.norm(v, axis=1) for v in (gaps, corners))
    if distances.min() < within / 100:
        yield 0 * gaps[0], chords[0]
    for k in np.flatnonzero(distances < 0.5 * np.minimum(to_corners[:-1], to_corners[1:])):
        yield gaps[k], chords[k]  # an arc stays near its chord
    # Unless a trace amount changes by decades in the step. Then hold the parameter: no normal.
    spans = (corners[:-1] * corners[1:] <= 0).all(axis=1)
    for k in np.flatnonzero(spans & (chords[:, -1] != 0)):
        yield corners[k] - corners[k, -1] / chords[k, -1] * chords[k], None


def _nearest_on_sides(corners: Array) -> tuple[Array, Array]:
    """The point nearest to the origin on each side of a polygon, and the sides."""
    corners = corners if len(corners) > 1 else np.tile(corners, (2, 1))
    chords = np.diff(corners, axis=0)
    along = -(corners[:-1] * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + TINY)
    return corners[:-1] + np.clip(along, 0, 1)[:, None] * chords, chords
