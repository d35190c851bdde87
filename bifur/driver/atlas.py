"""What has been traced so far: each branch once, and each point once."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bifur.arrays import Array, BoolArray
from bifur.driver.terrain import Terrain
from bifur.engines.interface import Seed, Trace
from bifur.result.labels import End, Kind, PointType
from bifur.result.records import Branch, Point
from bifur.scenario import Scenario

# Two solutions are the same if they agree this well, in natural units. Branch points of cycles
# set the second figure: around them, cycles differ by the square root of the parameter.
_SAME_PARAMETER = 1e-6
_SAME_STATE = 2e-5
# A branch may meet these twice, where it crosses itself. Other points that it finds are distinct.
_CROSSINGS = (PointType.BP, PointType.BPC, PointType.HH)


class Atlas:
    def __init__(self, scenario: Scenario, terrain: Terrain) -> None:
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self._model, self._terrain = scenario.model, terrain
        axes = filter(None, (scenario.continuation, scenario.two_parameter))
        self._widths = {axis.parameter: axis.range[1] - axis.range[0] for axis in axes}

    def add(self, trace: Trace) -> tuple[Branch, list[Point]]:
        """Number the branch, and keep those of its points that are new."""
        branch = replace(trace.branch, id=len(self.branches))
        self.branches.append(branch)
        new = []
        for point in (replace(point, branch=branch.id) for point in trace.points):
            if not any(self._are_twins(point, known) for known in self.points):
                self.points.append(point)
                new.append(point)
        return branch, new

    def has(self, seed: Seed) -> bool:
        """Whether the seed's branch is traced already."""
        if seed.kind is Kind.EQUILIBRIUM:
            assert seed.state is not None
            z = np.append(seed.state, list(seed.parameters.values()))
            return self.has_equilibrium(z if seed.direction is None else z + seed.direction)
        if seed.origin is None:
            return any(self._has_cycle(branch, seed) for branch in self._of(Kind.CYCLE))
        if seed.origin.type is PointType.GH:
            return any(self._shrinks_to(branch, seed.origin) for branch in self._of(seed.kind))
        passes = sum(self._passes(branch, seed.origin) for branch in self._of(seed.kind))
        return passes > (seed.parent is not None and seed.parent.kind is seed.kind)

    def has_equilibrium(self, z: Array) -> bool:
        """Whether the nearest chord of some branch leads back to this very equilibrium."""
        if not self._of(Kind.EQUILIBRIUM):
            return False
        scales = self._terrain.scales(z)
        for branch in self._of(Kind.EQUILIBRIUM):
            corners = np.array([*branch.state.values(), *branch.parameters.values()]).T
            corners = (corners - z) / scales.lengths
            gaps, chords = _gaps(corners)
            distances, to_corners = (np.linalg.norm(v, axis=1) for v in (gaps, corners))
            if distances.min() < _SAME_PARAMETER:
                return True
            # An arc leaves its chord at a small angle.
            for k in np.flatnonzero(distances < 0.5 * np.minimum(to_corners[:-1], to_corners[1:])):
                guess = z + gaps[k] * scales.lengths
                found = self._terrain.settle(guess, chords[k] * scales.lengths, scales)
                if found is not None and (abs(found - z) < _SAME_PARAMETER * scales.lengths).all():
                    return True
        return False

    def _of(self, kind: Kind) -> list[Branch]:
        return [branch for branch in self.branches if branch.kind is kind]

    def _are_twins(self, point: Point, known: Point) -> bool:
        branch = self.branches[known.branch]
        if point.type is not known.type:
            return False
        if point.branch == known.branch and point.type not in _CROSSINGS:
            return (
                branch.ends[0] is End.CLOSED and abs(point.index - known.index) == len(branch) - 1
            )
        if point.type is PointType.UZ and branch.kind is not self.branches[point.branch].kind:
            return False
        own = self.branches[point.branch]
        return bool(self._matches(branch, own, point.index)[known.index])

    def _shrinks_to(self, branch: Branch, point: Point) -> bool:
        """Whether a curve of cycle folds ends there. Such an end is only an extrapolation."""
        return any(
            end is End.GENERALISED_HOPF
            and all(abs(branch[k][index] - point[k]) < 1e-3 * w for k, w in self._widths.items())
            for index, end in zip((0, -1), branch.ends, strict=True)
        )

    def _passes(self, branch: Branch, point: Point) -> int:
        """How often the branch goes through the point."""
        there = self._matches(branch, self.branches[point.branch], point.index)
        before = np.append(there[-1] and branch.ends[0] is End.CLOSED, there[:-1])
        return int((there & ~before).sum())

    def _matches(self, branch: Branch, other: Branch, index: int) -> BoolArray:
        """Which samples of `branch` are the same solution as one sample of `other`."""
        same = np.ones(len(branch), dtype=bool)
        for name, width in self._widths.items():
            offset = self._values(branch, name) - self._values(other, name)[index]
            same &= np.abs(offset) < _SAME_PARAMETER * width
        if same.any():
            box = _boxes(other)[index]
            z = np.append(
                box.mean(axis=0), self._values(other, self._terrain.axis.parameter)[index]
            )
            lengths = self._terrain.scales(z).lengths[:-1]
            # The extremes of a cycle are less accurate than its period, above all in a limit.
            share = 1e-2 if branch.kind is Kind.HOMOCLINIC else 1e-4
            tolerance = _SAME_STATE * lengths + share * (box[1] - box[0])
            # A length can vanish at a fold, where the branch's own steps are a better measure.
            tolerance += 1e-4 * np.ptp(_boxes(other)[max(0, index - 3) : index + 4, 0], axis=0)
            same &= (np.abs(_boxes(branch) - box) <= tolerance).all(axis=(1, 2))
        return same

    def _values(self, branch: Branch, name: str) -> Array:
        return branch.parameters.get(name, np.full(len(branch), self._model.parameters[name]))

    def _has_cycle(self, branch: Branch, seed: Seed) -> bool:
        """Whether a simulated cycle lies between two neighbours on the branch."""
        assert seed.orbit is not None
        assert branch.period is not None
        ((name, value),) = seed.parameters.items()
        box = np.array([seed.orbit.values.min(axis=0), seed.orbit.values.max(axis=0)])
        spans = np.maximum(box[1] - box[0], 1e-6 * np.abs(box).max(axis=0)) + 1e-300
        offsets = np.column_stack(
            [
                (branch.parameters[name] - value) / self._widths[name],
                np.log(branch.period / seed.orbit.period),
                ((_boxes(branch) - box) / spans).reshape(len(branch), -1) / np.sqrt(box.size),
            ]
        )
        distances, lengths = (np.linalg.norm(v, axis=1) for v in _gaps(offsets))
        return bool((distances < 2e-3 + 0.1 * lengths).any())


def _boxes(branch: Branch) -> Array:
    """The least and the greatest state of each sample."""
    sides: tuple[Mapping[str, Array], ...] = (
        branch.min or branch.state,
        branch.max or branch.state,
    )
    return np.array([list(side.values()) for side in sides]).transpose(2, 0, 1)


def _gaps(corners: Array) -> tuple[Array, Array]:
    """The point nearest to the origin on each side of a polygon, and the sides."""
    corners = corners if len(corners) > 1 else np.tile(corners, (2, 1))
    chords = np.diff(corners, axis=0)
    along = -(corners[:-1] * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + 1e-300)
    return corners[:-1] + np.clip(along, 0, 1)[:, None] * chords, chords
