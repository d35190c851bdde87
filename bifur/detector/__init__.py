"""The independent detector. It shares the parsed equations with the engines, but no numerics.

For each branch, a prober solves the samples anew, `Bracketing` finds where their spectrum crosses,
and a checker holds those crossings against the labels, both ways.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from bifur.detector.budget import Deadline, OutOfTimeError
from bifur.detector.context import STATE_TOLERANCE, Context
from bifur.detector.crossings import Crossing, CrossingIndex
from bifur.detector.one_parameter import BranchChecker
from bifur.detector.samples import Judgement, SampleCheck
from bifur.detector.successors import missing_branches
from bifur.detector.two_parameter import CurveChecker
from bifur.files.writing import PathLike
from bifur.result import Finding, Point, Result, Verdict
from bifur.result.reduction import reduced, reduction_of
from bifur.result.storage import load
from bifur.support.errors import InputError
from bifur.support.floats import TINY, Array
from bifur.support.progress import Progress, silent

Checker: TypeAlias = BranchChecker | CurveChecker
_TASK = "Checking"
_LATE = "the time limit was reached"


def check(
    result: Result | PathLike,
    *,
    progress: Progress = silent,
    effort: float = 1.0,
    deadline: float | None = None,
) -> Result:
    """A copy of a result, or of a saved one, with a verdict on every point and with `findings`.

    `effort` multiplies the budgets of work. Once `time.monotonic()` passes the `deadline`, the
    check returns what it has, and the points that it has not judged are `skipped`.
    """
    if not 0 < effort < math.inf:
        raise InputError(f"effort: expected a positive number, not {effort}.")
    result = load(result)
    if not result.branches:
        return replace(result, checked=True, findings=())
    with np.errstate(all="ignore"):  # what is not finite ends as "unresolved"
        limit = Deadline() if deadline is None else Deadline(deadline)
        traced = reduced(result)
        review = _Review(Context(traced, effort, limit))
        with suppress(OutOfTimeError):
            review.run(progress)
        off_level = () if traced is result else _off_level(result)
        findings = (*off_level, *review.findings, *review.unfinished())
    late = Judgement(Verdict.SKIPPED, f"{_LATE} before it was checked")
    points = tuple(_judged(p, review.judgements.get(k, late)) for k, p in enumerate(result.points))
    return replace(result, checked=True, points=points, findings=findings)


class _Review:
    """Checks one branch after another, so that what it holds is valid whenever it is stopped."""

    def __init__(self, context: Context) -> None:
        self._context, self._result = context, context.result
        self.judgements: dict[int, Judgement] = {}  # by the point's place in the result
        self.findings: list[Finding] = []
        self._checkers: list[Checker] = []  # of the branches that are finished
        self._crossings: dict[bool, list[Crossing]] = {False: [], True: []}  # True: of cycles
        self._missed_crossings: list[Crossing] = []
        self._missed_places: list[Array] = []

    def run(self, progress: Progress) -> None:
        branches = self._result.branches
        for branch in branches:
            progress(_TASK, branch.id, len(branches))
            self._context.budget.deadline.enforce()
            self._check(SampleCheck(self._context, branch))
        # The evidence for these may lie on another branch through the same point.
        everywhere = {kind: CrossingIndex(found) for kind, found in self._crossings.items()}
        for k, point in enumerate(self._result.points):
            checker = self._checkers[point.branch]
            if k not in self.judgements and isinstance(checker, BranchChecker):
                checker.everywhere = everywhere[checker.checked.branch.kind.has_orbits]
                self.judgements[k] = _judge(checker, point)
        points = enumerate(self._result.points)
        confirmed = [p for k, p in points if self.judgements[k].verdict is Verdict.CONFIRMED]
        self.findings += missing_branches([each.checked for each in self._checkers], confirmed)
        progress(_TASK, len(branches), len(branches))

    def unfinished(self) -> Iterator[Finding]:
        waiting = {p.branch for k, p in enumerate(self._result.points) if k not in self.judgements}
        if ids := sorted(waiting.union(range(len(self._checkers), len(self._result.branches)))):
            first = self._result.branches[ids[0]]
            place = {name: float(values[0]) for name, values in first.parameters.items()}
            message = f"{_LATE}; these branches are not fully checked: {', '.join(map(str, ids))}"
            yield Finding(problem="unresolved", branch=first.id, parameters=place, message=message)

    def _check(self, checked: SampleCheck) -> None:
        branch = checked.branch
        checker = CurveChecker(checked) if branch.kind.in_two_parameters else BranchChecker(checked)
        for k, point in enumerate(self._result.points):
            if point.branch == branch.id:
                judgement = _judge(checker, point)
                if isinstance(checker, CurveChecker) or checker.is_final(point, judgement):
                    self.judgements[k] = judgement
        if isinstance(checker, BranchChecker):
            self._crossings[branch.kind.has_orbits] += checker.crossings.all
            self.findings += checker.findings(self._missed_crossings)
        else:
            self.findings += checker.findings(self._missed_places)
        self.findings += checked.budget_findings()
        self._checkers.append(checker)


def _off_level(result: Result) -> Iterator[Finding]:
    """The branches on which a conserved sum is not at its level."""
    if not (sums := reduction_of(result.scenario)):
        return
    for branch in result.branches:
        columns = np.transpose(list(branch.state.values()))
        states = (
            np.array([orbit.values[0] for orbit in branch.orbits]) if branch.orbits else columns
        )
        errors = np.abs(sums.expand(states[:, sums.kept]) - states) / np.abs(states).max(
            initial=TINY
        )
        for k in np.flatnonzero(errors.max(axis=1) > STATE_TOLERANCE)[:1]:
            place = {name: float(values[k]) for name, values in branch.parameters.items()}
            message = f"sample {k} is not on the level of the conserved sums"
            yield Finding(problem="solution", branch=branch.id, parameters=place, message=message)


def _judge(checker: Checker, point: Point) -> Judgement:
    checker.checked.context.budget.deadline.enforce()
    return checker.checked.within_budget(point, checker.judge(point))


def _judged(point: Point, judgement: Judgement) -> Point:
    verdict, note, distance = judgement
    distance = float(distance) if distance is not None and math.isfinite(distance) else None
    return replace(point, check=verdict, check_distance=distance, check_note=note)
