"""Turn the path of a curve of cycles into the records of a result."""

import cmath
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifur.continuation.paths import SolutionPath
from bifur.curves.base import columns, parameter_columns, point_record
from bifur.curves.cycles.base import CycleCurve
from bifur.curves.cycles.criticality import criticality
from bifur.curves.cycles.sample import CyclePoint, CycleSample, log_modulus
from bifur.result import Branch, Kind, Point, PointType, Trace
from bifur.support.floats import BoolArray

_ON_THE_CIRCLE = (PointType.LPC, PointType.PD, PointType.NS, PointType.BPC)
_MEANINGLESS = 1e-2  # an error of the multipliers, beyond which none is known to be near the circle


def cycle_trace(curve: CycleCurve, kind: Kind, path: SolutionPath[CycleSample]) -> Trace:
    points = path.points
    cycles, names = [point.sample for point in points], curve.field.model.variables
    orbits = tuple(cycle.grid.orbit(cycle.u) for cycle in cycles)
    branch = Branch(
        kind=kind,
        ends=path.ends,
        parameters=parameter_columns(curve.axes, (cycle.u for cycle in cycles)),
        stable=_stabilities(curve, points),
        period=np.array([orbit.period for orbit in orbits]),
        min=columns(names, curve.bounds.clip(np.array([cycle.least for cycle in cycles]))),
        max=columns(names, curve.bounds.clip(np.array([cycle.most for cycle in cycles]))),
        multipliers=np.array(
            [[1.0, *cycle.spectrum.values][: len(names)] for cycle in cycles], dtype=complex
        ),
        multiplier_error=np.array([cycle.spectrum.error for cycle in cycles]),
        orbits=orbits,
    )
    return Trace(branch, tuple(_point(curve, p, branch, i) for i, p in enumerate(points) if p.type))


def _stabilities(curve: CycleCurve, points: Sequence[CyclePoint]) -> BoolArray:
    """Cycles that are neutral within their error, as beside a Hopf point, go with their neighbours.

    Stability is not copied past a bifurcation. Between neighbours that differ, it is unstable.
    """
    own = [curve.is_stable(point.sample) for point in points]
    votes: list[list[bool]] = [[] for _ in points]
    for indices in (range(len(points) - 1), range(len(points) - 1, 0, -1)):
        flag = None
        for i in indices:
            spectrum = points[i].sample.spectrum
            if own[i] is not None:
                votes[i].append(bool(own[i]))
                if flag != own[i]:  # a flag that rounding may have set does not spread
                    is_clear = abs(abs(spectrum.values[0]) - 1) > min(0.5, 10 * spectrum.noise)
                    flag = own[i] if is_clear else None
            elif points[i].type in _ON_THE_CIRCLE or (
                spectrum.error > _MEANINGLESS and flag != (spectrum.growths[0] < 0)
            ):
                flag = None
            elif flag is not None:
                votes[i].append(flag)
    return np.array([bool(flags) and all(flags) for flags in votes])


def _is_gradual(branch: Branch, index: int, multiplier: complex) -> bool:
    """Whether the neighbouring cycles still have a multiplier near the critical one.

    Near a Shilnikov orbit they do not, and rounding decides the sign of the cubic coefficient.
    """
    assert branch.multipliers is not None
    around = branch.multipliers[max(0, index - 1) : index + 2]
    return bool(np.abs(around - multiplier).min(axis=1).max() < 0.9)


def _point(curve: CycleCurve, point: CyclePoint, branch: Branch, index: int) -> Point:
    assert branch.multipliers is not None
    cycle, orbit = point.sample, branch.orbits[index]
    stable = bool(branch.stable[index]) and point.type not in _ON_THE_CIRCLE
    record, multipliers = point_record(point, branch, index), branch.multipliers[index]
    record = replace(record, period=orbit.period, stable=stable, multipliers=multipliers)
    if point.end and point.type is not PointType.UZ and cycle.equilibria:
        size, limit = curve.field.size, cycle.equilibria[0]
        state = curve.bounds.clip(curve.angles.wrapped(limit.z[:size])).tolist()
        return replace(
            record,
            parameters=dict(zip(curve.field.free, limit.z[size:].tolist(), strict=True)),
            state=dict(zip(curve.field.model.variables, state, strict=True)),
            eigenvalues=np.array(limit.spectrum.values),
        )
    if point.type in (PointType.PD, PointType.NS) and point.multiplicity == 1:
        pairs = [x for x in cycle.spectrum.values if x.imag > 0]
        angle = cmath.phase(min(pairs, key=lambda x: abs(log_modulus(x)), default=1))
        is_torus = point.type is PointType.NS
        multiplier = cmath.exp(1j * angle) if is_torus else -1 + 0j
        nature = "degenerate"
        if _is_gradual(branch, index, multiplier):
            parameters = cycle.u[-len(curve.axes) :]
            lengths = curve.scales.lengths[: curve.field.size]
            nature = criticality(curve.field, orbit, parameters, multiplier, lengths)
        return replace(record, nature=nature, coefficients={"angle": angle} if is_torus else {})
    return record
