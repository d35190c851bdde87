"""What a proof hands back, and the record of what it has left open on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bifur.frozen import FrozenMap
from bifur.proof.boxes import NEARBY, merged, overlap, sizes, stacked
from bifur.proof.intervals import Intervals, add, outward
from bifur.proof.region import NamedBox, ProofRegion
from bifur.proof.tape import IntervalTape
from bifur.proof.translation import ExactField
from bifur.result.labels import PointType
from bifur.result.proof import Lacking, Proof, ProvedCount, ProvedPoint
from bifur.support.floats import ROUNDING, Array

_MOST_BOXES = 16  # more are merged with those that are farther away


@dataclass(frozen=True)
class ProofOutcome:
    proof: Proof
    enclosures: Mapping[int, NamedBox]  # by the index of a given point or state


class ProofLedger:
    def __init__(self, field: ExactField, region: ProofRegion) -> None:
        self.field, self.region = field, region
        self._names = [*region.variables, *filter(None, [region.parameter])]
        self._whole = IntervalTape([field.named[x] for x in self._names], range(field.size + 1))
        self._undecided: list[Intervals] = []
        self._aside: list[Intervals] = []
        self._reasons: dict[str, None] = {}
        self._lacking: list[Lacking] = []
        self._enclosures: dict[int, NamedBox] = {}
        self.points: list[ProvedPoint] = []
        self.counts: list[ProvedCount] = []

    def leave(self, box: Intervals, reason: str) -> None:
        self.include(box)
        self._reasons[reason] = None

    def set_aside(self, box: Intervals) -> None:
        """A subspace on which the field is singular. It has no bearing on the equilibria off it."""
        self._aside.append(box)
        self._reasons["No count includes the states at which a formula holds 0/0 or log(0)."] = None

    def include(self, box: Intervals) -> None:
        """Among the undecided boxes, for a reason that is known already."""
        self._undecided.append(np.clip(box, *self.region.box))

    def lack(self, place: Intervals, type: PointType | None = None) -> None:
        state = {name: low / 2 + high / 2 for name, (low, high) in self._named(place).items()}
        value = state.pop(self.region.parameter, None)
        self._lacking.append(Lacking(type=type, state=state, value=value))
        self.leave(place, f"An unlisted {type} exists." if type else "An equilibrium is lacking.")

    def paired(
        self, places: Sequence[Intervals], given: Array
    ) -> tuple[list[tuple[int, int]], list[int], list[int]]:
        """The indices of enclosures and given places that go together, and the rest of each."""
        distances = [self.distance(place, given).max(axis=1) for place in places]
        candidates = [(d, i, j) for i, row in enumerate(distances) for j, d in enumerate(row)]
        pairs, unlisted, strays = [], list(range(len(places))), list(range(len(given)))
        for distance, i, j in sorted(candidates):  # so that no place is taken for its neighbour
            if distance < NEARBY and i in unlisted and j in strays:
                pairs.append((i, j))
                unlisted.remove(i)
                strays.remove(j)
        return pairs, unlisted, strays

    def is_at(self, place: Intervals, given: Array, allowed: Array | float, noun: str) -> bool:
        """If not, the space between the two is left undecided."""
        if (self.distance(place, given) <= allowed).all():
            return True
        given = given - self.region.turns(given - place[0])
        between = np.array([np.minimum(place[0], given), np.maximum(place[1], given)])
        self.leave(between, f"A listed {noun} lies beside the true one.")
        return False

    def doubt(self, given: Array, noun: str) -> None:
        """A listed place that has no enclosure, which is no news if it is undecided or outside."""
        place = np.array([given - self.region.turns(given - self.region.box.mean(axis=0))] * 2)
        is_known = any(
            self.distance(box, given).max() < NEARBY for box in self._undecided + self._aside
        )
        if overlap(place, self.region.box) and not is_known and self._is_within_limits(place):
            self.leave(place, f"A listed {noun} could not be enclosed.")

    def enclose(self, index: int, place: Intervals, given: Array) -> None:
        """In the turn of each angle in which it was given."""
        turns = self.region.turns(given - place[0])
        shifted = add(place, outward(turns, turns, ROUNDING))
        self._enclosures[index] = FrozenMap(self._named(np.where(turns == 0, place, shifted)))

    def distance(self, place: Intervals, given: Array) -> Array:
        """From an enclosure to given places, in each coordinate as a share of its size."""
        given = given - self.region.turns(given - place[0])
        return np.asarray(np.abs(given - np.clip(given, *place)) / sizes(place, self.region.units))

    def undecided(self) -> Intervals:
        boxes, margin = stacked(self._undecided, len(self.region.units)), NEARBY
        while (boxes := merged(boxes, margin * sizes(boxes, self.region.units))).shape[
            1
        ] > _MOST_BOXES:
            margin *= 10
        return boxes

    def outcome(self) -> ProofOutcome:
        region, ends = self.region, np.array(self.region.spans).T
        boxes = [ends, *self.undecided().swapaxes(0, 1), *self._aside]
        box, *undecided = (self._within_limits(np.clip(box, *ends)) for box in boxes)
        proof = Proof(
            status="partial" if undecided else "complete",
            parameter=region.parameter,
            box=box,
            undecided=tuple(undecided),
            reason=" ".join(self._reasons),
            points=tuple(sorted(self.points, key=lambda proved: proved.point)),
            counts=tuple(self.counts),
            lacking=tuple(self._lacking),
        )
        return ProofOutcome(proof, dict(sorted(self._enclosures.items())))

    def _named(self, place: Intervals) -> dict[str, tuple[float, float]]:
        low, high = (self._whole(place[:, None])[:, 0] + 0.0).tolist()
        return dict(zip(self._names, zip(low, high, strict=True), strict=True))

    def _is_within_limits(self, place: Intervals) -> bool:
        named, limits = self._named(place), self.region.limited_definitions
        return all(
            a <= named[x][1] and named[x][0] <= b for x, (a, b) in limits.items() if x in named
        )

    def _within_limits(self, box: Intervals) -> NamedBox:
        named = self._named(box)
        for name in named.keys() & self.region.limited_definitions.keys():
            low, high = np.clip(named[name], *self.region.limited_definitions[name]).tolist()
            named[name] = low, high
        return named
