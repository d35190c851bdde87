"""Trace a bifurcation of cycles through two parameters."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifur.arrays import Array
from bifur.continuation.corrector import unit
from bifur.continuation.curve import StepTooLongError, Stop
from bifur.continuation.loop import Path, Tracer
from bifur.curves.cycles import births
from bifur.curves.cycles.accuracy import Accuracy
from bifur.curves.cycles.base import Cycle
from bifur.curves.cycles.endings import resting_cycle
from bifur.curves.cycles.homoclinic import HomoclinicOrbits, small_loop
from bifur.curves.cycles.loci import CycleFolds, Doublings, SurfaceCurve, TorusPoints
from bifur.curves.cycles.records import cycle_records
from bifur.curves.two_parameter.algebra import Derivatives
from bifur.curves.two_parameter.hopf import HopfCurve, frequency
from bifur.curves.two_parameter.normal_forms import bogdanov_takens
from bifur.curves.two_parameter.starts import start_at
from bifur.curves.two_parameter.units import off_curve
from bifur.engines.equilibrium_curves import frame_at
from bifur.engines.interface import CannotTraceError, Seed, Trace
from bifur.field.compiled import Field
from bifur.result.labels import End, Kind
from bifur.scenario import Axis

_CURVES: dict[Kind, type[SurfaceCurve]] = {
    Kind.CYCLE_FOLD: CycleFolds,
    Kind.DOUBLING: Doublings,
    Kind.TORUS: TorusPoints,
    Kind.HOMOCLINIC: HomoclinicOrbits,
}
# Beside a generalised Hopf point a multiplier differs from 1 by the amplitude to the fourth power,
# so the first cycle cannot be as small as beside an ordinary one.
_RADII = (0.05, 0.015, 0.15, 0.005, 0.001)
# How far from a Bogdanov-Takens point to start, along the Hopf curve. The first guess holds while
# omega b / a is small, and is lost in rounding error when omega is very small.
_DISTANCES = (3e-3, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8, 1e-2)
_WEAK_FRICTION = 0.5


def trace_cycle_curve(
    field: Field, axes: Sequence[Axis], seed: Seed, longest_step: float, accuracy: Accuracy
) -> Trace:
    values = [seed.parameters[axis.parameter] for axis in axes]
    near = np.append(births.typical_state(seed.state, seed.orbit), values)
    curve = _CURVES[seed.kind](field, axes, accuracy, near if seed.orbit else off_curve(near, axes))
    tracer = Tracer(curve, axes, longest_step)
    try:
        if seed.orbit is not None:
            path = tracer.both_ways(_on_family(curve, seed, values))
        elif seed.kind is Kind.HOMOCLINIC:
            path = tracer.both_ways(_beside_bogdanov_takens(curve, tracer, seed))
        else:
            path = _from_generalised_hopf(curve, tracer, seed, near)
    except StepTooLongError:
        raise CannotTraceError(
            "no first cycle converges on it. Try another value of the second parameter."
        ) from None
    branch, points = cycle_records(curve, seed.kind, path)
    if isinstance(curve, HomoclinicOrbits):
        errors = np.array([curve.error(stop.sample) for stop in path.stops])
        branch = replace(branch, coefficients={"error": errors})
    return Trace(branch, points)


def _on_family(curve: SurfaceCurve, seed: Seed, values: list[float]) -> Cycle:
    assert seed.orbit is not None
    assert seed.origin is not None
    assert seed.parent is not None
    grid, u = births.unknowns(curve, seed.orbit, values)
    across = births.family_direction(grid, u, seed.parent, seed.origin.index)
    anchor = curve.anchor(grid, u, np.eye(1, len(u), len(u) - 1)[0], unit(across, grid.weights))
    return births.at_parameter(curve, curve.adapt(curve.settle(anchor)), values[1])


def _beside_bogdanov_takens(curve: SurfaceCurve, tracer: Tracer[Cycle], seed: Seed) -> Cycle:
    """A Hopf point nearby has the right equilibria, and Newton's method adjusts the friction."""
    hopf, frame = HopfCurve(curve.field, curve.axes), frame_at(curve.field, curve.axes, seed)
    a, b, chain = bogdanov_takens(Derivatives(frame, frame.centre))
    origin = start_at(hopf, frame, [0.0])
    for distance in _DISTANCES:
        with contextlib.suppress(StepTooLongError):
            focus = hopf.beside(origin, math.copysign(distance, origin.tangent[-3]))
            if not 0 < (omega := frequency(focus)) * abs(b) < _WEAK_FRICTION * a:
                continue
            loop = small_loop(focus.z[:-2], omega, chain / a)
            grid, u = births.unknowns(curve, loop, focus.z[-2:].tolist())
            nodes = grid.nodes(u)
            swelling = np.append(nodes - nodes.mean(axis=0), np.zeros(3))
            first = curve.adapt(curve.settle(curve.anchor(grid, u, swelling)))
            if tracer.contains(first):
                return first
    raise StepTooLongError


def _from_generalised_hopf(
    curve: SurfaceCurve, tracer: Tracer[Cycle], seed: Seed, z: Array
) -> Path[Cycle]:
    assert seed.origin is not None
    assert seed.parent is not None
    omega, size = seed.origin["omega"], curve.field.size
    grid, rest, wave = births.hopf_guess(curve, z, omega)
    # Near this point the cycles' surface runs along the Hopf curve.
    ends = [max(seed.origin.index - 1, 0), min(seed.origin.index + 1, len(seed.parent) - 1)]
    across = np.zeros_like(rest)
    across[-2:] = [np.diff(column[ends])[0] for column in seed.parent.parameters.values()]
    for radius in _RADII:
        anchor = curve.anchor(grid, rest + radius * wave, wave, unit(across, grid.weights))
        try:
            first = curve.settle(anchor)
        except StepTooLongError:
            continue
        is_close = np.abs(first.u[-2:] - z[-2:]) < 0.01 * curve.scales.lengths[-2:]
        if is_close.all() and tracer.contains(first):
            origin = resting_cycle(curve, first, z[:size], rest[grid.period_index :])
            return tracer.away_from(Stop(origin, end=End.GENERALISED_HOPF), first)
    raise StepTooLongError
