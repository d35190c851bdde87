"""One time series, with its Lyapunov spectrum and Poincaré section if they are asked for."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bifur.analysis.simulation import COMPILED, Integration, Trajectory
from bifur.frozen import FrozenMap
from bifur.solvers.arcs import Arc
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import FAILED, FINISHED
from bifur.solvers.named_methods import advance, quietly, runge_kutta_step, scipy_solver
from bifur.support.errors import InputError
from bifur.support.floats import Array

_LEAST_SAMPLES = 1000  # so that a curve looks smooth however long the solver's steps are
_PARTS = 4  # samples in each step of a kernel, whose high order makes them long
_ARC_VALUES = 20_000  # steps times variables in one call of a kernel
_STALL = 20_000  # steps; if so many gain less than a millionth of the time, the rest never will
_TRANSIENT = 0.1  # of the time: this much is left out of the exponents, while the tangents align
_BLOWS_UP = "the solution blows up, or the equations cease to be finite"
_TOO_SHORT = (
    "the steps are too short to finish. Shorten the time; for a stiff model try BDF or Radau, "
    "and for one that slides along a jump, RK4"
)


class _StoppedError(Exception):
    """A run cannot go on."""


@dataclass
class _Log:
    """Rows of a time and a state: the samples, and the crossings of the section."""

    samples: list[Array]
    crossings: list[Array]
    growths: list[Array] = field(
        default_factory=list
    )  # rows of a duration and each tangent's growth


def trajectory(
    flow: Flow, start: Array, settings: Integration, varied: Mapping[str, float] | None = None
) -> Trajectory:
    named = FrozenMap(dict(zip(flow.model.variables, start.tolist(), strict=True)))
    if not np.isfinite(flow.field(start)).all():
        raise InputError(f"the equations are not finite at the start {named}. Choose another.")
    log, stopped = _Log([np.append(0.0, start)], [np.empty((0, len(start) + 1))]), ""
    # A variable that starts at zero gives no hint of its size, so assume that it is small.
    sizes = np.where(start == 0, 1e-6 * (np.abs(start).max() or 1.0), np.abs(start))
    try:
        with quietly():
            if settings.method in COMPILED:
                _by_kernels(flow, start, sizes, settings, log)
            else:
                steps = (
                    _fixed_steps(flow, start, settings)
                    if settings.method == "RK4"
                    else _by_scipy(flow, start, sizes, settings)
                )
                for time, state in steps:
                    log.samples.append(np.append(time, state))
    except _StoppedError as reason:
        stopped = str(reason)
    rows, crossings, growths = (
        np.vstack(log.samples),
        np.vstack(log.crossings),
        np.sum(log.growths, axis=0),
    )
    run = Trajectory(
        start=named,
        parameters=FrozenMap(varied),
        times=rows[:, 0],
        states=rows[:, 1:],
        stopped=stopped,
    )
    section = (
        replace(run, times=crossings[:, 0], states=crossings[:, 1:]) if settings.section else None
    )
    exponents = -np.sort(-growths[1:] / growths[0]) if log.growths and not stopped else None
    return replace(run, section=section, exponents=exponents)


def _by_kernels(flow: Flow, start: Array, sizes: Array, settings: Integration, log: _Log) -> None:
    size, grid = len(start), _grid(settings)
    if settings.lyapunov:  # in units far apart, the tangents would take long to forget them
        sizes = np.full(size, np.abs(start).max() or 1.0)
    units = 2.0 ** np.floor(np.log2(sizes))  # which scale without rounding
    method, tangents = COMPILED[settings.method], size * settings.lyapunov
    integrator = Integrator(
        flow, start, units, settings.tolerance, tangents=tangents, method=method
    )
    time, steps, milestone = 0.0, 0, 0.0
    while steps < settings.most_samples:
        arc = integrator.advance(
            _ARC_VALUES // size + 1, settings.end - time, orthonormal=settings.lyapunov
        )
        # Towards a singularity the steps grow so short that the time stands still.
        moving = np.logical_and.accumulate(np.diff(time + arc.times) > 0)
        has_failed = arc.status == FAILED or not (
            moving.all() or (arc.status == FINISHED and moving[:-1].all())
        )
        end = (
            settings.end
            if arc.status == FINISHED and not has_failed
            else time + arc.times[moving.sum()]
        )
        due = grid[(time < grid) & (grid <= end)]
        if settings.grid is None:
            parts = _PARTS if steps < settings.most_samples / _PARTS**2 else 1
            own = time + arc.subdivided(parts)[0]
            due = np.union1d(
                due,
                own[(time < own) & (own < end)]
                if arc.status == FINISHED
                else own[(time < own) & (own <= end)],
            )
        log.samples.append(np.column_stack([due, arc(due - time)]))
        if has_failed:
            raise _StoppedError(_BLOWS_UP)
        if settings.section:
            log.crossings.append(_crossings(arc, time, *settings.section, flow))
        if settings.lyapunov:
            late = time + arc.times[1:] > _TRANSIENT * settings.end
            log.growths.append(np.append(arc.lengths[late].sum(), arc.growths[late].sum(axis=0)))
        if arc.status == FINISHED:
            return
        time, steps = end, steps + len(arc)
        if steps % _STALL < len(arc):
            if time - milestone < 1e-6 * settings.end:
                break
            milestone = time
    raise _StoppedError(_TOO_SHORT)


def _crossings(arc: Arc, time: float, variable: int, value: float, flow: Flow) -> Array:
    """Where the variable rises through the value; an angle, in any of its turns."""
    levels = np.full((len(arc), len(arc.units)), value)
    levels = flow.angles.nearest(levels, arc.states[1:])[:, variable] / arc.units[variable]
    steps, shares = arc.crossings(np.eye(len(arc.units))[variable], levels)
    times = time + arc.times[steps] + shares * arc.lengths[steps]
    return np.column_stack([times, arc.states_of(arc.points_in(steps, shares))])


def _grid(settings: Integration) -> Array:
    return (
        np.linspace(0, settings.end, _LEAST_SAMPLES + 1) if settings.grid is None else settings.grid
    )


def _fixed_steps(flow: Flow, state: Array, settings: Integration) -> Iterator[tuple[float, Array]]:
    assert settings.grid is not None
    for before, after in itertools.pairwise(settings.grid.tolist()):
        state = runge_kutta_step(flow.field, state, after - before)
        if not np.isfinite(state).all():
            raise _StoppedError(
                "the next step is not finite. Try a shorter step, or another method"
            )
        yield after, state


def _by_scipy(
    flow: Flow, start: Array, sizes: Array, settings: Integration
) -> Iterator[tuple[float, Array]]:
    solver = scipy_solver(flow, start, settings.end, sizes, settings.tolerance, settings.method)
    grid = _grid(settings)
    reported, milestone = 1, 0.0
    for count in range(1, settings.most_samples):
        if not advance(solver):
            raise _StoppedError(_BLOWS_UP)
        if grid[reported] <= solver.t:
            due = grid[reported : np.searchsorted(grid, solver.t, side="right")]
            reported += len(due)
            yield from zip(due.tolist(), solver.dense_output()(due).T, strict=True)
        if solver.status == "finished":
            return
        if settings.grid is None and solver.t > grid[reported - 1]:
            yield solver.t, solver.y.copy()
        if count % _STALL == 0:
            if solver.t - milestone < 1e-6 * settings.end:
                break
            milestone = solver.t
    raise _StoppedError(_TOO_SHORT)
