"""The limit on a proof's work. It is counted in boxes, so that the outcome repeats."""

import math
import time

from bifur.files.values import as_number
from bifur.support.errors import InputError, located

_BOXES = 250_000  # at effort 1
_VERTICES = 15_000  # of all expressions, at effort 1
# What takes as long as one box:
_OPERATIONS_OF_A_BOX = 250
_BOXES_OF_A_VERTEX = 5
_BOXES_OF_A_ROUND = 600  # NumPy's overhead on a batch, however small
# A search that could not pay for so many more rounds of its present size will hardly finish.
_ROUNDS_AHEAD = 6


class BoxBudget:
    def __init__(self, effort: float, deadline: float | None = None) -> None:
        with located("effort"):
            if (effort := as_number(effort)) <= 0:
                raise InputError(f"expected a number above 0, not {effort:g}.")
        self.vertices = _VERTICES * max(effort, 1)
        self._left, self._built = _BOXES * effort, 0
        self._deadline = math.inf if deadline is None else deadline

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    @property
    def shortfall(self) -> str:
        """The reason to give for boxes that were not paid for."""
        if self.is_late:
            return "The time ran out."
        return "The budget of boxes ran out; a higher effort may decide more."

    def affords(self, boxes: int = 0, operations: int = 0) -> bool:
        """A round of boxes that each take so many interval operations."""
        return not self.is_late and _ROUNDS_AHEAD * _cost(boxes, operations) <= self._left

    def charge_round(self, boxes: int, operations: int) -> None:
        self._left -= _cost(boxes, operations)

    def charge_vertices(self, total: int) -> None:
        self._left -= _BOXES_OF_A_VERTEX * (total - self._built)
        self._built = total


def _cost(boxes: int, operations: int) -> float:
    return _BOXES_OF_A_ROUND + boxes * max(operations / _OPERATIONS_OF_A_BOX, 1)
