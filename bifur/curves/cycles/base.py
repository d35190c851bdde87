"""Periodic orbits by orthogonal collocation: what all curves of cycles share.

A cycle of period T solves the boundary-value problem

    u' = T f(u, p),   u(1) = u(0) + w,   ∫ <u - v, v'> dt = 0,

where v is the previous cycle, and w is zero but for the whole turns of an angle that rotates.
u is a piecewise polynomial that satisfies the first equation at the
Gauss points of each interval ([AUTO] section 2.5; [BK] "Periodic orbits based on orthogonal
collocation"). The unknowns are its values at equally spaced nodes, log T and the parameters.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from operator import sub, truediv

import numpy as np

from bifur.continuation.corrector import Corrector, correct, unit
from bifur.continuation.curve import CurvePoint
from bifur.curves.base import ContinuationProblem, ModelCurve
from bifur.curves.cycles.grid import CondensedStep, Grid, GridOrigin
from bifur.curves.cycles.mesh import MeshControl, MeshMonitor, adapted_mesh, degree_for
from bifur.curves.cycles.sample import CyclePoint, CycleSample, History, floquet_multipliers
from bifur.curves.cycles.stiffness import LocalRates, Stiffness
from bifur.model.angles import find_angles
from bifur.model.invariance import stays_positive
from bifur.result import End
from bifur.scenario import Axis
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array
from bifur.support.limits import MAX_INTERVALS, TRUSTED_MULTIPLIERS
from bifur.systems.field import Field
from bifur.systems.jacobian import Determinant
from bifur.systems.scaling import natural_scales, parameter_length
from bifur.systems.spectrum import Multipliers


class Collocation:
    # A variable's unit is its extent on the cycle, but at least this share of its natural length.
    least_length = 0.25
    # That share falls with the amplitude, so that a family that stays tiny is followed as well.
    length_per_amplitude = 10.0
    # A population is held as a logarithm once it falls below the first share of its maximum, and
    # until it stays above the second.
    deep, shallow = 1e-2, 1e-1
    absent = 1e-12  # of its natural length: a population that stays below this is rounding error
    collapsed = 0.01  # of the last amplitude: Newton's method has fallen onto an equilibrium
    # A grid is renewed once log T has changed by the first figure, the amplitude by a factor of the
    # second, or the cycle has moved by the third in its units.
    period_change, amplitude_change, displacement = 0.25, 3.0, 2.0
    first_adaptations = 8  # of the mesh, at most, for a first cycle


class CycleCurve(ModelCurve[CycleSample]):
    """`near` is a point (state, parameters) on or inside the first cycle."""

    turn = 0.2  # radians a step, twice the usual: the tangent turns mostly as spikes shift in time
    may_use_radau = False

    def __init__(self, problem: ContinuationProblem, near: Array) -> None:
        super().__init__(problem)
        field, size = self.field, self.field.size
        self.scales = natural_scales(field, near, self.axes)
        self.max_defect = math.sqrt(self.settings.accuracy)
        self._natural: list[float] = self.scales.lengths[:size].tolist()
        self._origin: list[float] = near[:size].tolist()
        self._populations = _populations(field, tuple(self.axes))
        self.angles = find_angles(
            field.model, dict(zip(field.free, near[size:].tolist(), strict=True))
        )

    def parameter_units(self, u: Array) -> list[float]:
        return list(map(parameter_length, self.axes, u[-len(self.axes) :].tolist()))

    def grid_on(self, mesh: Array, winding: Array | None = None) -> Grid:
        size, lengths = self.field.size, self.scales.lengths.copy()
        lengths[:size] *= Collocation.least_length
        winding = np.zeros(size) if winding is None else winding
        return Grid(
            self.field, mesh, degree_for(size), lengths, np.zeros(size, dtype=bool), winding
        )

    def first_sample(self, anchor: CycleSample) -> CycleSample:
        """The cycle nearest to a guess, on a grid that suits it."""
        cycle = correct(self, anchor.u, anchor.weights * anchor.tangent, anchor, 1e-9)[0]
        for _ in range(Collocation.first_adaptations):
            cycle, old = self.regridded(cycle), cycle
            if cycle.defect < self.max_defect and len(cycle.u) > 0.8 * len(old.u):
                break
        return cycle

    def work(self, anchor: CycleSample) -> float:
        return 120 + len(anchor.u) * (0.2 + 0.025 * self.field.size)

    def in_phase(self, guess: Array, anchor: CycleSample) -> Array:
        return anchor.grid.in_phase(guess, anchor.u)

    def sample(
        self, anchor: CycleSample, step: CondensedStep, across: Array | None, u: Array, t: Array
    ) -> CycleSample:
        """At u, with the tangent t. The multipliers come from the last Newton `step`."""
        grid = anchor.grid
        found = grid.estimates(u, step.factors)
        monitor, error, defect = (
            MeshMonitor(found.monitor[0], found.monitor[1]),
            found.error,
            found.defect,
        )
        if grid.is_radau or (self.field.size > 2 and found.monitor[1].max() > Stiffness.undamped):
            rates = LocalRates(grid, u)
            error = error if rates.growths.max() < Stiffness.unresolved else 1.0
            if grid.is_radau:  # the multipliers need f_x resolved, and not only the orbit
                as_defects = self.max_defect * (rates.changes / Stiffness.change) ** grid.degree
                np.maximum(monitor.defects, as_defects, out=monitor.defects)
                defect = max(defect, as_defects.max())
        # A kink may land anywhere in its interval, with any defect.
        growth = math.inf if len(self.field.biases) else MeshControl.too_coarse
        if not defect < growth * max(self.max_defect, anchor.defect):
            raise StepFailedError("the mesh is too coarse for the next cycle")
        least, most = found.box.tolist()
        for index in grid.logarithms:
            least[index], most[index] = math.exp(least[index]), math.exp(min(most[index], 700))
        amplitude = self._amplitude(least, most)
        if not amplitude > Collocation.collapsed * anchor.amplitude:
            raise StepFailedError("the cycle collapses onto an equilibrium")
        spectrum = floquet_multipliers(found.monodromy, step.trace, error)
        largest, shortest = anchor.history
        return CycleSample(
            u=u,
            tangent=t,
            weights=grid.weights,
            monitors=self.monitors(spectrum, t.item(-1) / grid.lengths.item(-1)),
            grid=grid,
            spectrum=spectrum,
            determinant=Determinant(step.sign, step.logarithm),
            least=least,
            most=most,
            amplitude=amplitude,
            radius=found.radius,
            mesh_monitor=monitor,
            defect=defect,
            across=across,
            history=History(max(largest, amplitude), min(shortest, u.item(grid.period_index))),
        )

    def monitors(self, spectrum: Multipliers, slope: float) -> Sequence[float]:
        return ()

    def is_stable(self, cycle: CycleSample) -> bool | None:
        """None if the cycle is neutral within the error of its multipliers."""
        return None if cycle.spectrum.neutral[0] else cycle.spectrum.growths[0] < 0

    def step_limit(self, sample: CycleSample) -> float:
        """About half of a small cycle's radius, so that no step passes through a Hopf point."""
        return sample.radius / 2

    def adapt(self, sample: CycleSample) -> CycleSample:
        needs_refining = _refinement(sample) > sample.grid.refinement
        is_coarse = needs_refining or sample.defect >= self.max_defect
        stays = not is_coarse and self.grid_suits(sample)
        return sample if stays else self.regridded(sample)

    def constraints(self, sample: CycleSample) -> Sequence[float]:
        values = self.bounds.constraints(sample.least, sample.most, self._natural)
        if self.bounds.definitions:
            values += self.bounds.of_definitions(sample.grid.points(sample.u), self._natural)
        return values

    def after_failure(self, path: Sequence[CyclePoint], end: End) -> CyclePoint:
        cycle = path[-1].sample
        if self.is_out_of_mesh(cycle):
            return CurvePoint(cycle, end=End.MESH_LIMIT)
        # The kernels do not say where a NaN came from, so evaluate the field just ahead.
        ahead = cycle.u + 1e-6 * cycle.tangent
        finite = np.isfinite(self.field.outputs_all(cycle.grid.points(ahead))).all()
        return CurvePoint(cycle, end=end if finite else End.NOT_FINITE)

    def is_out_of_mesh(self, cycle: CycleSample) -> bool:
        return len(cycle.grid.mesh) > MAX_INTERVALS and cycle.defect > 3 * self.max_defect

    def identity(self, sample: CycleSample) -> tuple[Array, Array]:
        # Extremes are less accurate than the rest, so they count for less.
        numbers = [*sample.least, *sample.most, *sample.u[sample.grid.period_index :].tolist()]
        lengths = self.scales.lengths
        loose = 30 * lengths[: self.field.size]
        return np.array(numbers), np.concatenate([loose, loose, [1.0], lengths[self.field.size :]])

    def grid_suits(self, cycle: CycleSample) -> bool:
        """Whether the coordinates and their units are still good, and the mesh is not wasteful."""
        grid, origin, factor = cycle.grid, cycle.grid.origin, Collocation.amplitude_change
        if self._logarithms(grid, cycle.least, cycle.most) != grid.logarithms:
            return False
        largest = origin.amplitude
        if largest * Collocation.length_per_amplitude > Collocation.least_length:
            largest = max(largest, Collocation.least_length)  # up to there the units stay the same
        moves = map(truediv, map(sub, cycle.least, origin.least), grid.units)
        return (
            abs(cycle.log_period - origin.log_period) < Collocation.period_change
            and origin.amplitude / factor < cycle.amplitude <= factor * largest
            and all(
                0.7 < ratio < 2
                for ratio in map(
                    truediv, self.parameter_units(cycle.u), grid.lengths[self.field.size :].tolist()
                )
            )
            and max(map(abs, moves)) < Collocation.displacement
        )

    def regridded(self, cycle: CycleSample, defect_ratio: float = 1.0) -> CycleSample:
        """The cycle on a new grid, for a defect smaller by that ratio. On failure, as it was."""
        vectors = np.array([v for v in (cycle.u, cycle.tangent, cycle.across) if v is not None])
        origin = GridOrigin(cycle.log_period, cycle.amplitude, cycle.least)
        grid, vectors = self.rescaled(*cycle.grid.fixed(vectors), origin, _refinement(cycle))
        defects, time_constants = cycle.mesh_monitor
        stiff = Stiffness.troubling_decay if grid.refinement > 1 else Stiffness.decay
        resolved = time_constants
        if grid.is_radau or (self.may_use_radau and time_constants.sum() > stiff):
            rates = LocalRates(cycle.grid, cycle.u)
            grid = replace(grid, is_radau=bool(rates.growths.sum() < Stiffness.canard))
            resolved = rates.resolvable if grid.is_radau else resolved
        monitor = MeshMonitor(defect_ratio * defects, time_constants)
        mesh = adapted_mesh(
            grid.mesh, monitor, self.field, self.settings, grid.refinement, resolved
        )
        with suppress(StepFailedError):
            grid, vectors = self.with_free_mesh(*grid.remeshed(mesh, vectors))
            anchor = replace(guessed_cycle(grid, *vectors), history=cycle.history)
            normal = anchor.weights * anchor.tangent
            return correct(self, anchor.u, normal, anchor, self.tolerance(cycle))[0]
        return cycle

    def with_free_mesh(self, grid: Grid, vectors: Array) -> tuple[Grid, Array]:
        """A new grid as it is to be used: a curve may make its mesh points unknowns."""
        return grid, vectors

    def rescaled(
        self, grid: Grid, vectors: Array, origin: GridOrigin = GridOrigin(), refinement: float = 1.0
    ) -> tuple[Grid, Array]:
        """With the logarithms and the units that suit u, which is the first of the vectors."""
        states = grid.states(vectors[0])
        least = np.where(grid.winding, 0.0, states.min(axis=0)).tolist()
        most = np.where(grid.winding, np.abs(grid.winding), states.max(axis=0)).tolist()
        logarithms = self._logarithms(grid, least, most)
        if logarithms != grid.logarithms:
            grid, vectors = grid.with_logarithms(logarithms, vectors)
        share = Collocation.length_per_amplitude * self._amplitude(least, most)
        share = min(share, Collocation.least_length)
        lengths = []
        for low, high, first, natural in zip(least, most, self._origin, self._natural, strict=True):
            middle = (low + high) / 2
            travelled = min(abs(middle - first), abs(middle)) / 2
            lengths.append(max(high - low, share * natural, travelled))
        for index in logarithms:
            lengths[index] = max(1.0, np.ptp(grid.nodes(vectors[0])[:, index]))
        lengths += self.parameter_units(vectors[0])
        grid = replace(grid, lengths=np.array(lengths), origin=origin, refinement=refinement)
        return grid, vectors

    def tolerance(self, anchor: CycleSample) -> float:
        """An update leaves about its square. But multipliers are those of the iterate before it."""
        to_unit_circle = min(map(abs, anchor.spectrum.growths))
        loosest = min(max(1e-6, self.max_defect / 100), 1e-3 * to_unit_circle)
        return max(Corrector.tight, loosest * min(1.0, 4 * anchor.radius))

    def _logarithms(self, grid: Grid, least: Sequence[float], most: Sequence[float]) -> list[int]:
        """The variables that are best held as logarithms."""

        def is_deep(i: int) -> bool:
            if i in grid.logarithms:
                return least[i] < Collocation.shallow * most[i]
            falls = 0 < least[i] < Collocation.deep * most[i]
            return falls and most[i] > Collocation.absent * self._natural[i]

        return list(filter(is_deep, self._populations))

    def _amplitude(self, least: Sequence[float], most: Sequence[float]) -> float:
        return float(max(map(truediv, map(sub, most, least), self._natural)))


def guessed_cycle(grid: Grid, u: Array, along: Array, across: Array | None = None) -> CycleSample:
    """A guess of a cycle and its tangent, as the anchor from which to correct it."""
    tangent = unit(along, grid.weights)
    return CycleSample(u=u, tangent=tangent, weights=grid.weights, grid=grid, across=across)


@functools.lru_cache(maxsize=4)  # every family of a run asks the same
def _populations(field: Field, axes: tuple[Axis, ...]) -> list[int]:
    positive = stays_positive(field.model, {axis.parameter: axis.range for axis in axes})
    return list(itertools.compress(range(field.size), positive))


def _refinement(cycle: CycleSample) -> float:
    """The mesh grows finer than the orbit needs while the multipliers are near to failing."""
    refinement, error = cycle.grid.refinement, cycle.spectrum.error
    if error > TRUSTED_MULTIPLIERS / 2:
        most = MeshControl.most_for_radau if cycle.grid.is_radau else MeshControl.most_refinement
        return min(most, refinement * MeshControl.refinement)
    is_ample = error < TRUSTED_MULTIPLIERS / 1000
    return max(1.0, refinement / MeshControl.refinement) if is_ample else refinement
