"""Combinations of the equations in which every nonlinear term cancels, such as a mass balance.

Intervals cannot see that a steep reaction rate in one equation is the same as in the next.
"""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from bifur.proof.graph import ExpressionGraph, Rational, Vertex, below, factors_of, pairs

_MOST_TERMS = 50  # a product with more is not multiplied out


def with_balances(
    graph: ExpressionGraph, equations: Sequence[Vertex], parameter: int
) -> list[Vertex]:
    """The same system, in which a balance replaces the last of the equations that it combines."""

    def is_linear(term: Vertex) -> bool:
        varying = [
            (base.operation, e) for base, e in factors_of(term) if base.variables - {parameter}
        ]
        return varying in ([], [("variable", 1)])

    balanced, pivots = [], list[tuple[Vertex, Vertex]]()
    for equation in equations:
        row = expansion = _expanded(graph, equation)
        for term, other in pivots:  # Gaussian elimination
            if weight := _terms(graph, row).get(term):
                row = graph.sum([(row, 1), (other, -Fraction(weight) / _terms(graph, other)[term])])
        nonlinear = [term for term in _terms(graph, row) if not is_linear(term)]
        pivots += [(term, row) for term in nonlinear[:1]]
        balanced.append(equation if nonlinear or row is expansion else row)
    return balanced


def _terms(graph: ExpressionGraph, f: Vertex) -> dict[Vertex, Rational]:
    if f.operation not in ("sum", "number"):
        return {f: 1}
    return dict(pairs(f)) | ({graph.one: f.value} if f.value else {})


def _expanded(graph: ExpressionGraph, f: Vertex) -> Vertex:
    new: dict[Vertex, Vertex] = {}
    for vertex in below([f]):
        new[vertex] = vertex
        if vertex.operation == "sum":
            new[vertex] = graph.sum([(new[part], w) for part, w in pairs(vertex)], vertex.value)
        elif vertex.operation == "product":
            total = graph.one
            for base, exponent in pairs(vertex):
                factor = new[base] if exponent == 1 else graph.power(base, exponent)
                terms = [*itertools.product(*(_terms(graph, x).items() for x in (total, factor)))]
                if len(terms) > _MOST_TERMS:
                    break
                total = graph.sum((graph.times(a, b), v * w) for (a, v), (b, w) in terms)
            else:
                new[vertex] = total
    return new[f]
