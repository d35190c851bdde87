"""Hold a diagram against the enclosed events, and count the equilibria between them.

Between two events, the equilibria in the box are disjoint graphs over the parameter, each of one
stability, by the implicit function theorem. So one value of the parameter speaks for them all.
"""

from collections.abc import Sequence

import numpy as np

from bifur.proof.boxes import NEARBY, RESOLUTION, hull, merged, overlap, sizes, stacked, widened
from bifur.proof.budget import BoxBudget
from bifur.proof.charts import InvariantChart
from bifur.proof.counting import Section, sections
from bifur.proof.events import Events, find_events
from bifur.proof.intervals import Intervals
from bifur.proof.ledger import ProofLedger
from bifur.proof.lyapunov import criticality
from bifur.proof.search import DEGENERATE
from bifur.proof.traced import TracedChords
from bifur.result.labels import End, Kind, PointType
from bifur.result.proof import ProvedPoint
from bifur.result.records import Branch, Point, Result
from bifur.support.floats import EPSILON, Array

# The error allowed to a listed point, as a share of each coordinate's size. At a fold the state
# varies as the root of the parameter, so it has half the digits.
_LOCATED, _LOCATED_AT_FOLD = 5e-10, 2 * RESOLUTION
_NARROW = 1e-3  # of the range; what is undecided over more is so for all states
_SAMPLE = 0.4812  # of an interval; its middle is often a special value, such as 0


def places_of(record: Branch | Point, result: Result) -> Array:
    """One row for each sample: the variables, and then the parameter."""
    parameter = record.parameters[result.scenario.continuation.parameter]
    return np.column_stack([*(record.state[x] for x in result.model.variables), parameter])


def prove_diagram(
    result: Result, charts: Sequence[InvariantChart], ledger: ProofLedger, budget: BoxBudget
) -> None:
    branches = result.branches_of(Kind.EQUILIBRIUM)
    chords = TracedChords(ledger.field, ledger.region, [places_of(b, result) for b in branches])
    events = find_events(charts, budget)
    for box in events.undecided:
        ledger.leave(*box)
    types = Kind.EQUILIBRIUM.bifurcations
    lacking = [(x, type) for type in types for x in _compare_points(result, type, events, ledger)]
    for place in events.exits:
        if not chords.pass_near(place):
            ledger.leave(place, "An equilibrium on the edge of the box is on no traced branch.")
    ends = _loose_ends(result, events, ledger)
    gaps = _gaps(events, ledger)
    for place, type in lacking:  # only now, or the two folds of a tiny isola would make one gap
        ledger.lack(place, type)
    _count_between(gaps, ends, charts, chords, ledger, budget)


def _count_between(
    gaps: Intervals,
    ends: list[float],
    charts: Sequence[InvariantChart],
    chords: TracedChords,
    ledger: ProofLedger,
    budget: BoxBudget,
) -> None:
    # A branch that ends between two events must be continued by another.
    ends = [p for p in ends if not overlap(_slackened(gaps, ledger), np.array([[p], [p]])).any()]
    cuts = merged(np.concatenate([gaps, np.array([ends, ends])[..., None]], axis=1))[..., 0]
    spans = list(zip(cuts[1, :-1].tolist(), cuts[0, 1:].tolist(), strict=True))
    values = [low + _SAMPLE * (high - low) for low, high in spans]
    found = sections(ledger.field, charts, values, budget)
    counted: list[tuple[tuple[float, float], Section]] = []
    for span, section, traced in zip(spans, found, chords.crossings(values), strict=True):
        for place in (untraced := _untraced(section.places, traced, ledger)):
            ledger.lack(place)
        for box in section.undecided:
            ledger.leave(_slab(span, ledger), box.reason)
        if None in section.stable:
            ledger.leave(_slab(span, ledger), DEGENERATE)
        elif untraced:
            ledger.include(_slab(span, ledger))
        elif not section.undecided:
            is_continued = counted and counted[-1][0][1] == span[0] and span[0] in ends
            counted.append(((counted.pop()[0][0], span[1]) if is_continued else span, section))
    ledger.counts += [section.counted(span) for span, section in counted]


def _compare_points(
    result: Result, type: PointType, events: Events, ledger: ProofLedger
) -> list[Intervals]:
    """Confirm the listed points of a type, and give the places of those that are lacking."""
    (low, high), size = ledger.region.box[:, -1], len(ledger.region.units)
    roots = [root for root in events.points if root.test.type is type]
    listed = [
        (index, point)
        for index, point in enumerate(result.points)
        if point.type is type and result.branches[point.branch].kind is Kind.EQUILIBRIUM
    ]
    given = np.array([places_of(point, result) for _, point in listed]).reshape(-1, size)
    allowed = np.append(
        [_LOCATED_AT_FOLD if type is PointType.LP else _LOCATED] * (size - 1), _LOCATED
    )
    pairs, unlisted, strays = ledger.paired([r.place for r in roots], given)
    for i, j in pairs:
        root, (index, point) = roots[i], listed[j]
        if {sign := criticality(root), point.nature} == {"supercritical", "subcritical"}:
            ledger.leave(root.place, f"An H that is listed as {point.nature} is {sign}.")
        elif ledger.is_at(root.place, given[j], allowed, type):
            ledger.enclose(index, root.place, given[j])
            ledger.points.append(ProvedPoint(point=index, criticality=sign))
    lacking = []
    for place in (roots[i].place for i in unlisted):
        if low < place[0, -1] and place[1, -1] < high:
            lacking.append(place)
        elif low <= place[1, -1] and place[0, -1] <= high:
            ledger.leave(place, f"An unlisted {type} may lie just within the range.")
    for j in strays:
        ledger.doubt(given[j], type)
    return lacking


def _loose_ends(result: Result, events: Events, ledger: ProofLedger) -> list[float]:
    """The parameter where branches stop. One that runs off is undecided up to the nearest exit."""
    values, (low, high) = [], ledger.region.spans[-1]
    for branch in result.branches_of(Kind.EQUILIBRIUM):
        for end, place in zip(branch.ends, places_of(branch, result)[[0, -1]], strict=True):
            box = np.array([place, place])
            if end is End.UNBOUNDED and events.exits and overlap(box, ledger.region.box):
                nearest = min(events.exits, key=lambda x: ledger.distance(x, place).sum())
                reason = "A branch runs off to infinity, and is not traced to the edge of the box."
                ledger.leave(hull(stacked([box, nearest], len(place))), reason)
            elif end is not End.CLOSED and low < place[-1] < high:
                values.append(float(place[-1]))
    return values


def _gaps(events: Events, ledger: ProofLedger) -> Intervals:
    """The intervals of the parameter that hold an event or an end of the range."""
    low, high = ledger.region.spans[-1]
    for span in merged(ledger.undecided()[..., -1:])[..., 0].T:
        if span[1] - span[0] > _NARROW * (high - low):
            ledger.include(_slab(span, ledger))
    places = [*(root.place for root in events.points), *events.exits]
    spans = [np.full(2, low), np.full(2, high), *(place[:, -1] for place in places)]
    every = np.concatenate([stacked(spans, 1), ledger.undecided()[..., -1:]], axis=1)
    # An interval of a few floats has no room for a sample.
    every = np.clip(every, low, high)
    return merged(every, 100 * EPSILON * sizes(every, ledger.region.units[-1:]))


def _slackened(gaps: Intervals, ledger: ProofLedger) -> Intervals:
    return widened(gaps, RESOLUTION * sizes(gaps, ledger.region.units[-1:]))


def _slab(span: Sequence[float], ledger: ProofLedger) -> Intervals:
    box = ledger.region.box.copy()
    box[:, -1] = span
    return box


def _untraced(places: Sequence[Intervals], traced: Array, ledger: ProofLedger) -> list[Intervals]:
    """A branch accounts for one equilibrium only, the nearest."""
    if not places:
        return []
    distances = np.array([ledger.distance(place, traced)[:, :-1].max(axis=1) for place in places])
    covered = distances.argmin(axis=0)[distances.min(axis=0) < NEARBY]
    return [place for k, place in enumerate(places) if k not in covered]
