"""The independent detector. It shares the parsed equations with the engines, and nothing else.

It solves for each branch anew, finds where eigenvalues or multipliers cross, and holds what it
finds against the labels, both ways.
"""

import math
from dataclasses import replace

import numpy as np

from bifur.arrays import Array
from bifur.detector.crossings import Crossing, Register
from bifur.detector.one_parameter import Audit
from bifur.detector.scales import Setting
from bifur.detector.survey import Survey
from bifur.detector.two_parameter import CurveAudit
from bifur.files import PathLike
from bifur.progress import Progress, silent
from bifur.result.labels import Kind
from bifur.result.records import Finding, Point, Result
from bifur.result.storage import load

_TASK = "Checking"


def check(result: Result | PathLike, *, progress: Progress = silent) -> Result:
    """A copy of a result, or of a saved one, with a verdict on every point and with `findings`."""
    result = load(result)
    if not result.branches:
        return replace(result, checked=True, findings=())
    with np.errstate(all="ignore"):  # what is not finite ends as "unresolved"
        audits = _audits(Setting(result), progress)
        points = tuple(_judged(p, audits[p.branch]) for p in result.points)
        findings: list[Finding] = []
        crossings: list[Crossing] = []
        places: list[Array] = []
        for done, audit in enumerate(audits, len(audits) + 1):
            findings += (
                audit.findings(crossings) if isinstance(audit, Audit) else audit.findings(places)
            )
            findings += audit.survey.budget_findings()
            progress(_TASK, done, 2 * len(audits))
    return replace(result, checked=True, points=points, findings=tuple(findings))


def _audits(setting: Setting, progress: Progress) -> list[Audit | CurveAudit]:
    audits: list[Audit | CurveAudit] = []
    for branch in setting.result.branches:
        progress(_TASK, len(audits), 2 * len(setting.result.branches))
        survey = Survey(setting, branch)
        audits.append(CurveAudit(survey) if branch.kind.in_two_parameters else Audit(survey))
    walked = [audit for audit in audits if isinstance(audit, Audit)]
    for kind in (Kind.EQUILIBRIUM, Kind.CYCLE):
        alike = [audit for audit in walked if audit.survey.branch.kind is kind]
        everywhere = Register(crossing for audit in alike for crossing in audit.crossings.all)
        for audit in alike:
            audit.everywhere = everywhere
    return audits


def _judged(point: Point, audit: Audit | CurveAudit) -> Point:
    verdict, note, distance = audit.survey.within_budget(point, audit.judge(point))
    distance = float(distance) if distance is not None and math.isfinite(distance) else None
    return replace(point, check=verdict, check_distance=distance, check_note=note)
