"""Recognise how a branch of equilibria ends: at infinity, or where the field has no Jacobian."""

import math
from dataclasses import replace

import numpy as np

from bifur.continuation.curve import CurvePoint, Points
from bifur.continuation.domain import ON_RANGE_END
from bifur.curves.equilibria.sample import BranchSample, BranchTuning
from bifur.curves.local_system import INFINITE
from bifur.result import End, PointType
from bifur.scenario import Axis
from bifur.support.floats import Array
from bifur.systems.field import Field


def singular_end(
    field: Field, axis: Axis, path: Points[BranchSample]
) -> CurvePoint[BranchSample] | None:
    """At an end of the range, as x/K has at K = 0; or at zero, as x/(x + y) and √p have.

    The units shrink with the distance to such a point, so the steps would never get there.
    """
    before, last, (low, high) = path[-2].sample, path[-1].sample, axis.range
    end = low if last.u.item(-1) < before.u.item(-1) else high
    if 0 < abs(last.u.item(-1) - end) < ON_RANGE_END * (high - low):
        is_singular = not _has_jacobian(field, last.with_entry(-1, end).u)
        return CurvePoint(last, end=End.RANGE) if is_singular else None
    value = last.u.item(-1)
    if abs(value) < min(abs(before.u.item(-1)), ON_RANGE_END * (high - low)):
        beyond = last.with_entry(-1, -value).u
        if not np.isfinite(field(beyond)).all():
            return CurvePoint(last, end=End.NOT_FINITE)
    if abs(last.slope) > BranchTuning.at_rest:
        return None
    sizes = np.abs([path[0].sample.u, before.u, last.u])[:, :-1]
    shrinks = (sizes[2] < BranchTuning.singular_bound * sizes[0]) & (sizes[2] < sizes[1])
    limit = np.append(np.where(shrinks, 0.0, last.u[:-1]), last.u[-1])
    if not shrinks.any() or _has_jacobian(field, limit):
        return None
    # Extrapolate p = p0 + c x^γ, from x dp/dx at the last two samples.
    k = int(shrinks.argmax())
    older, newer = (s.u[k] * s.tangent[-1] / s.tangent[k] for s in (before, last))
    remainder = newer * math.log(last.u[k] / before.u[k]) / np.log(newer / older)
    limit[-1] = np.clip(limit[-1] - np.nan_to_num(remainder, posinf=0, neginf=0), low, high)
    has_arrived = abs(limit[-1] - last.u[-1]) < 10 * BranchTuning.singular_bound * (high - low)
    is_bound = 0.0 in field.model.bounds.get(field.model.variables[k], ())
    reason = End.BOUND if is_bound else End.NOT_FINITE
    return CurvePoint(replace(last, u=limit), end=reason) if has_arrived else None


def _has_jacobian(field: Field, z: Array) -> bool:
    return bool(np.isfinite(field.linearise(z)[1][:, :-1]).all())


def runs_off(path: Points[BranchSample]) -> bool:
    """Whether the parameter has come to rest while a variable goes on growing."""
    last = path[-1].sample
    if abs(last.slope) > BranchTuning.at_rest:
        return False
    sizes = np.abs(last.u) / path[0].sample.system.scales.lengths
    lengths = last.system.scales.lengths
    # An exponential approach reaches rounding level, where folds are noise, long before INFINITE.
    for point in reversed(path) if abs(last.slope) < BranchTuning.flat else ():
        earlier = point.sample.u
        if point.type is PointType.KINK:
            break
        if abs(earlier[-1] - last.u[-1]) > 10 * BranchTuning.flat * lengths[-1]:
            grown = np.abs(last.u) - np.abs(earlier) > 0.1 * lengths
            if (grown & (sizes > 5)).any():
                return True
            break
    if not sizes[k := int(sizes[:-1].argmax())] > INFINITE:
        return False
    # It may only have begun as a trace: then the parameter moved as it grew the last hundredfold.
    smaller = next(p.sample.u for p in reversed(path) if abs(p.sample.u[k]) < abs(last.u[k]) / 100)
    return bool(abs(smaller[-1] - last.u[-1]) < BranchTuning.at_rest / 10 * lengths[-1])
