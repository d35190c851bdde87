"""How hard a run may try: a factor on all its budgets of work, and perhaps a limit in time."""

import math
import time
from dataclasses import dataclass, replace
from typing import Self

MAX_EFFORT = 1000.0


@dataclass(frozen=True)
class Effort:
    factor: float = 1.0
    deadline: float = math.inf  # as time.monotonic() counts

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def share(self, share: float) -> Self:
        """For a task that may take this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)
