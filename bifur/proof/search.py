"""Find all the equilibria of a chart at which a test function vanishes, by branch and prune.

Every box belongs to one test function, which makes the system square. Boxes are excluded,
contracted and bisected down to the resolution. Krawczyk's test then decides on what is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifur.proof.balls import Ball
from bifur.proof.boxes import NEARBY, RESOLUTION, bisected, merged, sizes, widened
from bifur.proof.budget import BoxBudget
from bifur.proof.charts import InvariantChart
from bifur.proof.graph import Vertex
from bifur.proof.intervals import Intervals, excludes_zero
from bifur.proof.newton import contracted, intersection, krawczyk
from bifur.result.labels import PointType
from bifur.support.floats import Array, BoolArray, IndexArray

_FEW, _MANY = 200, 4000  # boxes in a round: fewer take no less time, and more leave the cache
DEGENERATE = "An equilibrium may be degenerate, on a bound, or where the field is not smooth."
_TIGHTENINGS = 3  # the convergence is quadratic, from RESOLUTION on


class ZeroTest(NamedTuple):
    """With a `type`, its zeros are special points. Otherwise they lie on a wall or at one value."""

    function: Vertex
    type: PointType | None = None
    positive: Vertex | None = None  # a zero counts only where this is positive
    frequency_squared: Vertex | None = None


class IsolatedRoot(NamedTuple):
    chart: InvariantChart
    test: ZeroTest
    box: Intervals  # in the chart's coordinates
    place: Intervals  # in the region's
    is_inside: bool  # for certain: off the chart's walls, and off the levels that it avoids


class OpenBox(NamedTuple):
    place: Intervals  # in the region's coordinates
    reason: str = DEGENERATE


class _Linearisation(NamedTuple):
    around: Ball
    values: Intervals  # at the centres
    slopes: Intervals
    is_smooth: BoolArray
    is_excluded: BoolArray


class RootSearch:
    """`roots` and the `undecided` boxes, in the region's coordinates, hold every zero."""

    def __init__(self, chart: InvariantChart, tests: Sequence[ZeroTest], budget: BoxBudget) -> None:
        self._chart, self._tests, graph = chart, tests, chart.graph
        self._size = len(chart.equations)
        self._is_special = np.array([test.type is not None for test in tests])
        rows = [*chart.equations, *(test.function for test in tests)]
        slopes = [graph.derivative(row, k) for row in rows for k in chart.coordinates]
        self._signs = [test.positive or graph.one for test in tests]
        self._zeros = list(dict.fromkeys([*chart.equations, *_numerators(chart)]))
        self._ranges = chart.tape([*self._zeros, *chart.walls])
        self._values = chart.tape(rows)
        self._slopes = chart.tape([*rows, *slopes, *self._signs, *chart.guards])
        budget.charge_vertices(len(graph))
        self.roots: list[IsolatedRoot] = []
        self.undecided: list[tuple[ZeroTest, OpenBox]] = []
        self._decide(*self._branch_and_prune(budget))

    def _branch_and_prune(self, budget: BoxBudget) -> tuple[Intervals, IndexArray]:
        units, tests = self._chart.units, np.arange(len(self._tests))
        boxes = np.repeat(self._chart.box[:, None], len(tests), axis=1)
        small, small_tests = [boxes[:, :0]], [tests[:0]]
        cost = len(self._ranges) + len(self._values) + len(self._slopes) + 20 * len(units) ** 2
        while len(tests):
            if not budget.affords(len(tests), cost):  # the hardest test must not starve the others
                is_hardest = tests == np.bincount(tests).argmax()
                self._leave(boxes[:, is_hardest], tests[is_hardest], budget.shortfall)
                boxes, tests = boxes[:, ~is_hardest], tests[~is_hardest]
                continue
            budget.charge_round(len(tests), cost)
            batches = (slice(start, start + _MANY) for start in range(0, len(tests), _MANY))
            parts = list(zip(*(self._pruned(boxes[:, b], tests[b]) for b in batches), strict=True))
            boxes = np.concatenate(parts[0], axis=1)
            tests, gains = np.concatenate(parts[1]), np.concatenate(parts[2])
            is_wide = (boxes[1] - boxes[0] > RESOLUTION * sizes(boxes, units)).any(axis=1)
            small.append(boxes[:, ~is_wide])
            small_tests.append(tests[~is_wide])
            boxes, tests = self._split(boxes[:, is_wide], tests[is_wide], gains[is_wide])
        return np.concatenate(small, axis=1), np.concatenate(small_tests)

    def _pruned(self, boxes: Intervals, tests: IndexArray) -> tuple[Intervals, IndexArray, Array]:
        """What is left of the boxes, their tests, and the gain from bisecting each side."""
        ranges, count = self._ranges(boxes), len(self._zeros)
        is_out = excludes_zero(ranges[..., :count]).any(axis=1) | (ranges[1, :, count:] < 0).any(1)
        boxes, tests = boxes[:, ~is_out], tests[~is_out]
        around, values, slopes, _, is_out = self._linearised(boxes, tests)
        boxes = contracted(boxes, around, values, slopes)
        kept = ~is_out & (boxes[0] <= boxes[1]).all(axis=1)
        boxes, widths = boxes[:, kept], (boxes[1] - boxes[0])[kept]
        spreads = np.abs(slopes[:, kept]).max(axis=0) * widths[:, None]
        shares = spreads / spreads.sum(axis=2, keepdims=True)
        # Where a derivative tells nothing, the widest side gains most.
        relative = np.diff(np.arcsinh(boxes / self._chart.units), axis=0)[0]
        relative /= relative.max(axis=1, keepdims=True)
        gains = np.where(np.isnan(shares).any(axis=2, keepdims=True), relative[:, None], shares)
        # A derivative overstates the gain along a side that is short on the logarithmic scale.
        return boxes, tests[kept], gains.sum(axis=1) * np.sqrt(relative) + relative / 8

    def _split(
        self, boxes: Intervals, tests: IndexArray, gains: Array
    ) -> tuple[Intervals, IndexArray]:
        units = self._chart.units
        for _ in range(max(1, min(4, int(np.log2(_FEW / max(len(tests), 1)))))):
            is_wide = boxes[1] - boxes[0] > RESOLUTION * sizes(boxes, units)
            axes = np.where(is_wide, gains, -1).argmax(axis=1)
            gains[np.arange(len(axes)), axes] /= 2
            boxes = bisected(boxes, axes, units)
            tests, gains = np.tile(tests, 2), np.tile(gains, (2, 1))
        return boxes, tests

    def _linearised(self, boxes: Intervals, tests: IndexArray) -> _Linearisation:
        size, each, rows = self._size, np.arange(len(tests))[:, None], self._size + len(self._tests)
        own = np.column_stack([np.tile(np.arange(size), (len(tests), 1)), size + tests])
        ends = np.cumsum([rows, rows * (size + 1), len(self._tests)])
        ranges, slopes, signs, guards = np.split(self._slopes(boxes, smooth=True), ends, axis=2)
        ranges = ranges[:, each, own]
        slopes = slopes.reshape(2, len(tests), rows, size + 1)[:, each, own]
        is_rough = np.isnan(ranges[0])
        is_smooth = ~is_rough.any(axis=1) & ~np.isnan(guards[0]).any(axis=1)
        # At a kink or a jump, equilibria and their stability can change with no zero of a test.
        is_rough[:, -1] |= self._is_special[tests] & ~is_smooth
        slopes[:, is_rough] = np.nan
        is_out = excludes_zero(ranges[..., -1]) | (signs[1, each[:, 0], tests] < 0)
        around = Ball.around(boxes)
        values = self._values(np.array([around.middle] * 2))[:, each, own]
        return _Linearisation(around, values, slopes, is_smooth, is_out & ~is_rough[:, -1])

    def _decide(self, small: Intervals, small_tests: IndexArray) -> None:
        if not len(small_tests):
            return
        units = self._chart.units
        # Merging keeps the widened boxes apart, so no root is found twice.
        hulls, tests = self._merged(small, small_tests, RESOLUTION)
        boxes = widened(hulls, RESOLUTION / 2 * sizes(hulls, units))
        is_unique = np.zeros(len(tests), dtype=bool)
        for _ in range(1 + _TIGHTENINGS):
            around, values, slopes, is_smooth, is_out = self._linearised(boxes, tests)
            image = krawczyk(around, values, slopes)
            is_unique |= is_smooth & ((boxes[0] < image[0]) & (image[1] < boxes[1])).all(axis=1)
            boxes = intersection(boxes, image)
            kept = ~is_out & (boxes[0] <= boxes[1]).all(axis=1)
            boxes, tests, is_unique = boxes[:, kept], tests[kept], is_unique[kept]
        self._leave(boxes[:, ~is_unique], tests[~is_unique], DEGENERATE)
        self._keep(boxes[:, is_unique], tests[is_unique])

    def _keep(self, boxes: Intervals, tests: IndexArray) -> None:
        chart, count = self._chart, len(self._chart.walls)
        offsets = [chart.graph.offset(*level) for level in chart.avoided]
        values = chart.tape([*chart.walls, *offsets, *self._signs])(boxes)
        walls, gaps, signs = np.split(values, [count, count + len(offsets)], axis=2)
        places = chart.place(boxes)
        for k, test in enumerate(tests):
            if not (walls[1, k] < 0).any():
                is_clear = (walls[0, k] > 0).all() and excludes_zero(gaps[:, k]).all()
                is_inside = bool(is_clear and signs[0, k, test] > 0)
                root = IsolatedRoot(chart, self._tests[test], boxes[:, k], places[:, k], is_inside)
                self.roots.append(root)

    def _leave(self, boxes: Intervals, tests: IndexArray, reason: str) -> None:
        if len(tests):
            hulls, tests = self._merged(boxes, tests, NEARBY)
            for test, place in zip(tests, self._chart.place(hulls).swapaxes(0, 1), strict=True):
                self.undecided.append((self._tests[test], OpenBox(place, reason)))

    def _merged(
        self, boxes: Intervals, tests: IndexArray, margin: float
    ) -> tuple[Intervals, IndexArray]:
        """Those of each test by themselves, which a further coordinate sees to."""
        labelled = np.concatenate([np.array([tests, tests], float)[..., None], boxes], axis=2)
        margins = np.insert(margin * sizes(boxes, self._chart.units), 0, 0, axis=1)
        hulls = merged(labelled, margins)
        return hulls[..., 1:], hulls[0, :, 0].astype(int)


def _numerators(chart: InvariantChart) -> list[Vertex]:
    """They vanish with the equations, and exclude boxes on a pole, where those are unbounded."""

    def may_vanish(divisor: Vertex) -> bool:
        return not excludes_zero(chart.enclose([divisor], chart.box))[0]

    return [chart.graph.fraction(f, may_vanish)[0] for f in chart.equations]
