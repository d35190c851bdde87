"""Check a curve in two parameters: its samples, its labels, and the labels that it lacks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifur.detector import conditions
from bifur.detector.coefficients import with_coefficients
from bifur.detector.conditions import CONDITIONS, EVIDENCE, Location
from bifur.detector.equilibria import point_of
from bifur.detector.homoclinic import judge_homoclinic
from bifur.detector.normal_forms import fold_coefficient
from bifur.detector.probe import Probe, between, corrected
from bifur.detector.samples import Judgement, SampleCheck
from bifur.result import Finding, Kind, Point, PointType, Verdict
from bifur.support.floats import Array

_WORST, _SPACED = 2, 2  # samples that are located anew: the least critical, and evenly spaced ones
_CLEARLY_OFF = 10  # in tolerances, for a sample; a curve is drawn, and not read to the last digit
_DOUBLE_ROOT = 0.02  # two real multipliers this near to ±1 may be a pair, split by an error of 1e-4
_NO_PULL, _AROUND = 1e-3, 10  # at a BP, |w.f_p| is below this share of its maximum in ±10 samples
_WORK = 2e8  # coefficients cost n³ at each sample, and are computed at as many as this allows
_OF_EQUILIBRIA = tuple(kind for kind in Kind if kind.in_two_parameters and not kind.has_orbits)
_HOMES: dict[PointType, tuple[Kind, ...]] = {
    **dict.fromkeys((PointType.BT, PointType.CP, PointType.ZH), _OF_EQUILIBRIA),
    **dict.fromkeys((PointType.GH, PointType.HH), (Kind.HOPF,)),
}


class CurveChecker:
    def __init__(self, checked: SampleCheck) -> None:
        self.checked, self._prober, self._kind = checked, checked.prober, checked.branch.kind
        self._regular = [
            probe
            for k, probe in enumerate(self._prober.samples)
            if probe and k not in checked.special and not self._prober.non_solutions[k]
        ]
        self._signs = dict(self._coefficient_signs())

    def judge(self, point: Point) -> Judgement:
        checked = self.checked
        if not checked.is_on_its_sample(point):
            return Judgement(Verdict.REFUTED, "it differs from the sample that it names")
        if point.type is PointType.UZ:
            requested = checked.judge_requested(point)
            if requested.verdict is not Verdict.CONFIRMED:
                return requested
        elif self._prober.non_solutions[point.index]:
            return Judgement(Verdict.REFUTED, "it is no solution of the equations")
        subject = self._kind if point.type is PointType.UZ else point.type
        if point.type is not PointType.UZ and self._kind not in _HOMES.get(point.type, ()):
            if self._kind.has_orbits or point.type is PointType.KINK:
                return Judgement(Verdict.UNRESOLVED, "the detector cannot examine it on this curve")
            return Judgement(Verdict.REFUTED, "no such point lies on this kind of curve")
        probe = corrected(self._prober, self._prober.samples[point.index])
        if probe is None:
            return Judgement(Verdict.UNRESOLVED, "the detector's own solution for it fails")
        judgement = self._judge_at(probe, subject, 1.0)
        if judgement.verdict is Verdict.CONFIRMED and subject in (PointType.GH, PointType.CP):
            judgement = self._with_sure_signs(judgement, point)
        beside = (
            self._prober.perturbed(probe, np.random.default_rng(0)) if point.coefficients else None
        )
        return with_coefficients(judgement, checked, point, [probe, beside or probe])

    def findings(self, reported: list[Array]) -> Iterator[Finding]:
        yield from self.checked.solution_findings()
        if self._kind is not Kind.HOMOCLINIC:  # whose flag is that of the limit
            yield from self.checked.stability_findings()
        verdicts = {}
        for sample in self._chosen():
            probe = corrected(self._prober, sample)
            judgement = probe and self._judge_at(probe, self._kind, _CLEARLY_OFF)
            verdicts[int(sample.position)] = judgement.verdict if judgement else Verdict.UNRESOLVED
        for problem, verdict, claim in (
            ("solution", Verdict.REFUTED, "is off the curve: it is not true there that"),
            ("unresolved", Verdict.UNRESOLVED, "does not let the detector show that"),
        ):
            samples = sorted(k for k in verdicts if verdicts[k] is verdict)
            yield from self.checked.of_samples(problem, samples, f"{claim} {EVIDENCE[self._kind]}")
        if self._kind in (Kind.FOLD, Kind.HOPF):
            yield from self._missed(reported)

    def _judge_at(self, probe: Probe, subject: Kind | PointType, lenience: float) -> Judgement:
        evidence, place = EVIDENCE[subject], self.checked.places[round(probe.position)]
        if subject is Kind.HOMOCLINIC:
            return judge_homoclinic(self.checked, probe, place, lenience)
        if subject in (Kind.HOPF, Kind.TORUS) and (real := self._real_pair(probe)) is not None:
            return real
        if np.isnan(CONDITIONS[subject](self._prober.equations, probe)).any():
            return Judgement(Verdict.REFUTED, f"it is not true here that {evidence}")
        if (location := self._locate(probe, subject)) is None:
            return Judgement(Verdict.UNRESOLVED, "the detector's own solutions near it fail")
        distance = _distance(location.place, place)
        if (np.abs(location.place - place) <= lenience * self.checked.tolerances(place)).all():
            confirmed = Judgement(Verdict.CONFIRMED, evidence, distance)
            if lenience > 1:
                return confirmed
            excess = np.abs(location.place - place)[:2] - location.error
            return self.checked.held_to_accuracy(confirmed, place, excess)
        within_noise = (np.abs(probe.growth) <= probe.noise).any() and isinstance(subject, Kind)
        if location.nearly_met or within_noise:
            return Judgement(Verdict.UNRESOLVED, "it is too degenerate to locate", distance)
        return Judgement(Verdict.REFUTED, f"it is not true here that {evidence}", distance)

    def _real_pair(self, probe: Probe) -> Judgement | None:
        """The verdict if the critical pair is real, which only a double root at an end excuses."""
        pair = probe.spectrum[~conditions.noncritical(self._kind, probe.spectrum)]
        if len(pair) == 2 and pair[0] == pair[1].conjugate() and pair[0].imag:
            return None
        if self._kind is Kind.TORUS:
            at_end = np.abs(pair.real).max() < _DOUBLE_ROOT
        else:
            at_end = (end := self._locate(probe, PointType.BT)) is None or end.nearly_met
        verdict = Verdict.UNRESOLVED if at_end else Verdict.REFUTED
        return Judgement(verdict, "the pair is real here, as at a neutral saddle")

    def _locate(self, probe: Probe, subject: Kind | PointType) -> Location | None:
        tolerances = self.checked.tolerances(probe.place)
        return conditions.locate(self._prober, probe, CONDITIONS[subject], tolerances)

    def _with_sure_signs(self, judgement: Judgement, point: Point) -> Judgement:
        """A coefficient that is merely tiny has zeros in its rounding errors."""
        before = [sign for p, sign in self._signs.items() if p.position < point.index][-1:]
        after = [sign for p, sign in self._signs.items() if p.position > point.index][:1]
        if self._kind in (Kind.FOLD, Kind.HOPF) and 0 in before + after:
            note = "the coefficient is within the noise on the curve beside it"
            return judgement._replace(verdict=Verdict.UNRESOLVED, note=note)
        return judgement

    def _chosen(self) -> list[Probe]:
        """The samples to locate anew. The rest have spectra that are at least as critical."""
        probes = [probe for probe in self._regular if np.isfinite(probe.noise).all()]
        if not probes:
            return []
        spaced = [probes[int(k)] for k in np.linspace(0, len(probes), _SPACED + 2)[1:-1]]
        if self._kind is Kind.HOMOCLINIC:
            return list(dict.fromkeys(spaced))
        misfits = [abs(CONDITIONS[self._kind](self._prober.equations, p)[0]) for p in probes]
        worst = [probes[k] for k in np.argsort(misfits)[-_WORST:]]  # NaN sorts last
        return list(dict.fromkeys(spaced + worst))

    def _coefficient_signs(self) -> Iterator[tuple[Probe, int]]:
        if self._kind in (Kind.FOLD, Kind.HOPF):
            stride = int(len(self._regular) * self._prober.equations.dimension**3 / _WORK) + 1
            orientation = None
            for probe in self._regular[::stride]:
                sign, orientation = self._sign(probe, orientation)
                yield probe, sign

    def _sign(self, probe: Probe, orientation: Array | None) -> tuple[int, Array | None]:
        """Of l1, or of a with its left vector turned the way of the last one."""
        if self._kind is Kind.HOPF:
            return conditions.first_lyapunov(self._prober.equations, probe).sign, None
        coefficient, left, _ = fold_coefficient(self._prober.equations, point_of(probe))
        left = left * self._prober.sizes(probe)
        turn = -1 if orientation is not None and left @ orientation < 0 else 1
        return turn * coefficient.sign, turn * left

    def _unstable(self, probe: Probe) -> int:
        return int((probe.growth[conditions.noncritical(self._kind, probe.spectrum)] > 0).sum())

    def _missed(self, reported: list[Array]) -> Iterator[Finding]:
        """A change between two samples is a fault only if the detector can locate its cause."""
        fold = self._kind is Kind.FOLD
        for left, right in pairwise(self._regular):
            if change := self._unstable(right) - self._unstable(left):
                types = ("BT", "ZH") if fold else ("ZH", "HH")
                yield from self._search(left, right, PointType(types[1 - change % 2]), reported)
        signed = [(probe, sign) for probe, sign in self._signs.items() if sign]
        for (left, before), (right, after) in pairwise(signed):
            # At a zero-Hopf point l1 changes its sign through a pole.
            if before != after and (
                fold or (self._unstable(left) - self._unstable(right)) % 2 == 0
            ):
                yield from self._search(
                    left, right, PointType.CP if fold else PointType.GH, reported
                )

    def _search(
        self, left: Probe, right: Probe, type: PointType, reported: list[Array]
    ) -> Iterator[Finding]:
        checked = self.checked
        if (place := self._locate_between(left, right, type)) is None:
            if not any(left.position < k < right.position for k in checked.special):
                message = f"there may be a {type.description}, which the detector cannot locate"
                yield checked.finding("unresolved", left.parameters, message, type)
            return
        ends = [checked.places[k] for k in (0, len(checked.branch) - 1)]
        known = [*reported, *ends, *map(checked.label_place, checked.labels)]
        slack = _CLEARLY_OFF * checked.tolerances(place)
        if any((np.abs(other - place) <= slack).all() for other in known):
            return
        if type is PointType.CP and self._meets_branch_points(place, left.position):
            return
        reported.append(place)
        message = f"a {type.description} has no label: {EVIDENCE[type]}"
        yield checked.finding("missed", place[:2], message, type)

    def _locate_between(self, left: Probe, right: Probe, type: PointType) -> Array | None:
        chord = np.abs(right.place - left.place) + self.checked.tolerances(left.place)
        for fraction in (0.5, 0.1, 0.9):
            start = between(self._prober, left, right, fraction)
            found = self._locate(start, type) if start else None
            if found and found.converged and (abs(found.place - left.place) <= 2 * chord).all():
                return found.place
        return None

    def _meets_branch_points(self, place: Array, position: float) -> bool:
        """There the coefficient of a fold vanishes too, but so does w.f_p."""
        equations = self._prober.equations
        around = [p.place for p in self._regular if abs(p.position - position) <= _AROUND]
        points = np.roll([place, *around], -2, axis=1)
        slopes = equations.linearise(points)[1][..., -2:] * self.checked.context.widths
        pulls = np.linalg.norm(fold_coefficient(equations, points[0])[1] @ slopes, axis=1)
        return bool(pulls[0] < _NO_PULL * pulls.max())


def _distance(first: Array, second: Array) -> float:
    return float(np.hypot(*(first - second)[:2]))
