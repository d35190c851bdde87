"""Check the samples of a branch: that they are solutions, and have the stability flagged."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bifur.detector.budget import SPENT
from bifur.detector.conditions import noncritical
from bifur.detector.context import PARAMETER_TOLERANCE, STATE_TOLERANCE, Context, in_order
from bifur.detector.cycles import CycleProber
from bifur.detector.equilibria import EquilibriumProber
from bifur.detector.probe import Probe, Prober, corrected
from bifur.result import Branch, End, Finding, Kind, Point, PointType, Verdict
from bifur.result.orbit import winding
from bifur.support.floats import EPSILON, Array, BoolArray

ENDINGS = {End.HOMOCLINIC: PointType.HOM, End.HETEROCLINIC: PointType.HET, End.SNIC: PointType.SNIC}
EARLIER = 0.85  # the period of the cycle that an ending is compared with, as a share of the last
_UNCRITICAL = (PointType.UZ, *ENDINGS.values())
_CRITICAL_ENDS = (End.BOGDANOV_TAKENS, End.GENERALISED_HOPF, End.RESONANCE, End.HOPF)


class FlagCheck:
    untrusted = 0.1  # from this `multiplier_error` on, an engine makes no claim about stability
    at_a_crossing = 1e-3  # a real part this small, relative to a neighbour's, counts as zero
    extremes = 0.02  # of the amplitude: how far a minimum or maximum may lie from the stored states
    # A run of samples is short if it has so few, or spans this share of the range and of the sizes.
    few, short = 2, 0.02
    neutral = 1e-2  # a cycle with |log μ| below this counts as neutral
    nearly_all = 0.9  # a branch is vertical if this share of its unsure samples has one parameter
    second_looks = 3  # cycles whose stability seems wrong, and that are then solved precisely


class Judgement(NamedTuple):
    verdict: Verdict
    note: str
    distance: float | None = None


class SampleCheck:
    def __init__(self, context: Context, branch: Branch) -> None:
        self.context, self.branch = context, branch
        self.parameters = context.parameters(branch)
        self._multiplier_errors = branch.multiplier_error if context.accuracy.may_doubt else None
        # A row for each sample: its parameters, and then its shape, as for a probe.
        self.places = (
            np.column_stack([self.parameters, context.moments(branch.id)])
            if branch.kind.has_orbits
            else np.roll(context.points(branch), self.parameters.shape[1], axis=1)
        )
        self.points = [point for point in context.result.points if point.branch == branch.id]
        # `marked`: the samples at a bifurcation's label, which may be listed for another branch.
        self.marked = {p.index for p in self.points if p.type not in _UNCRITICAL}
        self.special = set(self.marked)  # those, and others at which either stable flag will do
        for label in self.labels:
            near = self._samples_at(label)
            self.special.update(near)
            # A closed branch may have a label at both of its ends.
            self.marked.update(near[:1], {0, len(branch) - 1}.intersection(near))
        ends = [(0, branch.ends[0]), (len(branch) - 1, branch.ends[1])]
        self.special.update(k for k, end in ends if end in _CRITICAL_ENDS)
        # These hold the parameter of the limit, which their orbit of finite period does not have.
        self.limits = {point.index for point in self.points if point.type in ENDINGS.values()}
        if branch.kind is Kind.CYCLE:
            self.limits.update(k for k, end in ends if end in ENDINGS)
        self.prober: Prober
        if branch.kind.has_orbits:
            labelled, earlier = {p.index for p in self.points}, map(self._earlier, self.limits)
            self.prober = CycleProber(context, branch, labelled, {*self.marked, *earlier})
        else:
            self.prober = EquilibriumProber(context, branch)
        for k in self.limits:
            self.prober.non_solutions[k] = False

    def tolerances(self, place: Array) -> Array:
        """How far two places may differ and still be the same."""
        free = self.parameters.shape[1]
        parameters, shape = place[:free], place[free:]
        cycle = self.branch.kind.has_orbits
        sizes = self.context.cycle_sizes(shape) if cycle else np.abs(shape) + self.context.sizes
        along = PARAMETER_TOLERANCE * self.context.parameter_sizes(parameters)
        return np.concatenate([along, STATE_TOLERANCE * sizes])

    def held_to_accuracy(self, confirmed: Judgement, place: Array, excess: Array) -> Judgement:
        """Refute a label whose parameters surely lie farther off than its engine's accuracy."""
        accuracy = self.context.accuracy.parameter
        if not (excess > accuracy * self.context.parameter_sizes(place[: len(excess)])).any():
            return confirmed
        note = (
            f"it is {confirmed.distance:.2g} off, but the engine is held to a relative {accuracy:g}"
        )
        return confirmed._replace(verdict=Verdict.REFUTED, note=note)

    def label_place(self, point: Point) -> Array:
        """Where a label says that it is, in the terms of this branch."""
        parameters = in_order(point.parameters, list(self.context.axes)[: self.parameters.shape[1]])
        if self.context.result.branches[point.branch].orbits:
            return np.concatenate([parameters, self.context.moments(point.branch)[point.index]])
        return np.concatenate([parameters, in_order(point.state, self.context.variables)])

    def is_on_its_sample(self, point: Point) -> bool:
        label, sample = self.label_place(point), self.places[point.index]
        if self.branch.period is not None:
            period = self.branch.period[point.index]
            if not abs((point.period or 0.0) - period) <= PARAMETER_TOLERANCE * period:
                return False
        return bool((np.abs(label - sample) <= self.tolerances(sample)).all())

    def is_over_budget(self, first: float, last: float) -> bool:
        """Whether the budget left something undone within a step of these positions."""
        return any(first - 1 <= position <= last + 1 for position in self.prober.over_budget)

    def within_budget(self, point: Point, judgement: Judgement) -> Judgement:
        """A label is not refuted for the lack of evidence that the budget did not allow."""
        ending = point.type in ENDINGS.values() and judgement.verdict is Verdict.UNRESOLVED
        if (
            judgement.verdict is Verdict.CONFIRMED
            or not self.is_over_budget(*((0, len(self.branch)) if ending else (point.index,) * 2))
            or (self.prober.non_solutions[point.index] or not self.is_on_its_sample(point))
        ):
            return judgement
        return Judgement(Verdict.UNRESOLVED, f"{SPENT}; a narrower range leaves more for it")

    def budget_findings(self) -> Iterator[Finding]:
        last = len(self.branch) - 1
        samples = {min(max(round(position), 0), last) for position in self.prober.over_budget}
        claim = f"is not fully checked: {SPENT}; a narrower range leaves more for it"
        yield from self.of_samples("unresolved", sorted(samples), claim)

    def judge_requested(self, point: Point) -> Judgement:
        """A UZ point is a solution at a requested value, and has the stability that it claims."""
        place = self.label_place(point)
        slack = self.tolerances(place)
        if not any(
            abs(place[k] - value) <= slack[k]
            for k, axis in enumerate(list(self.context.axes.values())[: self.parameters.shape[1]])
            for value in axis.report_at
        ):
            return Judgement(Verdict.REFUTED, "the scenario requests no such value")
        probe = corrected(self.prober, self.prober.samples[point.index])
        if self.prober.non_solutions[point.index] or (probe and probe.offset > STATE_TOLERANCE):
            return Judgement(Verdict.REFUTED, "it is no solution of the equations")
        if probe is None:
            return Judgement(Verdict.UNRESOLVED, "the detector's own solution for it fails")
        distance = float(np.linalg.norm(probe.parameters - place[: len(probe.parameters)]))
        stable = self.stability(probe)
        exempt = point.index in self.special or self.branch.kind is Kind.HOMOCLINIC
        exempt = exempt or self.untrusted[point.index] or self._is_edge(point.index)
        if None not in (stable, point.stable) and stable != point.stable and not exempt:
            return Judgement(Verdict.REFUTED, f"it is {'' if stable else 'un'}stable", distance)
        return Judgement(Verdict.CONFIRMED, "it solves the equations", distance)

    @cached_property
    def labels(self) -> list[Point]:
        """The special points of all branches that can meet this one."""
        branches, kind = self.context.result.branches, self.branch.kind
        return [
            point
            for point in self.context.result.points
            if point.type not in _UNCRITICAL
            and branches[point.branch].kind.has_orbits == kind.has_orbits
            and branches[point.branch].kind.in_two_parameters == kind.in_two_parameters
        ]

    @cached_property
    def untrusted(self) -> BoolArray:
        errors = self._multiplier_errors
        return (
            np.zeros(len(self.branch), dtype=bool)
            if errors is None
            else errors >= FlagCheck.untrusted
        )

    def finding(
        self, problem: str, parameters: Array, message: str, type: PointType | None = None
    ) -> Finding:
        named = self.context.named(parameters)
        return Finding(
            problem=problem, branch=self.branch.id, parameters=named, message=message, type=type
        )

    def of_samples(self, problem: str, samples: Sequence[int], claim: str) -> Iterator[Finding]:
        """One finding for all the samples with the same flaw, placed at the first of them."""
        if samples:
            others = f" (and {len(samples) - 1} more)" if len(samples) > 1 else ""
            message = f"sample {samples[0]}{others} {claim}"
            yield self.finding(problem, self.parameters[samples[0]], message)

    def solution_findings(self) -> Iterator[Finding]:
        noun = "cycle" if self.branch.kind.has_orbits else "equilibrium"
        non_solutions = np.flatnonzero(self.prober.non_solutions).tolist()
        yield from self.of_samples("solution", non_solutions, f"is no {noun} of the equations")
        misreported = self._wrong_extremes() if self.branch.orbits else []
        yield from self.of_samples("solution", misreported, "has not the extremes of its orbit")
        explained = {*non_solutions, *self.limits, *self.marked, *self._singular_ends()}
        lacking = (k for k, probe in enumerate(self.prober.samples) if probe is None)
        failed = [k for k in lacking if self.prober.examined[k] and k not in explained]
        claim = f"cannot be checked: the detector's own solution for the {noun} fails"
        yield from self.of_samples("unresolved", failed, claim)

    def stability_findings(self) -> Iterator[Finding]:
        samples, special = self.prober.samples, self.special | self.limits
        wrong: list[int] = []
        unsure: list[int] = []
        looks = 0
        for k, probe in enumerate(samples):
            if probe is None or k in special or self.prober.non_solutions[k]:
                continue
            stable = self.stability(probe)
            disputed = stable is not None and stable != self.branch.stable[k]
            if disputed and self.is_neutral(probe):
                stable = None
            elif disputed and not probe.corrected and not self.untrusted[k]:
                if (looks := looks + 1) <= FlagCheck.second_looks:
                    stable = self.stability(corrected(self.prober, probe))
                elif not wrong:
                    stable = None
            if stable is None:
                unsure.append(k)
            elif stable is not None and stable != self.branch.stable[k] and not self._is_edge(k):
                wrong.append(k)
        for flag, word, truth in ((True, "stable", "unstable"), (False, "unstable", "stable")):
            some = [k for k in wrong if self.branch.stable[k] == flag]
            claimed = [k for k in some if not self.untrusted[k]]
            yield from self.of_samples("stability", claimed, f"is flagged {word}, but is {truth}")
            claim = f"is {truth}, where the engine does not trust its own multipliers"
            yield from self.of_samples("unresolved", [k for k in some if self.untrusted[k]], claim)
        doubtful = [k for run in self._runs(unsure) if not self._is_implied(run) for k in run]
        if vertical := self._vertical(doubtful):
            yield self._vertical_finding(vertical)
        claim = "is too near to neutral stability, or too ill-conditioned, to check its flag"
        yield from self.of_samples("unresolved", sorted({*doubtful} - {*vertical}), claim)

    def is_neutral(self, probe: Probe) -> bool:
        """Whether a cycle's leading multiplier is on the unit circle, within the engine's error."""
        errors = self._multiplier_errors
        if errors is None or self.branch.kind.in_two_parameters:
            return False
        error = errors[int(np.clip(round(probe.position), 0, len(errors) - 1))]
        return bool(abs(probe.growth[0]) <= min(10 * error + 1e-8, FlagCheck.neutral))

    def stability(self, probe: Probe | None) -> bool | None:
        """Whether a solution is stable, apart from the members that are critical on a curve."""
        if probe is None:
            return None
        others = noncritical(self.branch.kind, probe.spectrum)
        growth, noise = probe.growth[others], probe.noise[others]
        if self.branch.kind.has_orbits:
            # Near a saddle, the least step off a curve moves its critical multiplier far from the
            # unit circle. The product of all is steady, so the others move as far.
            noise = noise + 2 * np.abs(probe.growth[~others]).sum()
        if (growth > noise).any():
            return False
        return True if (growth < -noise).all() else None

    def _earlier(self, limit: int) -> int:
        """The nearest sample whose period is clearly shorter than at a limit of the family."""
        periods = np.asarray(self.branch.period)
        shorter = np.flatnonzero(periods < EARLIER * periods[limit]).tolist()
        return min(shorter, key=lambda k: abs(k - limit), default=limit)

    def _singular_ends(self) -> list[int]:
        """The ends at which the field has no Jacobian, as x/K has none where K reaches 0."""
        if self.branch.kind.has_orbits:
            return []
        ends = [0, len(self.branch) - 1]
        jacobians = self.prober.equations.linearise(self.context.points(self.branch)[ends])[1]
        return [
            k
            for k, jacobian in zip(ends, jacobians, strict=True)
            if not np.isfinite(jacobian).all()
        ]

    def _vertical(self, unsure: Sequence[int]) -> list[int]:
        """The neutral samples at one value of the only parameter, if nearly all are such."""
        if len(unsure) <= FlagCheck.few or self.branch.kind.in_two_parameters:
            return []
        value = np.median(self.parameters[unsure])
        slack = self.tolerances(self.places[unsure[0]])[0]
        there = [k for k in unsure if abs(self.parameters[k, 0] - value) <= slack]
        if self.branch.orbits:  # those of a canard share their parameter too, but are not neutral
            probes = filter(None, (self.prober.samples[k] for k in there))
            known = (p for p in probes if p.noise[0] < np.inf)
            neutral = (p for p in known if abs(p.growth[0]) < FlagCheck.neutral)
            there = [int(probe.position) for probe in neutral]
        return there if len(there) >= FlagCheck.nearly_all * len(unsure) else []

    def _vertical_finding(self, samples: Sequence[int]) -> Finding:
        plural, example = (
            ("cycles", "like the closed orbits around a centre")
            if self.branch.orbits
            else ("equilibria", "like a ball on a level floor")
        )
        message = (
            f"the branch is vertical: {len(samples)} of its {plural} lie at this one value of the "
            f"parameter. As far as can be measured they neither attract nor repel, {example}, so "
            "they have no stability to confirm. This is a property of the model, and no fault"
        )
        value = np.median(self.parameters[samples], axis=0)
        spread = np.ptp(self.parameters[samples]) + EPSILON * self.context.widths[0]
        return self.finding("unresolved", np.where(np.abs(value) <= spread, 0.0, value), message)

    def _runs(self, indices: Sequence[int]) -> list[list[int]]:
        """Group samples that have no examined sample between them."""
        ranks = self.prober.examined.cumsum()
        runs = groupby(enumerate(indices), lambda pair: ranks[pair[1]] - pair[0])
        return [[k for _, k in run] for _, run in runs]

    def _is_implied(self, run: Sequence[int]) -> bool:
        """Whether the flags of a run of neutral samples follow from those that were checked.

        Beside a special point a real part starts from zero, and so is lost in the noise at first.
        It has the sign that it shows on coming out, if the run is too short for a second event.
        """
        first, last = self.places[run[0]], self.places[run[-1]]
        free = self.parameters.shape[1]
        reach = FlagCheck.short / STATE_TOLERANCE * self.tolerances(first)
        reach[:free] = FlagCheck.short * self.context.widths[:free]
        if len(run) > FlagCheck.few and (np.abs(last - first) > reach).any():
            return False
        examined = np.flatnonzero(self.prober.examined)
        beside = [*examined[examined < run[0]][-1:], *examined[examined > run[-1]][:1]]
        flags = self.branch.stable
        checked = [k for k in beside if k not in self.special and k not in self.limits]
        if not checked:  # the run lies between two labels, or a label and an end
            return len(run) <= FlagCheck.few
        # Between two neighbours that differ lies a change of stability, which is bracketed.
        return set(flags[run]) <= {self.stability(self.prober.samples[k]) for k in checked}

    def _is_edge(self, k: int) -> bool:
        """Whether sample k is so near a change of stability that either flag will do."""
        leading = [
            abs(probe.growth[noncritical(self.branch.kind, probe.spectrum)]).min(initial=np.inf)
            for probe in (self.prober.samples[k], *self.prober.samples[max(k - 1, 0) : k + 2])
            if probe
        ]
        return bool(leading[0] < FlagCheck.at_a_crossing * max(leading))

    def _wrong_extremes(self) -> list[int]:
        """Those of an angle that rotates are 0 and its turns."""
        branch, names = self.branch, self.context.variables
        turns = np.abs([winding(orbit) for orbit in branch.orbits])
        stored = np.where(
            turns > 0, [0 * turns, turns], self.context.summaries(branch.id)[:, 2:].swapaxes(0, 1)
        )
        claimed = [
            np.transpose([side[name] for name in names]) for side in (branch.min, branch.max)
        ]
        slack = FlagCheck.extremes * (stored[1] - stored[0]) + STATE_TOLERANCE * self.context.sizes
        return np.flatnonzero(~(np.abs(claimed - stored) <= slack).all(axis=(0, 2))).tolist()

    def _samples_at(self, point: Point) -> list[int]:
        """Those within the tolerances of a label, the nearest first."""
        place = self.label_place(point)
        gaps = (np.abs(self.places - place) / self.tolerances(place)).max(axis=1)
        return sorted(np.flatnonzero(gaps <= 1).tolist(), key=gaps.__getitem__)
