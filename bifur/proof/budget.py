"""The limit on a proof's work. It is counted in boxes, so that the outcome repeats."""

import math
import time

from bifur.files.values import as_number
from bifur.support.errors import InputError, located

_BOXES = 200_000  # at effort 1
_OPERATIONS_OF_A_BOX = 250  # a box that takes more interval operations counts as more boxes
_VERTICES = 15_000  # of all expressions, at effort 1
_BOXES_OF_A_VERTEX = 5  # building one takes as long
_BOXES_OF_A_ROUND = 600  # NumPy's overhead on a batch, however small


class BoxBudget:
    def __init__(self, effort: float, deadline: float | None = None) -> None:
        with located("effort"):
            if (effort := as_number(effort)) <= 0:
                raise InputError(f"expected a number above 0, not {effort:g}.")
        self.left = _BOXES * effort
        self.vertices = _VERTICES * max(effort, 1)
        self._deadline = math.inf if deadline is None else deadline
        self._built = 0
        self.shortfall = ""

    def charge_vertices(self, total: int) -> None:
        self.left -= _BOXES_OF_A_VERTEX * (total - self._built)
        self._built = total

    def pays_for(self, boxes: int, operations: int, reserve: float) -> bool:
        """Take a round's cost, unless that leaves less than the reserve."""
        cost = _BOXES_OF_A_ROUND + boxes * operations / _OPERATIONS_OF_A_BOX
        if time.monotonic() > self._deadline:
            self.shortfall = "The time ran out."
        elif self.left - cost < reserve:
            self.shortfall = "The budget of boxes ran out; a higher effort may decide more."
        else:
            self.left -= cost
            return True
        return False
