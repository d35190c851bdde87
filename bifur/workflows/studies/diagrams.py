"""Checks of claims about a whole range of a parameter: points, regimes and stability conditions."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from bifur.result import Kind, Point, Regime, Result, Verdict
from bifur.result.captions import SHORT_DIGITS, number, point_description
from bifur.workflows.studies.paper import Formula, Paper, Values
from bifur.workflows.studies.printed import Outcome, all_match, assigned, matches, unit, vector

# A printed interval is forgiven one unit at each end, but never more than this share of its width.
_FORGIVEN = 0.01
_BESIDE = 1e-5  # how far from a branch point, relatively, a condition is tried on either side


def point(
    paper: Paper,
    *,
    at: Values,
    scenario: str,
    type: str,
    value: str,
    state: Sequence[str] = (),
    nature: str = "",
    beyond: Mapping[str, int] | None = None,
) -> Outcome:
    """The special point of this type that lies nearest to the printed value.

    `beyond` says how many equilibria of a name there are just above it, and not just below.
    """
    result = paper.result(scenario)
    name = result.scenario.continuation.parameter
    if not (points := result.points_of(type)):
        return Outcome(f"No {type} was found.", agrees=False)
    found = min(points, key=lambda other: abs(other[name] - float(value)))
    agrees = matches(value, found[name]) and found.check is not Verdict.REFUTED
    agrees &= nature in ("", found.nature) and (not state or all_match(state, found.state.values()))
    text = f"{point_description(found)} at {name} = {number(found[name])}, "
    text += vector(found.state.values(), SHORT_DIGITS + 1)
    if "l1" in found.coefficients:
        text += f", l1 = {found.coefficients['l1']:.6e}"
    text = f"A {text}; cross-check: {found.check}."
    for kind, total in (beyond or {}).items():
        below, above = (len(paper.like(kind, side)) for side in _both_sides(found))
        text += f" Equilibria like {kind}: {below} just below it, and {above} just above."
        agrees &= below != total == above
    return Outcome(text, agrees, not beyond and _is_proved(result, found, nature))


def _is_proved(result: Result, found: Point, nature: str) -> bool:
    """Its place, that no other lies nearer to the printed one, and any nature that is claimed."""
    if not result.proof or result.proof.status != "complete":
        return False
    proved = (each for each in result.proof.points if result.points[each.point] is found)
    return any(not nature or each.criticality for each in proved)


def cycle(paper: Paper, *, at: Values, scenario: str) -> Outcome:
    """There is a stable cycle at one of the values that the scenario reports at."""
    result = paper.result(scenario)
    for found in result.points_of("UZ"):
        there = all(abs(found[name] - value) < 1e-9 for name, value in at.items())
        if there and result.branches[found.branch].kind is Kind.CYCLE and found.period:
            words = "A stable" if found.stable else "An unstable"
            text = f"{words} cycle of period {number(found.period)}; cross-check: {found.check}."
            return Outcome(text, bool(found.stable) and found.check is not Verdict.REFUTED)
    return Outcome("No cycle was found.", agrees=False)


def attractors(
    paper: Paper, *, at: Values, scenario: str, include: Sequence[str], between: Sequence[str] = ()
) -> Outcome:
    """These attractors exist together throughout an interval; by default, the whole range."""
    result = paper.result(scenario)
    axis = result.scenario.continuation
    low, high = axis.range
    if between:
        low, high = map(float, between)
        margins = [min(unit(end), _FORGIVEN * (high - low)) for end in between]
        low, high = low + margins[0], high - margins[1]

    def holds(regime: Regime) -> bool:
        return set(include) <= {attractor.description for attractor in regime.attractors}

    spans = [span for held, span in _spans(result.regimes, holds) if held]
    where = " and ".join(_interval(axis.parameter, span) for span in spans)
    text = f"It holds for {where}." if spans else "It holds nowhere in the range."
    touched = [r for r in result.regimes if r.interval[0] <= high and low <= r.interval[1]]
    if others := [regime for regime in touched if not holds(regime)]:
        text += f" Otherwise: {_listing(axis.parameter, others)}."
    return Outcome(text, agrees=bool(touched) and not others)


def succession(paper: Paper, *, at: Values, scenario: str, regimes: Sequence[str]) -> Outcome:
    """As the parameter grows, these regimes follow each other, and no others."""
    result = paper.result(scenario)
    found = [description for description, _ in _spans(result.regimes, lambda r: r.description)]
    listing = _listing(result.scenario.continuation.parameter, result.regimes)
    return Outcome(f"The regimes are: {listing}.", found == list(regimes))


def _spans(
    regimes: Iterable[Regime], key: Callable[[Regime], object]
) -> list[tuple[object, tuple[float, float]]]:
    """Adjacent regimes with the same key, joined."""
    spans: list[tuple[object, tuple[float, float]]] = []
    for regime in regimes:
        low, high = regime.interval
        if spans and spans[-1][0] == key(regime) and spans[-1][1][1] == low:
            low = spans.pop()[1][0]
        spans.append((key(regime), (low, high)))
    return spans


def _listing(name: str, regimes: Iterable[Regime]) -> str:
    spans = _spans(regimes, lambda regime: regime.description)
    return "; ".join(f"{description} for {_interval(name, span)}" for description, span in spans)


def _interval(name: str, span: tuple[float, float]) -> str:
    return f"{number(span[0])} < {name} < {number(span[1])}"


def condition(
    paper: Paper,
    *,
    at: Values,
    name: str,
    formula: str,
    scenarios: Sequence[str] = (),
    cases: Sequence[Values] = (),
    decides: bool = False,
) -> Outcome:
    """An equilibrium is stable wherever a formula is true; if that `decides`, nowhere else.

    It is tried on the paper's random parameter sets, on `cases`, and on both sides of each of the
    equilibrium's branch points in the scenarios, where it is hardest to get right.
    """
    points = (found for scenario in scenarios for found in paper.result(scenario).points_of("BP"))
    borders = [found for found in points if paper.has_pattern(name, found.state)]
    cases = [at, *cases, *paper.draws, *itertools.chain.from_iterable(map(_both_sides, borders))]
    is_met = Formula(paper, formula)
    tally = Counter(
        (bool(is_met({**case, **found.state})), found.stable)
        for case in cases
        for found in paper.named(name, case)
    )
    met = sum(count for (holds, _), count in tally.items() if holds)
    text = (
        f"By its eigenvalues, {name} is stable in {tally[True, True]} of the {met} cases that meet "
        f"the condition, and in {tally[False, True]} of the {tally.total() - met} that do not."
    )
    if places := sorted(assigned(found.parameters) for found in borders):
        text += f" Its branch points: {'; '.join(places)}."
    return Outcome(text, 0 < met == tally[True, True] and not (decides and tally[False, True]))


def _both_sides(border: Point) -> list[Values]:
    factors = (1 - _BESIDE, 1 + _BESIDE)
    return [{name: k * value for name, value in border.parameters.items()} for k in factors]
