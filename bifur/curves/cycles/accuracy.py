"""How accurately cycles are computed."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Accuracy:
    period: float  # the relative error to stay below
    intervals: int | None = None  # a fixed number, whatever the error

    @property
    def defect(self) -> float:
        return math.sqrt(self.period)
