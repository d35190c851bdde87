"""Every place where the number of equilibria in the box, or of stable ones, can change.

That is a zero eigenvalue, an imaginary pair, a wall, or a point where the field is not smooth.
At a regular root of (f, det), the fold is quadratic and f_p is transversal to the range of f_x. At
a regular root of (f, Δₙ₋₁), just one pair crosses the axis, and at a speed that is not zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bifur.proof.boxes import overlap
from bifur.proof.budget import BoxBudget
from bifur.proof.charts import InvariantChart
from bifur.proof.hurwitz import HurwitzCriterion, determinant, diagonal_blocks
from bifur.proof.intervals import Intervals
from bifur.proof.search import IsolatedRoot, OpenBox, RootSearch, ZeroTest
from bifur.result.labels import PointType


class Events(NamedTuple):
    points: list[IsolatedRoot]  # LP, H and BP, each with no other near it
    exits: list[Intervals]  # where a branch meets a wall
    undecided: list[OpenBox]


def find_events(charts: Sequence[InvariantChart], budget: BoxBudget) -> Events:
    special, exits, undecided = [], [], []
    for chart in charts:
        if not budget.affords():
            undecided.append(OpenBox(chart.extent, budget.shortfall))
            continue
        search = RootSearch(chart, _tests(chart), budget)
        special += [root for root in search.roots if root.test.type]
        exits += [root.place for root in search.roots if not root.test.type]
        undecided += [box for _, box in search.undecided]
    points, doubtful = [], []
    for root in special:
        others = [box.place for box in undecided] + [x.place for x in special if x is not root]
        if root.is_inside and not any(overlap(root.place, other) for other in others):
            points.append(root)
        else:
            doubtful.append(OpenBox(root.place))
    return Events(points, exits, undecided + doubtful)


def _tests(chart: InvariantChart) -> list[ZeroTest]:
    graph, tests = chart.graph, []
    slopes = [[graph.derivative(f, k) for k in chart.coordinates[:-1]] for f in chart.equations]
    for block in diagonal_blocks(graph, slopes):
        # At a pitchfork the side branch turns, but on the level that this chart avoids.
        fold, _ = chart.without_factors(determinant(graph, block), chart.avoided)
        tests.append(ZeroTest(fold, PointType.LP))
    tests += [ZeroTest(determinant(graph, b), PointType.BP) for b in chart.transversal_blocks]
    for block in (*chart.inner_blocks, *chart.transversal_blocks):
        if len(block) > 1:
            c = HurwitzCriterion(graph, block)
            tests.append(ZeroTest(c.pair_sums, PointType.H, c.frequency_sign, c.frequency_squared))
    # A constant other than 0 finds only where the field is not smooth, as every other test does.
    tests = [t for t in tests if not (t.function.is_number and t.function.value)] or tests[:1]
    # Where a branch meets an avoided level, another chart has a BP.
    levels = [graph.offset(*level) for level in chart.avoided]
    levels += map(graph.negative, list(levels))
    return tests + [ZeroTest(wall) for wall in chart.walls if wall not in levels]
