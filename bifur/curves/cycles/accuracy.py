"""How accurately cycles are computed."""

import functools
import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Accuracy:
    period: float  # the relative error to stay below
    intervals: int | None = None  # a fixed number, whatever the error

    @functools.cached_property
    def defect(self) -> float:
        return math.sqrt(self.period)

    @functools.cached_property
    def newton(self) -> float:
        """The last Newton step may be this long. It leaves about its square."""
        return max(1e-6, self.defect / 100)

    @property
    def time_constants(self) -> float:
        """The most that one interval may span, so that tiny multipliers are accurate too.

        The error of a factor of the monodromy goes as its 13th power, and is 3e-7 at three.
        """
        return float(3 * (self.period / 1e-8) ** (1 / 13))
