"""Every BP, H and PD owes the branch that begins at it, or a reason why the result lacks it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bifur.detector.branching import crossing_tangents
from bifur.detector.context import STATE_TOLERANCE, Context
from bifur.detector.equilibria import correct
from bifur.detector.normal_forms import eigenvectors
from bifur.detector.samples import SampleCheck
from bifur.model.definition import bounded_definitions, interpret, limits_of
from bifur.model.floats import FLOATS
from bifur.result import Finding, Kind, Point, PointType
from bifur.support.floats import CANCELLED, Array, BoolArray

_OWED = {
    PointType.BP: "the branch that crosses at the branch point",
    PointType.H: "the family of cycles that is born at the Hopf point",
    PointType.PD: "the other family of cycles at the period doubling",
}
_SHORT = 100  # in tolerances: a family of cycles may stop this far short of the point that it meets
_SAME_PERIOD = 0.05  # a share; the periods that are to be told apart differ by a factor of two
_ARC = 0.2  # an arc leaves the end of its chord at no greater angle
_STEP = 1e-3  # of the sizes, along a branch, to see whether it leaves the region at once
_PRINTED = 1e-6  # the relative error of a number in a warning
_REFUSAL, _CUT_SHORT = "Could not trace", "Stopped "  # how the driver's warnings begin


def missing_branches(checks: Sequence[SampleCheck], points: Sequence[Point]) -> Iterator[Finding]:
    """For these confirmed points. `checks` has an entry for each branch."""
    context = checks[0].context
    result = context.result
    if result.interrupted or any(text.startswith(_CUT_SHORT) for text in result.warnings):
        return
    refusals = [text for text in result.warnings if text.startswith(_REFUSAL)]
    families = [check for check in checks if check.branch.kind is Kind.CYCLE]
    doublings = _doublings(families)
    lacking = [
        point
        for point in points
        if _is_asked_for(context, point, doublings.get(point.branch, 0))
        and not _has_branch(checks, point)
        and not any(_names(context, text, point) for text in refusals)
        and not _leaves_the_region(checks[point.branch], point)
    ]
    # A warning may stand for further branches, whose places it does not give.
    unnamed = sum(int(count) for count in re.findall(r"nor (\d+) more", " ".join(refusals)))
    for point in lacking:
        home = checks[point.branch]
        is_sure = len(lacking) > unnamed and (
            point.type is not PointType.BP or _tangents(home, point) is not None
        )
        message = f"{_OWED[point.type]} is not traced, and no warning names it"
        problem = "missed" if is_sure else "unresolved"
        yield home.finding(problem, home.label_place(point)[:1], message)


def _is_asked_for(context: Context, point: Point, doublings: int) -> bool:
    scenario = context.result.scenario
    if point.type is PointType.PD:
        return scenario.follow_cycles and doublings < scenario.doublings
    return point.type is PointType.BP or (point.type is PointType.H and scenario.follow_cycles)


def _doublings(families: Sequence[SampleCheck]) -> dict[int, int]:
    """At most how many doublings led to each family, from the labels of the earlier ones."""
    counts: dict[int, int] = {}
    for k, family in enumerate(families):
        counts[family.branch.id] = 0
        for parent in families[:k]:
            for point in parent.points:
                if point.type in (PointType.PD, PointType.BPC) and point.period:
                    doubles = point.type is PointType.PD
                    place, period = parent.label_place(point), point.period * (1 + doubles)
                    if _meets(family, place, period)[[0, -1] if doubles else slice(None)].any():
                        count = counts[parent.branch.id] + doubles
                        counts[family.branch.id] = max(counts[family.branch.id], count)
    return counts


def _has_branch(checks: Sequence[SampleCheck], point: Point) -> bool:
    place = checks[point.branch].label_place(point)
    if point.type is PointType.BP:
        return sum(_passes(c, place) for c in checks if c.branch.kind is Kind.EQUILIBRIUM) > 1
    if point.type is PointType.PD:  # which may be listed for the doubled family
        periods = [factor * (point.period or np.nan) for factor in (2, 1 / 2)]
    else:
        omegas = [value for name, value in point.coefficients.items() if name.startswith("omega")]
        periods = [2 * np.pi / np.float64(omega) for omega in omegas] or [np.nan]
        place = np.append(place, np.zeros(len(place) - 1))
    families = (check for check in checks if check.branch.kind is Kind.CYCLE)
    return any(_meets(family, place, period).any() for family in families for period in periods)


def _meets(family: SampleCheck, place: Array, period: float) -> BoolArray:
    """Which cycles are at the place, with that period. A period of NaN stands for any."""
    n, offsets = len(family.context.variables), family.places - place
    means = family.context.angles.nearest(family.places[:, 1 : n + 1], place[1 : n + 1])
    offsets[:, 1 : n + 1] = means - place[1 : n + 1]
    near = (np.abs(offsets) <= _SHORT * family.tolerances(place)).all(axis=1)
    return np.array(near & ~(np.abs(np.asarray(family.branch.period) / period - 1) > _SAME_PERIOD))


def _passes(checked: SampleCheck, place: Array) -> int:
    """How often a branch of equilibria goes through the place, at a sample or between two."""
    point, slack = np.roll(place, -1), np.roll(checked.tolerances(place), -1)
    points = checked.context.angles.nearest(np.roll(checked.places, -1, axis=1), point)
    corners = (points - point) / slack
    chords, distances = np.diff(corners, axis=0), np.linalg.norm(corners, axis=1)
    along = np.nan_to_num(-(corners[:-1] * chords).sum(axis=1) / (chords**2).sum(axis=1))
    gaps = np.linalg.norm(corners[:-1] + along.clip(0, 1)[:, None] * chords, axis=1)
    through = gaps <= 1 + _ARC * np.minimum(distances[:-1], distances[1:])
    # Steps in a row are one pass, and so are the last and the first of a closed branch.
    return max(int((through & ~np.roll(through, 1)).sum()), int(through.any()))


def _names(context: Context, warning: str, point: Point) -> bool:
    name = context.result.scenario.continuation.parameter
    pattern = rf"\b{point.type} at {re.escape(name)} = (-?[\d.]*\d(?:e[-+]?\d+)?)"
    value = point.parameters[name]
    numbers = map(float, re.findall(pattern, warning))
    return any(abs(number - value) <= _PRINTED * abs(value) for number in numbers)


def _tangents(home: SampleCheck, point: Point) -> Array | None:
    if point.multiplicity > 1:
        return None
    place = np.roll(home.label_place(point), -1)
    return crossing_tangents(home.prober.equations, place, _sizes(home.context, place))


def _sizes(context: Context, point: Array) -> Array:
    return np.append(np.abs(point[:-1]) + context.sizes, context.widths[0])


def _leaves_the_region(home: SampleCheck, point: Point) -> bool:
    """Whether the branch that is owed may lie outside the range or the bounds from its start."""
    context, place, equations = home.context, home.label_place(point), home.prober.equations
    ends = np.array(context.result.scenario.continuation.range)
    if np.abs(ends - place[0]).min() <= home.tolerances(place)[0]:
        return True
    if point.type is PointType.PD:  # a cycle on a bound may flip to both sides of it
        orbit = home.branch.orbits[point.index].values
        limits = np.array(limits_of(context.result.model))[:, None]
        return bool((np.abs(orbit - limits) <= CANCELLED * context.sizes).all(axis=1).any())
    centre = np.roll(place, -1)
    sizes = _sizes(context, centre)
    if point.type is PointType.H:
        jacobian = equations.linearise(centre[None])[1][0, :, :-1]
        mode = np.append(eigenvectors(jacobian, 1j * point.coefficients.get("omega", 0.0))[0], 0)
        ring = np.outer([1, 1j, -1, -1j], mode / np.abs(mode / sizes).max()).real
        return not all(_is_inside(context, z) for z in centre + STATE_TOLERANCE * ring)
    if (tangents := _tangents(home, point)) is None:
        return False
    guesses = centre + _STEP * np.concatenate([tangents, -tangents])
    units = np.tile(sizes, (len(guesses), 1))
    outside = [not _is_inside(context, z) for z in correct(equations, guesses, units, units)[0]]
    return bool(np.reshape(outside, (2, 2)).all(axis=0).any())


def _is_inside(context: Context, point: Array) -> bool:
    """Of the bounds, apart from rounding."""
    model, state = context.result.model, point[:-1]
    state = np.where(np.abs(state) < CANCELLED * context.sizes, 0.0, state)
    values = dict(zip(model.variables, state.tolist(), strict=True))
    definitions = bounded_definitions(model)
    inputs = values | context.named(point[-1:])
    values.update(zip(definitions, interpret(model, FLOATS, inputs, definitions), strict=False))
    return all(
        low - CANCELLED * abs(low) <= values[name] <= high + CANCELLED * abs(high)
        for name, (low, high) in model.bounds.items()
    )
