"""Cycles by multiple shooting: φ(t_j, x_j) = x_(j+1) for each segment j, by Moore-Penrose steps.

φ is the flow, by integration ([BK] "Periodic orbits based on the shooting method").
"""

from collections.abc import Collection, Sequence

import numpy as np

from bifur.detector.budget import Allowance
from bifur.detector.context import CYCLE_LENIENCE, STATE_TOLERANCE, Context
from bifur.detector.integration import integrate
from bifur.detector.probe import Probe, secant_of_growth
from bifur.detector.shooting import ShootingOrbit, at_phases, moments
from bifur.result import Branch, Orbit, PointType
from bifur.result.orbit import subdivided, winding
from bifur.support.floats import Array, ComplexArray

PRECISE = 1e-11  # the integrators' tolerance under Newton's method


class CycleWork:
    rough = 1e-8  # the integrators' tolerance for a first look at every sample
    iterations = 10
    converged = 1e-8  # a step, in units; the error after it is far smaller
    stalled = 1e-6  # a last step that still counts as converged, with its length as the uncertainty
    hovering = 1e-4  # the longest last step accepted when the iterations run out, as near saddles
    diverged = 1.0  # a step this long ends the iteration
    margin = 10  # the noise of log |μ| is this many times its estimated error
    point_sized = 1e-7  # a cycle smaller than this share of the state is its Hopf point
    suspect = 1e-4  # gaps that add up to this many units call for Newton's method
    suspects = 3  # on one branch; the worst go first
    condition = 100  # a sample's offset from the true cycle counts up to this many times its gaps
    broken = 0.03  # a gap that shows a false cycle even if Newton's method fails on it
    repeats = 1e-2  # a cycle whose two halves differ by less than this is run twice
    plain = 3  # solutions that an easy label needs: one to each side, and one between
    perturbation = 1e-4  # in units; far above the noise of the integration, and still linear


class CycleProber:
    """The Prober of a branch of cycles, or of a curve of them in two parameters."""

    resolution = 1e-3
    fold = PointType.LPC

    def __init__(
        self, context: Context, branch: Branch, labelled: Collection[int], marked: Collection[int]
    ) -> None:
        """`labelled` samples bear the branch's own labels, and `marked` ones those of any branch.

        Thinning keeps both, the samples where `stable` changes, and their neighbours.
        """
        self._context, self._branch = context, branch.id
        self._rotates = bool(winding(branch.orbits[0]).any())
        self._solutions = dict.fromkeys(sorted(labelled), 0)  # how many each label has taken
        changes = np.flatnonzero(np.diff(branch.stable)).tolist()
        wanted = {k + d for k in (*labelled, *marked, *changes) for d in (-1, 0, 1)}
        self.over_budget: set[float] = set()
        self._parameters = context.parameters(branch)
        self.equations = context.equations(self._parameters.shape[1])
        assert branch.period is not None
        self._orbits = [
            Orbit(float(period), orbit.mesh, orbit.values)
            for period, orbit in zip(branch.period, branch.orbits, strict=True)
        ]
        self.samples: list[Probe | None] = [None] * len(branch)
        self.non_solutions = np.zeros(len(branch), dtype=bool)
        self.examined = np.zeros(len(branch), dtype=bool)
        self._shapes = context.moments(branch.id)
        gaps = self._examine_samples(wanted)
        for k in sorted(gaps, key=lambda k: -gaps[k].sum())[: CycleWork.suspects]:
            self._correct_suspect(k, gaps[k].max())

    def interpolate(self, probes: Sequence[Probe], weights: Sequence[float]) -> Probe | None:
        position = float(np.dot(weights, [probe.position for probe in probes]))
        orbits = [probe.orbit for probe in probes if probe.orbit]
        parameters = np.array([probe.parameters for probe in probes])
        if np.ptp([probe.position for probe in probes]) > 2:  # across samples that were passed over
            k = int(np.clip(position, 0, len(self._orbits) - 2))
            orbits, parameters = self._orbits[k : k + 2], self._parameters[k : k + 2]
            weights = (k + 1 - position, position - k)
        return self._correct(_weighted_mean(orbits, weights), np.dot(weights, parameters), position)

    def perturbed(self, probe: Probe, random: np.random.Generator) -> Probe | None:
        assert probe.orbit
        orbit, n, free = probe.orbit, self.equations.dimension, len(probe.parameters)
        shift, swell = CycleWork.perturbation * random.standard_normal((2, n))
        swell *= winding(orbit) == 0
        values = orbit.values + shift * probe.shape[n:] + swell * (orbit.values - probe.shape[:n])
        period = orbit.period * (1 + CycleWork.perturbation * random.standard_normal())
        moves = CycleWork.perturbation * self.equations.sizes[n:] * random.standard_normal(free)
        guess = Orbit(period, orbit.mesh, values)
        return self._correct(guess, probe.parameters + moves, probe.position)

    def sizes(self, probe: Probe) -> Array:
        return self._context.cycle_sizes(probe.shape)

    def crossing_type(self, exponent: complex) -> PointType:
        if not exponent.imag:
            return self.fold
        return PointType.PD if abs(exponent.imag) == np.pi else PointType.NS

    def bent(self, steps: Sequence[tuple[Probe, Probe]]) -> dict[int, float]:
        return {}

    def secant(self, left: Probe, right: Probe) -> float:
        """A multiplier that changes its sign is smooth, where its logarithm is not."""
        leaps = left.leaps_to(right)
        index = min(left.unstable, right.unstable) - leaps
        logs = np.array([left.spectrum[index], right.spectrum[index]])
        if np.ptp(np.abs(logs.imag)) != np.pi:
            return 0.5 if leaps else secant_of_growth(left, right)
        first, last = np.exp(logs - logs.real.max()).real
        target = 0.0 if leaps else np.exp(1j * logs[logs.real.argmax()].imag - logs.real.max()).real
        return float((first - target) / (first - last))

    def branching(self, probe: Probe) -> PointType:
        assert probe.orbit
        orbit = probe.orbit
        difference = np.abs(
            orbit(orbit.times + orbit.period / 2) - orbit.values - winding(orbit) / 2
        ).max(axis=0)
        limit = (
            CycleWork.repeats * np.ptp(orbit.values, axis=0)
            + CycleWork.point_sized * self._context.sizes
        )
        return PointType.PD if (difference <= limit).all() else PointType.BPC

    def _examine_samples(self, wanted: Collection[int]) -> dict[int, Array]:
        """Integrate each sample once, or as many as the branch's share of the budget allows.

        Gives the gaps of those that are suspect.
        """
        budget, last = self._context.budget, len(self._orbits) - 1
        later = self._context.result.branches[self._branch :]
        families = sum(branch.kind.has_orbits for branch in later)
        # Twice an equal part of what is left, since few branches need all of theirs.
        share = 2 * budget.samples.left / (families + 2) / (last + 1)
        credit, suspects = 0.0, {}
        for k in range(last + 1):
            credit += share
            is_wanted = k in wanted or k in (0, last)
            if credit < 0 and not is_wanted:
                continue
            before = budget.samples.left
            gaps = self._examine(k, budget.labels if is_wanted else budget.samples)
            credit -= before - budget.samples.left
            if gaps is not None and gaps.sum() > CycleWork.suspect:
                suspects[k] = gaps
        return suspects

    def _examine(self, k: int, allowance: Allowance) -> Array | None:
        """Make the probe of a sample as it stands, and give the gap after each of its segments."""
        orbit, n = self._orbits[k], self.equations.dimension
        if self._is_point_sized(self._shapes[k]):
            self.samples[k] = self._probe(k, np.zeros(n - 1, complex), np.full(n - 1, np.inf), 0.0)
            return None
        flowed = None
        if not allowance.spent:
            chain = ShootingOrbit.along(self.equations, orbit, self._parameters[k])
            columns = 0 if n <= 2 else n
            flowed = integrate(self.equations, chain.segments, columns, CycleWork.rough, allowance)
        self.examined[k] = flowed is not None or not allowance.spent
        if flowed is None:
            if allowance.spent:
                self.over_budget.add(k)
            return None
        gaps: Array = np.abs(chain.gaps(flowed)).max(axis=1)
        spectrum, errors = chain.spectrum(flowed)
        misfit = gaps.sum() + CycleWork.rough
        self.samples[k] = self._probe(k, spectrum, CycleWork.margin * errors + 100 * misfit, misfit)
        return gaps

    def _is_point_sized(self, shape: Array) -> bool:
        mean, deviation = shape.reshape(2, -1)
        sizes = np.abs(mean) + self._context.sizes
        return not self._rotates and bool((deviation <= CycleWork.point_sized * sizes).all())

    def _probe(self, k: int, spectrum: ComplexArray, noise: Array, misfit: float) -> Probe:
        return Probe(
            position=float(k),
            parameters=self._parameters[k],
            shape=self._shapes[k],
            spectrum=spectrum,
            noise=noise,
            uncertainty=misfit * self._context.widths[0],
            corrected=False,
            orbit=self._orbits[k],
        )

    def _correct_suspect(self, k: int, widest_gap: float) -> None:
        if probe := self._correct(self._orbits[k], self._parameters[k], k):
            self.samples[k] = probe
            self.non_solutions[k] = probe.offset > CYCLE_LENIENCE * STATE_TOLERANCE
        elif k not in self.over_budget:
            self.samples[k], self.non_solutions[k] = None, widest_gap > CycleWork.broken

    def _correct(self, guess: Orbit, parameters: Array, position: float) -> Probe | None:
        allowance = self._allowance(position)
        probe = None if allowance.spent else self._solve(guess, parameters, position, allowance)
        if probe is None and allowance.spent:
            self.over_budget.add(position)
        return probe

    def _allowance(self, position: float) -> Allowance:
        """The one for the next solution here. A hard label cannot use up that of the others."""
        budget = self._context.budget
        label = min(self._solutions, key=lambda k: abs(position - k), default=None)
        if label is None or abs(position - label) > 1:
            return budget.search
        self._solutions[label] += 1
        return budget.labels if self._solutions[label] <= CycleWork.plain else budget.hard_labels

    def _solve(
        self, guess: Orbit, parameters: Array, position: float, allowance: Allowance
    ) -> Probe | None:
        """Newton's method on the gaps. The multipliers are those before its last, tiny step."""
        if not np.isfinite(guess.values).all() or self._is_point_sized(moments(guess)):
            return None
        start = chain = ShootingOrbit.along(self.equations, guess, parameters)
        history: list[tuple[float, Array]] = []
        misfit = np.inf
        for _ in range(CycleWork.iterations):
            flowed = integrate(self.equations, chain.segments, len(chain.units), PRECISE, allowance)
            if flowed is None:
                return None
            misfit = misfit if history else float(np.abs(chain.gaps(flowed)).sum())
            moved, length = chain.newton_step(flowed)
            if not length < CycleWork.diverged:
                return None
            spectrum, errors = chain.spectrum(flowed)
            if self.equations.dimension == 2:
                errors = errors + abs(chain.slip(self.equations, flowed))
            elif length <= CycleWork.hovering:
                errors = errors + chain.sensitivities(flowed, spectrum, PRECISE)
            history.append((length, spectrum.real))
            chain = moved
            stalled = len(history) > 1 and CycleWork.stalled > length > history[-2][0] / 2
            # The errors fall with the gaps, so a second step may yet decide a sign.
            near_zero = np.abs(spectrum.real) < CycleWork.margin * errors
            undecided = len(history) == 1 and near_zero.any()
            if (length < CycleWork.converged and not undecided) or stalled:
                break
        if length > CycleWork.hovering:
            return None
        (previous, before), (_, after) = history[max(len(history) - 2, 0)], history[-1]
        sensitivity = 10 + np.abs(after - before) / (previous + PRECISE)
        orbit = _corrected(guess, start, chain)
        return Probe(
            position=position,
            parameters=chain.parameters,
            shape=moments(orbit),
            spectrum=spectrum,
            noise=CycleWork.margin
            * (
                errors
                + np.minimum(sensitivity * (length + 10 * PRECISE), 0.01 + np.abs(after - before))
            ),
            uncertainty=(length + 100 * PRECISE) * self._context.widths[0],
            offset=min(self._offset(start, chain), CycleWork.condition * misfit),
            orbit=orbit,
        )

    def _offset(self, start: ShootingOrbit, end: ShootingOrbit) -> float:
        sizes = np.abs(start.states).max(axis=0) + self._context.sizes
        moves = (end.parameters - start.parameters) / self._context.parameter_sizes(end.parameters)
        changes = [(end.states - start.states) / sizes, moves, end.period / start.period - 1]
        return max(float(np.abs(change).max()) for change in changes)


def _weighted_mean(orbits: Sequence[Orbit], weights: Sequence[float]) -> Orbit:
    """On the mesh of the one that weighs most."""
    main = orbits[int(np.argmax(weights))]
    phases = subdivided(main.mesh, main.degree)
    values = [o.values if o is main else at_phases(o, phases) for o in orbits]
    period = np.exp(np.dot(weights, [np.log(orbit.period) for orbit in orbits]))
    mean = np.tensordot(weights, values, axes=1)
    mean[-1] = mean[0] + winding(main)
    return Orbit(float(period), main.mesh, mean)


def _corrected(guess: Orbit, start: ShootingOrbit, end: ShootingOrbit) -> Orbit:
    phases = subdivided(guess.mesh, guess.degree)
    changes = (end.states - start.states).T
    correction = [np.interp(phases, start.phases, change, period=1.0) for change in changes]
    return Orbit(end.period, guess.mesh, guess.values + np.transpose(correction))
