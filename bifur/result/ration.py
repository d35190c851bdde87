"""The work and the time that the driver allows one branch."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from bifur.result.labels import End


@dataclass
class Ration:
    """What one direction of a branch may cost, and what all its directions have cost.

    Work is counted, so that results repeat. A unit takes roughly a microsecond.
    """

    work: float = math.inf
    seconds: float = math.inf
    spent: float = 0.0

    def limits(self) -> Callable[[], End | None]:
        """Begin a direction. The function that this gives tells when it must end, and why."""
        most, deadline = self.spent + self.work, time.monotonic() + self.seconds

        def reached() -> End | None:
            if self.spent > most:
                return End.WORK_LIMIT
            return End.TIME_LIMIT if time.monotonic() > deadline else None

        return reached
