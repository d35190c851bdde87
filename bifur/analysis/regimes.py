"""Split the range of the first parameter where the attractors change, and list those between.

The cuts are the special points, and the ends of what only simulation has found. Where the result
suggests that a list is not all, or is not right, the description says so after a semicolon.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bifur.analysis.attractors import Attractors
from bifur.analysis.naming import alternatives, listed
from bifur.analysis.stability_segments import StabilitySegment, special_points, stability_segments
from bifur.result import (
    Attractor,
    AttractorKind,
    Census,
    End,
    Kind,
    Point,
    PointType,
    Regime,
    Result,
    Verdict,
)
from bifur.result.captions import counted
from bifur.support.limits import BISECTED

# Cuts closer than this share of the parameter's size are one: no point is located better.
_RESOLUTION = 1e-11
# Twins, such as the points of two branches that mirror each other, are located separately.
_TWINS = 1e-7
_SPARSE = 0.05  # of the range: what simulation has seen is not vouched for farther away
_CRITICAL = 0.01  # of a regime: this near to its ends, orbits are expected to settle slowly
_UNDONE = (End.WORK_LIMIT, End.TIME_LIMIT, End.CASCADE, End.STEP_LIMIT)

Segments = Sequence[StabilitySegment]


def find_regimes(result: Result) -> tuple[Regime, ...]:
    """The regimes, in rising order of the parameter. They cover the whole range."""
    segments, censuses = stability_segments(result), result.search.censuses if result.search else ()
    if not segments and not any(census.attractors for census in censuses):
        return ()
    name, known = result.scenario.continuation.parameter, Attractors(result, segments)
    exact = _cuts(result, segments)
    approximate = list(_simulated_ends(censuses, exact))
    regimes: list[Regime] = []
    for low, high in itertools.pairwise(sorted([*exact, *approximate])):
        middle, within = (low + high) / 2, [c for c in censuses if low < c.value < high]
        present, simulated = known.covering(middle), _representative(censuses, low, high)
        sample = _sample([item.segment for item in present], name, low, high)
        if simulated and simulated.attractors and low < simulated.value < high:
            sample = simulated.value
        attractors = [known.traced(item, sample) for item in present]
        attractors += map(known.simulated, simulated.attractors if simulated else ())
        attractors.sort(key=lambda attractor: list(AttractorKind).index(attractor.kind))
        found = alternatives(a.description for a in attractors) or _nothing(within)
        caveats = _gathered(
            [
                *_caveats(result, segments, low, high, attractors),
                *_open_questions(result, within, low, high),
            ]
        )
        regime = Regime(
            interval=(low, high),
            sample=sample,
            attractors=tuple(attractors),
            description="; ".join(dict.fromkeys([found, *caveats])),
            approximate=(low in approximate, high in approximate),
        )
        if regimes and regimes[-1].description == regime.description:
            regime = replace(regime, difference=_difference(segments, regimes[-1], regime))
        regimes.append(regime)
    return tuple(regimes)


def _gathered(caveats: Sequence[str]) -> list[str]:
    """With one for all the branches that stop early."""
    early = {text: match[1] for text in caveats if (match := re.search(r"(\d+) stops early", text))}
    if len(early) < 2:
        return list(caveats)
    joint = f"perhaps more, as branches {listed(sorted(early.values(), key=int), 'and')} stop early"
    return [joint, *(text for text in caveats if text not in early)]


def _simulated_ends(censuses: Sequence[Census], exact: list[float]) -> Iterator[float]:
    """Halfway between two censuses that differ, unless a special point lies between them.

    If the search could not afford to close the gap, neither census speaks for it.
    """
    width = exact[-1] - exact[0]
    for left, right in itertools.pairwise(filter(_is_telling, censuses)):
        if _signature(left) == _signature(right):
            continue
        if right.value - left.value > _SPARSE * width:
            yield from (left.value + BISECTED * width, right.value - BISECTED * width)
        elif not any(left.value < cut < right.value for cut in exact):
            yield (left.value + right.value) / 2


def _is_telling(census: Census) -> bool:
    return bool(census.attractors) or not census.unsettled


def _signature(census: Census) -> Counter[object]:
    return Counter((a.kind, *map(bool, a.state.values())) for a in census.attractors)


def _representative(censuses: Sequence[Census], low: float, high: float) -> Census | None:
    """The one nearest to the middle; or else, one of two neighbours that agree."""
    telling = list(filter(_is_telling, censuses))
    if within := [census for census in telling if low < census.value < high]:
        return min(within, key=lambda census: abs(census.value - (low + high) / 2))
    around = (pair for pair in itertools.pairwise(telling) if pair[0].value <= low < pair[1].value)
    return next((left for left, right in around if _signature(left) == _signature(right)), None)


def _nothing(censuses: Sequence[Census]) -> str:
    if not censuses:
        return "no attractor traced"
    if all(census.escaped == census.orbits for census in censuses):
        return "no attractor found, as all orbits leave the bounds or blow up"
    is_neutral = any(census.neutral for census in censuses)
    return "no attractor found" + ", but neutral orbits" * is_neutral


def _open_questions(
    result: Result, censuses: Sequence[Census], low: float, high: float
) -> Iterator[str]:
    (first, last), margin = result.scenario.continuation.range, _CRITICAL * (high - low)
    seen = [census.value for census in censuses if census.attractors]
    unseen = max(seen[0] - low, high - seen[-1]) if seen else 0.0
    if result.search and result.search.limit and unseen > _SPARSE * (last - first):
        yield "perhaps in a part of it only, as the simulations are too few"
    censuses = [c for c in censuses if low + margin < c.value < high - margin] or censuses
    if unsettled := sum(census.unsettled for census in censuses):
        total = sum(census.orbits for census in censuses)
        yield f"perhaps more, as {unsettled} of {total} orbits did not settle"
    elif (
        result.search
        and result.search.censuses
        and not censuses
        and high - low > BISECTED * (last - first)
    ):
        yield "perhaps more, as it was not simulated"


def _difference(segments: Segments, before: Regime, after: Regime) -> str:
    """What tells two neighbours with the same attractors apart."""
    unstable = [
        Counter(s.branch.kind for s in segments if not s.stable and s.covers(sum(r.interval) / 2))
        for r in (before, after)
    ]
    words = []
    for kind in Kind:
        if change := unstable[1][kind] - unstable[0][kind]:
            count = counted(abs(change), f"unstable {kind}", f"unstable {kind.plural}")
            words.append(f"{count} {'more' if change > 0 else 'fewer'}")
    if [a.branch for a in before.attractors] != [a.branch for a in after.attractors]:
        return "on another branch"
    return f"with {listed(words, 'and')}" if words else "with a change in an unstable solution only"


def _cuts(result: Result, segments: Segments) -> list[float]:
    axis = result.scenario.continuation
    size = max(map(abs, axis.range))
    marks: dict[float, Point | None]
    marks = {end: None for s in segments if s.stable is not False for end in s.ends}
    marks |= {point[axis.parameter]: point for point in special_points(result)}
    cuts, last = [axis.range[0]], None
    for value, point in sorted(marks.items()):
        twins = point and last and _may_be_twins(point, last)
        apart = value - cuts[-1] > size * (_TWINS if twins else _RESOLUTION)
        if apart and axis.range[1] - value > size * _RESOLUTION:
            cuts.append(value)
            last = point
    return [*cuts, axis.range[1]]


def _may_be_twins(one: Point, other: Point) -> bool:
    # Along one branch of equilibria, points are located well enough to be told apart.
    return one.type is other.type and (one.branch != other.branch or one.period is not None)


def _sample(segments: Segments, name: str, low: float, high: float) -> float:
    """A value near the middle; if possible one at which the first attractor was computed."""
    middle = (low + high) / 2
    if segments:
        values = segments[0].branch[name][segments[0].samples]
        nearest = float(values[np.argmin(np.abs(values - middle))])
        if abs(nearest - middle) <= (high - low) / 4:
            return nearest
    return middle


def _caveats(
    result: Result, segments: Segments, low: float, high: float, attractors: Sequence[Attractor]
) -> Iterator[str]:
    name, middle = result.scenario.continuation.parameter, (low + high) / 2
    censuses = result.search.censuses if result.search else ()
    is_simulated = any(low < census.value < high for census in censuses)
    for segment in segments:
        if segment.stable is None and segment.covers(middle):
            yield f"the stability of branch {segment.branch.id} is unresolved here"
        if segment.stable:
            yield from _early_ends(segment, low, high, is_simulated)
    for branch in (b for b in result.branches if not b.kind.in_two_parameters):
        # What was left undone may turn stable at any time.
        if any(branch.ends[k] in _UNDONE and low <= branch[name][k] <= high for k in (0, -1)):
            yield f"perhaps more, as branch {branch.id} stops early"
    faults = [finding for finding in result.findings if finding.problem != "unresolved"]
    disputed = [
        finding.parameters[name]
        for finding in faults
        if not result.branches[finding.branch].kind.in_two_parameters
    ]
    disputed += [point[name] for point in special_points(result) if point.check is Verdict.REFUTED]
    if any(low <= value <= high for value in disputed):
        yield "disputed by the cross-check"
    is_explained = any(
        a.branch is None and a.kind is not AttractorKind.EQUILIBRIUM for a in attractors
    )
    if not is_explained and (
        names := list(dict.fromkeys(_unfollowed(result, segments, low, high)))
    ):
        yield f"perhaps more, born at {listed(names, 'or')}"
    if result.interrupted:
        yield "perhaps more, as the run was interrupted"


def _early_ends(
    segment: StabilitySegment, low: float, high: float, is_simulated: bool
) -> Iterator[str]:
    """An attractor whose branch stops early may well go on beyond that end.

    Beyond the next cut, simulation speaks for it.
    """
    for side, index in enumerate((0, len(segment.branch) - 1)):
        end, here, there = segment.branch.ends[side], segment.ends[side], segment.ends[1 - side]
        stops = end.is_early and end is not End.UNBOUNDED and segment.samples[-side] == index
        is_beyond = ((low + high) / 2 - here) * (here - there) > 0
        is_adjacent = min(abs(here - low), abs(here - high)) <= _TWINS * abs(here)
        if stops and is_beyond and (is_adjacent or not is_simulated):
            yield f"perhaps more, as branch {segment.branch.id} stops early"


def _unfollowed(result: Result, segments: Segments, low: float, high: float) -> Iterator[str]:
    """The points at the interval's ends at which stability passes to an untraced solution."""
    for segment in segments:
        if not segment.stable or segment.covers((low + high) / 2):
            continue
        for point, end in zip(segment.points, segment.ends, strict=True):
            adjacent = min(abs(end - low), abs(end - high)) <= min(
                _TWINS * abs(end), (high - low) / 4
            )
            if point is None or not adjacent or point.nature == "subcritical":
                continue
            handed_on = any(s.branch is not segment.branch and point in s.points for s in segments)
            if point.type in (PointType.H, PointType.PD, PointType.NS) and not handed_on:
                yield next(name for name, other in result.named_points.items() if other is point)
