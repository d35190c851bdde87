"""Turn the path of a curve of cycles into the records of a result."""

import cmath
from dataclasses import replace

import numpy as np

from bifur.continuation.curve import Stop
from bifur.continuation.loop import Path
from bifur.curves.cycles.base import CurveOfCycles, Cycle
from bifur.curves.cycles.criticality import criticality
from bifur.curves.cycles.landmarks import Landmark
from bifur.curves.cycles.multipliers import angle_on_circle
from bifur.curves.records import columns, parameter_columns, row
from bifur.result.labels import Kind, PointType
from bifur.result.records import Branch, Point


def cycle_records(
    curve: CurveOfCycles, kind: Kind, path: Path[Cycle]
) -> tuple[Branch, tuple[Point, ...]]:
    cycles, names = [stop.sample for stop in path.stops], curve.field.model.variables
    orbits = tuple(cycle.grid.orbit(cycle.u) for cycle in cycles)
    branch = Branch(
        kind=kind,
        ends=path.ends,
        parameters=parameter_columns(curve.axes, (cycle.u for cycle in cycles)),
        stable=np.array([curve.is_stable(cycle) for cycle in cycles]),
        period=np.array([orbit.period for orbit in orbits]),
        min=columns(names, curve.bounds.clip(np.array([cycle.least for cycle in cycles]))),
        max=columns(names, curve.bounds.clip(np.array([cycle.most for cycle in cycles]))),
        multipliers=np.array([[1.0, *cycle.multipliers] for cycle in cycles], dtype=complex),
        multiplier_error=np.array([cycle.error for cycle in cycles]),
        orbits=orbits,
    )
    return branch, tuple(_point(curve, s, branch, i) for i, s in enumerate(path.stops) if s.type)


def _point(curve: CurveOfCycles, stop: Stop[Cycle], branch: Branch, index: int) -> Point:
    assert stop.type is not None
    assert branch.multipliers is not None
    cycle, orbit = stop.sample, branch.orbits[index]
    point = Point(
        type=stop.type,
        index=index,
        parameters=row(branch.parameters, index),
        period=orbit.period,
        min=row(branch.min, index),
        max=row(branch.max, index),
        multipliers=branch.multipliers[index],
        stable=bool(branch.stable[index]) and stop.type not in _ON_THE_CIRCLE,
        multiplicity=stop.multiplicity,
    )
    if isinstance(landmark := stop.details, Landmark):
        size = curve.field.size
        state = curve.bounds.clip(landmark.z[:size]).tolist()
        return replace(
            point,
            parameters=dict(zip(curve.field.free, landmark.z[size:].tolist(), strict=True)),
            state=dict(zip(curve.field.model.variables, state, strict=True)),
            eigenvalues=landmark.eigenvalues,
        )
    if stop.type in (PointType.PD, PointType.NS) and stop.multiplicity == 1:
        angle = angle_on_circle(cycle.multipliers)
        is_torus = stop.type is PointType.NS
        multiplier = cmath.exp(1j * angle) if is_torus else -1 + 0j
        nature = criticality(curve.field, orbit, cycle.u[-len(curve.axes) :], multiplier)
        return replace(point, nature=nature, coefficients={"angle": angle} if is_torus else {})
    return point


_ON_THE_CIRCLE = (PointType.LPC, PointType.PD, PointType.NS, PointType.BPC)
