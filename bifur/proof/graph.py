"""Expressions with exact rational numbers, in which equal parts are one node.

Sums and products are flattened and like terms collected, but a product of sums is never multiplied
out: that would widen its enclosure.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

Rational: TypeAlias = Fraction | int

_MOST_BITS = 4000  # a larger power of a number is enclosed, not computed
_AT_ZERO = {
    **dict.fromkeys(("sin", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf"), 0),
    **dict.fromkeys(("exp", "cos", "cosh", "erfc"), 1),
}


class TooLargeError(Exception):
    """The expressions have outgrown the limit on their size."""


@dataclass(eq=False, slots=True, repr=False)
class Vertex:
    """A "number", a "variable", a "sum", a "product", or an operation of `intervals`."""

    operation: str
    parts: tuple[Vertex, ...]
    weights: tuple[Rational, ...]  # the coefficients of a sum, or the exponents of a product
    value: Rational  # a number, the constant of a sum, or the index of a variable
    order: int
    variables: frozenset[int]

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    @property
    def is_multiple(self) -> bool:
        return self.operation == "sum" and len(self.parts) == 1 and not self.value


def decimal(number: float) -> Rational:
    """The shortest decimal that rounds to this float, which is the one that was typed."""
    exact = Fraction(repr(float(number)))
    return exact.numerator if exact.denominator == 1 else exact


class ExpressionGraph:
    def __init__(self, limit: float = float("inf")) -> None:
        self._vertices: dict[tuple[object, ...], Vertex] = {}
        self._limit = limit
        self.zero, self.one = self.number(0), self.number(1)
        self.pi, self.undefined = self.vertex("pi"), self.vertex("undefined")

    def __len__(self) -> int:
        return len(self._vertices)

    def vertex(
        self,
        operation: str,
        parts: tuple[Vertex, ...] = (),
        weights: tuple[Rational, ...] = (),
        value: Rational = 0,
    ) -> Vertex:
        """With no simplification."""
        key = (operation, parts, *(x.as_integer_ratio() for x in (value, *weights)))
        if (known := self._vertices.get(key)) is None:
            if len(self) > self._limit:
                raise TooLargeError
            own = frozenset([int(value)] if operation == "variable" else ())
            variables = own.union(*[part.variables for part in parts])
            known = Vertex(operation, parts, weights, value, len(self), variables)
            self._vertices[key] = known
        return known

    def number(self, value: Rational) -> Vertex:
        return self.vertex("number", value=value)

    def variable(self, index: int) -> Vertex:
        return self.vertex("variable", value=index)

    def sum(self, terms: Iterable[tuple[Vertex, Rational]], constant: Rational = 0) -> Vertex:
        weights: dict[Vertex, Rational] = {}
        for term, weight in terms:
            if term is self.undefined:
                return term
            if term.operation in ("number", "sum"):
                constant += weight * term.value if term.value else 0
                for part, inner in zip(term.parts, term.weights, strict=True):
                    scaled = inner if weight == 1 else weight * inner
                    weights[part] = weights[part] + scaled if part in weights else scaled
            else:
                weights[term] = weights[term] + weight if term in weights else weight
        parts, coefficients = _sorted(weights)
        if not parts:
            return self.number(constant)
        if coefficients == (1,) and not constant:
            return parts[0]
        return self.vertex("sum", parts, coefficients, constant)

    def product(self, factors: Iterable[tuple[Vertex, Rational]]) -> Vertex:
        exponents: dict[Vertex, Rational] = {}
        coefficient: Rational = 1
        pending = list(factors)
        while pending:
            base, exponent = pending.pop()
            is_whole = exponent.denominator == 1
            if base is self.undefined or (base is self.zero and exponent < 0):
                return self.undefined
            if base is self.one or not exponent:
                continue
            if base is self.zero:
                coefficient = 0
            elif base.is_number and is_whole and _has_few_bits(base.value, int(exponent)):
                coefficient *= (
                    base.value if exponent == 1 else Fraction(base.value) ** int(exponent)
                )
            elif base.is_multiple and is_whole:
                pending += [(base.parts[0], exponent), (self.number(base.weights[0]), exponent)]
            elif base.operation == "product" and is_whole:
                pending += zip(base.parts, [exponent * w for w in base.weights], strict=True)
            else:
                exponents[base] = exponents.get(base, 0) + exponent
        parts, powers = _sorted(exponents)
        if not parts or not coefficient:
            return self.number(coefficient)
        whole = parts[0] if powers == (1,) else self.vertex("product", parts, powers)
        return whole if coefficient == 1 else self.sum([(whole, coefficient)])

    def call(self, operation: str, *parts: Vertex) -> Vertex:
        if operation == "meet" and self.undefined in parts:
            return parts[parts[0] is self.undefined]
        if operation in ("meet", "if") and parts[-1] is parts[-2]:
            return parts[-1]
        if parts[0] is self.undefined:
            return self.undefined
        if parts[0] is self.zero and operation in _AT_ZERO:
            return self.number(_AT_ZERO[operation])
        if parts[0] is self.one and operation == "log":
            return self.zero
        return self.vertex(operation, parts)

    def plus(self, *terms: Vertex) -> Vertex:
        return self.sum((term, 1) for term in terms)

    def minus(self, one: Vertex, other: Vertex) -> Vertex:
        return self.sum([(one, 1), (other, -1)])

    def negative(self, term: Vertex) -> Vertex:
        return self.sum([(term, -1)])

    def times(self, *factors: Vertex) -> Vertex:
        return self.product((factor, 1) for factor in factors)

    def power(self, base: Vertex, exponent: Rational) -> Vertex:
        return self.product([(base, exponent)])

    def over(self, numerator: Vertex, denominator: Vertex) -> Vertex:
        return self.product([(numerator, 1), (denominator, -1)])


def pairs(vertex: Vertex) -> list[tuple[Vertex, Rational]]:
    """The terms of a sum with their coefficients, or the factors of a product with their powers."""
    return list(zip(vertex.parts, vertex.weights, strict=True))


def factors_of(vertex: Vertex) -> list[tuple[Vertex, Rational]]:
    """Of any expression, with their powers and without its numerical coefficient."""
    core = vertex.parts[0] if vertex.is_multiple else vertex
    return pairs(core) if core.operation == "product" else [(core, 1)]


def below(roots: Iterable[Vertex]) -> list[Vertex]:
    """The roots and all their parts, each after its own parts."""
    seen, pending = set(), list(roots)
    while pending:
        if (vertex := pending.pop()) not in seen:
            seen.add(vertex)
            pending += vertex.parts
    return sorted(seen, key=lambda vertex: vertex.order)


def _sorted(weights: dict[Vertex, Rational]) -> tuple[tuple[Vertex, ...], tuple[Rational, ...]]:
    parts = sorted((part for part, weight in weights.items() if weight), key=lambda v: v.order)
    return tuple(parts), tuple(weights[part] for part in parts)


def _has_few_bits(base: Rational, exponent: int) -> bool:
    return (base.numerator * base.denominator).bit_length() * abs(exponent) < _MOST_BITS
