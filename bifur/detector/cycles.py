"""Cycles by multiple shooting: φ(t_j, x_j) = x_(j+1) for each segment j, by Moore-Penrose steps.

φ is the flow, from SciPy's integrators ([BK] "Periodic orbits based on the shooting method").
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bifur.detector.budget import Allowance
from bifur.detector.context import CYCLE_LENIENCE, STATE_TOLERANCE, Context
from bifur.detector.integration import Transition, integrate
from bifur.detector.linear import shortest_solver
from bifur.detector.probe import Probe
from bifur.detector.shooting import ShootingOrbit, integrate_all, moments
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
    # Work counts the unknowns to integrate. A branch over its quota is examined at fewer samples.
    quota = 1_000_000
    quotas = 2  # all the branches of cycles together get this many times `quota`
    batch = 40_000  # integrated as one system
    stiff_cost, kink_cost = 100, 10  # factors on the work, for a stiff cycle and a piecewise field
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
        self._context = context
        self._at_labels = {k + d for k in labelled for d in (-1, 0, 1)}
        self._solutions = dict.fromkeys(sorted(labelled), 0)  # how many each label has taken
        changes = np.flatnonzero(np.diff(branch.stable)).tolist()
        wanted = self._at_labels | {k + d for k in (*marked, *changes) for d in (-1, 0, 1)}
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
        gaps = {}
        for batch in self._batches(wanted):
            for k, flowed in self._integrate_once(batch).items():
                chain = batch[k]
                self.examined[k] = True
                if np.isfinite(widths := np.abs(chain.gaps(flowed)).max(axis=1)).all():
                    self.samples[k], gaps[k] = (self._rough(k, chain, flowed, widths.sum()), widths)
        for k in sorted(gaps, key=lambda k: -gaps[k].sum())[: CycleWork.suspects]:
            if gaps[k].sum() > CycleWork.suspect:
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

    def _integrate_once(self, batch: dict[int, ShootingOrbit]) -> dict[int, Transition]:
        """Samples beside a label use the labels' allowance once their own is spent."""
        budget, n = self._context.budget, self.equations.dimension
        done: dict[int, Transition] = {}
        for allowance, owed in ((budget.samples, batch), (budget.labels, self._at_labels)):
            chains = {k: chain for k, chain in batch.items() if k in owed and k not in done}
            if chains and not allowance.spent:
                columns = 0 if n == 2 else n
                flowed = integrate_all(
                    self.equations, list(chains.values()), columns, CycleWork.rough, allowance
                )
                for k, one in zip(chains, flowed, strict=True):
                    if np.isfinite(one.moves).all() or not allowance.spent:
                        done[k] = one
        self.over_budget.update(batch.keys() - done.keys())
        return done

    def _batches(self, wanted: Collection[int]) -> Iterator[dict[int, ShootingOrbit]]:
        n, count = self.equations.dimension, len(self._orbits)
        families = sum(branch.kind.has_orbits for branch in self._context.result.branches)
        quota = min(CycleWork.quota, CycleWork.quotas * CycleWork.quota // families)
        quota //= CycleWork.kink_cost if self.equations.is_piecewise else 1
        stride = -(-sum(len(orbit.mesh) for orbit in self._orbits) * n * (n + 2) // quota)
        chosen = [k for k in range(count) if k % stride == 0 or k in wanted or k == count - 1]
        for k in [k for k in chosen if self._is_point_sized(self._orbits[k])]:
            chosen.remove(k)
            self.samples[k] = self._probe(k, self._orbits[k], np.zeros(n - 1, complex), np.inf)
        if not chosen:
            return
        chains = ShootingOrbit.along(
            self.equations, [self._orbits[k] for k in chosen], self._parameters[chosen]
        )
        costs = [c.states.size * (n + 2) * (CycleWork.stiff_cost if c.stiff else 1) for c in chains]
        # Each sample adds an equal share to a credit, and is examined if that covers its cost.
        share = max(quota / len(chains), float(np.quantile(costs, 0.75)) * quota / sum(costs))
        batch: dict[int, ShootingOrbit] = {}
        credit, load = 0.0, 0
        for k, chain, cost in zip(chosen, chains, costs, strict=True):
            credit += share
            if sum(costs) > quota and credit < cost and k not in wanted and 0 < k < count - 1:
                continue
            if batch and (load + cost > CycleWork.batch or chain.stiff):
                yield batch
                batch, load = {}, 0
            batch[k], load, credit = chain, load + cost, max(credit - cost, 0.0)
        yield batch

    def _is_point_sized(self, orbit: Orbit) -> bool:
        sizes = np.abs(orbit.values[0]) + self._context.sizes
        return bool((np.abs(orbit.values - orbit.values[0]) <= CycleWork.point_sized * sizes).all())

    def _rough(self, k: int, chain: ShootingOrbit, flowed: Transition, gap: float) -> Probe:
        spectrum, errors = chain.spectrum(self.equations, flowed)
        probe = self._probe(
            k, self._orbits[k], spectrum, CycleWork.margin * errors + 100 * (gap + CycleWork.rough)
        )
        return replace(probe, uncertainty=(gap + CycleWork.rough) * self._context.widths[0])

    def _probe(self, k: int, orbit: Orbit, spectrum: ComplexArray, noise: Array | float) -> Probe:
        return Probe(
            position=float(k),
            parameters=self._parameters[k],
            shape=moments(orbit),
            spectrum=spectrum,
            noise=np.zeros(len(spectrum)) + noise,
            corrected=False,
            orbit=orbit,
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
        if not np.isfinite(guess.values).all() or self._is_point_sized(guess):
            return None
        start = chain = ShootingOrbit.along(self.equations, [guess], parameters[None])[0]
        history: list[tuple[float, Array]] = []
        misfit = np.inf
        for _ in range(CycleWork.iterations):
            flowed = integrate(self.equations, chain.segments, len(chain.units), PRECISE, allowance)
            if not np.isfinite(flowed.derivatives).all():
                return None
            gaps = chain.gaps(flowed).ravel()
            misfit = misfit if history else float(np.abs(gaps).sum())
            step = shortest_solver(chain.jacobian(self.equations, flowed))(-gaps)
            length = float(np.linalg.norm(step))
            if not length < CycleWork.diverged:
                return None
            spectrum, errors = chain.spectrum(self.equations, flowed)
            if self.equations.dimension == 2:
                errors = errors + abs(chain.slip(self.equations, flowed))
            history.append((length, spectrum.real))
            chain = chain.moved(step)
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
    values = [o.values if o is main else o(phases * o.period) for o in orbits]
    period = np.exp(np.dot(weights, [np.log(orbit.period) for orbit in orbits]))
    mean = np.tensordot(weights, values, axes=1)
    mean[-1] = mean[0] + winding(main)
    return Orbit(float(period), main.mesh, mean)


def _corrected(guess: Orbit, start: ShootingOrbit, end: ShootingOrbit) -> Orbit:
    phases = subdivided(guess.mesh, guess.degree)
    changes = (end.states - start.states).T
    correction = [np.interp(phases, start.phases, change, period=1.0) for change in changes]
    return Orbit(end.period, guess.mesh, guess.values + np.transpose(correction))
