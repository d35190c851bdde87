"""Turn the path of a curve of equilibria into the records of a result."""

from dataclasses import replace

import numpy as np

from bifur.continuation.curve import CurvePoint, Points
from bifur.continuation.domain import ON_CONSTRAINT
from bifur.continuation.paths import SolutionPath
from bifur.curves.base import ModelCurve, columns, finite, parameter_columns, point_record
from bifur.curves.equilibria.sample import BranchSample
from bifur.curves.normal_forms import first_lyapunov, fold_coefficient
from bifur.result import Branch, End, Kind, Point, PointType, Trace
from bifur.solvers.branch_points import crossing_nature
from bifur.support.floats import Array


def equilibrium_trace(curve: ModelCurve[BranchSample], path: SolutionPath[BranchSample]) -> Trace:
    samples = [point.sample for point in path.points]
    states = curve.bounds.clip(_with_exact_zeros(curve, path.points))
    branch = Branch(
        kind=Kind.EQUILIBRIUM,
        ends=path.ends,
        parameters=parameter_columns(curve.axes, (sample.u for sample in samples)),
        state=columns(curve.field.model.variables, states),
        stable=np.array([sample.spectrum.is_stable for sample in samples]),
    )
    return Trace(branch, tuple(_point(p, branch, i) for i, p in enumerate(path.points) if p.type))


def _with_exact_zeros(curve: ModelCurve[BranchSample], path: Points[BranchSample]) -> Array:
    """The states, with zero for what is only rounding. A value that is merely tiny stays.

    A tiny value is true if it solves its equation far better than its own term there is large. At a
    branch point or a bound that term vanishes, and tells nothing.
    """
    field, points = curve.field, np.array([point.sample.u for point in path])
    states, lengths = points[:, :-1], np.array([point.sample.system.lengths for point in path])
    zero = (np.abs(states) < 1e-10 * lengths[:, :-1]) & (states != 0)
    if not zero.any():
        return states
    outputs, terms = field.outputs_all(points), np.zeros_like(states)
    diagonal = np.flatnonzero(field.rows == field.columns)
    terms[:, field.rows[diagonal]] = np.abs(outputs[:, field.size + diagonal])
    is_true = np.abs(outputs[:, : field.size]) < 1e-3 * terms * np.abs(states)
    zero &= ~is_true | np.array([[p.type is PointType.BP or p.end is End.BOUND] for p in path])
    while True:  # a variable that another keeps from zero is not zero either
        trial = np.where(zero, 0.0, states)
        rates = field.outputs_all(np.column_stack([trial, points[:, -1]]))[:, : field.size]
        if not (kept := zero & (rates != 0)).any():
            return trial
        zero &= ~kept


def _has_sure_sign(hopf: BranchSample, omega: float, l1: float) -> bool:
    """Whether l1 keeps its sign within the error of the point's position.

    All its terms can vanish with the parameter, as in van der Pol's equation. Their sum then shows
    no cancellation, and yet its sign is noise.
    """
    system, lengths = hopf.system, hopf.system.scales.lengths[:-1]
    if (system.kink_constraints(hopf.u) < ON_CONSTRAINT).any():  # l1 is that of one side only
        return False
    if abs(l1) * lengths.min() ** 2 > 1e-6 * omega and abs(l1) * lengths.max() ** 2 < 1e6 * omega:
        return True
    sides = (hopf.u + shift * hopf.tangent for shift in (-1e-11, 1e-11))
    return all(first_lyapunov(system.field, z, omega).value * l1 > 0 for z in sides)


def _point(point: CurvePoint[BranchSample], branch: Branch, index: int) -> Point:
    sample, system = point.sample, point.sample.system
    coefficients: dict[str, float] = {}
    nature = ""
    if point.type is PointType.LP:
        coefficients = finite({"a": fold_coefficient(system.field, sample.u)})
        nature = "" if coefficients else "degenerate"
    elif point.type is PointType.H:
        coefficients = dict(point.coefficients or {})
        omega = coefficients["omega"]
        if point.multiplicity == 1:
            lyapunov = first_lyapunov(system.field, sample.u, omega)
            coefficients, nature = finite({"l1": lyapunov.value, **coefficients}), lyapunov.nature
            if not _has_sure_sign(sample, omega, lyapunov.value):
                nature = "degenerate"
    elif point.type is PointType.BP and point.multiplicity == 1:
        nature = crossing_nature(system.field, sample.u, system.scales)
    record, values = point_record(point, branch, index), np.array(sample.spectrum.values)
    return replace(record, eigenvalues=values, coefficients=coefficients, nature=nature)
