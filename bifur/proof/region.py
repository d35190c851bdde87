"""The box in which a proof holds."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from bifur.files.values import as_interval, as_table, known_name
from bifur.model.angles import find_angles
from bifur.model.definition import Model, bounded_definitions
from bifur.proof.graph import decimal
from bifur.proof.intervals import exactly
from bifur.scenario import Axis
from bifur.support.errors import InputError, located
from bifur.support.floats import ROUNDING, Array

NamedBox: TypeAlias = Mapping[str, tuple[float, float]]
GivenBox: TypeAlias = Mapping[str, Sequence[float]] | None

_REACH = 10  # times the largest known state, on a side that has no bound
_ANY = (-math.inf, math.inf)


class ProofRegion:
    """Its coordinates are the variables and then the parameter, which is 0 if none varies.

    `model` has no conserved sums, and `variables` are those of the model that had them.
    """

    def __init__(
        self,
        model: Model,
        variables: Sequence[str],
        axis: Axis | None,
        states: Array,
        box: GivenBox,
    ) -> None:
        self.model, self.variables = model, variables
        self.parameter = axis.parameter if axis else ""
        with located("box"):
            given = _within_bounds(model, variables, box)
        self.limits = {**model.bounds, **given}
        periods, first = _angles(model, axis)
        spans, units = [], []
        for k, name in enumerate(model.variables):
            low, high = self.limits.get(name, _ANY)
            if periods[k] > 0:  # one turn holds every equilibrium
                low = low if name in given else float(first[k])
                high = min(high, low + float(periods[k]))
            known = np.abs(states[:, k])
            ends = [abs(end) for end in (low, high) if math.isfinite(end)]
            reach = _rounded_up(min(_REACH * max([float(known.max(initial=1)), *ends]), 1e308))
            spans.append((low if low > -math.inf else -reach, high if high < math.inf else reach))
            typical = known[known > ROUNDING * known.max(initial=1)]
            units.append(min(np.median(typical) if len(typical) else 1, spans[k][1] - spans[k][0]))
        self.spans = [*spans, axis.range if axis else (0.0, 0.0)]
        self.units = np.append(np.array(units) / 4, axis.range[1] - axis.range[0] if axis else 1)
        self.periods = np.append(periods, np.nan)
        # The ends mean their decimals too.
        self.box = np.array([[exactly(decimal(s[k]))[k] for s in self.spans] for k in (0, 1)])

    @property
    def limited_definitions(self) -> NamedBox:
        names = [*bounded_definitions(self.model), *self.variables]
        return {x: self.limits.get(x, _ANY) for x in names if x in self.model.definitions}

    def turns(self, difference: Array) -> Array:
        """The whole turns of each angle that are nearest to a difference of two places."""
        return np.asarray(np.nan_to_num(np.round(difference / self.periods) * self.periods))


def _within_bounds(model: Model, variables: Sequence[str], box: GivenBox) -> NamedBox:
    limits = {}
    for typed, ends in as_table({} if box is None else box).items():
        name = known_name(typed, variables, "variable")
        with located(name):
            (low, high), bounds = as_interval(ends), model.bounds.get(name, _ANY)
            if high <= bounds[0] or low >= bounds[1]:
                raise InputError(f"lies outside the model's bounds, {list(bounds)}.")
        limits[name] = max(low, bounds[0]), min(high, bounds[1])
    return limits


def _angles(model: Model, axis: Axis | None) -> tuple[Array, Array]:
    """Those whose period is the same across the range."""
    if not axis:
        return find_angles(model, {})
    values = np.linspace(*axis.range, 3).tolist()
    found = [find_angles(model, {axis.parameter: value}) for value in values]
    is_steady = np.ptp([angles.periods for angles in found], axis=0) == 0
    return np.where(is_steady, found[0].periods, np.nan), found[0].first


def _rounded_up(size: float) -> float:
    """To one digit."""
    exponent = math.floor(math.log10(size))
    return float(f"{math.ceil(size / 10**exponent)}e{exponent}")
