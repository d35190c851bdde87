"""Derivatives, substitution, and division by a factor that vanishes.

If b = 0 at x = c, then b/(x - c) is the mean of ∂b/∂x between c and x (Hadamard's lemma). That
encloses a removable quotient, and its derivatives, at the very point where it is 0/0.
"""

import itertools
from collections.abc import Callable, Mapping
from fractions import Fraction

from bifur.proof.graph import ExpressionGraph, Rational, Vertex, below, factors_of, pairs

_NOT_SMOOTH = ("abs", "max", "heaviside", "floor", "if", "atan2")
_HALF = Fraction(1, 2)


class Calculus(ExpressionGraph):
    """A variable with a negative index is one of integration, from 0 to 1."""

    def __init__(self, limit: float = float("inf")) -> None:
        super().__init__(limit)
        self._derivatives: dict[tuple[Vertex, int], Vertex] = {}
        self._unused = itertools.count(-1, -1)

    def derivative(self, f: Vertex, index: int) -> Vertex:
        """It holds wherever f is smooth."""
        if index not in f.variables:
            return f if f is self.undefined else self.zero
        if (f, index) not in self._derivatives:
            slopes = [self.derivative(part, index) for part in f.parts]
            self._derivatives[f, index] = self._chain_rule(f, slopes)
        return self._derivatives[f, index]

    def substituted(self, f: Vertex, values: Mapping[int, Vertex]) -> Vertex:
        new: dict[Vertex, Vertex] = {}
        for vertex in below([f]):
            if vertex.variables.isdisjoint(values):
                new[vertex] = vertex
            elif vertex.operation == "variable":
                new[vertex] = values[int(vertex.value)]
            else:
                new[vertex] = self._rebuilt(vertex, [new[part] for part in vertex.parts])
        return new[f]

    def vanishes(self, f: Vertex, index: int, root: Rational) -> bool:
        return self.substituted(f, {index: self.number(root)}) is self.zero

    def offset(self, index: int, root: Rational) -> Vertex:
        return self.sum([(self.variable(index), 1)], -root)

    def divided(self, f: Vertex, index: int, root: Rational) -> Vertex:
        """f/(x - root), for an f that vanishes at x = root."""
        if (slope := self.derivative(f, index)).is_number and _is_smooth(f):
            return slope
        if f.operation == "product":
            for base, exponent in pairs(f):
                if exponent > 0 and self.vanishes(base, index, root):
                    return self._exchanged(f, base, self.divided(base, index, root))
        if f.operation == "sum":
            terms = [(term, w) for term, w in pairs(f) if self.vanishes(term, index, root)]
            if terms:
                rest = self.divided(self.minus(f, self.sum(terms)), index, root)
                return self.sum([(rest, 1), *((self.divided(t, index, root), w) for t, w in terms)])
        direct = self.over(f, offset := self.offset(index, root))
        if not _is_smooth(f):
            return direct
        share = self.variable(next(self._unused))
        between = self.sum([(self.times(share, offset), 1)], root)
        return self.call(
            "meet", direct, self._mean(self.substituted(slope, {index: between}), share)
        )

    def fraction(self, f: Vertex, may_vanish: Callable[[Vertex], bool]) -> tuple[Vertex, Vertex]:
        """A numerator and a denominator of f. Only divisors that may vanish go into the latter."""
        done: dict[Vertex, tuple[Vertex, Vertex]] = {}
        for vertex in below([f]):
            top, bottom = vertex, self.one
            if vertex.operation == "product":
                tops, bottoms = [], []
                for base, exponent in pairs(vertex):
                    a, b = done[base] if exponent.denominator == 1 else (base, self.one)
                    is_pole = exponent < 0 and (b is not self.one or may_vanish(base))
                    tops.append((b, -exponent) if is_pole else (a, exponent))
                    bottoms.append((a, -exponent) if is_pole else (b, exponent))
                top, bottom = self.product(tops), self.product(bottoms)
            elif vertex.operation == "sum":
                bottom = self._common_multiple([done[part][1] for part in vertex.parts])
                terms = [
                    (self.times(done[part][0], self.over(bottom, done[part][1])), weight)
                    for part, weight in pairs(vertex)
                ]
                top = self.sum([*terms, (bottom, vertex.value)])
            done[vertex] = top, bottom
        return done[f]

    def _common_multiple(self, divisors: list[Vertex]) -> Vertex:
        """The least, or the numerator would vanish at a pole that two terms share."""
        powers: dict[Vertex, Rational] = {}
        for divisor in divisors:
            for base, exponent in factors_of(divisor):
                powers[base] = max(powers.get(base, 0), exponent)
        return self.product(powers.items())

    def _exchanged(self, product: Vertex, old: Vertex, new: Vertex) -> Vertex:
        """The product times new/old, where `old` is one of its bases."""
        return self.product([(new, 1), *((base, e - (base is old)) for base, e in pairs(product))])

    def _mean(self, f: Vertex, share: Vertex, power: Rational = 0) -> Vertex:
        """The integral of share^power · f. It lies in (the range of f)/(power + 1)."""
        if f is self.undefined or share.value not in f.variables:
            return self.sum([(f, Fraction(1, power + 1))])
        if f.operation == "sum":
            terms = [(self._mean(term, share, power), weight) for term, weight in pairs(f)]
            return self.sum(terms, Fraction(f.value, power + 1))
        if (more := dict(factors_of(f)).get(share, 0)) > 0:
            return self._mean(self.product([(f, 1), (share, -more)]), share, power + more)
        return self.vertex("mean", (f, share), value=power)

    def _rebuilt(self, f: Vertex, parts: list[Vertex]) -> Vertex:
        if f.operation == "sum":
            return self.sum(zip(parts, f.weights, strict=True), f.value)
        if f.operation == "product":
            return self.product(zip(parts, f.weights, strict=True))
        if f.operation == "mean":
            return self._mean(parts[0], parts[1], f.value)
        return self.call(f.operation, *parts)

    def _chain_rule(self, f: Vertex, slopes: list[Vertex]) -> Vertex:
        match f.operation:
            case "variable":
                return self.one
            case "heaviside" | "floor":
                return self.zero
            case "sum":
                return self.sum(zip(slopes, f.weights, strict=True))
            case "product":
                return self.sum(
                    (self._exchanged(f, base, slope), exponent)
                    for (base, exponent), slope in zip(pairs(f), slopes, strict=True)
                    if slope is not self.zero
                )
            case "mean":
                return self._mean(slopes[0], f.parts[1], f.value)
            case "meet":
                return self.call("meet", *slopes)
            case "if":
                return self.call("if", f.parts[0], *slopes[1:])
            case "max":
                return self.call("if", self.call("heaviside", self.minus(*f.parts)), *slopes)
            case "atan2":
                (y, x), (dy, dx) = f.parts, slopes
                turning = self.minus(self.times(x, dy), self.times(y, dx))
                return self.over(turning, self.plus(self.power(x, 2), self.power(y, 2)))
        return self.times(self._outer_derivative(f, f.parts[0]), slopes[0])

    def _outer_derivative(self, f: Vertex, x: Vertex) -> Vertex:
        def quadratic(constant: int, sign: int, exponent: Rational) -> Vertex:
            return self.power(self.sum([(self.power(x, 2), sign)], constant), exponent)

        def bell(height: int) -> Vertex:
            curve = self.call("exp", quadratic(0, -1, 1))
            return self.times(self.number(height), self.power(self.pi, -_HALF), curve)

        rules: dict[str, Callable[[], Vertex]] = {
            "exp": lambda: f,
            "log": lambda: self.power(x, -1),
            "erf": lambda: bell(2),
            "erfc": lambda: bell(-2),
            "sin": lambda: self.call("cos", x),
            "cos": lambda: self.negative(self.call("sin", x)),
            "asin": lambda: quadratic(1, -1, -_HALF),
            "acos": lambda: self.negative(quadratic(1, -1, -_HALF)),
            "atan": lambda: quadratic(1, 1, -1),
            "sinh": lambda: self.call("cosh", x),
            "cosh": lambda: self.call("sinh", x),
            "tanh": lambda: self.power(self.call("cosh", x), -2),
            "asinh": lambda: quadratic(1, 1, -_HALF),
            "acosh": lambda: quadratic(-1, 1, -_HALF),
            "atanh": lambda: quadratic(1, -1, -1),
            "abs": lambda: self.sum([(self.call("heaviside", x), 2)], -1),
            "positive": lambda: self.one,
        }
        return rules[f.operation]()


def _is_smooth(f: Vertex) -> bool:
    """Apart from poles and the ends of domains, where a derivative's enclosure is unbounded."""
    return not any(v.operation in _NOT_SMOOTH and v.variables for v in below([f]))
