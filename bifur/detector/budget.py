"""How much integrating one check may do. It is counted and not timed, so verdicts repeat."""

import math
import time
from dataclasses import dataclass

SPENT = "the detector's budget of work is spent"
_SECOND = 1e9  # of work: roughly what one core does in a second
_FEW_VARIABLES = 8  # a larger model, which is also slower to trace, is allowed more


class OutOfTimeError(Exception):
    """The deadline of the check has passed."""


@dataclass(frozen=True)
class Deadline:
    moment: float = math.inf  # by time.monotonic

    def enforce(self) -> None:
        if time.monotonic() >= self.moment:
            raise OutOfTimeError


@dataclass
class Allowance:
    left: float
    deadline: Deadline = Deadline()

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def charge(self, work: float) -> None:
        self.left -= work
        self.deadline.enforce()


class Budget:
    """Each purpose has its own allowance, so that no other can use up that of the labels."""

    def __init__(self, dimension: int, parameters: int, effort: float, deadline: Deadline) -> None:
        self.effort, self.deadline = effort, deadline
        second = effort * _SECOND * max(dimension / _FEW_VARIABLES, 1.0)
        self.labels = Allowance(8 * second, deadline)  # for the cycles at and beside them
        self.hard_labels = Allowance(4 * second, deadline)  # for more than a plain label needs
        self.criticality = Allowance(2 * second, deadline)
        self.samples = Allowance(3 * second, deadline)  # for a first look at each
        # For a closer check of doubtful samples, and to locate two-parameter curves anew.
        self.search = Allowance((2 if parameters == 1 else 5) * second, deadline)
