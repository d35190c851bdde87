"""Conserved sums: the weights w with w.f(x) = 0 for all x, as for the population of an epidemic.

Each right-hand side is multiplied out, with exact fractions for the decimals in it. The weights are
the left null space of the coefficients: in chemistry, of the stoichiometric matrix. A leak is thus
never overlooked, however slow it is.
"""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias, TypeVar

from bifur.model.definition import Model, interpret
from bifur.model.expression import Algebra
from bifur.model.floats import FLOATS

K = TypeVar("K")
# A monomial is a sorted tuple of numbers, one for each factor: a name, or a term that stays whole.
Polynomial: TypeAlias = dict[tuple[int, ...], Fraction]
Weights: TypeAlias = dict[str, Fraction]

_MOST_VARIABLES = 200
_MOST_TERMS = 200  # a product with more stays whole
_HIGHEST_POWER = 4  # that is multiplied out


def conserved_sums(
    model: Model, free: Collection[str] = (), order: Sequence[str] = ()
) -> list[Weights]:
    """Those that hold whatever the `free` parameters are.

    Each begins with a variable that is in no other, as early in `order` as can be.
    """
    if len(model.variables) > _MOST_VARIABLES:
        return []
    expansion = _Expansion()
    names = {name: expansion.whole(name) for name in (*model.variables, *free)}
    rates = dict(zip(model.variables, interpret(model, expansion.algebra, names), strict=True))
    # Gaussian elimination. A row that vanishes is a sum, and holds only the variables up to it.
    sums, pivots = [], list[tuple[Polynomial, Weights]]()
    for name in reversed(order or model.variables):
        row, weights = rates[name], {name: Fraction(1)}
        for other, its_weights in pivots:
            if (term := next(iter(other))) in row:
                factor = -row[term] / other[term]
                row, weights = _plus(row, other, factor), _plus(weights, its_weights, factor)
        if row:
            pivots.append((row, weights))
        else:
            sums.append(weights)
    return sums[::-1]


def formula(weights: Mapping[str, Fraction], order: Iterable[str]) -> str:
    """Such as "A + 2*B"."""
    least = min(map(abs, weights.values()))
    terms = (
        ("- " if weights[name] < 0 else "+ ")
        + f"{float(abs(weights[name]) / least):.6g}*{name}".removeprefix("1*")
        for name in order
        if name in weights
    )
    return " ".join(terms).removeprefix("+ ")


def _plus(
    one: dict[K, Fraction], other: dict[K, Fraction], factor: Fraction | int = 1
) -> dict[K, Fraction]:
    total = one | {key: one.get(key, 0) + factor * value for key, value in other.items()}
    return {key: value for key, value in total.items() if value}


def _size(polynomial: Polynomial) -> int:
    """Of its largest term: the factors, and the coefficient's digits. Squaring doubles both."""
    terms = polynomial.items()
    return max(
        (len(m) + (c.numerator * c.denominator).bit_length() // 4 for m, c in terms), default=0
    )


class _Expansion:
    def __init__(self) -> None:
        self._factors: dict[Hashable, int] = {}
        operations: dict[str, Callable[..., Polynomial]] = {
            **{name: functools.partial(self._applied, name) for name in FLOATS.operations},
            "+": lambda *terms: functools.reduce(_plus, terms),
            "neg": lambda term: _plus({}, term, -1),
            "*": lambda *factors: functools.reduce(self._times, factors),
            "/": self._quotient,
            "^": self._power,
        }
        self.algebra = Algebra(self._number, operations)

    def whole(self, key: Hashable) -> Polynomial:
        return {(self._factors.setdefault(key, len(self._factors)),): Fraction(1)}

    def _number(self, value: float) -> Polynomial:
        return _plus({}, {(): Fraction(repr(value))}) if math.isfinite(value) else self.whole(value)

    def _applied(self, name: str, *arguments: Polynomial) -> Polynomial:
        if not any(any(argument) for argument in arguments):
            with suppress(OverflowError):
                constants = [float(argument.get((), 0)) for argument in arguments]
                return self._number(FLOATS.operations[name](*constants))
        return self.whole((name, tuple(frozenset(argument.items()) for argument in arguments)))

    def _times(self, one: Polynomial, other: Polynomial) -> Polynomial:
        is_long = min(len(one), len(other)) > 1 and len(one) * len(other) > _MOST_TERMS
        if is_long or min(_size(one), _size(other)) > _MOST_TERMS:
            return self._applied("*", one, other)
        product: Polynomial = {}
        for (a, x), (b, y) in itertools.product(one.items(), other.items()):
            monomial = tuple(sorted(a + b))
            product[monomial] = product.get(monomial, 0) + x * y
        return _plus({}, product)

    def _quotient(self, numerator: Polynomial, denominator: Polynomial) -> Polynomial:
        lead = denominator[min(denominator)] if denominator else Fraction(1)
        monic = _plus({}, denominator, 1 / lead)
        return self._times(
            _plus({}, numerator, 1 / lead), self._applied("/", {(): Fraction(1)}, monic)
        )

    def _power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        if any(base) and list(exponent) == [()] and exponent[()] in range(1, _HIGHEST_POWER + 1):
            return functools.reduce(self._times, [base] * int(exponent[()]))
        return self._applied("^", base, exponent)
