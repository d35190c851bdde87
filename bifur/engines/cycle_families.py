"""Trace a family of cycles from each kind of seed."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Array
from bifur.continuation.corrector import inspect
from bifur.continuation.curve import StepTooLongError, Stop
from bifur.continuation.loop import Path, Tracer
from bifur.curves.cycles import births
from bifur.curves.cycles.base import Cycle
from bifur.curves.cycles.endings import resting_cycle
from bifur.curves.cycles.family import CycleFamily
from bifur.curves.cycles.grid import Accuracy, Grid
from bifur.curves.cycles.records import cycle_records
from bifur.engines.interface import CannotTraceError, Seed, Trace
from bifur.field.compiled import Field
from bifur.limits import MAX_CYCLE_VARIABLES
from bifur.result.labels import End, Kind, PointType
from bifur.result.orbit import Orbit
from bifur.scenario import Axis


def trace_family(
    field: Field, axis: Axis, seed: Seed, longest_step: float, accuracy: Accuracy
) -> Trace:
    if field.size > MAX_CYCLE_VARIABLES:
        raise CannotTraceError(
            f"cycles are limited to {MAX_CYCLE_VARIABLES} variables. "
            "Set follow = false under [cycles]."
        )
    value = seed.parameters[axis.parameter]
    near = np.append(seed.state if seed.orbit is None else typical_state(seed.orbit), value)
    curve = CycleFamily(field, [axis], accuracy, near)
    tracer = Tracer(curve, [axis], longest_step)
    try:
        if seed.origin is None:
            assert seed.orbit is not None
            path = tracer.both_ways(births.on_orbit(curve, seed.orbit, value))
        elif seed.origin.type is PointType.H:
            path = _from_hopf(curve, tracer, near, seed.origin["omega"])
        else:
            path = _from_cycle(curve, tracer, seed)
    except StepTooLongError:
        multiple = seed.origin is not None and seed.origin.multiplicity > 1
        raise CannotTraceError(
            ("several families begin there at once. " if multiple else "no first cycle converges. ")
            + "If one is stable, give a start with cycle = { ... } near it."
        ) from None
    return Trace(*cycle_records(curve, Kind.CYCLE, path, lambda cycle: cycle.is_stable))


def typical_state(orbit: Orbit) -> Array:
    state: Array = orbit.values.mean(axis=0)
    return state


def _from_hopf(curve: CycleFamily, tracer: Tracer[Cycle], z: Array, omega: float) -> Path[Cycle]:
    first = births.beside_hopf(curve, z, omega)
    origin = resting_cycle(curve, first, z[:-1], np.array([np.log(2 * np.pi / omega), z[-1]]))
    return tracer.away_from(Stop(origin, end=End.HOPF), first)


def _from_cycle(curve: CycleFamily, tracer: Tracer[Cycle], seed: Seed) -> Path[Cycle]:
    assert seed.origin is not None
    assert seed.parent is not None
    doubles = seed.origin.type is PointType.PD
    index, values = seed.origin.index, seed.parent[curve.axes[0].parameter]
    picks = [index, max(index - 1, 0), min(index + 1, len(values) - 1)]
    orbits = [(births.twice if doubles else lambda o: o)(seed.parent.orbits[k]) for k in picks]
    grid, u = births.unknowns(curve, orbits[0], [values[index]])
    known = _secant(grid, u, orbits[1:], values[picks[1:]])
    across = births.other_null_vector(grid, u, known)
    origin = inspect(curve, u, across, curve.anchor(grid, u, across))
    ahead = births.beside_branch_point(curve, grid, u, across)
    if doubles:  # the other way gives the same cycles, half a period later
        return tracer.away_from(Stop(origin, end=End.DOUBLING), ahead)
    return tracer.through(origin, ahead, births.beside_branch_point(curve, grid, u, -across))


def _secant(grid: Grid, u: Array, neighbours: Sequence[Orbit], values: Array) -> Array:
    """The direction of the known family, from its cycles on either side."""
    before, after = (orbit(grid.phases() * orbit.period) for orbit in neighbours)
    change = (after - before) / np.where(grid.logarithmic, grid.states(u), 1.0)
    growth = np.log(neighbours[1].period / neighbours[0].period)
    return np.append(change, [growth, values[1] - values[0]])
