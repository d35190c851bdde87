"""Hold a result against another result, or against MatCont's curves and logs."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bifur.files.values import as_number, shown
from bifur.files.writing import PathLike
from bifur.result import Kind, Result
from bifur.result.reduction import reduced
from bifur.result.storage import load
from bifur.support.errors import InputError, located
from bifur.workflows.comparison import geometry
from bifur.workflows.comparison.curves import match_curve
from bifur.workflows.comparison.diagram import Diagram, Layout
from bifur.workflows.comparison.from_matcont import MatContReader
from bifur.workflows.comparison.from_result import result_diagram
from bifur.workflows.comparison.naming import checked_order
from bifur.workflows.comparison.points import PointMatcher, curve_tolerance
from bifur.workflows.comparison.records import Comparison, Match


def compare(
    result: Result | PathLike,
    *others: Result | PathLike,
    variables: Sequence[str] | None = None,
    varied: Sequence[str] | None = None,
    tolerance: float | None = None,
) -> Comparison:
    """Pair the special points and measure the curves, within the stretch that both sides cover.

    Each of `others` is a result, its file or folder, a MatCont curve (.mat), or a MatCont log.
    `variables` and `varied` give the others' order of the variables and of the two free
    parameters. `tolerance` is the relative difference in a parameter that still agrees.
    """
    result = reduced(load(result))  # as another tool must trace it
    if not others:
        raise InputError("there is nothing to compare with. Give a result, a MAT file or a log.")
    layout = Layout(result)
    with located("variables"):
        variables = variables and checked_order(variables, result.model.variables, "variable")
    with located("varied"):
        varied = varied and checked_order(varied, layout.free, "free parameter")
    with located("tolerance"):
        if tolerance is not None and (tolerance := as_number(tolerance)) <= 0:
            raise InputError(f"expected a positive number such as 1e-4, not {tolerance:g}.")
    matcont = MatContReader(layout, variables, varied, tolerance)
    diagrams = [found for other in others for found in _read(other, layout, matcont, variables)]
    if tolerance is not None:
        diagrams = [replace(d, tolerances=dict.fromkeys(Kind, tolerance)) for d in diagrams]
    ours = result_diagram(result, layout, "result")
    splines = [geometry.Spline(curve, layout) for curve in ours.curves]
    matches = tuple(_match(layout, ours, splines, other) for other in diagrams)
    return Comparison(result, matches, tuple(diagrams))


def _read(
    other: Result | PathLike,
    layout: Layout,
    matcont: MatContReader,
    variables: Sequence[str] | None,
) -> list[Diagram]:
    if isinstance(other, Result):
        name = f"{other.scenario.name} ({other.engine})"
    elif isinstance(other, str | os.PathLike):
        name, path = str(other), Path(other)
        start = _first_bytes(path)
        if path.suffix.lower() == ".mat" or start.startswith(b"MATLAB "):
            return matcont.curves(path)
        if not (path.is_dir() or path.suffix.lower() == ".json" or start.startswith(b"{")):
            return [matcont.log(path)]
        other = load(path)
    else:
        raise InputError(f"expected a result or the path of a file, not {shown(other)}.")
    with located(name):
        return [result_diagram(reduced(other), layout, name, variables)]


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return file.read(16)
    except OSError:
        pass  # the reader of the file says what is wrong
    return b""


def _match(layout: Layout, ours: Diagram, splines: list[geometry.Spline], other: Diagram) -> Match:
    curves = []
    for curve in other.curves:
        alike = [spline for spline in splines if spline.curve.kind is curve.kind]
        curves.append(match_curve(curve, alike, layout, curve_tolerance(other, curve.kind)))
    notes = list(other.notes)
    shared = {branch for curve in curves for branch in curve.branches}
    lacking = [curve.name for curve in ours.curves if curve.id not in shared]
    if lacking and not other.from_matcont:
        notes.append(f"Only the result has {', '.join(lacking)}.")
    return Match(
        name=other.name,
        points=tuple(PointMatcher(layout, ours, splines, other).matches()),
        curves=tuple(curves),
        mismatches=tuple(other.mismatches),
        notes=tuple(notes),
    )
