"""Branches of equilibria: f(x, p) = 0, with u = z = (x, p) ([AUTO] section 2.2)."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bifur.continuation.corrector import Corrector, correct, last_axis, sample_at
from bifur.continuation.curve import Correction, CurvePoint, Points
from bifur.continuation.domain import ON_CONSTRAINT
from bifur.continuation.paths import both_ways
from bifur.continuation.step_control import StepControl
from bifur.curves.base import ContinuationProblem, ModelCurve
from bifur.curves.crossings import growth_monitors
from bifur.curves.equilibria import bifurcations
from bifur.curves.equilibria.endings import runs_off, singular_end
from bifur.curves.equilibria.records import equilibrium_trace
from bifur.curves.equilibria.sample import BranchSample, BranchTuning
from bifur.curves.local_system import LocalSystem, smooth_piece
from bifur.model.angles import find_angles
from bifur.result import End, PointType, Seed, Trace
from bifur.scenario import Axis
from bifur.solvers.branch_points import branch_point_near, null_spaces, rank_deficiency
from bifur.solvers.damped_newton import converge
from bifur.solvers.flow import invariant_zeros
from bifur.solvers.newton import StepFailedError, require_finite
from bifur.support.floats import Array
from bifur.systems.field import Field
from bifur.systems.jacobian import Determinant
from bifur.systems.scaling import natural_scales, parameter_lengths_fit
from bifur.systems.spectrum import Spectrum


def trace(problem: ContinuationProblem, seed: Seed) -> Trace:
    """Both ways from an equilibrium, or from beside a branch point."""
    z = seed.z if seed.direction is None else seed.z + seed.direction
    curve = EquilibriumCurve(problem, z, seed.waypoints)
    if seed.direction is not None:
        return equilibrium_trace(curve, both_ways(curve, curve.first_sample(curve.system_at(z))))
    try:
        start = _regular_start(curve, z)
    except StepFailedError:
        # At a branch point the tangent is ambiguous. Move towards the middle of the range.
        low, high = curve.axes[0].range
        shift = BranchTuning.off_branch_point * (high - low)
        value = z[-1:] + math.copysign(shift, low + high - 2 * z[-1])
        if (state := converge(curve.field, z[:-1], value)) is None:
            raise
        start = _regular_start(curve, np.append(state, value))
    return equilibrium_trace(curve, both_ways(curve, start))


class EquilibriumCurve(ModelCurve[BranchSample]):
    """The branch through the point `origin`, or one very near it."""

    def __init__(
        self, problem: ContinuationProblem, origin: Array, waypoints: Array | None = None
    ) -> None:
        super().__init__(problem)
        self._waypoints = waypoints
        (axis,), self._origin = self.axes, origin
        self._angles = find_angles(self.field.model, {axis.parameter: sum(axis.range) / 2})
        # A branch that begins in an invariant subspace stays there, and rounding must not move it.
        self._held = np.flatnonzero(invariant_zeros(self.field, origin[:-1] == 0))
        self._positive = _undefined_below_zero(self.field, origin)

    def system_at(self, z: Array) -> LocalSystem:
        piece = smooth_piece(self.field, z)
        return LocalSystem(piece, z, natural_scales(piece, z, self._axes_at(z)))

    def first_sample(self, system: LocalSystem) -> BranchSample:
        """The sample at the centre. The parameter rises along its tangent, except near a fold."""
        z = system.centre
        anchor = BranchSample(u=z, tangent=z, weights=system.weights, system=system)
        normal = last_axis(len(z))
        tangent = self.newton_step(z, normal, anchor).direction
        if not system.weights.dot(tangent**2) < 1e6 * system.weights[-1]:  # at or near a fold
            normal = system.weights * null_spaces(system.field, z, system.scales, 1)[1][-1]
        return correct(self, z, normal, anchor)[0]

    def newton_step(
        self, u: Array, normal: Array, anchor: BranchSample
    ) -> Correction[BranchSample]:
        system = anchor.system
        outputs = system.field.outputs(u)
        update, tangent, determinant = system.jacobian.solve_bordered(outputs, normal)
        if len(self._held):
            update[self._held] = tangent[self._held] = 0.0
        if not math.isfinite(size := anchor.norm(update)):
            require_finite(outputs)
        for k in self._positive:  # under a fractional power, every digit of a tiny value counts
            size = max(size, BranchTuning.relative * abs(update[k] / u[k]))
        return Correction(u + update, size, tangent, partial(_sample, system, determinant))

    def tolerance(self, anchor: BranchSample) -> float:
        """Tight near a singular f_x: the determinant lags one iterate, which could flip it."""
        is_regular = anchor.spectrum.distance_to_singular() > BranchTuning.nearly_singular
        return super().tolerance(anchor) if is_regular else Corrector.tight

    def step_limit(self, sample: BranchSample) -> float:
        if self._waypoints is None or len(self._waypoints) < 2:
            return math.inf
        return sorted(map(sample.norm, self._waypoints - sample.u))[1] / 2 + StepControl.shortest

    test_functions = staticmethod(bifurcations.test_functions)
    classify = staticmethod(bifurcations.classify)

    def adapt(self, sample: BranchSample) -> BranchSample:
        axes = self._axes_at(sample.u)
        old, u = sample.system, sample.u
        if old.covers(u) and parameter_lengths_fit(
            axes, u, old.scales.lengths, old.scales.near_zero
        ):
            return sample
        new = LocalSystem(old.field, u, natural_scales(old.field, u, axes, old.scales))
        tangent = sample.tangent / math.sqrt(new.weights.dot(sample.tangent**2))
        monitors = _monitors(tangent, new, sample.spectrum)
        return replace(sample, tangent=tangent, weights=new.weights, monitors=monitors, system=new)

    def constraints(self, sample: BranchSample) -> Sequence[float]:
        return sample.system.constraints(self.bounds, sample.u)

    def at_constraint(self, sample: BranchSample, index: int) -> CurvePoint[BranchSample]:
        """At a kink, go on along the next smooth piece, in the direction that enters its side."""
        if (kink := index - len(self.bounds)) < 0:
            return CurvePoint(sample, end=End.BOUND)
        old, z = sample.system, sample.u
        new = old.across(kink, z, sample.tangent)
        (_, before), (jump, after) = old.field.linearise(z), new.field.linearise(z)
        if not (np.abs(jump) < 10 * ON_CONSTRAINT * old.scales.speeds).all():
            return CurvePoint(sample, PointType.KINK, end=End.DISCONTINUITY)
        onward = self.first_sample(new)
        if new.approaches(z, onward.tangent)[kink]:
            onward = correct(self, z, -new.weights * onward.tangent, onward)[0]
        bend = np.abs(after - before) * old.scales.lengths / old.scales.speeds[:, None]
        return CurvePoint(sample, PointType.KINK if bend.max() > 1e-6 else None, resume=onward)

    def after_step(self, path: Points[BranchSample]) -> CurvePoint[BranchSample] | None:
        sample = path[-1].sample
        if ending := singular_end(self.field, self.axes[0], path):
            return ending
        if (least := sample.spectrum.distance_to_singular()) < BranchTuning.multiple_ahead:
            multiplicity = 1 if least < BranchTuning.degenerate_ahead else 2
            if point := self._jump_branch_point(sample, multiplicity):
                return point
        return CurvePoint(sample, end=End.UNBOUNDED) if runs_off(path) else None

    def after_failure(self, path: Points[BranchSample], end: End) -> CurvePoint[BranchSample]:
        sample, system = path[-1].sample, path[-1].sample.system
        to_bound = min(self.constraints(sample)[: len(self.bounds)], default=1)
        if to_bound < BranchTuning.singular_bound and len(path) > 1:
            return CurvePoint(sample, end=End.BOUND)
        # Beyond a step of floor, ceil or mod, the residual is large and does not vary.
        ahead = (system.field(sample.u + s * sample.tangent) for s in (1e-8, 1e-6))
        near, far = (np.abs(rates / system.scales.speeds).max() for rates in ahead)
        if near > 1e-6 and 0.9 < far / near < 1.1:
            return CurvePoint(sample, PointType.KINK, end=End.DISCONTINUITY)
        is_degenerate = end is not End.NOT_FINITE and sample.loses_rank
        return CurvePoint(sample, end=End.DEGENERATE if is_degenerate else end)

    def identity(self, sample: BranchSample) -> tuple[Array, Array]:
        return self._angles.nearest(sample.u, self._origin), sample.system.metric_lengths

    def _axes_at(self, z: Array) -> Sequence[Axis]:
        """Near waypoints that lie close together, units are those of a range as narrow."""
        if self._waypoints is None or len(self._waypoints) < 2:
            return self.axes
        (axis,), value = self.axes, z.item(-1)
        reach = 10 * np.sort(np.abs(self._waypoints[:, -1] - value))[1]
        is_narrow = 0 < 2 * reach < np.ptp(axis.range)
        return [Axis(axis.parameter, (value - reach, value + reach))] if is_narrow else self.axes

    def _jump_branch_point(
        self, sample: BranchSample, least_multiplicity: int
    ) -> CurvePoint[BranchSample] | None:
        """The branch point just ahead, if there is one, with a sample beyond it to resume from."""
        field, scales, weights = sample.system.field, sample.system.scales, sample.weights
        if (z := branch_point_near(field, sample.u, scales, least_multiplicity)) is None:
            return None
        chord, least = z - sample.u, BranchTuning.least_jump
        distance = math.sqrt(weights.dot(chord**2))
        if (weights * sample.tangent).dot(chord) < 0.9 * distance - 1e-9:  # it is not ahead
            return None
        # Predict along the parabola through the sample and the branch point.
        bend = (chord - distance * sample.tangent) / distance**2 if distance > least / 100 else 0
        tangent, length = sample.tangent + 2 * distance * bend, max(1.5 * distance, least)
        multiplicity = rank_deficiency(field, z, scales)
        point = CurvePoint(sample_at(self, z, tangent, sample), PointType.BP, multiplicity)
        guess = z + length * tangent + length**2 * bend
        with suppress(StepFailedError):
            onward = correct(self, guess, weights * tangent, sample)[0]
            if weights.dot((onward.u - guess) ** 2) <= (0.1 * length) ** 2:
                return replace(point, resume=onward)
        return replace(point, end=End.BRANCH_POINT)


def _undefined_below_zero(field: Field, z: Array) -> list[int]:
    """The variables that are positive at z, and whose negatives give the field no value."""
    mirrored = z * (1 - 2 * np.eye(field.size, field.width))
    is_undefined = np.isnan(field.outputs_all(mirrored)).any(axis=1)
    return np.flatnonzero(is_undefined & (z[: field.size] > 0)).tolist()


def _regular_start(curve: EquilibriumCurve, z: Array) -> BranchSample:
    system = curve.system_at(z)
    try:
        if not (start := curve.first_sample(system)).loses_rank:
            return start
    except StepFailedError as error:
        if error.end is End.NOT_FINITE or not rank_deficiency(system.field, z, system.scales):
            raise
    raise StepFailedError(End.DEGENERATE.description, End.DEGENERATE)


def _sample(
    system: LocalSystem, determinant: Callable[[], Determinant], u: Array, tangent: Array
) -> BranchSample:
    spectrum = system.jacobian.spectrum(require_finite(system.field.outputs(u)))
    return BranchSample(
        u=u,
        tangent=tangent,
        weights=system.weights,
        monitors=_monitors(tangent, system, spectrum),
        spectrum=spectrum,
        system=system,
        determinant=determinant(),
    )


def _monitors(tangent: Array, system: LocalSystem, spectrum: Spectrum) -> list[float]:
    slope = abs(tangent.item(-1)) / system.lengths[-1]
    inverse = 1 / slope if slope > BranchTuning.flat else 0.0
    return [slope if inverse else 0.0, *growth_monitors(spectrum, inverse)]
