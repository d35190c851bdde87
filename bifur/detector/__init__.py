"""The independent detector. It shares the parsed equations with the engines, but no numerics.

For each branch, a prober solves the samples anew, `Bracketing` finds where their spectrum crosses,
and a checker holds those crossings against the labels, both ways.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from bifur.detector.context import STATE_TOLERANCE, Context
from bifur.detector.crossings import Crossing, CrossingIndex
from bifur.detector.one_parameter import BranchChecker
from bifur.detector.samples import SampleCheck
from bifur.detector.two_parameter import CurveChecker
from bifur.files.writing import PathLike
from bifur.result import Finding, Kind, Point, Result
from bifur.result.reduction import reduced, reduction_of
from bifur.result.storage import load
from bifur.support.floats import TINY, Array
from bifur.support.progress import Progress, silent

Checker: TypeAlias = BranchChecker | CurveChecker
_TASK = "Checking"


def check(result: Result | PathLike, *, progress: Progress = silent) -> Result:
    """A copy of a result, or of a saved one, with a verdict on every point and with `findings`."""
    result = load(result)
    if not result.branches:
        return replace(result, checked=True, findings=())
    with np.errstate(all="ignore"):  # what is not finite ends as "unresolved"
        traced = reduced(result)
        checkers = _checkers(Context(traced), progress)
        points = tuple(
            _judged(p, q, checkers[p.branch])
            for p, q in zip(result.points, traced.points, strict=True)
        )
        findings = list(_off_level(result))
        crossings: list[Crossing] = []
        places: list[Array] = []
        for done, checker in enumerate(checkers, len(checkers) + 1):
            findings += (
                checker.findings(crossings)
                if isinstance(checker, BranchChecker)
                else checker.findings(places)
            )
            findings += checker.checked.budget_findings()
            progress(_TASK, done, 2 * len(checkers))
    return replace(result, checked=True, points=points, findings=tuple(findings))


def _checkers(context: Context, progress: Progress) -> list[Checker]:
    checkers: list[Checker] = []
    for branch in context.result.branches:
        progress(_TASK, len(checkers), 2 * len(context.result.branches))
        checked = SampleCheck(context, branch)
        checker_type = CurveChecker if branch.kind.in_two_parameters else BranchChecker
        checkers.append(checker_type(checked))
    one_parameter = [checker for checker in checkers if isinstance(checker, BranchChecker)]
    for kind in (Kind.EQUILIBRIUM, Kind.CYCLE):
        alike = [checker for checker in one_parameter if checker.checked.branch.kind is kind]
        everywhere = CrossingIndex(each for checker in alike for each in checker.crossings.all)
        for checker in alike:
            checker.everywhere = everywhere
    return checkers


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


def _judged(point: Point, traced: Point, checker: Checker) -> Point:
    verdict, note, distance = checker.checked.within_budget(traced, checker.judge(traced))
    distance = float(distance) if distance is not None and math.isfinite(distance) else None
    return replace(point, check=verdict, check_distance=distance, check_note=note)
