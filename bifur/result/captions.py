"""A result in words and digits, as the terminal, the figures and the report all give it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from bifur.result.labels import AttractorKind, PointType, Verdict
from bifur.result.proof import statement
from bifur.result.records import Attractor, Point, Regime, Result
from bifur.scenario import varied_axes
from bifur.support.limits import BISECTED

DIGITS = 10  # of a special point's parameter, which is located to about 1e-9
SHORT_DIGITS = 7  # of a state, a period or a coefficient
TIE = "\N{NO-BREAK SPACE}"  # keeps "x = 1" on one line of a table, and is printed as a space
_ALL_DIGITS = 17  # these tell any two floats apart
_FEW_DIGITS, _RANGES_SHOWN = 4, 3  # of an attractor, in the table of regimes
_NOISE = 1e-14  # of a range
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text on one line, without the control characters that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def title_of(result: Result) -> str:
    return printable(result.scenario.title or result.model.title).strip()


def number(value: float, digits: int = DIGITS) -> str:
    return f"{value + 0.0:.{digits}g}"  # adding zero turns -0 into 0


def equalities(values: Mapping[str, float], digits: int = SHORT_DIGITS) -> list[str]:
    return [f"{name}{TIE}={TIE}{number(value, digits)}" for name, value in values.items()]


def digits_to_separate(values: Iterable[float]) -> int:
    """How many digits show that different values differ; at least DIGITS."""
    distinct = set(values)
    for digits in range(DIGITS, _ALL_DIGITS):
        if len({number(value, digits) for value in distinct}) == len(distinct):
            return digits
    return _ALL_DIGITS


def regime_digits(result: Result) -> int:
    return digits_to_separate(end for regime in result.regimes for end in regime.interval)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def point_description(point: Point) -> str:
    """Such as "supercritical Hopf point" or "branch point, multiplicity 2"."""
    words = f"{point.nature} {point.type.description}".strip()
    if point.type is PointType.UZ and point.stable is not None and len(point.parameters) == 1:
        words += f", {'stable' if point.stable else 'unstable'}"
        words += " equilibrium" if point.period is None else " cycle"
    return words + (f", multiplicity {point.multiplicity}" if point.multiplicity > 1 else "")


def point_descriptions(result: Result) -> dict[str, str]:
    """Each point's description by its name. A requested value also tells which curve it is on."""
    words = {}
    for name, point in result.named_points.items():
        kind = result.branches[point.branch].kind
        on_curve = point.type is PointType.UZ and kind.in_two_parameters
        words[name] = point_description(point) + f", on {kind.plural}" * on_curve
    return words


def point_numbers(point: Point) -> dict[str, float]:
    """The period, if there is one, and the coefficients."""
    return {**({} if point.period is None else {"period": point.period}), **point.coefficients}


def denoised(result: Result, name: str, value: float) -> float:
    """A parameter's value, or 0 for what is only the rounding of its range."""
    ranges = {axis.parameter: axis.range for axis in varied_axes(result.scenario)}
    return denoised_in(ranges.get(name, (0, 0)), value)


def denoised_in(ends: tuple[float, float], value: float) -> float:
    low, high = ends
    return 0.0 if low <= 0 <= high and abs(value) < _NOISE * (high - low) else value


def named_regimes(result: Result) -> dict[str, Regime]:
    name, regimes = result.scenario.continuation.parameter, {}
    for count, regime in enumerate(result.regimes, 1):
        low, high = (denoised(result, name, end) for end in regime.interval)
        regimes[f"R{count}"] = replace(regime, interval=(low, high))
    return regimes


def parameters_at(result: Result, point: Point) -> Mapping[str, float]:
    """The point's value of each parameter that the scenario varies."""
    values = {**result.model.parameters, **point.parameters}
    names = [axis.parameter for axis in varied_axes(result.scenario)]
    return {name: denoised(result, name, values[name]) for name in names}


def interval_texts(result: Result, regime: Regime) -> list[str]:
    """An end that rests on simulation is marked, and has the digits that its bisection gives."""
    low, high = result.scenario.continuation.range
    return [
        f"~{number(round(end, -math.floor(math.log10(BISECTED * (high - low)))))}"
        if rough
        else number(end, regime_digits(result))
        for end, rough in zip(regime.interval, regime.approximate, strict=True)
    ]


def attractor_details(attractor: Attractor) -> str:
    """A cycle's period and range, an exponent, and whether it rests on simulation; or nothing."""
    parts = equalities({"period": attractor.period} if attractor.period else {}, _FEW_DIGITS)
    if attractor.kind == AttractorKind.CHAOS:
        parts += equalities({"largest exponent": attractor.exponents[0]}, 2)
    ranges = [(name, attractor.min[name], most) for name, most in attractor.max.items()]
    for name, least, most in [each for each in ranges if each[1] < each[2]][:_RANGES_SHOWN]:
        digits = _FEW_DIGITS + max(0, int(math.log10(max(-least, most) / (most - least))) - 1)
        parts.append(f"{name}{TIE}in{TIE}[{number(least, digits)},{TIE}{number(most, digits)}]")
    return ", ".join(parts + ["by simulation"] * (attractor.branch is None))


def regime_notes(regime: Regime, sample: str) -> list[str]:
    """The lines that follow a regime's description. `sample` says where its numbers hold."""
    details = ((a.description, attractor_details(a), bool(a.max)) for a in regime.attractors)
    notes = [
        f"{words}{f' at {sample}' * varies}: {text}" for words, text, varies in details if text
    ]
    return [f"as the row above, {regime.difference}"] * bool(regime.difference) + notes


def sample_text(result: Result, regime: Regime) -> str:
    """The regime's sample, with the digits that place it inside."""
    low, high = regime.interval
    digits = 3 + max(0, math.ceil(math.log10(max(-low, high) / (high - low))))
    return equalities({result.scenario.continuation.parameter: regime.sample}, digits)[0]


def check_summary(result: Result) -> str:
    """One sentence on what the cross-check found."""
    if not result.branches:
        return "No branch was traced."
    if not result.checked:
        return "Not cross-checked."
    verdicts = Counter(point.check for point in result.points)
    parts = [f"{verdicts[verdict]} {verdict}" for verdict in Verdict if verdicts[verdict]]
    missed = sum(finding.problem == "missed" for finding in result.findings)
    along = f"on the {counted(len(result.branches), 'traced branch', 'traced branches')}"
    parts = [
        *(parts or ["no labels"]),
        f"{missed} missed" if missed else f"no unlabelled bifurcation seen {along}",
    ]
    if others := len(result.findings) - missed:
        parts.append(counted(others, "other finding"))
    return f"Cross-check: {', '.join(parts)}."


def proof_summary(result: Result) -> list[str]:
    return statement(result.proof, list(result.named_points)) if result.proof else []


def search_summary(result: Result) -> list[str]:
    """A sentence on what was searched for and how hard, and one on what is left open."""
    if (search := result.search) is None:
        return ["No search for other attractors is recorded, so the regimes may lack some."]
    name, orbits = result.scenario.continuation.parameter, sum(c.orbits for c in search.censuses)
    done = f"Search: Newton's method from {search.guesses} guesses across the range"
    if orbits:
        done += f", and {orbits} simulated orbits at {len(search.censuses)} values of {name}"
    regimes = named_regimes(result)
    open_points = [search.limit] * bool(search.limit)
    if doubtful := [key for key, regime in regimes.items() if ";" in regime.description]:
        open_points.append(f"the rows of {', '.join(doubtful)} say what is unsettled there")
    if any(any(regime.approximate) for regime in regimes.values()):
        open_points.append("an end marked ~ is approximate, as it rests on simulation")
    if any(a.exponents for regime in regimes.values() for a in regime.attractors):
        open_points.append("chaos and tori may hide periodic windows between the values tried")
    is_proved = result.proof and result.proof.status == "complete"
    overlooked = "a cycle, torus or chaos" if is_proved else "an attractor"
    open_points.append(
        f"a search is no proof: it can overlook {overlooked} with a tiny basin or a narrow range"
    )
    return [f"{done}.", f"Open: {'; '.join(open_points)}."]
