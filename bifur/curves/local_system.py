"""The field as a stretch of a curve of equilibria sees it: one smooth piece, in one scaling."""

from operator import sub, truediv
from typing import Self

import numpy as np

from bifur.continuation.domain import ON_CONSTRAINT
from bifur.support.floats import Array, BoolArray
from bifur.systems.bounds import Bounds
from bifur.systems.field import Field
from bifur.systems.jacobian import Jacobian
from bifur.systems.scaling import Scales

INFINITE = 1e8  # a state this many times its first natural length has run off to infinity
_RESCALE_AFTER = 0.6  # natural lengths from the centre


class LocalSystem:
    """Points are z = (state, parameters). The kinks at which the piece ends are constraints."""

    def __init__(self, field: Field, centre: Array, scales: Scales) -> None:
        self.field, self.centre, self.scales = field, centre, scales
        self.jacobian = Jacobian(field, scales)
        self.lengths: list[float] = scales.lengths.tolist()
        # In the arclength, moving every variable by its length counts half as much as a parameter.
        self.weights = scales.lengths**-2
        self.weights[: field.size] /= 4 * field.size
        self.metric_lengths = self.weights**-0.5
        self._sides = np.sign(field.biases)
        # A switch's unit is its change over one natural length, in no special direction.
        moved = field.switches(centre + 1e-3 * scales.lengths * np.cos(np.arange(len(centre))))
        spans = 1e3 * np.abs(moved - field.switches(centre))
        self._switch_lengths = np.where(spans > 0, spans, 1.0)

    def covers(self, z: Array) -> bool:
        """Whether the scaling still suits z."""
        moves = map(truediv, map(sub, z.tolist(), self.centre.tolist()), self.lengths)
        return bool(max(map(abs, moves)) < _RESCALE_AFTER)

    def kink_constraints(self, z: Array) -> Array:
        """How far z is from each kink, on the side of this piece."""
        return self.field.switches(z) * self._sides / self._switch_lengths

    def constraints(self, bounds: Bounds, z: Array) -> list[float]:
        """Those of the bounds, followed by those of the kinks."""
        values = bounds.constraints_at(z, self.lengths)
        if len(self._sides):
            values += np.nan_to_num(self.kink_constraints(z), nan=1.0).tolist()
        return values

    def approaches(self, z: Array, direction: Array) -> BoolArray:
        """Which kinks a move from z in that direction goes towards."""
        return self.kink_constraints(z + 1e-6 * direction) < self.kink_constraints(z)

    def across(self, kink: int, z: Array, direction: Array) -> Self:
        """The piece beyond that kink at z, and beyond any other that is passed with it."""
        leaving = (self.kink_constraints(z) < 2 * ON_CONSTRAINT) & self.approaches(z, direction)
        leaving[kink] = True
        piece = self.field.piece(np.where(leaving, -self._sides, self._sides))
        return type(self)(piece, z, self.scales)


def smooth_piece(field: Field, z: Array) -> Field:
    return field.piece(np.where(field.switches(z) < 0, -1.0, 1.0))
