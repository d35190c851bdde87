"""The phase portrait and the time series of a regime or a special point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bifur.analysis import simulation
from bifur.analysis.simulation import Trajectories, Trajectory
from bifur.analysis.trajectories import trajectory
from bifur.figures import style
from bifur.figures.portraits import portrait
from bifur.figures.series import draw_panels
from bifur.figures.strokes import stable_segments
from bifur.frozen import FrozenMap
from bifur.model.definition import Model, limits_of
from bifur.result import Orbit, Point, Regime, Result
from bifur.result.cuts import Solution, solutions_at
from bifur.result.orbit import subdivided
from bifur.solvers.flow import Flow
from bifur.support.floats import Array

# How far from an attractor a run starts, as a share of the variables' sizes. The next is tried
# while the run leaves for somewhere else.
_NUDGES = (0.25, 0.05, 0.01, 1e-3, 0.0)
_POINT_NUDGE = 0.05
_DECAYS = 6.0  # a run lasts this many of the slowest time constants,
_MOST_TURNS = 25.0  # but no more oscillations than a small figure resolves
_CYCLE_TURNS = 8.0
_PERIODS_SHOWN = 2  # of the cycle at a special point
_NEUTRAL = 1e-5  # an eigenvalue this small against the largest sets no time scale
_RUNAWAY = 30.0  # times the variables' sizes; a run is cut off there
_FIRST_TRIAL = 1000.0  # of the fastest time constants: a run that is always cheap
_UNSEEN = 1e-3  # a change of this share is less than a pixel
_MOST_RUNS = 4
_MOST_PANELS = 4
_SPECK = 0.02  # a cycle this small against the variables' sizes is shown from close by
_DOTS_PER_INTERVAL = 12  # of a cycle's mesh
_PORTRAIT_SIZE = (5.6, 4.7)  # inches: small, so that the letters are legible in the side panel


@dataclass(frozen=True, eq=False)
class Scene:
    portrait: Figure
    series: Figure
    caption: str  # of the time series


def regime_scene(result: Result, regime: Regime) -> Scene:
    model = result.model.with_parameters({result.scenario.continuation.parameter: regime.sample})
    solutions = _solutions_at(result, regime.sample)
    stage = _Stage(model, solutions)
    attractors = [solution for solution in solutions if solution.stable][:_MOST_RUNS]
    simulated = [a for a in regime.attractors if a.branch is None and a.max][:_MOST_RUNS]
    if attractors or simulated:
        starts = [np.array([a.state[name] for name in model.variables]) for a in simulated]
        runs = [stage.run_on(start) for start in starts]
        time = max(run.times[-1] for run in runs) if runs else stage.duration(attractors)
        runs += [stage.run_towards(attractor, time) for attractor in attractors]
        return stage.scene(runs, "Time series from a start near each attractor.")
    if not solutions:
        runs = [
            trajectory(stage.flow, start, simulation.checked_settings(model))
            for start in simulation.default_starts(model)
        ]
        return stage.scene(runs, "Time series from arbitrary starts: no branch was traced here.")
    # Whatever attracts here, a torus or chaos perhaps, needs longer to show itself.
    last = solutions[-1]
    run = stage.run_from(last, _POINT_NUDGE, 4 * stage.duration([last]))
    return stage.scene([run], "Time series from a start near an unstable solution.")


def point_scene(result: Result, point: Point) -> Scene:
    model = result.model.with_parameters(point.parameters)
    branch, others = result.branches[point.branch], []
    if not branch.kind.in_two_parameters:
        others = _solutions_at(result, point[result.scenario.continuation.parameter])
    if branch.orbits:
        orbit = result.orbit(point)
        own = Solution(orbit.values, point.stable if point.type == "UZ" else None, orbit)
    else:
        state = point.state or point.max
        own = Solution(np.array([[state[name] for name in model.variables]]), None)
    stage = _Stage(model, [own, *(other for other in others if not _alike(own, other))])
    if own.orbit:
        return stage.cycle_scene(own.orbit)
    run = stage.run_from(own, _POINT_NUDGE, stage.duration([own]))
    return stage.scene([run], "Time series from a start near the point.")


class _Stage:
    """A model at fixed parameters, with the solutions that are known there."""

    def __init__(self, model: Model, solutions: Sequence[Solution]) -> None:
        self.model, self.solutions, self.flow = model, solutions, Flow(model)
        states = [np.zeros((1, len(model.variables))), *(s.states for s in solutions)]
        sizes = np.abs(np.vstack(states)).max(axis=0)
        largest = sizes.max() or 1.0
        self.sizes: Array = np.where(sizes > 1e-9 * largest, sizes, largest)

    def scene(self, runs: Sequence[Trajectory], caption: str) -> Scene:
        runs = _trimmed(runs)
        time = max(run.times[-1] for run in runs) or None
        plane = self._portrait(starts=[run.start for run in runs], time=time)
        reasons = dict.fromkeys(run.stopped for run in runs if run.stopped)
        caption += "".join(f" A cross marks where {reason}." for reason in reasons)
        return Scene(plane, self._series(runs), caption)

    def cycle_scene(self, orbit: Orbit) -> Scene:
        """The cycle itself: integration would leave an unstable one."""
        variables, phases = self.model.variables, subdivided(orbit.mesh, _DOTS_PER_INTERVAL)
        time = orbit.period * np.concatenate([phases + lap for lap in range(_PERIODS_SHOWN)])
        start = FrozenMap(dict(zip(variables, orbit.values[0].tolist(), strict=True)))
        laps = Trajectory(start=start, parameters={}, times=time, states=orbit(time))
        low, high = orbit.values.min(axis=0), orbit.values.max(axis=0)
        options: dict[str, Any] = {}
        if 0 < (extent := ((high - low) / self.sizes).max()) < _SPECK:
            ends = np.column_stack([low - extent * self.sizes, high + extent * self.sizes])
            options["limits"] = dict(zip(variables, ends.tolist(), strict=True))
        if len(variables) > 2:  # in space, orbits from arbitrary starts would hide the cycle
            options |= {"starts": [self._nudged(self.solutions[0], 0).tolist()], "time": time[1]}
        caption = f"The computed cycle, over {_PERIODS_SHOWN} periods."
        return Scene(self._portrait(**options), self._series([laps]), caption)

    def _portrait(self, **options: Any) -> Figure:
        cycles = [
            s.orbit if s.stable is None else (s.orbit, s.stable)
            for s in self.solutions
            if s.orbit and not _is_point(s)
        ]
        figure = style.new_figure(_PORTRAIT_SIZE)
        with style.paper_style():
            ax = figure.add_subplot(projection="3d" if len(self.sizes) > 2 else None)
            portrait(self.model, ax=ax, cycles=cycles, **options)
        return figure

    def _series(self, runs: Sequence[Trajectory]) -> Figure:
        names = self.model.variables[:_MOST_PANELS]
        figure = style.new_figure((_PORTRAIT_SIZE[0], 1.2 + 0.9 * len(names)))
        with style.paper_style():
            panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
            draw_panels(list(panels), Trajectories(self.model, tuple(runs)), names)
        return figure

    def duration(self, solutions: Sequence[Solution]) -> float:
        wanted, most = zip(*map(self._times, solutions), strict=True)
        return float(min(max(wanted), min(most)))

    def run_towards(self, attractor: Solution, time: float) -> Trajectory:
        for nudge in _NUDGES:
            run = self.run_from(attractor, nudge, time)
            first, last = (self._distance(attractor, state) for state in run.states[[0, -1]])
            nearest = min(self.solutions, key=lambda other: self._distance(other, run.states[-1]))
            if last <= first and nearest is attractor and not run.stopped:
                break
        return run

    def run_from(self, solution: Solution, nudge: float, time: float) -> Trajectory:
        start = self._nudged(solution, nudge)
        # A run that was to creep for ages may fall onto a fast cycle, so try shorter times first.
        trials = math.log10(max(time * np.abs(self._jacobian(start)).max() / _FIRST_TRIAL, 1))
        for trial in time / 10.0 ** np.arange(int(trials), -1, -1):
            settings = simulation.checked_settings(self.model, trial, tolerance=1e-7)
            run = trajectory(self.flow, start, settings)
            if (far := (np.abs(run.states) > _RUNAWAY * self.sizes).any(axis=1)).any():
                run = _until(run, run.times[far.argmax()])
                return replace(run, stopped="a run goes far beyond every traced solution")
            if (turns := self._turns(run)) > _MOST_TURNS / 2 or run.stopped:
                return _until(run, trial * 2 * _MOST_TURNS / max(turns, 1))
        return run

    def run_on(self, start: Array) -> Trajectory:
        """As many turns as a small figure resolves, on an attractor that has no branch."""
        time = _FIRST_TRIAL / (np.abs(self._jacobian(start)).max() or 1.0)
        return self.run_from(Solution(start[None], True), 0.0, _FIRST_TRIAL * time)

    def _nudged(self, solution: Solution, nudge: float) -> Array:
        low, high = limits_of(self.model)
        # Unequal shares, lest the start lie in a subspace that a symmetry keeps invariant.
        step = nudge * self.sizes * np.linspace(1, 0.6, len(self.sizes))
        state = solution.states[solution.states[:, 0].argmax()]
        return np.asarray(
            np.where(state + step <= high, state + step, state - step).clip(low, high)
        )

    def _jacobian(self, state: Array) -> Array:
        return np.nan_to_num(self.flow.field.linearise(state)[1], posinf=0, neginf=0)

    def _distance(self, solution: Solution, state: Array) -> float:
        return float(np.linalg.norm((solution.states - state) / self.sizes, axis=1).min())

    def _turns(self, run: Trajectory) -> float:
        """How often the liveliest variable swings visibly about its mean."""
        late = run.states[len(run.states) // 2 :]
        offsets = (run.states - late.mean(axis=0)) / self.sizes
        swings = offsets[:, np.ptp(late / self.sizes, axis=0).argmax()]
        return float(np.count_nonzero(np.diff(np.sign(swings[np.abs(swings) > _UNSEEN])))) / 2

    def _times(self, solution: Solution) -> tuple[float, float]:
        """How long a run near the solution should last, and how long it may."""
        if solution.orbit:
            return _CYCLE_TURNS * solution.orbit.period, _MOST_TURNS * solution.orbit.period
        values = np.array(self.flow.spectrum(solution.states[0]).values)
        scale = np.abs(self._jacobian(self._nudged(solution, _POINT_NUDGE))).max() or 1.0
        rates = np.abs(values)
        if rates.min() <= _NEUTRAL * scale:  # what happens at a fold is slower than any rate
            return 10 * _DECAYS / rates[rates > _NEUTRAL * scale].min(initial=scale), math.inf
        leading = values[values.real.argmax()]
        most = _MOST_TURNS * 2 * math.pi / abs(leading.imag) if leading.imag else math.inf
        return min(_DECAYS / max(abs(leading.real), _NEUTRAL * abs(leading)), most), most


def _trimmed(runs: Sequence[Trajectory]) -> list[Trajectory]:
    """The runs over a common time, which ends soon after the last has come to rest."""
    end = min((run.times[-1] for run in runs if not run.stopped), default=math.inf)
    busy = 0.0
    for run in runs:
        moving = np.abs(run.states - run.states[-1]) > 10 * _UNSEEN * np.ptp(run.states, axis=0)
        busy = max(busy, run.times[moving.any(axis=1)].max(initial=0.0))
    return [_until(run, min(end, 1.5 * busy or end)) for run in runs]


def _until(run: Trajectory, time: float) -> Trajectory:
    if (count := max(int(run.times.searchsorted(time)) + 1, 2)) >= len(run.times):
        return run
    return replace(run, times=run.times[:count], states=run.states[:count], stopped="")


def _is_point(solution: Solution) -> bool:
    """Whether a cycle is the Hopf point with which its family starts."""
    return bool(np.ptp(solution.states, axis=0).max() <= 1e-6 * np.abs(solution.states).max())


def _alike(one: Solution, other: Solution) -> bool:
    """Whether two cycles would be drawn on top of each other."""
    if not (one.orbit and other.orbit):
        return False
    ends = [np.array([s.states.min(axis=0), s.states.max(axis=0)]) for s in (one, other)]
    return bool((np.abs(ends[0] - ends[1]) <= 1e-3 * np.ptp(ends[0], axis=0)).all())


def _solutions_at(result: Result, value: float) -> list[Solution]:
    return solutions_at(result.branches, value, partial(stable_segments, result))
