"""Recognise how a family of cycles ends: at a Hopf point or a doubling, in a loop, or at infinity.

Towards a homoclinic orbit or a heteroclinic loop, the parameter converges exponentially in the
period T. Towards a saddle-node on the cycle at p0, T goes as |p - p0|^(-1/2).
"""

import functools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifur.continuation.corrector import sample_at, step_along
from bifur.continuation.curve import CurvePoint
from bifur.continuation.segment import Segment
from bifur.curves.cycles import nearby_equilibria
from bifur.curves.cycles.base import CycleCurve, guessed_cycle
from bifur.curves.cycles.bifurcations import CycleTests
from bifur.curves.cycles.predictors import discretised, on_orbit
from bifur.curves.cycles.sample import CyclePoint, CycleSample, NearbyEquilibrium, passing
from bifur.curves.local_system import INFINITE
from bifur.result import End, Orbit, PointType
from bifur.result.orbit import halved, repeated
from bifur.solvers.branch_points import rank_deficiency
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import Array
from bifur.systems.spectrum import Multipliers, spectrum_at


class FamilyEnd:
    """Amplitudes are in natural units, and distances are shares of the cycle's extent."""

    shrunk = 2e-3  # of the largest amplitude: extrapolation to the Hopf point is right to 1e-10
    extinct = 1e-9  # of its natural length: a population has left the cycle
    # A family whose slope is below `at_rest` may swell without end, and loses its accuracy long
    # before it is INFINITE. `vertical_amplitude` ends one that was vertical from the start, as
    # around a centre, and `swollen_amplitude` any other, once log T has grown by `stretched`.
    at_rest, vertical_amplitude, swollen_amplitude = 1e-3, 1e2, 1e3
    # The growth of log T that ends a family with no explanation; and sooner, once a population
    # underflows on the cycle and every further step is costly.
    long, stretched = math.log(1e5), math.log(100)
    # The last cycle is compared with the one whose log T is less by `window`. In between, the
    # parameter may move by these shares of its range, and the amplitude by `steady` of itself.
    window, steady = 0.1, 0.02
    converged, nearly_converged, at_fold = 1e-8, 1e-6, 3e-6  # HOM, HOM as a last resort, SNIC
    # The nearest saddle must be within `at_saddle`, and either `closer` than before, by that
    # factor, or within `on_saddle`. Any other is part of the loop by the two looser figures.
    at_saddle, closer, on_saddle = 1e-3, 0.7, 1e-7
    in_loop, slowly_closer = 5e-2, 0.9
    past_fold = 1e-2  # the distance of a saddle-node from the cycle that ends on it
    # A doubling is bracketed by twice its distance by a secant: more could take in a second one.
    secant_step, bracket = 1e-5, 1e-2  # arclengths; the second is the widest bracket


def family_end(curve: CycleCurve, path: Sequence[CyclePoint]) -> CyclePoint | None:
    before, cycle = path[-2].sample, path[-1].sample
    largest = cycle.history.largest_amplitude
    has_shrunk = cycle.amplitude < min(before.amplitude, FamilyEnd.shrunk * largest)
    # Small is not enough, as the model's own scale may have shrunk: a multiplier must be at 1.
    if has_shrunk and cycle.spectrum.distance_to_singular() < 1e-3 + cycle.spectrum.noise:
        return CurvePoint(zero_amplitude(curve, before, cycle), end=End.HOPF)
    if cycle.amplitude > _infinite_amplitude(path[0].sample, cycle):
        return CurvePoint(cycle, end=End.UNBOUNDED)
    for k in cycle.grid.logarithms:
        if cycle.most[k] < min(before.most[k], FamilyEnd.extinct * curve.scales.lengths[k]):
            return CurvePoint(cycle, PointType.BPC, end=End.BOUND)
    if curve.is_out_of_mesh(cycle):
        return curve.after_failure(path, End.MESH_LIMIT)
    underflows = any(cycle.least[k] == 0 for k in cycle.grid.logarithms)
    most = FamilyEnd.stretched if underflows else FamilyEnd.long
    if cycle.log_period - cycle.history.least_log_period > most:
        ending = infinite_period(curve, path, FamilyEnd.nearly_converged)
        return ending or CurvePoint(cycle, end=End.LONG_PERIOD)
    return infinite_period(curve, path, FamilyEnd.converged)


def infinite_period(
    curve: CycleCurve, path: Sequence[CyclePoint], tolerance: float
) -> CyclePoint | None:
    """The connecting orbit that the family has reached, to that tolerance in the parameter."""
    cycle, (low, high) = path[-1].sample, curve.axes[0].range
    movement, value, log_period = 0.0, cycle.u.item(-1), cycle.log_period
    for k in range(len(path) - 2, -1, -1):
        before = path[k].sample
        movement = max(movement, abs(before.u.item(-1) - value) / (high - low))
        if movement > FamilyEnd.at_fold or before.log_period > log_period + FamilyEnd.window:
            return None
        if before.log_period < log_period - FamilyEnd.window:
            if abs(before.amplitude / cycle.amplitude - 1) > FamilyEnd.steady:
                return None  # a vertical family that grows without end
            at_saddles = movement < tolerance and _at_saddles(curve, before, cycle)
            return at_saddles or _at_fold(curve, before, cycle)
    return None


def _infinite_amplitude(first: CycleSample, cycle: CycleSample) -> float:
    if abs(cycle.slope) > FamilyEnd.at_rest:
        return INFINITE
    if abs(cycle.u[-1] - first.u[-1]) < FamilyEnd.converged * cycle.grid.lengths[-1]:
        return FamilyEnd.vertical_amplitude
    is_stretched = cycle.log_period - cycle.history.least_log_period > FamilyEnd.stretched
    return FamilyEnd.swollen_amplitude if is_stretched else INFINITE


def _at_saddles(curve: CycleCurve, before: CycleSample, cycle: CycleSample) -> CyclePoint | None:
    def closes_in(saddle: NearbyEquilibrium, factor: float) -> bool:
        earlier = nearby_equilibria.distance_to(curve, before, saddle)
        return saddle.distance <= max(FamilyEnd.on_saddle, factor * earlier)

    saddles = nearby_equilibria.saddles_near(curve, cycle, FamilyEnd.in_loop)
    # A canard may pass a saddle closely with its parameter at rest, but it comes no closer.
    is_near = saddles and saddles[0].distance <= FamilyEnd.at_saddle
    if not (is_near and closes_in(saddles[0], FamilyEnd.closer)):
        return None
    limit = replace(cycle, equilibria=saddles)
    has_second = any(closes_in(other, FamilyEnd.slowly_closer) for other in saddles[1:])
    if has_second or nearby_equilibria.halts_elsewhere(curve, cycle, saddles[0]):
        return CurvePoint(limit, PointType.HET, end=End.HETEROCLINIC)
    return CurvePoint(limit, PointType.HOM, end=End.HOMOCLINIC)


def _at_fold(curve: CycleCurve, before: CycleSample, cycle: CycleSample) -> CyclePoint | None:
    fold = nearby_equilibria.fold_near(curve, cycle)
    if fold is None or fold.distance > FamilyEnd.past_fold:
        return None
    if rank_deficiency(curve.field, fold.z, curve.scales):  # a branch point, and no fold
        return None
    ratio = (cycle.u[-1] - fold.z[-1]) / (before.u[-1] - fold.z[-1])
    if not abs(np.log(ratio) / (cycle.log_period - before.log_period) + 2) < 0.1:
        return None
    return CurvePoint(replace(cycle, equilibria=[fold]), PointType.SNIC, end=End.SNIC)


def zero_amplitude(curve: CycleCurve, before: CycleSample, cycle: CycleSample) -> CycleSample:
    """By extrapolation: the centre, the period and the parameters go as the amplitude squared."""

    def centre(sample: CycleSample) -> Array:
        middle = (np.array(sample.least) + sample.most) / 2
        return np.append(middle, sample.u[sample.grid.period_index :])

    ratio, size = (cycle.amplitude / before.amplitude) ** 2, curve.field.size
    limit = (centre(cycle) - ratio * centre(before)) / (1 - ratio)
    return hopf_as_cycle(curve, cycle, np.delete(limit, size), math.exp(limit[size]))


def hopf_as_cycle(curve: CycleCurve, beside: CycleSample, z: Array, period: float) -> CycleSample:
    """The Hopf point z = (state, parameters), as the end of a family."""
    grid, (state, parameters) = curve.grid_on(np.array([0.0, 1.0])), np.split(z, [curve.field.size])
    exponents = np.array(spectrum_at(curve.field, z, curve.scales).values) * period
    exponents = np.delete(exponents, np.argmin(np.abs(exponents - 2j * np.pi)))
    multipliers = np.exp(np.minimum(exponents.real, 299) + 1j * exponents.imag).tolist()
    return replace(
        beside,
        u=np.concatenate([np.tile(state, grid.degree), [math.log(period)], parameters]),
        grid=grid,
        least=state.tolist(),
        most=state.tolist(),
        amplitude=0.0,
        spectrum=Multipliers(multipliers, beside.spectrum.error),
    )


@functools.lru_cache(maxsize=2)
def asymmetry(cycle: CycleSample) -> float:
    """How far the cycle is, as an arclength, from two turns of another."""
    grid, nodes = cycle.grid, cycle.grid.nodes(cycle.u)
    unknowns = Orbit(1.0, grid.mesh_of(cycle.u).copy(), grid.closed(nodes))
    odd = (unknowns(unknowns.times[:-1] + 0.5) - nodes - grid.winding / 2).ravel() / 2
    return math.sqrt(grid.weights[: len(odd)].dot(odd**2))


def doubling_end(curve: CycleCurve, path: Sequence[CyclePoint]) -> CyclePoint | None:
    """Two turns of the cycle of half the period that has a multiplier -1, if that is near.

    That point is a pitchfork, which the mesh's lack of symmetry unfolds. So the doubled family
    stops just short of it, and it is located on the other family, as a doubling.
    """
    before, cycle = path[-2].sample, path[-1].sample
    is_nearing = asymmetry(cycle) <= min(asymmetry(before), 2 * CycleTests.branch_gap)
    if not is_nearing or cycle.spectrum.distance_to_singular() > 0.5:  # other points come first
        return None
    with suppress(StepFailedError):
        half = on_orbit(curve, halved(cycle.grid.orbit(cycle.u)), float(cycle.u[-1]))
        ahead = step_along(curve, half, step := FamilyEnd.secant_step)
        here, there = (passing(sample.spectrum, -1.0) for sample in (half, ahead))
        width = min(FamilyEnd.bracket, step * (1 + 2 * abs(np.divide(here, there - here))))
        sides = (step_along(curve, half, way * width) for way in (-1, 1))
        flip = Segment(curve, *sides).locate(lambda sample: passing(sample.spectrum, -1.0))
        (axis,), (low, high) = curve.axes, sorted([cycle.u[-1], flip.u[-1]])
        if not any(low < value < high for value in (*axis.range, *axis.report_at)):
            grid, u = discretised(curve, repeated(flip.grid.orbit(flip.u), 2), flip.u[-1:])
            anchor = guessed_cycle(grid, u, np.ones(len(u)))
            return CurvePoint(sample_at(curve, u, anchor.tangent, anchor), end=End.DOUBLING)
    return None
