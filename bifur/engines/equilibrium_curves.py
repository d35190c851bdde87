"""Start a curve of folds, Hopf points or branch points at a special point, and trace it."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Array
from bifur.continuation.curve import StepTooLongError
from bifur.continuation.loop import Tracer
from bifur.curves.equilibrium import Frame
from bifur.curves.normal_forms import rank_deficiency
from bifur.curves.two_parameter.algebra import Derivatives
from bifur.curves.two_parameter.branch_point import BranchPointCurve
from bifur.curves.two_parameter.critical import Critical, CriticalCurve
from bifur.curves.two_parameter.fold import FoldCurve
from bifur.curves.two_parameter.hopf import HopfCurve
from bifur.curves.two_parameter.records import curve_records
from bifur.engines.interface import CannotTraceError, Seed, Trace
from bifur.field.compiled import Field
from bifur.result.labels import Kind, PointType
from bifur.scenario import Axis

_CURVES = {curve.kind: curve for curve in (FoldCurve, HopfCurve, BranchPointCurve)}


def trace_equilibrium_curve(
    field: Field, axes: Sequence[Axis], seed: Seed, longest_step: float
) -> Trace:
    assert seed.state is not None
    z = np.append(seed.state, [seed.parameters[axis.parameter] for axis in axes])
    curve = _CURVES[seed.kind](field, axes)
    path = Tracer(curve, axes, longest_step).both_ways(_start(curve, z, seed))
    return Trace(*curve_records(curve, path))


def _start(curve: CriticalCurve, z: Array, seed: Seed) -> Critical:
    frame = Frame.around(curve.field, z, curve.axes)
    omega = _frequency(seed) if seed.kind is Kind.HOPF else 0.0
    if Derivatives(frame, z).nullity(1j * omega) > 1:
        raise CannotTraceError(
            "its critical eigenvalue is multiple. If a symmetry causes that, write the model "
            "for the states that keep a part of the symmetry."
        )
    if isinstance(curve, BranchPointCurve):
        return _persistent_start(curve, z, frame)
    try:
        return curve.start(z, [omega**2] if seed.kind is Kind.HOPF else [])
    except StepTooLongError:
        raise CannotTraceError(
            "the point is too degenerate to lie on a single curve. Move the second parameter's "
            "value in [parameters] a little."
        ) from None


def _frequency(seed: Seed) -> float:
    origin, parent = seed.origin, seed.parent
    assert origin is not None
    if origin.type is not PointType.HH:
        return origin.coefficients.get("omega", 0.0)
    assert parent is not None
    traced = parent.coefficients["omega"][origin.index]
    return max(origin["omega1"], origin["omega2"], key=lambda omega: abs(omega - traced))


def _persistent_start(curve: BranchPointCurve, z: Array, frame: Frame) -> Critical:
    if rank_deficiency(frame.field, z, frame.scales):
        try:
            if curve.persists(start := curve.start(z, [0.0])):
                return start
        except StepTooLongError:
            pass
    raise CannotTraceError(
        f"the branch point does not persist: the branches that cross there come apart when "
        f"{curve.axes[1].parameter} changes."
    )
