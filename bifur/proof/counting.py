"""All the equilibria at given values of the parameter, and their stability."""

from collections.abc import Sequence
from typing import NamedTuple

from bifur.proof.boxes import RESOLUTION, stacked
from bifur.proof.budget import BoxBudget
from bifur.proof.charts import InvariantChart
from bifur.proof.graph import decimal
from bifur.proof.hurwitz import HurwitzCriterion
from bifur.proof.intervals import Intervals
from bifur.proof.ledger import ProofLedger
from bifur.proof.search import OpenBox, RootSearch, ZeroTest
from bifur.proof.translation import ExactField
from bifur.result.proof import ProvedCount
from bifur.support.floats import Array


class Section(NamedTuple):
    """At one value of the parameter. Each of the `places` holds its own equilibrium."""

    places: list[Intervals]
    stable: list[bool | None]
    undecided: list[OpenBox]

    def counted(self, interval: tuple[float, float] | None = None) -> ProvedCount:
        stable = None if None in self.stable else self.stable.count(True)
        return ProvedCount(equilibria=len(self.places), stable=stable, interval=interval)


def sections(
    field: ExactField, charts: Sequence[InvariantChart], values: Sequence[float], budget: BoxBudget
) -> list[Section]:
    tests = [ZeroTest(field.graph.offset(field.size, decimal(value))) for value in values]
    found = {test: Section([], [], []) for test in tests}
    for chart in charts if tests else ():
        if not budget.affords():
            for section in found.values():
                section.undecided.append(OpenBox(chart.extent, budget.shortfall))
            continue
        search = RootSearch(chart, tests, budget)
        for test, box in search.undecided:
            found[test].undecided.append(box)
        if not search.roots:
            continue
        blocks = (*chart.inner_blocks, *chart.transversal_blocks)
        signs = [x for b in blocks for x in HurwitzCriterion(field.graph, b).positive_if_stable]
        boxes = stacked([root.box for root in search.roots], len(chart.coordinates))
        for root, low, high in zip(
            search.roots, *chart.tape(signs)(boxes, smooth=True), strict=True
        ):
            section = found[root.test]
            if root.is_inside:
                section.places.append(root.place)
                section.stable.append(
                    True if (low > 0).all() else False if (high < 0).any() else None
                )
            else:
                section.undecided.append(OpenBox(root.place))
    return [found[test] for test in tests]


def count_states(
    states: Array, charts: Sequence[InvariantChart], ledger: ProofLedger, budget: BoxBudget
) -> None:
    """Hold given states against all the equilibria, where no parameter varies."""
    (section,) = sections(ledger.field, charts, [0.0], budget)
    for box in section.undecided:
        ledger.leave(*box)
    if not section.undecided:
        ledger.counts.append(section.counted())
    pairs, unlisted, strays = ledger.paired(section.places, states)
    for place, index in pairs:
        if ledger.is_at(section.places[place], states[index], RESOLUTION, "equilibrium"):
            ledger.enclose(index, section.places[place], states[index])
    for place in unlisted:
        ledger.lack(section.places[place])
    for index in strays:
        ledger.doubt(states[index], "equilibrium")
