"""A field at fixed parameters, with what its form says about its orbits."""

import copy
import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bifur.model.angles import Angles, find_angles
from bifur.model.definition import Model
from bifur.model.invariance import invariant_subspace, stays_positive, stays_zero
from bifur.scenario import Axis
from bifur.support.floats import CANCELLED, Array, BoolArray
from bifur.systems.field import Field, compiled_field
from bifur.systems.spectrum import Spectrum, spectrum_at


@dataclass
class Tally:
    """Work is counted and not timed, so that results repeat."""

    steps: int = 0  # of the state, and of each tangent vector


class Flow:
    """Given `axes`, their parameters stay free in the compiled field, and `at` sets them."""

    def __init__(self, model: Model, axes: Sequence[Axis] = ()) -> None:
        self.direction, self.tally = 1.0, Tally()  # copies share the tally
        ranges = {axis.parameter: axis.range for axis in axes}
        self.axes = axes
        self.model, self.field = model, compiled_field(model, tuple(ranges))
        self.parameters = np.array([sum(ends) / 2 for ends in ranges.values()])
        self.angles: Angles = find_angles(model, dict(zip(ranges, self.parameters, strict=True)))
        self.stays_zero = np.array(stays_zero(model, ranges))
        # Stages of one population die out together, though none of them does so alone.
        positive = list(itertools.compress(model.variables, stays_positive(model, ranges)))
        together = np.isin(model.variables, list(invariant_subspace(model, positive, ranges)))
        self.may_die_out: BoolArray = (self.stays_zero | together) & np.isnan(self.angles.periods)

    def at(self, *parameters: float) -> Self:
        flow = copy.copy(self)
        flow.parameters = np.array(parameters)
        return flow

    def reversed(self) -> Self:
        """With time running backward."""
        flow = copy.copy(self)
        flow.direction = -self.direction
        return flow

    def point(self, state: Array) -> Array:
        return np.concatenate([state, self.parameters])

    def points(self, states: Array) -> Array:
        return np.hstack([states, np.tile(self.parameters, (len(states), 1))])

    def spectrum(self, state: Array) -> Spectrum:
        return spectrum_at(self.field, state)

    @np.errstate(all="ignore")
    def keeps_volume(self, states: Array) -> bool:
        """Whether nothing attracts: as under a Hamiltonian, or Lotka and Volterra's logarithms."""
        divergences = self.divergences(states)
        rates = self.field.outputs_all(self.points(states))[:, : self.field.size]
        per_capita = (rates / states)[:, self.may_die_out & states.all(axis=0)].sum(axis=1)
        return bool(
            (np.abs(divergences - per_capita) <= CANCELLED * np.abs(per_capita).max()).all()
        )

    def divergences(self, states: Array) -> Array:
        field = self.field
        entries = field.outputs_all(self.points(states))[:, field.size :]
        return np.asarray(entries[:, field.rows == field.columns].sum(axis=1))


def invariant_zeros(field: Field, zero: BoolArray) -> BoolArray:
    """Among the variables that are `zero`, those that stay so. Rounding must not move them."""
    return _invariant_zeros(field.model, field.free, zero.tobytes()) if zero.any() else zero


@functools.lru_cache(maxsize=256)
def _invariant_zeros(model: Model, free: tuple[str, ...], zero: bytes) -> BoolArray:
    kept = invariant_subspace(model, list(itertools.compress(model.variables, zero)), free)
    return np.array([name in kept for name in model.variables])
