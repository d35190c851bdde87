"""Split the equilibria by the invariant subspaces in which they lie.

If f_i = (x_i - c) g_i, then either x_i = c or g_i = 0, and each case is a chart of its own. A
transcritical point is then a regular root in both. Variables y >= 0 that vanish only together are
blown up: y = r u, where the shares u add up to 1, and r is divided out of their equations.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from bifur.proof.balances import with_balances
from bifur.proof.graph import Rational, Vertex, decimal, pairs
from bifur.proof.hurwitz import Matrix, diagonal_blocks
from bifur.proof.intervals import Intervals, exactly, excludes_zero
from bifur.proof.region import ProofRegion
from bifur.proof.tape import IntervalTape
from bifur.proof.translation import ExactField

Level: TypeAlias = tuple[int, Rational]  # the hyperplane x_i = c
Group: TypeAlias = tuple[int, ...]

_HIGHEST_MULTIPLICITY = 4  # of a factor; a field that vanishes throughout has no end of them


class InvariantChart:
    """The equilibria with the `fixed` values, off the `avoided` levels, and with no group at 0.

    A group's first coordinate is r, and the others are the shares of their variables.
    """

    def __init__(
        self,
        field: ExactField,
        region: ProofRegion,
        fixed: Mapping[int, Rational],
        avoided: Sequence[Level],
        groups: Sequence[Group],
    ) -> None:
        self.field, self.graph = field, (graph := field.graph)
        self._fixed = {k: graph.number(level) for k, level in fixed.items()}
        self._blown_up: dict[int, Vertex] = {}
        free = [k for k in range(field.size) if k not in fixed]
        self.coordinates = [*free, field.size]
        self.avoided = [*avoided, *((group[0], 0) for group in groups)]
        box, units = region.box.copy(), region.units.copy()
        shares = []
        for first, *others in groups:
            rest = graph.sum([(graph.variable(k), -1) for k in others], 1)
            parts = {first: rest} | {k: graph.variable(k) for k in others}
            self._blown_up |= {k: graph.times(graph.variable(first), u) for k, u in parts.items()}
            shares += [*parts.values(), graph.variable(first)]
            box[1, first] = exactly(sum(decimal(region.spans[k][1]) for k in parts))[1]
            box[1, others] = units[others] = 1.0
        self.box, self.units = box[:, self.coordinates], units[self.coordinates]

        equations, jacobian = [], []
        radii = {k: group[0] for group in groups for k in group}
        for k in free:
            rate = graph.substituted(field.rates[k], self._fixed)
            rate, factor = self.without_factors(rate, [x for x in avoided if x[0] == k])
            # This is the Jacobian's row where the rate is zero.
            row = [graph.times(factor, graph.derivative(rate, j)) for j in free]
            jacobian.append([self.of(entry) for entry in row])
            radius = [(radii[k], 0)] if k in radii else []
            equations.append(self.without_factors(self.of(rate), radius)[0])
        self.equations = with_balances(graph, equations, field.size)
        self.inner_blocks = diagonal_blocks(graph, jacobian)
        self.transversal_blocks = diagonal_blocks(graph, self._transversal_jacobian())
        # A substitution can cancel a pole, as x = 0 does in y/(x + y). These still have it.
        self.guards = [graph.power(self.of(divisor), -1) for divisor in _divisors(field.rates)]
        self.walls = self._walls(region, shares, set(radii))
        places = [self.of(graph.variable(k)) for k in range(field.size + 1)]
        self.place = self.tape(places)  # from the chart's coordinates to the region's

    @property
    def extent(self) -> Intervals:
        return self.place(self.box[:, None])[:, 0]

    @property
    def is_singular(self) -> bool:
        """Whether a divisor is zero throughout, as in y/x or log(x) where x = 0."""
        return self.graph.undefined in self.guards

    @property
    def is_pole(self) -> bool:
        """Of a singular chart: whether some rate is nowhere 0/0, and so has no limit 0."""
        numerators = (self.graph.fraction(rate, lambda _: True)[0] for rate in self.field.rates)
        cores = [self.without_factors(self.of(f), self.avoided)[0] for f in numerators]
        return bool(excludes_zero(self.enclose(cores, self.box)).any())

    def of(self, f: Vertex) -> Vertex:
        """A function of the state, in the chart's coordinates."""
        return self.graph.substituted(f, self._fixed | self._blown_up)

    def tape(self, outputs: Sequence[Vertex]) -> IntervalTape:
        return IntervalTape(outputs, self.coordinates)

    def enclose(self, outputs: Sequence[Vertex], box: Intervals) -> Intervals:
        return self.tape(outputs)(box[:, None], smooth=True)[:, 0]

    def without_factors(self, f: Vertex, levels: Sequence[Level]) -> tuple[Vertex, Vertex]:
        """What is left of f when every x - c of the levels is divided out, and their product."""
        graph, factor = self.graph, self.graph.one
        for level in levels:
            for _ in range(_HIGHEST_MULTIPLICITY):
                if not graph.vanishes(f, *level):
                    break
                f, factor = graph.divided(f, *level), graph.times(factor, graph.offset(*level))
        return f, factor

    def _transversal_jacobian(self) -> Matrix:
        graph, rows = self.graph, []
        for i, level in self._fixed.items():
            rate = self.field.rates[i]
            if graph.vanishes(rate, i, level.value):  # this form also holds for x (1 - x^0.2)
                growth = graph.divided(rate, i, level.value)
                rows.append([self.of(growth) if i == j else graph.zero for j in self._fixed])
            else:
                rows.append([self.of(graph.derivative(rate, j)) for j in self._fixed])
        return rows

    def _walls(self, region: ProofRegion, shares: list[Vertex], grouped: set[int]) -> list[Vertex]:
        """Expressions that are >= 0 just within the box, the bounds and the field's domain."""
        graph, walls = self.graph, list(self.field.domain)
        limits = [(self.field.named[x], ends) for x, ends in region.limited_definitions.items()]
        for k, (low, high) in enumerate(region.spans[:-1]):
            limits.append((graph.variable(k), (-math.inf if k in grouped else low, high)))
        for f, ends in limits:
            sides = zip((1, -1), ends, strict=True)
            walls += [
                graph.sum([(f, s)], -s * decimal(end)) for s, end in sides if np.isfinite(end)
            ]
        walls = [*map(self.of, walls), *shares]
        return [wall for wall in dict.fromkeys(walls) if not wall.is_number or wall.value < 0]


def charts(field: ExactField, region: ProofRegion) -> list[InvariantChart]:
    """Every equilibrium in the region belongs to exactly one of them."""
    graph, levels = field.graph, list[Level]()
    for k, name in enumerate(region.model.variables):
        low, high = region.spans[k]
        candidates = dict.fromkeys((0.0, *region.model.bounds.get(name, ())))
        levels += [(k, decimal(level)) for level in candidates if low <= level <= high]

    def staying(new: Mapping[int, Rational], fixed: Mapping[int, Rational]) -> list[int]:
        old, values = ({k: graph.number(x) for k, x in table.items()} for table in (fixed, new))
        # The old values may leave a rate undefined, as x = 0 does y (1 - y/x).
        forms = {k: (field.rates[k], graph.substituted(field.rates[k], old)) for k in new}
        return [k for k in new if any(graph.substituted(f, values) is graph.zero for f in forms[k])]

    def largest_group(members: list[int], fixed: Mapping[int, Rational]) -> list[int]:
        kept = staying(dict.fromkeys(members, 0), fixed)
        return kept if kept == members else largest_group(kept, fixed)

    def split(
        fixed: dict[int, Rational], avoided: list[Level], groups: list[Group]
    ) -> Iterator[InvariantChart]:
        taken = {*fixed, *(k for group in groups for k in group)}
        for k, level in levels:
            if k not in taken and (k, level) not in avoided and staying({k: level}, fixed):
                yield from split(fixed | {k: level}, [x for x in avoided if x[0] != k], groups)
                yield from split(fixed, [*avoided, (k, level)], groups)
                return
        taken |= {k for k, _ in avoided}
        signed = [k for k in range(field.size) if k not in taken and region.spans[k][0] == 0]
        group = largest_group(signed, fixed)
        for k in list(group):
            group = largest_group([j for j in group if j != k], fixed) or group
        if group:
            yield from split(fixed | dict.fromkeys(group, 0), avoided, groups)
            yield from split(fixed, avoided, [*groups, tuple(group)])
        else:
            yield InvariantChart(field, region, fixed, avoided, groups)

    return list(split({}, [], []))


def _divisors(rates: Sequence[Vertex]) -> list[Vertex]:
    """And arguments of logarithms. Not those of removable quotients, or within an `if`."""
    seen, pending, divisors = set(), list(rates), []
    while pending:
        if (vertex := pending.pop()) not in seen and vertex.operation not in ("meet", "if"):
            seen.add(vertex)
            pending += vertex.parts
            if vertex.operation == "product":
                divisors += [base for base, exponent in pairs(vertex) if exponent < 0]
            if vertex.operation == "log":
                divisors += vertex.parts
    return list(dict.fromkeys(divisors))
