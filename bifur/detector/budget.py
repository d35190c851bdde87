"""How much integrating one check may do. It is counted and not timed, so verdicts repeat."""

from dataclasses import dataclass, field

SPENT = "the detector's budget of work is spent"
_CALL = 5_000  # an evaluation of the field costs as much as so many more unknowns in it
_SECOND = 50_000_000  # of work: roughly what one core does in a second
_FEW_VARIABLES = 8  # a larger model, which is also slower to trace, is allowed more


@dataclass
class Allowance:
    """Work is the number of unknowns whose slopes are evaluated."""

    left: float

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def charge(self, unknowns: int, calls: int = 1) -> None:
        self.left -= calls * (_CALL + unknowns)

    def calls_left(self, unknowns: int) -> int:
        return int(self.left // (_CALL + unknowns)) + 1


@dataclass
class Budget:
    """Each purpose has its own allowance, so that no other can use up that of the labels."""

    dimension: int
    parameters: int
    labels: Allowance = field(init=False)  # for the cycles at and beside them
    hard_labels: Allowance = field(init=False)  # for more cycles than a plain label needs
    criticality: Allowance = field(init=False)
    samples: Allowance = field(init=False)  # for a first look at each
    search: Allowance = field(init=False)  # for whatever that look leaves in doubt

    def __post_init__(self) -> None:
        second = _SECOND * max(self.dimension / _FEW_VARIABLES, 1.0)
        self.labels = Allowance(4 * second)
        self.hard_labels = Allowance(2 * second)
        self.criticality = Allowance(1.5 * second)
        self.samples = Allowance(2 * second)
        # Curves of cycles in two parameters are located anew at several samples each.
        self.search = Allowance((1.5 if self.parameters == 1 else 5) * second)
