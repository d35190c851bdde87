"""What all curves of a model share: the problem that they solve, and their records."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bifur.continuation.curve import Curve, CurvePoint, S, Target
from bifur.result import PointType, Ration
from bifur.result.records import Branch, Point
from bifur.scenario import Axis
from bifur.support.floats import Array
from bifur.systems.bounds import Bounds
from bifur.systems.field import Field


@dataclass(frozen=True)
class Settings:
    """For tests and benchmarks. Users have nothing to tune."""

    longest_step: float = 0.02  # in natural units, in which the range has length one
    accuracy: float = 1e-8  # relative, of a cycle's period
    intervals: int | None = None  # of a cycle's mesh; by default, as many as the accuracy needs


class ContinuationProblem(NamedTuple):
    field: Field
    axes: Sequence[Axis]  # one for each free parameter of the field
    settings: Settings
    ration: Ration | None = None


class ModelCurve(Curve[S]):
    def __init__(self, problem: ContinuationProblem) -> None:
        self.field, self.axes, self.settings, ration = problem
        self.ration = ration or Ration()
        self.bounds, self.max_step = Bounds(self.field), self.settings.longest_step
        last = self.axes[-1]
        labels: dict[float, PointType | None] = dict.fromkeys(last.report_at, PointType.UZ)
        if len(self.axes) == 2:  # also sample where the curve crosses the one-parameter diagram
            labels.setdefault(self.field.model.parameters[last.parameter], None)
        self.targets = [Target(-1, value, type) for value, type in labels.items()]

    def work(self, anchor: S) -> float:
        """Most of it is the overhead of a call, or else the eigenvalues of a dense matrix."""
        size = min(self.field.size, 200)
        return 150 + size**2 * (0.3 + size / 300)


def parameter_columns(axes: Sequence[Axis], points: Iterable[Array]) -> dict[str, Array]:
    """The last entries of each point, by name, without rounding errors beyond the ranges."""
    values = np.array([u[-len(axes) :] for u in points]).T
    return {a.parameter: np.clip(v, *a.range) + 0.0 for a, v in zip(axes, values, strict=True)}


def columns(names: Sequence[str], rows: Array) -> dict[str, Array]:
    return dict(zip(names, np.ascontiguousarray(rows.T), strict=True))


def finite(coefficients: Mapping[str, float]) -> dict[str, float]:
    """Leave out a coefficient that is undefined; its point's nature is then "degenerate"."""
    return {name: float(value) for name, value in coefficients.items() if math.isfinite(value)}


def point_record(point: CurvePoint[S], branch: Branch, index: int) -> Point:
    """With what the branch holds at that sample. Each kind of curve adds the rest."""
    assert point.type is not None
    return Point(
        type=point.type,
        index=index,
        parameters=_row(branch.parameters, index),
        state=_row(branch.state, index),
        min=_row(branch.min, index),
        max=_row(branch.max, index),
        stable=bool(branch.stable[index]) if point.type is PointType.UZ else None,
        multiplicity=point.multiplicity,
    )


def _row(table: Mapping[str, Array], index: int) -> dict[str, float]:
    return {name: float(column[index]) for name, column in table.items()}
