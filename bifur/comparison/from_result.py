"""A result of bifur as a Diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bifur.arrays import Array
from bifur.comparison.diagram import Curve, Diagram, Frame, Mark
from bifur.comparison.equations import value_mismatches
from bifur.comparison.naming import variable_columns
from bifur.errors import InputError
from bifur.result.labels import End, Kind, PointType, Verdict
from bifur.result.records import Branch, Point, Result

_TOLERANCES = dict.fromkeys(Kind, 1e-6)
_ENDS_OF_FAMILIES = (PointType.HOM, PointType.HET, PointType.SNIC)


def result_diagram(
    result: Result, frame: Frame, name: str, variables: Sequence[str] | None = None
) -> Diagram:
    if (parameter := result.scenario.continuation.parameter) != frame.free[0]:
        raise InputError(
            f"is continued in '{parameter}', but the result in '{frame.free[0]}'. "
            "Compare results of the same parameter."
        )
    own = result.model.variables
    columns, notes = variable_columns(frame.model.variables, len(own), own, variables)
    names = [own[k] for k in columns]
    branches = [branch for branch in result.branches if set(branch.parameters) <= set(frame.free)]
    if len(branches) < len(result.branches):
        notes.append("Its curves in a second parameter, which the result lacks, are left out.")
    kinds = {branch.id: branch.kind for branch in branches}
    fixed = {name: x for name, x in frame.model.parameters.items() if name != parameter}
    return Diagram(
        name=name,
        curves=[
            Curve(
                name=f"branch {branch.id}",
                kind=branch.kind,
                rows=_rows(branch, branch.kind, frame, names),
                id=branch.id,
                closed=End.CLOSED in branch.ends,
            )
            for branch in branches
        ],
        marks=[
            Mark(
                type=str(point.type),
                kind=kinds[point.branch],
                row=_rows(point, kinds[point.branch], frame, names),
                name=label,
                coefficients=point.coefficients,
                nature=point.nature,
                note=_doubt(point),
            )
            for label, point in result.named_points.items()
            if point.branch in kinds
        ],
        tolerances=_TOLERANCES,
        mismatches=value_mismatches(fixed, result.model.parameters),
        notes=notes,
    )


def _doubt(point: Point) -> str:
    doubted = point.check in (Verdict.REFUTED, Verdict.UNRESOLVED)
    return f"{point.check} by the cross-check" if doubted else ""


def _rows(source: Branch | Point, kind: Kind, frame: Frame, variables: Sequence[str]) -> Array:
    def stacked(table: Mapping[str, Any], names: Sequence[str]) -> Array | None:
        return np.stack([table[name] for name in names], axis=-1) if table else None

    free = frame.free if kind.in_two_parameters else frame.free[:1]
    parameters = np.stack([source.parameters[name] for name in free], axis=-1)
    state = stacked(source.state, variables)
    # Which long cycle stands in for a homoclinic orbit is each tool's own choice.
    if kind is Kind.HOMOCLINIC or getattr(source, "type", None) in _ENDS_OF_FAMILIES:
        return frame.rows(parameters, state=state)
    return frame.rows(
        parameters,
        state=state,
        period=source.period,
        min=stacked(source.min, variables),
        max=stacked(source.max, variables),
    )
