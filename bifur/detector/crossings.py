"""Classify the crossing in a bracket, from the spectrum and the parameter's direction alone."""

import bisect
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bifur.detector.bracketing import Bracket, Bracketing, crossers, vanishing
from bifur.detector.probe import Probe, Prober, between
from bifur.result import PointType
from bifur.support.floats import Array, ComplexArray

_FADED = 1e-3  # at a kink, a real part this much smaller than a step away is heading for zero
_WIDE = 0.2  # of a step: a bracket that could not be narrowed to this says little of its inside


@dataclass(frozen=True)
class Meaning:
    """Which labels a crossing supports."""

    types: tuple[PointType, ...]  # the labels that it confirms, the likeliest first
    simple: bool = False  # if so, every other label is wrong here
    required: bool = False  # if so, a result without a label here is wrong
    multiplicity: tuple[int, int] = (1, 1)  # at least and at most


@dataclass(frozen=True, eq=False, kw_only=True)
class Crossing:
    """A special point as the detector sees it."""

    meaning: Meaning
    bracket: Bracket
    branch: int
    place: Array  # the parameter, and then the shape
    spread: Array  # the extent of the bracket, and the uncertainty of its ends
    error: float  # of the parameter in `place`, which lies far nearer the zero than those ends
    probe: Probe  # the nearest one

    @property
    def is_wide(self) -> bool:
        return self.bracket.right.position - self.bracket.left.position > _WIDE


class CrossingIndex:
    """Crossings, to be looked up by place."""

    def __init__(self, crossings: Iterable[Crossing]) -> None:
        self.all = list(crossings)
        self._places = np.array([crossing.place for crossing in self.all])
        self._spreads = np.array([crossing.spread for crossing in self.all])

    def at(self, place: Array, slack: Array) -> list[Crossing]:
        """Those that may be at the place."""
        if not self.all:
            return []
        near = (np.abs(self._places - place) <= slack + self._spreads).all(axis=1)
        return [self.all[k] for k in np.flatnonzero(near)]


def crossings(bracketing: Bracketing, branch: int) -> Iterator[Crossing]:
    for bracket in bracketing.brackets:
        for meaning in _meanings(bracketing, bracket):
            yield _located(bracketing.prober, bracket, meaning, branch)


def _meanings(bracketing: Bracketing, bracket: Bracket) -> list[Meaning]:
    left, right = bracket.left, bracket.right
    if np.array_equal(left.pieces, right.pieces):
        return list(_smooth_meanings(bracketing, bracket))
    changes = left.unstable != right.unstable
    fading = [_fades(bracketing.probes, left, -1), _fades(bracketing.probes, right, 1)]
    if changes and all(fading):  # a true crossing, which a harmless kink happens to share
        meanings = _smooth_meanings(bracketing, bracket)
        return [replace(r, types=(*r.types, PointType.KINK), simple=False) for r in meanings]
    return [Meaning((PointType.KINK,), simple=not any(fading), required=changes)]


def _smooth_meanings(bracketing: Bracketing, bracket: Bracket) -> Iterator[Meaning]:
    prober, left, right = bracketing.prober, bracket.left, bracket.right
    crossed, small = Counter[PointType](), Counter[PointType]()
    for probe, crossing, members in zip(
        (left, right), crossers(left, right), vanishing(left, right, bracket.index), strict=True
    ):
        crossed |= _count(prober, probe.spectrum[crossing])
        small |= _count(prober, members)
    alone, zeros = small.total() == 1, small[prober.fold]
    turns, branching = _turns(bracketing.probes, left, right), prober.branching(left)
    if left.leaps_to(right):
        yield Meaning((PointType.PD,), required=True)
        yield Meaning((branching if turns is False else prober.fold,), required=True)
        return
    if not crossed:
        # Only along the side branch of a pitchfork does the parameter turn with no change of sign.
        meets = zeros > 1 or (zeros and turns)
        yield (Meaning((branching,), False, bool(turns), (1, zeros)) if meets else Meaning(()))
    for kind, count in crossed.items():
        # Members that cross in opposite directions need not be counted as one multiple point.
        one_way = crossed.total() <= abs(left.unstable - right.unstable)
        multiplicity = (count if one_way else 1, max(count, small[kind]))
        if kind is not prober.fold:
            yield Meaning((kind,), alone, True, multiplicity)
        elif turns is None:
            yield Meaning((kind,), False, True, multiplicity)
        elif not turns:
            yield Meaning((branching,), alone, True, multiplicity)
        elif zeros > 1:
            yield Meaning((branching, kind), False, True, (1, zeros))
        else:
            yield Meaning((kind,), alone, True, multiplicity)


def _count(prober: Prober, exponents: ComplexArray) -> Counter[PointType]:
    """How many crossings of each type these members make. A complex pair makes one."""
    members = Counter(prober.crossing_type(exponent) for exponent in exponents)
    paired = (PointType.H, PointType.NS)
    return Counter({kind: (n + 1) // 2 if kind in paired else n for kind, n in members.items()})


def _outwards(probes: list[Probe], start: Probe, direction: int) -> Iterator[Probe]:
    here = bisect.bisect_left(probes, start.position, key=lambda probe: probe.position)
    return (
        probes[k] for k in range(here + direction, len(probes) if direction > 0 else -1, direction)
    )


def _fades(probes: list[Probe], start: Probe, direction: int) -> bool:
    far = (
        p for p in _outwards(probes, start, direction) if abs(p.position - start.position) > 0.05
    )
    return bool(np.abs(start.growth).min() < _FADED * np.abs(next(far, start).growth).min())


def _turns(probes: list[Probe], left: Probe, right: Probe) -> bool | None:
    """Whether the parameter turns back in the bracket; None if it does not move measurably."""
    before = _parameter_direction(left, _outwards(probes, left, -1))
    after = _parameter_direction(right, _outwards(probes, right, 1))
    return before == after if before and after else None


def _parameter_direction(start: Probe, outwards: Iterator[Probe]) -> int:
    for probe in outwards:
        past_a_fold = (probe.unstable - probe.flips - start.unstable + start.flips) % 2
        if past_a_fold or not np.array_equal(probe.pieces, start.pieces):
            break
        move = probe.parameters[0] - start.parameters[0]
        if abs(move) > probe.uncertainty + start.uncertainty:
            return 1 if move > 0 else -1
    return 0


def _located(prober: Prober, bracket: Bracket, meaning: Meaning, branch: int) -> Crossing:
    left, right, fraction = bracket.left, bracket.right, bracket.fraction
    place = left.place + fraction * (right.place - left.place)
    spread, probe = np.abs(right.place - left.place), left
    spread[0] += left.uncertainty + right.uncertainty
    # Newton's method is safe on the zero itself, unless another branch passes there.
    safe = {PointType.BP, PointType.BPC, PointType.KINK}.isdisjoint(meaning.types)
    crosses = not (left.is_like(right) or left.leaps_to(right))
    if safe and crosses and (inner := between(prober, left, right, fraction)):
        place, probe = inner.place, inner
    error = _error(bracket, probe) if meaning.simple and crosses else spread[0]
    return Crossing(
        meaning=meaning,
        bracket=bracket,
        branch=branch,
        place=place,
        spread=spread,
        error=min(spread[0], error),
        probe=probe,
    )


def _error(bracket: Bracket, probe: Probe) -> float:
    """Of the secant's zero: the real part that is left there, over its slope in the parameter."""
    left, right, index = bracket.left, bracket.right, bracket.index
    if not np.array_equal(left.pieces, right.pieces):
        return np.inf
    rise = abs(right.growth[index] - left.growth[index])
    run = sum(abs(end.parameters[0] - probe.parameters[0]) for end in (left, right))
    if probe is left:  # no solution on the zero: the secant is as good as the bracket is narrow
        residual = rise * (right.position - left.position) + left.noise[index] + right.noise[index]
    else:
        residual = abs(probe.growth[index]) + probe.noise[index]
    return float(2 * run * residual / rise + probe.uncertainty)
