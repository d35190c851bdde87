"""Reconcile the labels of a one-parameter diagram with the detector's crossings, both ways."""

from collections.abc import Iterator

import numpy as np

from bifur.detector.bracketing import Bracketing
from bifur.detector.coefficients import with_coefficients
from bifur.detector.context import CYCLE_LENIENCE
from bifur.detector.criticality import with_criticality
from bifur.detector.crossings import Crossing, CrossingIndex, crossings
from bifur.detector.endings import judge_ending, unlabelled_endings
from bifur.detector.probe import corrected
from bifur.detector.samples import ENDINGS, Judgement, SampleCheck
from bifur.result import End, Finding, Point, PointType, Verdict
from bifur.support.floats import Array

_MEETINGS = (PointType.BP, PointType.BPC, PointType.PD)
_REAL = {PointType.LP, PointType.BP, PointType.LPC, PointType.BPC}
_EVIDENCE = {
    PointType.LP: "a real eigenvalue crosses zero, and the branch turns",
    PointType.H: "a complex pair of eigenvalues crosses the imaginary axis",
    PointType.BP: "a real eigenvalue vanishes, and it is no fold",
    PointType.KINK: "a piecewise term switches",
    PointType.LPC: "a multiplier crosses +1, as at a fold",
    PointType.PD: "a multiplier crosses -1",
    PointType.NS: "a complex pair of multipliers crosses the unit circle",
    PointType.BPC: "a multiplier reaches +1, and it is no fold",
}


class Matching:
    much_nearer = 100  # a label this many times nearer a crossing of another type is refuted
    sharp = 1e-2  # in tolerances: no engine is held to finer distinctions than this
    flat = 1e-5  # in tolerances: parameters that agree so well cannot tell two states apart
    vague = 100  # in tolerances: a location less sure than this confirms nothing


class BranchChecker:
    """Of one branch. `everywhere` is to be given the crossings of all branches of its kind."""

    def __init__(self, checked: SampleCheck) -> None:
        self.checked = checked
        branch = checked.branch
        own = {p.index for p in checked.points if p.type is not PointType.UZ} - checked.limits
        self._ends = dict(zip((0, len(branch) - 1), branch.ends, strict=True))
        # A crossing needs a label even at these ends: on a bound, or where the branch closes.
        self._inclusive = {k for k, end in self._ends.items() if end in (End.BOUND, End.CLOSED)}
        beyond = (
            self._ends.keys() & own if branch.orbits else self._ends.keys() & own | self._inclusive
        )
        self._bracketing = Bracketing(checked.prober, checked.marked, beyond, checked.limits)
        self.crossings = CrossingIndex(crossings(self._bracketing, branch.id))
        self.everywhere = self.crossings

    def judge(self, point: Point) -> Judgement:
        checked = self.checked
        if point.type in ENDINGS.values():
            return judge_ending(checked, point)
        if point.type not in (*_EVIDENCE, PointType.UZ):
            return Judgement(Verdict.REFUTED, "such a point needs a second parameter")
        place = checked.label_place(point)
        if not checked.is_on_its_sample(point):
            return self._refutation(point, "it differs from the sample that it names")
        if checked.prober.non_solutions[point.index]:
            return self._refutation(point, "it is no solution of the equations")
        if point.type is PointType.UZ:
            return checked.judge_requested(point)
        here = self._near(point, self.everywhere)
        here.sort(key=lambda crossing: self._distance(crossing, place))
        if fitting := [c for c in here if point.type in c.meaning.types]:
            own = [c for c in fitting if c.branch == point.branch]
            return self._confirmation(point, (own or fitting)[0], here[0])
        if point.type is PointType.KINK and self._is_on_kink(place):
            return Judgement(Verdict.CONFIRMED, _EVIDENCE[point.type], 0.0)
        if here and all(c.meaning.simple and not c.is_wide for c in here):
            return self._refutation(point, _is_instead(here[0]))
        if here:
            note = "the spectrum is degenerate here, and does not tell the type"
            return Judgement(Verdict.UNRESOLVED, note, abs(here[0].place[0] - place[0]))
        if point.type is not PointType.KINK and self._is_undecided_at(point.index):
            note = (
                "the detector's own solutions near it fail, or their spectra are within the noise"
            )
            return Judgement(Verdict.UNRESOLVED, note)
        return self._refutation(point, f"it is not true here that {_EVIDENCE[point.type]}")

    def is_final(self, point: Point, judgement: Judgement) -> bool:
        """Whether the crossings of other branches cannot change it."""
        return judgement.verdict is Verdict.CONFIRMED or point.type not in _EVIDENCE

    def findings(self, reported: list[Crossing]) -> Iterator[Finding]:
        """What is wrong apart from the labels. Adds the crossings that it lists to `reported`."""
        yield from self.checked.solution_findings()
        yield from self.checked.stability_findings()
        yield from unlabelled_endings(self.checked)
        labelled = {each for point in self.checked.labels for each in self._crossings_of(point)}
        unlabelled = [
            crossing
            for crossing in self.crossings.all
            if crossing.meaning.required
            and crossing not in labelled
            and not self._is_excused(crossing)
        ]
        # A Shilnikov spiral has crossings without end. The first at its limit stands for them all.
        endless = [crossing for crossing in unlabelled if self._is_at_limit(crossing)][1:]
        for crossing in (crossing for crossing in unlabelled if crossing not in endless):
            known = [other for other in reported if other.meaning.types == crossing.meaning.types]
            if not any(self._is_at(crossing, other.place) for other in known):
                reported.append(crossing)
                yield self._missed(crossing)

    def _confirmation(self, point: Point, crossing: Crossing, nearest: Crossing) -> Judgement:
        place = self.checked.label_place(point)
        distance = abs(crossing.place[0] - place[0])
        slack = self.checked.tolerances(place)
        apart = (np.abs(crossing.place - place) - crossing.spread) / slack
        rival = nearest.meaning.simple and point.type not in nearest.meaning.types
        if rival and apart.max() > max(
            Matching.much_nearer * self._distance(nearest, place), Matching.sharp
        ):
            return Judgement(Verdict.REFUTED, _is_instead(nearest), distance)
        if crossing.is_wide and (crossing.spread > Matching.vague * slack).any():
            note = "stability changes nearby, but the detector cannot locate the change"
            return Judgement(Verdict.UNRESOLVED, note, distance)
        least, most = crossing.meaning.multiplicity
        alike = [c for c in self.crossings.at(place, slack) if c is not crossing]
        most += sum(c.meaning.multiplicity[1] for c in alike)
        if point.type is not PointType.KINK and not least <= point.multiplicity <= most:
            note = f"its multiplicity is {least}, not {point.multiplicity}"
            # A side branch does not see all that vanishes where it meets the main one.
            if point.type not in _MEETINGS or point.multiplicity < least:
                return Judgement(Verdict.REFUTED, note, distance)
        confirmed = Judgement(Verdict.CONFIRMED, _EVIDENCE[point.type], distance)
        checked, bracket = self.checked, crossing.bracket
        if point.type not in (PointType.BPC, PointType.KINK):  # the rest have a secant's zero
            excess = np.array([distance - crossing.error])
            confirmed = checked.held_to_accuracy(confirmed, place, excess)
        if crossing.meaning.simple or point.multiplicity > 1:
            probes = (crossing.probe, bracket.left, bracket.right)
            confirmed = with_coefficients(confirmed, checked, point, probes)
        allowance = checked.context.budget.criticality
        return with_criticality(confirmed, checked.prober, point, crossing, allowance)

    def _refutation(self, point: Point, note: str) -> Judgement:
        """With the distance to the nearest crossing of the label's type, if the branch has one."""
        place = self.checked.label_place(point)
        alike = [c for c in self.crossings.all if point.type in c.meaning.types]
        if not alike:
            return Judgement(Verdict.REFUTED, note)
        nearest = min(alike, key=lambda crossing: self._distance(crossing, place)).place[0]
        name = self.checked.context.result.scenario.continuation.parameter
        note += f"; the nearest {point.type} is at {name} = {nearest:.10g}"
        return Judgement(Verdict.REFUTED, note, abs(nearest - place[0]))

    def _distance(self, crossing: Crossing, place: Array) -> float:
        return float((np.abs(crossing.place - place) / self.checked.tolerances(place)).max())

    def _near(self, point: Point, register: CrossingIndex) -> list[Crossing]:
        """The crossings that may be at a label."""
        branch, place = self.checked.branch, self.checked.label_place(point)
        slack = self.checked.tolerances(place)
        if point.type is PointType.BPC:  # which Newton's method finds to fewer digits
            slack[0] *= CYCLE_LENIENCE
        here = register.at(place, slack)
        if here or branch.orbits or point.branch != branch.id:
            return here
        # At a flat fold, as of p = x⁴, every digit of the parameter still leaves the state vague.
        flat = self.crossings.at(place, np.r_[Matching.flat * slack[0], Matching.vague * slack[1:]])
        return [crossing for crossing in flat if point.type in crossing.meaning.types]

    def _is_at(self, crossing: Crossing, place: Array) -> bool:
        return bool(CrossingIndex([crossing]).at(place, self.checked.tolerances(place)))

    def _is_on_kink(self, place: Array) -> bool:
        if self.checked.branch.orbits:
            return False
        point, slack = np.roll(place, -1), np.roll(self.checked.tolerances(place), -1)
        pieces = self.checked.prober.equations.pieces(point + np.kron([[1], [-1]], np.diag(slack)))
        return bool((pieces != pieces[0]).any())

    def _is_undecided_at(self, index: int) -> bool:
        prober, positions = self.checked.prober, [p.position for p in self._bracketing.probes]
        flanked = positions and positions[0] < index < positions[-1]
        doubted = any(abs(position - index) < 1 for position in self._bracketing.doubts)
        own = corrected(prober, prober.samples[index])
        return not flanked or doubted or own is None or not own.decided

    def _is_excused(self, crossing: Crossing) -> bool:
        """Whether the crossing needs no label on this branch."""
        checked = self.checked
        first, last = crossing.bracket.left.position, crossing.bracket.right.position
        if crossing.is_wide and any(first <= k <= last for k in checked.marked):
            return True
        # A real part that only touches zero is lost in its error there, and so is poorly located.
        touches = crossing.bracket.left.is_like(crossing.bracket.right)
        if touches and any(first - 1 < k < last + 1 for k in checked.marked):
            return True
        for k in self._ends:
            if self._is_at(crossing, checked.places[k]) and not crossing.is_wide:
                return k not in self._inclusive
        return last < 0 or first > len(checked.branch) - 1

    def _crossings_of(self, point: Point) -> Iterator[Crossing]:
        """Those on this branch that a label stands for."""
        here = self._near(point, self.crossings)
        own = [c.bracket for c in here if point.type in c.meaning.types]
        for crossing in here:
            types = crossing.meaning.types
            fits = point.type in types or (point.type in _MEETINGS and set(types[:1]) & _REAL)
            # Crossings in one bracket share a label. One in another bracket needs its own.
            shares = not crossing.meaning.simple and all(b is crossing.bracket for b in own)
            if fits or shares:
                yield crossing

    def _is_at_limit(self, crossing: Crossing) -> bool:
        checked, value = self.checked, crossing.place[0]
        slack = checked.tolerances(crossing.place)[0]
        return any(abs(checked.parameters[k, 0] - value) <= slack for k in checked.limits)

    def _missed(self, crossing: Crossing) -> Finding:
        checked, left, right = self.checked, crossing.bracket.left, crossing.bracket.right
        type = None if crossing.is_wide else crossing.meaning.types[0]
        message = (
            f"a {type.description} has no label: {_EVIDENCE[type]}"
            if type
            else "a change of stability has no label"
        )
        if left.unstable != right.unstable:
            message += f"; the unstable directions go from {left.unstable} to {right.unstable}"
        # No label is due where the engine's multipliers are unsure, or its parameter has converged.
        nearby = slice(max(int(left.position), 0), int(right.position) + 2)
        unlocated = crossing.is_wide and checked.is_over_budget(left.position, right.position)
        excusable = self._is_at_limit(crossing) or unlocated or checked.untrusted[nearby].any()
        problem = "unresolved" if excusable else "missed"
        return checked.finding(problem, crossing.place[:1], message, type)


def _is_instead(crossing: Crossing) -> str:
    type = crossing.meaning.types[0]
    return f"it is a {type.description} ({type}): {_EVIDENCE[type]}"
