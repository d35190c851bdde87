"""Equilibria by the detector's own Newton iteration, with their eigenvalues.

It solves f(z) = 0 in z = (x, p) by Moore-Penrose steps d = -f_z⁺ f, as in [MatCont].
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bifur.detector.chords import bent_steps
from bifur.detector.context import STATE_TOLERANCE, Context
from bifur.detector.eigenvalues import LeadingEigenvalues, all_eigenvalues, with_slow_eigenvalues
from bifur.detector.equations import Equations
from bifur.detector.linear import LARGE, shortest_steps
from bifur.detector.probe import Probe, secant_of_growth
from bifur.detector.tape import uneven
from bifur.result import Branch, PointType
from bifur.support.floats import EPSILON, Array, BoolArray, ComplexArray


class Probing:
    iterations = 40  # at a branch point the error only halves in each
    converged = 1e-12  # a step, in sizes of the coordinates
    stalled = 1e-7  # a last step that still counts as converged, with its length as the uncertainty
    test_shift = 1e-13  # the relative change of a point that shows how sure its eigenvalues are
    beside_kink = 1e-11  # a point this near to a kink is on it
    stiff = 1e-11  # a real part below this share of the fastest rate may be swamped by rounding
    window = 4  # samples to each side, whose extent is the unit of length for Newton's method
    least_extent = 1e-5  # of its size, for a coordinate that stays constant
    perturbation = 1e-6  # of the sizes; far above rounding, and still linear
    batch = 2_000_000  # entries of Jacobians that are held at once
    anchors = 4  # whole spectra on a branch of a large model; for 1,000 variables each takes 1 s


class EquilibriumProber:
    """The Prober of a branch of equilibria, or of a curve of them in two parameters."""

    resolution = 1e-5
    fold = PointType.LP

    def __init__(self, context: Context, branch: Branch) -> None:
        points = context.points(branch)
        self._context = context
        self._n = n = len(context.variables)
        self.equations = context.equations(points.shape[1] - n)
        # Lengths go by how far each coordinate moves nearby, so that no fold looks like a hairpin.
        padded = np.pad(points, ((Probing.window, Probing.window), (0, 0)), mode="edge")
        extents = np.ptp(sliding_window_view(padded, 2 * Probing.window + 1, axis=0), axis=-1)
        self._units = extents + Probing.least_extent * self._sizes(points)
        if branch.kind.in_two_parameters:  # where probes also leave the curve
            self._units = self._sizes(points)
        self.examined = np.ones(len(points), dtype=bool)
        self.over_budget: set[float] = set()
        self._eigenvalues = self._eigenvalue_method(points)
        self.samples: list[Probe | None] = []
        width = max(Probing.batch // n**2, 1)
        for k in range(0, len(points), width):
            batch = points[k : k + width]
            self.samples += self._examine(batch, k + np.arange(len(batch), dtype=float))
        self.non_solutions = np.zeros(len(points), dtype=bool)
        for k, probe in enumerate(self.samples):
            if probe is None or probe.offset > STATE_TOLERANCE:
                self.non_solutions[k] = self._is_non_solution(points[k], probe)
                self.samples[k] = probe if self.non_solutions[k] else None

    def interpolate(self, probes: Sequence[Probe], weights: Sequence[float]) -> Probe | None:
        guess = np.dot(weights, [point_of(probe) for probe in probes])
        position = np.dot(weights, [probe.position for probe in probes])
        return self._examine(guess[None], np.array([position]))[0]

    def perturbed(self, probe: Probe, random: np.random.Generator) -> Probe | None:
        point = point_of(probe)
        shift = Probing.perturbation * random.standard_normal(len(point))
        guess = point + shift * self._sizes(point)
        return self._examine(guess[None], np.array([probe.position]))[0]

    def bent(self, steps: Sequence[tuple[Probe, Probe]]) -> dict[int, float]:
        firsts, lasts = (np.array([point_of(step[side]) for step in steps]) for side in (0, 1))
        return bent_steps(self.equations, firsts, lasts)

    def secant(self, left: Probe, right: Probe) -> float:
        return secant_of_growth(left, right)

    def branching(self, probe: Probe) -> PointType:
        return PointType.BP

    def sizes(self, probe: Probe) -> Array:
        return np.array(np.abs(probe.shape) + self._context.sizes)

    def crossing_type(self, exponent: complex) -> PointType:
        return PointType.H if exponent.imag else self.fold

    def _examine(self, guesses: Array, positions: Array) -> list[Probe | None]:
        """The nearest equilibrium to each guess."""
        self._context.budget.deadline.enforce()
        units = self._units[np.clip(positions.round().astype(int), 0, len(self._units) - 1)]
        sizes = self._sizes(guesses)
        points, last_steps = correct(self.equations, guesses, units, sizes)
        shifts = np.abs(last_steps) + Probing.test_shift * np.abs(points)
        spectra, noise = self._spectra(points, shifts)
        pieces, ambiguous = self._pieces(points, sizes)
        noise[ambiguous] = np.inf
        converged = np.abs(last_steps / sizes).max(axis=1) < Probing.stalled
        found = converged & ~np.isnan(noise).any(axis=1)
        offsets = np.abs((points - guesses) / sizes).max(axis=1)
        uncertainties = 10 * np.abs(last_steps[:, self._n]) + Probing.test_shift * sizes[:, self._n]
        return [
            Probe(
                position=float(positions[k]),
                parameters=points[k, self._n :],
                shape=points[k, : self._n],
                spectrum=spectra[k],
                noise=noise[k],
                uncertainty=uncertainties[k],
                offset=offsets[k],
                pieces=pieces[k],
            )
            if found[k]
            else None
            for k in range(len(points))
        ]

    def _spectra(self, points: Array, doubts: Array) -> tuple[ComplexArray, Array]:
        """The noise is that of the eigenvalue solver, and what the doubt in the point causes."""
        jacobians = self._jacobians(points)
        spectra = self._eigenvalues(jacobians)
        beside = self._jacobians(points + doubts * uneven(points.shape[1]))
        nudged = self._eigenvalues(beside)
        # The solver balances the matrix, so its largest eigenvalue says more than its norm.
        diagonals = np.abs(np.diagonal(jacobians, axis1=1, axis2=2))
        norms = np.maximum(np.abs(spectra).max(axis=1), diagonals.max(axis=1))
        rounding = np.zeros(spectra.shape) + EPSILON * norms[:, None]
        swamped = np.abs(spectra.real).min(axis=1) < Probing.stiff * norms
        # Where all eigenvalues are of one size, such a real part is simply zero.
        swamped &= np.abs(spectra).min(axis=1) < np.sqrt(Probing.stiff) * norms
        for k in np.flatnonzero(swamped & np.isfinite(nudged).all(axis=1) & (1 < self._n < LARGE)):
            nudged[k] = with_slow_eigenvalues(beside[k], nudged[k], rounding[k, 0])[0]
            spectra[k], rounding[k] = with_slow_eigenvalues(
                jacobians[k], spectra[k], rounding[k, 0]
            )
        return spectra, 10 * np.abs(spectra.real - nudged.real) + 20 * rounding

    def _pieces(self, points: Array, sizes: Array) -> tuple[Array, BoolArray]:
        """The sides of the kinks, and which points lie on a kink that changes their stability."""
        ambiguous = np.zeros(len(points), dtype=bool)
        if not self.equations.is_piecewise:
            return np.empty((len(points), 0)), ambiguous
        shift = Probing.beside_kink * sizes * uneven(points.shape[1])
        beside = (points - shift, points + shift)
        before, after = map(self.equations.pieces, beside)
        if (on_kink := (before != after).any(axis=1)).any():
            spectra = [self._eigenvalues(self._jacobians(side[on_kink])) for side in beside]
            counts = [(spectrum.real > 0).sum(axis=1) for spectrum in spectra]
            ambiguous[on_kink] = counts[0] != counts[1]
        return np.nan_to_num(before + after), ambiguous

    def _is_non_solution(self, point: Array, nearest: Probe | None) -> bool:
        """Whether a sample fails by its residual, on both sides of any jump of the equations."""
        sizes = self._sizes(point)
        sides = point + np.outer([-1, 1], Probing.beside_kink * sizes * uneven(len(point)))
        values, jacobians = self.equations.linearise(sides)
        reach = np.abs(jacobians) @ sizes * (Probing.stalled if nearest else 100 * STATE_TOLERANCE)
        return bool((np.abs(values) > reach + self.equations.rounding(sides)).any(axis=1).all())

    def _sizes(self, points: Array) -> Array:
        states, parameters = points[..., : self._n], points[..., self._n :]
        sizes = [np.abs(states) + self._context.sizes, self._context.parameter_sizes(parameters)]
        return np.concatenate(sizes, axis=-1)

    def _jacobians(self, points: Array) -> Array:
        return self.equations.linearise(points)[1][..., : self._n]

    def _eigenvalue_method(self, points: Array) -> Callable[[Array], ComplexArray]:
        if self._n < LARGE:
            return all_eigenvalues
        anchors = np.unique(np.linspace(0, len(points) - 1, Probing.anchors).astype(int))
        return LeadingEigenvalues(self._jacobians(points[anchors]))


def correct(equations: Equations, starts: Array, units: Array, sizes: Array) -> tuple[Array, Array]:
    """Newton's method with steps that are shortest in `units`. Gives the points and last steps."""
    points, last_steps = starts.copy(), np.zeros_like(starts)
    active = np.arange(len(points))
    for _ in range(Probing.iterations):
        values, jacobians = equations.linearise(points[active])
        # At a branch point a step on rounding errors alone could be of any length.
        rough = ~(np.abs(values) <= 2 * equations.rounding(points[active])).all(axis=1)
        last_steps[active[~rough]] = 0.0
        active, values, jacobians = active[rough], values[rough], jacobians[rough]
        steps = units[active] * shortest_steps(jacobians * units[active, None], values)
        # A step that would not remove the residual is no sign of convergence.
        left = np.abs(values + np.einsum("kij,kj->ki", jacobians, steps))
        reach = np.einsum("kij,kj->ki", np.abs(jacobians), sizes[active])
        steps[(left > STATE_TOLERANCE * reach + np.abs(values) / 2).any(axis=1)] = np.nan
        points[active] += steps
        last_steps[active] = steps
        active = active[np.abs(steps / sizes[active]).max(axis=1) > Probing.converged]
        if not active.size:
            break
    return points, last_steps


def point_of(probe: Probe) -> Array:
    return np.concatenate([probe.shape, probe.parameters])
