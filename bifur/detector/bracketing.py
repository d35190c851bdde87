"""Bracket every place along a branch where a real part of the spectrum changes sign."""

import bisect
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from bifur.detector.probe import Probe, Prober, between, corrected
from bifur.support.floats import Array, ComplexArray, IndexArray


class Narrowing:
    aside = 0.25  # of a step: a labelled sample is replaced by a probe this far to each side
    first_margin, widest_margin = 1 / 16, 1 / 4  # of a bracket, to each side of the expected zero
    finer = 1e-4  # of the resolution, for a bracket that may hold several events
    comparable = 30  # a real part within this factor of the crossing one's vanishes along with it
    most_steps = 2000  # whose chords are examined at once
    depth = 60  # of brackets within brackets; at the widest margin that still gains seven digits
    dip = 0.5  # a parabola that falls to this share of the values seen is worth a closer look
    dip_rounds = 6  # each looks eight times closer
    touch = 1e-3  # a real part that falls to this share of its neighbours' has touched zero
    monitored = 4  # real parts to each side of zero that are searched for dips and exchanges
    off_centre = 0.45  # where to part a bracket: its middle may be a labelled sample
    narrow = 0.02  # of a step: across so little, the members of the spectrum can be told apart


@dataclass(frozen=True)
class Bracket:
    """Two probes with a crossing, or a touch, of member `index` at `fraction` between them."""

    left: Probe
    right: Probe
    fraction: float
    index: int


class Bracketing:
    """Brackets the crossings. A `marked` (labelled) sample is replaced by probes to either side.

    `probes` are in order, and have sure signs. `doubts` are the positions where one failed or was
    unsure. Probes also go just beyond `open_ends`. `limits` (HOM, HET, SNIC samples) are skipped.
    """

    def __init__(
        self,
        prober: Prober,
        marked: Collection[int],
        open_ends: Collection[int],
        limits: Collection[int],
    ) -> None:
        self.prober = prober
        self.probes: list[Probe] = []
        self.doubts: list[float] = []
        self.brackets: list[Bracket] = []
        samples = [
            probe
            for probe, is_false in zip(prober.samples, prober.non_solutions, strict=True)
            if probe and not is_false and probe.position not in limits
        ]
        if prober.equations.is_piecewise:
            # A sample on a kink has no sure sign, and shows where to look even without a label.
            on_kinks = (p for p in samples if p.pieces.size and np.isinf(p.noise).all())
            marked = {*marked, *(int(p.position) for p in on_kinks)}
        for probe in samples:
            if probe.position not in marked:
                self._keep(probe, probe.position)
        triples = zip(samples, samples[1:], samples[2:], strict=False)
        bracketed = {t[1] for t in triples if t[1].position in marked and self._bracket_tightly(*t)}
        for pair in pairwise(samples):
            for sample, other in (pair, pair[::-1]):
                if sample not in bracketed:
                    self._probe_beside(sample, other, marked, open_ends)
        self._resolve_geometry()
        self._correct_changes()
        for left, right in list(pairwise(self.probes)):
            self._separate_exchange(left, right)
        for triple, index in list(self._dips()):
            self._descend(triple, index)
        for left, right in list(pairwise(self.probes)):
            self._narrow(left, right, Narrowing.first_margin, Narrowing.depth)

    def _keep(self, probe: Probe | None, position: float) -> Probe | None:
        if probe is None or not probe.decided:
            self.doubts.append(position)
            return None
        bisect.insort(self.probes, probe, key=lambda p: p.position)
        return probe

    def _probe_at(self, left: Probe, right: Probe, fraction: float) -> Probe | None:
        position = left.position + fraction * (right.position - left.position)
        return self._keep(between(self.prober, left, right, fraction), position)

    def _bracket_tightly(self, before: Probe, sample: Probe, after: Probe) -> bool:
        """Try the narrowest bracket about a labelled sample first: it suffices for a true one."""
        if sample.pieces.size:
            return False
        sides = []
        for other in (before, after):
            fraction = self.prober.resolution / 3 / abs(other.position - sample.position)
            if not (side := between(self.prober, sample, other, fraction)) or not side.decided:
                return False
            sides.append(side)
        if bracketed := not sides[0].is_like(sides[1]):
            for side in sides:
                self._keep(side, side.position)
        return bracketed

    def _probe_beside(
        self, sample: Probe, other: Probe, marked: Collection[int], open_ends: Collection[int]
    ) -> None:
        if sample.position in marked:
            self._probe_at(sample, other, Narrowing.aside)
            if not np.array_equal(sample.pieces, other.pieces):  # a chord would cut the corner
                self._probe_at(sample, other, self.prober.resolution / 3)
        if sample.position in open_ends:
            self._probe_at(sample, other, -Narrowing.aside / 4)

    def _resolve_geometry(self) -> None:
        """Subdivide the steps that seem uneventful, but are too long for the branch's own shape."""
        steps = list(pairwise(self.probes))
        for _ in range(Narrowing.depth):
            steps = [(left, right) for left, right in steps if left.is_like(right)]
            bent = self.prober.bent(steps[: Narrowing.most_steps])
            looks = ((*steps[k], self._probe_at(*steps[k], f)) for k, f in bent.items())
            steps = [
                s for left, right, probe in looks if probe for s in ((left, probe), (probe, right))
            ]

    def _correct_changes(self) -> None:
        """Correct the probes on both sides of any change, since rough ones may invent it."""
        while rough := [
            probe
            for pair in pairwise(self.probes)
            for probe in pair
            if not probe.corrected and not pair[0].is_like(pair[1])
        ]:
            for probe in dict.fromkeys(rough):
                self.probes.remove(probe)
                self._keep(corrected(self.prober, probe), probe.position)

    def _separate_exchange(self, left: Probe, right: Probe) -> None:
        """Subdivide where one eigenvalue seems to turn stable as another turns unstable."""
        count = left.unstable
        if not left.is_like(right) or count in (0, len(left.spectrum)):
            return
        near = slice(max(count - Narrowing.monitored, 0), count + Narrowing.monitored)
        before, after = left.spectrum[near], right.spectrum[near]
        nearest = after[np.abs(before[:, None] - after).argmin(axis=1)]
        leaves, enters = ((s * before.real > 0) & (s * nearest.real < 0) for s in (1, -1))
        if not (leaves.any() and enters.any()):
            return
        width = right.position - left.position
        is_wide = width > self.prober.resolution
        if is_wide and (middle := self._probe_at(left, right, Narrowing.off_centre)):
            self._separate_exchange(left, middle)
            self._separate_exchange(middle, right)
        elif width < Narrowing.narrow:  # they cross at the same place
            first, last = before[leaves][0].real, nearest[leaves][0].real
            self.brackets.append(Bracket(left, right, first / (first - last), count))

    def _dips(self) -> Iterator[tuple[list[Probe], int]]:
        """Three probes in a row, and a real part whose modulus has a minimum between them."""
        if len(self.probes) < 3:
            return
        width = min(len(probe.spectrum) for probe in self.probes)
        growth = np.array([probe.growth[:width] for probe in self.probes])
        height = np.abs(growth)
        lowest = (height[1:-1] <= height[:-2]) & (height[1:-1] < height[2:])
        lowest[0] |= height[0] < height[1]
        lowest[-1] |= height[-1] < height[-2]
        lowest &= (growth[:-2] * growth[1:-1] > 0) & (growth[1:-1] * growth[2:] > 0)
        leaps = np.array([left.leaps_to(right) for left, right in pairwise(self.probes)])
        lowest[leaps[:-1] | leaps[1:]] = False
        # A real part that is nearly constant has minima everywhere, and none that matters.
        lowest &= np.abs(height[2:] - height[1:-1]) + np.abs(height[:-2] - height[1:-1]) > (
            Narrowing.dip * height[1:-1]
        )
        for k, index in zip(*np.nonzero(lowest), strict=True):
            triple = self.probes[k : k + 3]
            repeats = index and growth[k + 1, index] == growth[k + 1, index - 1]
            if (
                not repeats
                and -Narrowing.monitored <= index - triple[1].unstable < Narrowing.monitored
            ):
                yield triple, int(index)

    def _descend(self, triple: list[Probe], index: int) -> None:
        """Refine such a minimum until the real part changes sign, levels off, or touches zero."""
        start = max(abs(probe.growth[index]) for probe in triple)
        bracket, level = None, start
        for _ in range(Narrowing.dip_rounds):
            if not (bottom := self._bottom(triple, index)):
                break
            bracket = bottom
            fractions = (
                bottom.fraction - Narrowing.first_margin,
                bottom.fraction + Narrowing.first_margin,
            )
            left, right = bottom.left, bottom.right
            looks = [self._probe_at(left, right, f) for f in fractions if 0 < f < 1]
            found = [probe for probe in looks if probe]
            if any(p.growth[index] * left.growth[index] < 0 or p.leaps_to(left) for p in found):
                return
            row = sorted([*triple, *found], key=lambda probe: probe.position)
            heights = [abs(probe.growth[index]) for probe in row]
            level, k = min(heights), int(np.clip(np.argmin(heights), 1, len(row) - 2))
            triple = row[k - 1 : k + 2]
            if len(found) < len(looks):
                level = min(level, Narrowing.touch * start)  # the real part is within its error
                break
            if level < Narrowing.touch**2 * start:
                break
        if bracket and level <= Narrowing.touch * start:
            self.brackets.append(self._bottom(triple, index) or bracket)

    def _bottom(self, triple: list[Probe], index: int) -> Bracket | None:
        """Where the parabola through three real parts is nearest to zero, if it is much nearer."""
        places = np.array([probe.place for probe in triple])
        sizes = np.r_[np.abs(triple[1].parameters), self.prober.sizes(triple[1])]
        lengths = _chord_lengths(places, sizes)
        heights = np.array([abs(probe.growth[index]) for probe in triple])
        slopes = np.diff(heights) / lengths
        curvature = (slopes[1] - slopes[0]) / lengths.sum()
        slope = slopes[0] + curvature * lengths[0]
        vertex = -slope / (2 * curvature)
        falls = heights[1] + slope * vertex / 2 < Narrowing.dip * heights.min()
        if not (curvature > 0 and falls and -lengths[0] < vertex < lengths[1]):
            return None
        if vertex < 0:
            return Bracket(triple[0], triple[1], 1 + vertex / lengths[0], index)
        return Bracket(triple[1], triple[2], vertex / lengths[1], index)

    def _narrow(self, left: Probe, right: Probe, margin: float, depth: int) -> None:
        """Shrink a bracket from both sides. Never probe the zero itself: branches may cross."""
        if left.is_like(right):
            return
        index = min(left.unstable, right.unstable) - left.leaps_to(right)
        if np.array_equal(left.pieces, right.pieces):
            fraction = self.prober.secant(left, right)
        else:
            fraction, margin = 0.5, 1 / 6
        width = right.position - left.position
        found: list[Probe] = []
        finer = Narrowing.finer if self._is_crowded(left, right, index) else 1
        resolution = finer * self.prober.resolution
        if depth and width > resolution:
            margin = max(margin, resolution / width / 3)
            fractions = [f for f in (fraction - margin, fraction + margin) if 0 < f < 1]
            found = [probe for f in fractions if (probe := self._probe_at(left, right, f))]
            if not found and margin < Narrowing.widest_margin:
                self._narrow(left, right, min(8 * margin, Narrowing.widest_margin), depth - 1)
                return
        if not found:
            self.brackets.append(Bracket(left, right, fraction, index))
            return
        for a, b in pairwise([left, *found, right]):
            expected = a.position <= left.position + fraction * width <= b.position
            self._narrow(a, b, margin / 4 if expected else Narrowing.widest_margin, depth - 1)

    def _is_crowded(self, left: Probe, right: Probe, index: int) -> bool:
        """Whether more happens in a bracket than one crossing, as near a double zero."""
        if left.leaps_to(right) or not np.array_equal(left.pieces, right.pieces):
            return False
        types = {self.prober.crossing_type(probe.spectrum[index]) for probe in (left, right)}
        crowd = max(len(members) for members in vanishing(left, right, index))
        return len(types) > 1 or crowd > abs(left.unstable - right.unstable)


def crossers(left: Probe, right: Probe) -> list[IndexArray]:
    """At each end of a bracket, the indices of the real parts that change sign across it."""
    if right.position - left.position > Narrowing.narrow:
        return [np.arange(*sorted((left.unstable, right.unstable)))] * 2
    distances = np.abs(left.spectrum[:, None] - right.spectrum) ** 2
    before, after = linear_sum_assignment(np.nan_to_num(distances, nan=1e100, posinf=1e100))
    changed = (left.growth[before] > 0) != (right.growth[after] > 0)
    return [before[changed], after[changed]]


def vanishing(left: Probe, right: Probe, index: int) -> list[ComplexArray]:
    """At each end of a bracket, the members that cross, or are as near the axis as `index`."""
    level = Narrowing.comparable * max(abs(probe.growth[index]) for probe in (left, right))
    return [
        probe.spectrum[np.union1d(np.flatnonzero(np.abs(probe.growth) <= level), crossing)]
        for probe, crossing in zip((left, right), crossers(left, right), strict=True)
    ]


def _chord_lengths(places: Array, sizes: Array) -> Array:
    """The steps between three places, projected on their chord, which no turn distorts."""
    steps = np.diff(places, axis=0) / (np.ptp(places, axis=0) + 1e-6 * sizes + 1e-300)
    chord = steps.sum(axis=0)
    lengths: Array = steps @ chord
    return lengths if (lengths > 0).all() else np.linalg.norm(steps, axis=1)
