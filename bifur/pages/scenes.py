"""The phase portrait and the time series of a regime or a special point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from bifur.analysis.simulation import Simulation, Trajectory, simulate
from bifur.arrays import Array
from bifur.field.compiled import Field
from bifur.figures import style
from bifur.figures.portraits import portrait_figure
from bifur.figures.series import series_figure
from bifur.model.definition import Model, limits_of
from bifur.pages.cuts import Solution, solutions_at
from bifur.result.orbit import subdivided
from bifur.result.records import Point, Regime, Result

# How far from an attractor a run starts, as a share of the variables' sizes. The next is tried
# while the run leaves for somewhere else.
_NUDGES = (0.1, 0.01, 1e-3, 0.0)
_DECAYS = 6.0  # a run lasts this many of the slowest time constants,
_MOST_TURNS = 25.0  # but no more oscillations than a small figure resolves
_CYCLE_TURNS = 8.0
_PERIODS_SHOWN = 2  # of the cycle at a special point
_NEUTRAL = 1e-5  # an eigenvalue this small against the largest sets no time scale
_RUNAWAY = 30.0  # times the variables' sizes; a run is cut off there
_MOST_RUNS = 4


@dataclass(frozen=True, eq=False)
class Scene:
    portrait: Figure
    series: Figure
    caption: str  # of the time series


def regime_scene(result: Result, regime: Regime) -> Scene:
    model = result.model.with_parameters({result.scenario.continuation.parameter: regime.sample})
    solutions = solutions_at(result, regime.sample)
    stage = _Stage(model, solutions)
    if attractors := [solution for solution in solutions if solution.stable][:_MOST_RUNS]:
        time = stage.duration(attractors)
        runs = [stage.run_towards(attractor, time) for attractor in attractors]
        return stage.scene(runs, "Time series from a start near each attractor.")
    if not solutions:
        runs = list(simulate(model))
        return stage.scene(runs, "Time series from arbitrary starts: no branch was traced here.")
    # Whatever attracts here, a torus or chaos perhaps, needs longer to show itself.
    last = solutions[-1]
    run = stage.run_from(last, _NUDGES[0], 4 * stage.duration([last]))
    return stage.scene([run], "Time series from a start near an unstable solution.")


def point_scene(result: Result, point: Point) -> Scene:
    model = result.model.with_parameters(point.parameters)
    branch, others = result.branches[point.branch], []
    if not branch.kind.in_two_parameters:
        others = solutions_at(result, point[result.scenario.continuation.parameter])
    if branch.orbits:
        orbit = result.orbit(point)
        own = Solution(orbit.values, point.stable if point.type == "UZ" else None, orbit)
    else:
        state = point.state or point.max
        own = Solution(np.array([[state[name] for name in model.variables]]), None)
    stage = _Stage(model, [own, *(other for other in others if not _alike(own, other))])
    if own.orbit:
        caption = f"The computed cycle, over {_PERIODS_SHOWN} periods."
        return stage.scene([_laps(model, own)], caption, simulated=False)
    run = stage.run_from(own, _NUDGES[0] / 2, stage.duration([own]))
    return stage.scene([run], "Time series from a start near the point.")


class _Stage:
    """A model at fixed parameters, with the solutions that are known there."""

    def __init__(self, model: Model, solutions: Sequence[Solution]) -> None:
        self.model, self.solutions, self.field = model, solutions, Field(model)
        states = [np.zeros((1, len(model.variables))), *(s.states for s in solutions)]
        sizes = np.abs(np.vstack(states)).max(axis=0)
        largest = sizes.max() or 1.0
        self.sizes: Array = np.where(sizes > 1e-9 * largest, sizes, largest)

    def scene(self, runs: Sequence[Trajectory], caption: str, *, simulated: bool = True) -> Scene:
        cycles = [(s.orbit, s.stable) for s in self.solutions if s.orbit and not _is_point(s)]
        orbits = {}
        if simulated and (time := min(run.time[-1] for run in runs)) > 0:
            orbits = {"starts": [run.start for run in runs], "time": time}
        series = series_figure(Simulation(self.model, tuple(runs)))
        with style.paper_style():
            series.axes[0].set_title("")
        caption += "".join(f" One run stops, as {run.stopped}." for run in runs if run.stopped)
        return Scene(portrait_figure(self.model, "", cycles=cycles, **orbits), series, caption)

    def duration(self, solutions: Sequence[Solution]) -> float:
        wanted, most = zip(*map(self._times, solutions), strict=True)
        return float(min(max(wanted), min(most)))

    def run_towards(self, attractor: Solution, time: float) -> Trajectory:
        for nudge in _NUDGES:
            run = self.run_from(attractor, nudge, time)
            first, last = (self._distance(attractor, state) for state in run.states[[0, -1]])
            if last <= first and not run.stopped:
                break
        return run

    def run_from(self, solution: Solution, nudge: float, time: float) -> Trajectory:
        low, high = limits_of(self.model)
        # Unequal shares, lest the start lie in a subspace that a symmetry keeps invariant.
        step = nudge * self.sizes * np.linspace(1, 0.6, len(self.sizes))
        state = solution.states[solution.states[:, 0].argmax()]
        start = np.where(state + step <= high, state + step, state - step).clip(low, high)
        run = simulate(self.model, start.tolist(), time=time, tolerance=1e-7)[0]
        if (far := (np.abs(run.states) > _RUNAWAY * self.sizes).any(axis=1)).any():
            kept = slice(max(int(far.argmax()), 2))
            stopped = "it goes far beyond every traced solution"
            return replace(run, time=run.time[kept], states=run.states[kept], stopped=stopped)
        return run

    def _distance(self, solution: Solution, state: Array) -> float:
        return float(np.linalg.norm((solution.states - state) / self.sizes, axis=1).min())

    def _times(self, solution: Solution) -> tuple[float, float]:
        """How long a run near the solution should last, and how long it may."""
        if solution.orbit:
            return _CYCLE_TURNS * solution.orbit.period, _MOST_TURNS * solution.orbit.period
        jacobian = np.nan_to_num(self.field.linearise(solution.states[0])[1], posinf=0, neginf=0)
        values = np.linalg.eigvals(jacobian)
        scale = np.abs(jacobian).max() or 1.0
        values = values[np.abs(values) > _NEUTRAL * scale]
        if len(values) < len(jacobian):  # a zero eigenvalue: what happens is slower than any rate
            return 10 * _DECAYS / np.abs(values).min(initial=scale), math.inf
        leading = values[values.real.argmax()]
        most = _MOST_TURNS * 2 * math.pi / abs(leading.imag) if leading.imag else math.inf
        return min(_DECAYS / max(abs(leading.real), _NEUTRAL * abs(leading)), most), most


def _laps(model: Model, cycle: Solution) -> Trajectory:
    """The cycle itself. Integration would leave an unstable one."""
    assert cycle.orbit is not None
    phases = subdivided(cycle.orbit.mesh, 12)
    time = cycle.orbit.period * np.concatenate([phases + lap for lap in range(_PERIODS_SHOWN)])
    start = dict(zip(model.variables, cycle.states[0].tolist(), strict=True))
    return Trajectory(start=start, parameters={}, time=time, states=cycle.orbit(time))


def _is_point(solution: Solution) -> bool:
    """Whether a cycle is the Hopf point with which its family starts."""
    return bool(np.ptp(solution.states, axis=0).max() <= 1e-6 * np.abs(solution.states).max())


def _alike(one: Solution, other: Solution) -> bool:
    """Whether two cycles would be drawn on top of each other."""
    if not (one.orbit and other.orbit):
        return False
    ends = [np.array([s.states.min(axis=0), s.states.max(axis=0)]) for s in (one, other)]
    return bool((np.abs(ends[0] - ends[1]) <= 1e-3 * np.ptp(ends[0], axis=0)).all())
