"""The curve f(x, p) = 0, with its folds, Hopf points, branch points and kinks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from bifur.arrays import Array
from bifur.continuation.corrector import TIGHT, correct, inspect
from bifur.continuation.curve import Curve, Iterate, Sample, StepTooLongError, Stop, Test, Zero
from bifur.continuation.events import COINCIDENT
from bifur.continuation.segment import signs_differ
from bifur.continuation.steps import SIMULTANEOUS
from bifur.continuation.window import ON_WALL
from bifur.curves.bounds import Bounds
from bifur.curves.branch_points import branch_point_near, null_spaces, rank_deficiency
from bifur.curves.crossings import (
    ROUNDING,
    groups,
    growth_tests,
    is_oscillatory,
    require_no_exchange,
)
from bifur.curves.linear import STIFF, Jacobian, relative_determinant
from bifur.curves.normal_forms import eigenvectors
from bifur.field.compiled import Field
from bifur.field.scales import Scales, natural_scales, parameter_length
from bifur.result.labels import End, PointType
from bifur.scenario import Axis

_VERTICAL = 1e-10  # a tangent's parameter entry below this has no sign
_FLAT = 1e-7  # below this it is not watched, or the loop would creep up to a flat fold
_NEARLY_SINGULAR = 1e-6  # for `slowest`, near a multiple branch point; less near a simple one
_LEAP = 3e-4  # at least this far beyond a branch point
_AT_BRANCH_POINT = 5e-6  # a turn this near to a branch point is that of a pitchfork
INFINITE = 1e8  # times the scale at the start
_STILL = 1e-3  # a slope below this, that far out, will never reach the end of the range


class Frame:
    """The units in force around `centre`, and the smooth piece of the field that holds there."""

    def __init__(self, field: Field, centre: Array, scales: Scales) -> None:
        self.field, self.centre, self.scales = field, centre, scales
        self.jacobian = Jacobian(field, scales)
        self.lengths: list[float] = scales.lengths.tolist()
        # The whole state counts as much as the parameter, and half as much per natural length.
        self.weights = scales.lengths**-2
        self.weights[: field.size] /= 4 * field.size
        self.rate = float(scales.rates.min()) / scales.spread
        self.sides = np.sign(field.biases)
        with np.errstate(all="ignore"):
            moved = field.switches(centre + 1e-3 * scales.lengths * np.cos(np.arange(len(centre))))
            spans = 1e3 * np.abs(moved - field.switches(centre))
        self.switch_lengths = np.where(spans > 0, spans, 1.0)

    def inside(self, z: Array) -> Array:
        """How far z is from each switch, on the side of this piece."""
        return self.field.switches(z) * self.sides / self.switch_lengths

    def clearances(self, bounds: Bounds, z: Array) -> list[float]:
        state = z.tolist()
        distances = bounds.clearances(state, state, self.lengths)
        if len(self.sides):
            distances += np.nan_to_num(self.inside(z), nan=1.0).tolist()
        return distances

    def across(self, switch: int, z: Array, direction: Array) -> Self:
        """The frame beyond the switch at z, and beyond any other that is passed with it."""
        here = self.inside(z)
        leaving = (here < 2 * ON_WALL) & (self.inside(z + 1e-6 * direction) < here)
        leaving[switch] = True
        piece = self.field.held(np.where(leaving, -self.sides, self.sides))
        return type(self)(piece, z, self.scales)


@dataclass(slots=True, eq=False)
class Equilibrium(Sample):
    frame: Frame
    eigenvalues: list[complex]  # the largest real part first
    unstable: int
    determinant: tuple[float, float]  # of f_z bordered by the tangent: sign and logarithm
    neutral: list[bool]  # for each eigenvalue: whether its real part is zero but for rounding
    slowest: float  # the least modulus of an eigenvalue, over the slowest rate of the frame

    @property
    def is_stable(self) -> bool:
        return self.eigenvalues[0].real < 0 and not self.neutral[0]

    @property
    def is_singular(self) -> bool:
        pairs = zip(self.eigenvalues, self.neutral, strict=True)
        return any(neutral and abs(value.imag) < 1e-9 * self.frame.rate for value, neutral in pairs)

    @property
    def loses_rank(self) -> bool:
        """Whether f_z does, as at a branch point. The eigenvalues mostly spare the SVD."""
        frame = self.frame
        fastest = frame.scales.rates.max() / frame.scales.spread
        singular = min(map(abs, self.eigenvalues)) < 1e-4 * fastest
        return singular and rank_deficiency(frame.field, self.u, frame.scales) > 0


class EquilibriumCurve(Curve[Equilibrium]):
    def __init__(self, field: Field, axis: Axis) -> None:
        self.field, self.axis = field, axis
        self.bounds = Bounds(field.model)
        self._far = np.full(field.width, math.inf)

    def start(self, z: Array) -> Equilibrium:
        """The sample at an equilibrium, heading towards a greater parameter."""
        piece = smooth_piece(self.field, z)
        frame = Frame(piece, z, natural_scales(piece, z, [self.axis]))
        self._far = INFINITE * frame.scales.lengths
        return self._enter(frame, z)

    def newton(self, u: Array, normal: Array, anchor: Equilibrium) -> Iterate:
        frame = anchor.frame
        (update, tangent), determinant = frame.jacobian.solve_bordered(
            frame.field.outputs(u), normal
        )
        size = math.sqrt((frame.weights * update).dot(update))
        return Iterate(u + update, size, tangent, determinant)

    def sample(self, u: Array, tangent: Array, details: Any, anchor: Equilibrium) -> Equilibrium:
        frame = anchor.frame
        outputs = frame.field.outputs(u)
        if not math.isfinite(outputs.sum()):
            raise StepTooLongError
        eigenvalues = frame.jacobian.eigenvalues(outputs).tolist()
        eigenvalues.sort(key=lambda value: (-value.real, -value.imag))
        moduli = sorted(map(abs, eigenvalues))
        neutral = [
            abs(value.real) <= ROUNDING * min(moduli[-1], STIFF * (abs(value) + frame.rate))
            for value in eigenvalues
        ]
        # On the side of a pitchfork a real eigenvalue only touches zero, and the loop would creep
        # up to the singularity. The slope and the eigenvalue over the slope both cross zero.
        slope = abs(float(tangent[-1])) / frame.lengths[-1]
        steepness = 1 / slope if slope > _FLAT else 0.0
        watched = [slope if steepness else 0.0] + [
            0.0 if is_neutral else value.real * (1.0 if value.imag else steepness)
            for value, is_neutral in zip(eigenvalues, neutral, strict=True)
        ]
        unstable = sum(math.copysign(1, value.real) > 0 for value in eigenvalues)
        return Equilibrium(
            *(u, tangent, frame.weights, watched, frame, eigenvalues, unstable),
            *(details(), neutral, moduli[0] / frame.rate),
        )

    def tolerance(self, anchor: Equilibrium) -> float:
        """The determinant belongs to the last iterate but one: near zero that must be better."""
        return 1e-8 if anchor.slowest > 1e-4 else TIGHT

    def tests(self, first: Equilibrium, last: Equilibrium) -> Sequence[Test[Equilibrium]]:
        require_no_exchange(first, last)
        turns = signs_differ(first.tangent[-1], last.tangent[-1])
        crosses = first.determinant[0] != last.determinant[0]
        if not turns and not crosses and first.unstable == last.unstable:
            return _simultaneous_exchange(first, last)
        tests: list[Test[Equilibrium]] = []
        if not (first.is_singular and last.is_singular):  # else the determinant is all rounding
            tests.append(Test("crossing", relative_determinant(first)))
        loses_stability = first.unstable != last.unstable and tests and not crosses
        if max(abs(_slope(first)), abs(_slope(last))) > _VERTICAL or (turns and loses_stability):
            tests.append(Test("turn", _slope))
        before, after = ([not flag for flag in sample.neutral] for sample in (first, last))
        return tests + growth_tests(first, last, before, after)

    def label(
        self, zeros: Sequence[Zero[Equilibrium]]
    ) -> Sequence[tuple[float, Stop[Equilibrium]]]:
        growths = [zero for zero in zeros if zero.test.name == "growth"]
        pairs = [zero for zero in growths if is_oscillatory(zero)]
        reals = [zero for zero in growths if not is_oscillatory(zero)]
        crossings = [zero for zero in zeros if zero.test.name == "crossing"]
        # An even number of real eigenvalues crosses without a change in the determinant's sign.
        for group in groups(reals, _AT_BRANCH_POINT):
            if len(group) > 1 and not _near(group[0], crossings) and group[0].sample.loses_rank:
                crossings.append(group[0])
        stops = []
        for zero in crossings:
            _require_true_crossing(zero.sample)
            multiplicity = max(1, len({real.test.rank for real in _near(zero, reals)}))
            stops.append((zero.position, Stop(zero.sample, PointType.BP, multiplicity)))
        for zero in zeros:
            if zero.test.name == "turn" and not _near(zero, crossings):
                stops.append((zero.position, Stop(zero.sample, PointType.LP)))
        for group in groups(pairs, COINCIDENT):
            multiplicity = (len(group) + 1) // 2
            stop = Stop(group[0].sample, PointType.H, multiplicity, details=_frequencies(group))
            stops.append((group[0].position, stop))
        return stops

    def adapt(self, sample: Equilibrium) -> Equilibrium:
        old, u = sample.frame, sample.u.tolist()
        moves = zip(u, old.centre.tolist(), old.lengths, strict=True)
        is_near = all(abs(now - then) < 0.6 * length for now, then, length in moves)
        if is_near and 0.5 < parameter_length(self.axis, u[-1]) / old.lengths[-1] < 2:
            return sample
        scales = natural_scales(old.field, sample.u, [self.axis], old.scales)
        frame = Frame(old.field, sample.u, scales)
        tangent = sample.tangent / math.sqrt(frame.weights.dot(sample.tangent**2))
        return replace(sample, tangent=tangent, weights=frame.weights, frame=frame)

    def clearances(self, sample: Equilibrium) -> Sequence[float]:
        return sample.frame.clearances(self.bounds, sample.u)

    def at_wall(self, sample: Equilibrium, wall: int) -> Stop[Equilibrium]:
        if wall < len(self.bounds):
            return Stop(sample, end=End.BOUND)
        return self._across_kink(sample, wall - len(self.bounds))

    def ending(self, path: Sequence[Stop[Equilibrium]]) -> Stop[Equilibrium] | None:
        before, sample = path[-2].sample, path[-1].sample
        if sample.slowest < _NEARLY_SINGULAR:
            least = 1 if sample.slowest < _NEARLY_SINGULAR / 1000 else 2
            if stop := self._branch_point_ahead(sample, least):
                return stop
        if abs(_slope(sample)) < _FLAT and _is_on_asymptote(path):
            return Stop(sample, end=End.UNBOUNDED)
        if sample.frame is before.frame or abs(_slope(sample)) > _STILL:
            return None
        runs_off = (np.abs(sample.u) > self._far)[:-1].any()
        return Stop(sample, end=End.UNBOUNDED) if runs_off else None

    def failure(self, path: Sequence[Stop[Equilibrium]]) -> Stop[Equilibrium]:
        sample = path[-1].sample
        if stop := self._branch_point_ahead(sample, 1):
            return stop
        if min(self.clearances(sample)[: len(self.bounds)], default=1) < 1e-6 and len(path) > 1:
            return Stop(sample, end=End.BOUND)
        ahead = [sample.frame.field.outputs(sample.u + s * sample.tangent) for s in (1e-8, 1e-6)]
        if not np.isfinite(ahead).all():
            return Stop(sample, end=End.NOT_FINITE)
        near, far = (np.abs(a[: self.field.size] / sample.frame.scales.speeds).max() for a in ahead)
        if near > 1e-6 and 0.9 < far / near < 1.1:  # a step of floor, ceil or mod
            return Stop(sample, PointType.KINK, end=End.DISCONTINUITY)
        return Stop(sample, end=End.DEGENERATE if sample.loses_rank else End.NO_CONVERGENCE)

    def _branch_point_ahead(self, sample: Equilibrium, least: int) -> Stop[Equilibrium] | None:
        """Around a multiple branch point f_z can be singular to rounding: leap over all that."""
        frame = sample.frame
        if (z := branch_point_near(frame.field, sample.u, frame.scales, least)) is None:
            return None
        chord = z - sample.u
        distance = math.sqrt(frame.weights.dot(chord**2))
        if (frame.weights * sample.tangent).dot(chord) < 0.9 * distance - 1e-9:
            return None
        # Go on along the parabola through the sample and the point, out of the same zone.
        bend = (
            (chord - distance * sample.tangent) / distance**2 if distance > _LEAP / 100 else 0 * z
        )
        tangent, length = sample.tangent + 2 * distance * bend, max(1.5 * distance, _LEAP)
        point = inspect(self, z, tangent, sample)
        stop = Stop(point, PointType.BP, rank_deficiency(frame.field, z, frame.scales))
        guess = z + length * tangent + length**2 * bend
        try:
            stop.resume = correct(self, guess, frame.weights * tangent, sample, TIGHT)[0]
        except StepTooLongError:
            return replace(stop, end=End.BRANCH_POINT)
        strays = frame.weights.dot((stop.resume.u - guess) ** 2) > (0.1 * length) ** 2
        return replace(stop, end=End.BRANCH_POINT, resume=None) if strays else stop

    def _enter(self, frame: Frame, z: Array) -> Equilibrium:
        if not np.isfinite(frame.field.outputs(z)).all():
            raise StepTooLongError
        anchor = Equilibrium(z, z, frame.weights, (), frame, [], 0, (1.0, 0.0), [], 0.0)
        normal = np.eye(1, len(z), len(z) - 1)[0]
        tangent = self.newton(z, normal, anchor).direction
        if not frame.weights.dot(tangent**2) < 1e6 * frame.weights[-1]:  # at or near a fold
            normal = frame.weights * null_spaces(frame.field, z, frame.scales, 1)[1][-1]
        return correct(self, z, normal, anchor, TIGHT)[0]

    def _across_kink(self, sample: Equilibrium, switch: int) -> Stop[Equilibrium]:
        """Go on along the next smooth piece, in the direction that enters its side."""
        old, z = sample.frame, sample.u
        frame = old.across(switch, z, sample.tangent)
        (_, before), (jump, after) = old.field.linearise(z), frame.field.linearise(z)
        if not (np.abs(jump) < 10 * ON_WALL * old.scales.speeds).all():
            return Stop(sample, PointType.KINK, end=End.DISCONTINUITY)
        onward = self._enter(frame, z)
        if old.inside(z + 1e-6 * onward.tangent)[switch] > old.inside(z)[switch]:
            onward = correct(self, z, -frame.weights * onward.tangent, onward, TIGHT)[0]
        bend = np.abs(after - before) * old.scales.lengths / old.scales.speeds[:, None]
        return Stop(sample, PointType.KINK if bend.max() > 1e-6 else None, resume=onward)


def smooth_piece(field: Field, z: Array) -> Field:
    return field.held(np.where(field.switches(z) < 0, -1.0, 1.0))


def _slope(sample: Equilibrium) -> float:
    return float(sample.tangent[-1]) / sample.frame.lengths[-1]


def _near(zero: Zero[Equilibrium], others: Sequence[Zero[Equilibrium]]) -> list[Zero[Equilibrium]]:
    return [other for other in others if abs(other.position - zero.position) < _AT_BRANCH_POINT]


def _is_on_asymptote(path: Sequence[Stop[Equilibrium]]) -> bool:
    """Whether the parameter has come to rest while a variable goes on growing."""
    last = path[-1].sample
    for stop in reversed(path):
        earlier = stop.sample.u
        if stop.type is PointType.KINK:
            break
        if abs(earlier[-1] - last.u[-1]) > 10 * _FLAT * last.frame.lengths[-1]:
            grown = np.abs(last.u) - np.abs(earlier) > 0.1 * last.frame.scales.lengths
            return bool((grown & (np.abs(last.u) > 5 * path[0].sample.frame.scales.lengths)).any())
    return False


def _frequencies(zeros: Sequence[Zero[Equilibrium]]) -> list[float]:
    """The different ones among pairs that cross at once, the highest first."""
    eigenvalues = zeros[0].sample.eigenvalues
    omegas = sorted((abs(eigenvalues[zero.test.rank].imag) for zero in zeros), reverse=True)
    return [omegas[0], *(low for high, low in pairwise(omegas) if low < high * (1 - 1e-6))]


def _simultaneous_exchange(first: Equilibrium, last: Equilibrium) -> list[Test[Equilibrium]]:
    """If a step is too short to cut, follow the least unstable eigenvalue by its eigenvectors."""
    k, field = first.unstable, first.frame.field
    if not 0 < k < len(first.eigenvalues) or first.neutral[k - 1] or first.neutral[k]:
        return []
    leaving, entering = first.eigenvalues[k - 1 : k + 1]
    if leaving.real - entering.real > 1e-4 * first.frame.scales.rates.max():
        return []
    if first.weights.dot((last.u - first.u) ** 2) > (2 * SIMULTANEOUS) ** 2:
        return []
    left, right = eigenvectors(field.linearise(first.u)[1][:, :-1], leaving)

    def growth(sample: Equilibrium) -> float:
        return float((left @ field.linearise(sample.u)[1][:, :-1] @ right).real)

    ranks = range(k - 1 - bool(leaving.imag), k + 1 + bool(entering.imag))
    return [Test("growth", growth, rank) for rank in ranks]


def _require_true_crossing(sample: Equilibrium) -> None:
    """Where two branches only come close, a step across the gap also changes the determinant."""
    values, jacobian = sample.frame.field.linearise(sample.u)
    rounding = 1e-14 * np.abs(jacobian) @ np.abs(sample.u)
    if not (np.abs(values) < 1e-11 * sample.frame.scales.speeds + rounding).all():
        raise StepTooLongError
