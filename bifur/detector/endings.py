"""Check how a family of cycles ends: the equilibria that it nears, and the growth of its period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bifur.detector.context import PARAMETER_TOLERANCE, STATE_TOLERANCE, Context, in_order
from bifur.detector.eigenvalues import all_eigenvalues
from bifur.detector.equations import Equations
from bifur.detector.equilibria import correct
from bifur.detector.normal_forms import fold_coefficient
from bifur.detector.probe import Probe, corrected
from bifur.detector.samples import EARLIER, ENDINGS, Judgement, SampleCheck
from bifur.result import Finding, Point, PointType, Verdict
from bifur.support.floats import TINY, Array, ComplexArray

LINGERS = 0.02  # a cycle lingers at an equilibrium that it passes within this share of its size


class Approach:
    distant = 0.1  # of its size: a cycle does not end at an equilibrium that it passes farther off
    candidates = 64  # minima of the speed, at which an equilibrium is looked for
    cell = 1e-3  # of the cycle's size
    closing_in = 0.7  # a saddle of the limit is passed within this share of the earlier distance
    law = 4.0  # the factor by which the growth of the period may differ from the asymptotic law
    resolved = 1e-9  # a passage nearer than this says nothing of that law
    short_of_limit = 0.1  # of the parameter's size: how far the last cycle may stop from its label
    swelling = 0.05  # a cycle that has grown by this share since the earlier one has no limit yet
    neutral = 1e-4  # an eigenvalue with |Re λ| T below this counts as the zero of a fold
    slowest_tail = 20  # p may still have this many times its last move to go, if it goes as T^-a
    iterations = 20


@dataclass(frozen=True)
class Passage:
    """An equilibrium near which a cycle slows down."""

    state: Array
    eigenvalues: ComplexArray
    distance: float  # as a share of the cycle's size

    @property
    def is_saddle(self) -> bool:
        return bool(self.eigenvalues[0].real > 0 > self.eigenvalues[-1].real)

    @property
    def rates(self) -> tuple[float, float]:
        """The slowest at which orbits leave the saddle, and the slowest at which they arrive."""
        growth = self.eigenvalues.real
        return growth[growth > 0].min(), -growth[growth < 0].max()


def judge_ending(checked: SampleCheck, point: Point) -> Judgement:
    if not checked.branch.orbits or point.index not in (0, len(checked.branch) - 1):
        return Judgement(Verdict.REFUTED, "no family of cycles ends here")
    last, earlier = _last_cycles(checked, point)
    if not (last and earlier and last.orbit and earlier.orbit):
        return Judgement(
            Verdict.UNRESOLVED, "the detector's own solution for the last cycles fails"
        )
    state = in_order(point.state, checked.context.variables)
    if not _distance(checked.context, last, state) < Approach.distant:
        return Judgement(Verdict.REFUTED, "the last cycle does not pass near its equilibrium")
    if last.orbit.period <= earlier.orbit.period:
        return Judgement(Verdict.REFUTED, "the period does not grow towards it")
    label = np.append(state, checked.label_place(point)[0])
    judge = _judge_fold if point.type is PointType.SNIC else _judge_saddles
    return judge(checked.context, point.type, label, last, earlier)


def unlabelled_endings(checked: SampleCheck) -> Iterator[Finding]:
    """The ends of a family that have the name of a label, but not the label."""
    result = checked.context.result
    name = result.scenario.continuation.parameter
    for k, end in zip((0, -1), checked.branch.ends, strict=True):
        if type := ENDINGS.get(end):
            place = checked.parameters[k]
            slack = Approach.short_of_limit * checked.context.parameter_sizes(place)[0]
            if not any(abs(p.parameters[name] - place[0]) <= slack for p in result.points_of(type)):
                message = f"a {type.description} has no label: the family is said to end in one"
                yield checked.finding("missed", place, message, type)


def passages(context: Context, probe: Probe) -> list[Passage]:
    """The distinct equilibria that Newton's method finds from the slowest states of a cycle."""
    equations = context.equations(len(probe.parameters))
    found: list[Passage] = []
    for guess in _slowest(context, probe):
        if any(_apart(context, probe, guess[: len(p.state)], p.state) < 1e-3 for p in found):
            continue
        if equilibrium := _equilibrium(equations, guess):
            state, eigenvalues = equilibrium
            if all(_apart(context, probe, state, other.state) > 1e-6 for other in found):
                found.append(Passage(state, eigenvalues, _distance(context, probe, state)))
    return found


def _slowest(context: Context, probe: Probe) -> Array:
    """The points of a cycle at which its speed has a minimum, the slowest first."""
    assert probe.orbit
    equations, states = context.equations(len(probe.parameters)), probe.orbit.values[:-1]
    points = np.column_stack([states, np.tile(probe.parameters, (len(states), 1))])
    speeds = np.linalg.norm(equations.field(points) / _extent(context, probe), axis=1)
    minima = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    minima = minima[np.argsort(speeds[minima])]
    # Rounding makes countless minima where the cycle all but stands still: keep one in each cell.
    cells = np.round(states[minima] / _extent(context, probe) / Approach.cell)
    distinct = np.sort(np.unique(cells, axis=0, return_index=True)[1])
    return points[minima[distinct][: Approach.candidates]]


def _singular_states(context: Context, probe: Probe) -> list[Array]:
    """Singular equilibria near the slowest states. Newton's method fails there, so try zeros."""
    points = _slowest(context, probe)
    states = points[:, :-1]
    states[np.abs(states) < LINGERS * _extent(context, probe)] = 0.0
    return [point[:-1] for point in points if _is_singular(context, point)]


def _is_singular(context: Context, point: Array) -> bool:
    """Whether the field has no Jacobian at a point, and is zero or 0/0 there."""
    (field,), (jacobian,) = context.equations(1).linearise(point[None])
    finite = np.isfinite(jacobian)
    scale = np.abs(np.where(finite, jacobian, 0.0)) @ context.equations(1).sizes
    moves = np.abs(field) > Approach.resolved * (scale + context.sizes)
    return not finite[:, :-1].all() and not moves.any()


def _last_cycles(checked: SampleCheck, point: Point) -> tuple[Probe | None, Probe | None]:
    """The last true cycle of the family, and an earlier one with a clearly shorter period."""
    samples = checked.prober.samples[:: -1 if point.index else 1]
    cycles = [p for p in samples[point.type is PointType.SNIC :] if p and p.orbit]
    periods = [probe.orbit.period for probe in cycles if probe.orbit]
    if len(cycles) < 2:
        return None, None
    shorter = (k for k, period in enumerate(periods) if period < EARLIER * periods[0])
    earlier = cycles[next(shorter, 1)]
    # The earlier one only gives a rate, for which a sample that closes up well will do.
    closes = earlier.uncertainty < PARAMETER_TOLERANCE * checked.context.widths[0]
    last = corrected(checked.prober, cycles[0])
    return last, earlier if closes else corrected(checked.prober, earlier)


def _judge_saddles(
    context: Context, type: PointType, label: Array, last: Probe, earlier: Probe
) -> Judgement:
    """Near a loop, the parameter and the passage of each saddle converge exponentially."""
    assert last.orbit and earlier.orbit
    if _is_singular(context, label):
        return _judge_singular(context, label, last, earlier)
    equilibrium = _equilibrium(context.equations(1), label)
    if equilibrium is None or not _agree(context, equilibrium[0], label[:-1]):
        return Judgement(Verdict.REFUTED, "its state is no equilibrium")
    saddle = Passage(*equilibrium, _distance(context, last, equilibrium[0]))
    if not saddle.is_saddle or min(saddle.rates) * last.orbit.period < Approach.neutral:
        return Judgement(Verdict.REFUTED, "its equilibrium is no saddle")
    reach = Approach.distant if type is PointType.HET else LINGERS**2
    if any(_distance(context, last, corner) < reach for corner in _singular_states(context, last)):
        return _judge_singular(context, label, last, earlier)
    near = [p for p in passages(context, last) if p.is_saddle and p.distance < Approach.distant]
    before = [_distance_to_own(context, earlier, passage.state) for passage in near]
    closing = [
        (passage, distance)
        for passage, distance in zip(near, before, strict=True)
        if passage.distance < max(Approach.closing_in * distance, Approach.resolved)
    ]
    if type is PointType.HET and len(near) < 2:
        return Judgement(Verdict.REFUTED, "the cycle passes one saddle only, as at a HOM")
    if type is PointType.HOM and sum(p.distance < LINGERS**2 for p, _ in closing) > 1:
        return Judgement(Verdict.REFUTED, "the cycle closes in on several saddles, as at a HET")
    gain = last.orbit.period - earlier.orbit.period
    rate = min(rate for passage in (saddle, *near) for rate in passage.rates) / max(len(near), 1)
    remainder = (last.parameters[0] - earlier.parameters[0]) / np.expm1(rate * gain)
    distance = abs(last.parameters[0] + remainder - label[-1])
    slack = PARAMETER_TOLERANCE * context.parameter_sizes(label[-1:])[0] + last.uncertainty
    if distance > slack + 2 * abs(remainder):
        note = f"the parameter converges to {last.parameters[0] + remainder:.10g}"
        return Judgement(Verdict.REFUTED, note, distance)
    expected = sum(
        np.log((d + TINY) / (p.distance + TINY)) * np.sum(1 / np.array(p.rates)) for p, d in closing
    )
    lawful = 1 / Approach.law < gain / expected < Approach.law if closing else False
    count_fits = (len(closing) > 1) == (type is PointType.HET)
    if not (count_fits and (lawful or saddle.distance < Approach.resolved)):
        note = "the period does not yet grow with the logarithm of the distance to the saddle"
        return Judgement(Verdict.UNRESOLVED, note, distance)
    swelling = (_extent(context, last) / _extent(context, earlier)).max() - 1
    if swelling > Approach.swelling + 2 * max(before, default=0.0):
        return Judgement(
            Verdict.UNRESOLVED, "the cycle still grows, and may have no limit", distance
        )
    if abs(remainder) > 10 * slack:
        return Judgement(Verdict.UNRESOLVED, "the family stops too far from its limit", distance)
    saddles = "a saddle" if type is PointType.HOM else f"{len(closing)} saddles"
    return Judgement(Verdict.CONFIRMED, f"the period grows as the cycle nears {saddles}", distance)


def _judge_singular(context: Context, label: Array, last: Probe, earlier: Probe) -> Judgement:
    """Without eigenvalues there is no law to extrapolate by, and only a gross error shows."""
    distance = abs(last.parameters[0] - label[-1])
    slack = PARAMETER_TOLERANCE * context.parameter_sizes(label[-1:])[0] + last.uncertainty
    if distance > slack + Approach.slowest_tail * abs(last.parameters[0] - earlier.parameters[0]):
        note = f"the parameter settles near {last.parameters[0]:.10g}"
        return Judgement(Verdict.REFUTED, note, distance)
    note = (
        "the period grows as the cycle nears a state at which the field has no Jacobian, as at 0/0 "
        "or the root of zero; without eigenvalues the detector cannot confirm the loop"
    )
    return Judgement(Verdict.UNRESOLVED, note, distance)


def _judge_fold(
    context: Context, _: PointType, label: Array, last: Probe, earlier: Probe
) -> Judgement:
    """Past the fold of w' = b dp + a w², the passage takes π/sqrt(a b dp)."""
    assert last.orbit and earlier.orbit
    equations = context.equations(1)
    fold = _fold_near(equations, label)
    slack = PARAMETER_TOLERANCE * context.parameter_sizes(label[-1:])[0]
    distance = None if fold is None else abs(fold[-1] - label[-1])
    if (
        fold is None
        or abs(fold[-1] - label[-1]) > slack
        or not _agree(context, fold[:-1], label[:-1])
    ):
        return Judgement(Verdict.REFUTED, "its state is no fold of equilibria", distance)
    a, left, right = fold_coefficient(equations, fold)
    b = left @ equations.linearise(fold[None])[1][0, :, -1]
    products = [
        a.value * b * (p.parameters[0] - fold[-1]) / (left @ right) ** 2 for p in (last, earlier)
    ]
    if max(products) < 0 and abs(last.parameters[0] - fold[-1]) > slack:
        return Judgement(Verdict.REFUTED, "the cycles exist beside the two equilibria", distance)
    times = np.pi / np.sqrt(products)
    # A symmetric cycle passes several folds, and each adds as much.
    if (
        not 1 / 2
        < (last.orbit.period - earlier.orbit.period) / (times[0] - times[1])
        < 2 * Approach.law
    ):
        note = "the period does not grow as the inverse root of the distance to the fold"
        return Judgement(Verdict.UNRESOLVED, note, distance)
    note = "the period grows as the inverse root of the distance to a fold on the cycle"
    return Judgement(Verdict.CONFIRMED, note, distance)


def _fold_near(equations: Equations, point: Array) -> Array | None:
    """Newton's method for the smallest eigenvalue, along the branch of equilibria."""
    sizes = np.abs(point) + equations.sizes
    for _ in range(Approach.iterations):
        point = correct(equations, point[None], sizes[None], sizes[None])[0][0]
        jacobian = equations.linearise(point[None])[1][0, :, :-1]
        if not np.isfinite(jacobian).all():
            return None
        a, left, right = fold_coefficient(equations, point)
        step = np.append(-(left @ jacobian @ right) / (2 * a.value) * right, 0.0)
        if np.abs(step / sizes).max() < Approach.resolved:
            return np.array(point)
        point = point + step
    return None


def _equilibrium(equations: Equations, guess: Array) -> tuple[Array, ComplexArray] | None:
    """At the parameters of the guess."""
    n, sizes = equations.dimension, np.abs(guess) + equations.sizes
    units = np.where(np.arange(len(guess)) < n, sizes, 0.0)
    points, last_steps = correct(equations, guess[None], units[None], sizes[None])
    eigenvalues = all_eigenvalues(equations.linearise(points)[1][..., :n])[0]
    found = np.abs(last_steps / sizes).max() < Approach.resolved and np.isfinite(eigenvalues).all()
    return (points[0, :n], eigenvalues) if found else None


def _agree(context: Context, first: Array, second: Array) -> bool:
    return bool((np.abs(first - second) <= STATE_TOLERANCE * (np.abs(first) + context.sizes)).all())


def _extent(context: Context, probe: Probe) -> Array:
    assert probe.orbit
    return np.array(np.ptp(probe.orbit.values, axis=0) + STATE_TOLERANCE * context.sizes)


def _apart(context: Context, probe: Probe, states: Array, state: Array) -> float:
    offsets = context.angles.nearest(states, state) - state
    return float(np.linalg.norm(offsets / _extent(context, probe), axis=-1).min())


def _distance(context: Context, probe: Probe, state: Array) -> float:
    assert probe.orbit
    return _apart(context, probe, probe.orbit.values, state)


def _distance_to_own(context: Context, probe: Probe, state: Array) -> float:
    """To the equilibrium as it lies at the probe's own parameter."""
    own = _equilibrium(context.equations(1), np.append(state, probe.parameters))
    return _distance(context, probe, own[0] if own else state)
