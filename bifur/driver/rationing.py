"""Share the work among the branches, so that no family can starve the others.

Equilibria cost little, and are not rationed. Every other branch gets a first turn. Those that it
does not finish are traced anew with what is left: first the ones that it left stable.
"""

import math
from dataclasses import dataclass

from bifur.result import Kind, Ration
from bifur.scenario import Scenario, varied_axes
from bifur.support.effort import Effort


class Shares:
    total = 16e6  # units of work for each varied parameter, in a model of few variables
    few_variables = 10  # a larger model gets more, in proportion to the square of its size
    first_turn = 1 / 10  # of the total; once half is spent, it shrinks with what is left
    tight = 1 / 4  # once this much is spent, unstable offshoots wait until the search is over
    worthwhile = 2.0  # a second turn must be this much longer than the first
    least = 1 / 400  # of the total: a turn that is shorter is not taken
    seconds = 1 / 4  # of the time that is left, for a first turn


@dataclass
class Rationing:
    effort: Effort
    total: float
    spent: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, effort: Effort) -> "Rationing":
        size = max(1.0, len(scenario.model.variables) / Shares.few_variables)
        return cls(effort, effort.factor * Shares.total * size**2 * len(varied_axes(scenario)))

    @property
    def left(self) -> float:
        return self.total - self.spent

    @property
    def is_tight(self) -> bool:
        return self.spent > Shares.tight * self.total

    def first_turn(self, kind: Kind) -> Ration | None:
        seconds = self.effort.seconds_left
        if kind is Kind.EQUILIBRIUM:
            return Ration(math.inf, seconds) if seconds > 0 else None
        work = Shares.first_turn * min(self.total, 2 * self.left)
        is_left = work > Shares.least * self.total and seconds > 0
        return Ration(work, Shares.seconds * seconds) if is_left else None

    def second_turn(self, first: Ration, rivals: int) -> Ration | None:
        """An equal share with so many rivals, if that leads farther than the first turn did."""
        turn = Ration(self.left / (rivals + 1), self.effort.seconds_left / (rivals + 1))
        is_longer = turn.work > Shares.worthwhile * first.spent and turn.seconds >= first.seconds
        return turn if is_longer else None

    def charge(self, kind: Kind, ration: Ration) -> None:
        self.spent += 0.0 if kind is Kind.EQUILIBRIUM else ration.spent
