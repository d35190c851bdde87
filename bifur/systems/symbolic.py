"""Translate a model's trees to SymEngine expressions that differentiate cleanly."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import symengine as se

from bifur.model.definition import Model, interpret
from bifur.model.expression import Algebra
from bifur.systems.removable import quotient

Symbolic: TypeAlias = Any  # SymEngine has no type annotations

_SMOOTH = ("exp", "log", "sqrt", "erf", "erfc", "atan2", "sin", "cos", "tan", "asin", "acos")
_SMOOTH += ("atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")  # type: ignore[assignment]


class Translation:
    """The right-hand sides, with `values` in place of the variables and the free parameters.

    If `definitions` are named, they take the place of the right-hand sides.
    The other parameters enter as numbers. That folds constants, and gives x^n the derivative
    n*x^(n - 1), where SymEngine would write n*x^n/x and fail at zero.

    Every piecewise term chooses by the sign of a `switch` plus its `bias`. A bias of zero leaves
    the choice to the state; a huge one holds a side, and so extends it smoothly past the kink.
    """

    def __init__(
        self, model: Model, values: Mapping[str, Symbolic], definitions: Sequence[str] = ()
    ) -> None:
        self.switches: list[Symbolic] = []
        self.biases: list[Symbolic] = []
        self._stairs: list[tuple[Symbolic, Symbolic]] = []
        self.equations = interpret(model, Algebra(_number, self._operations()), values, definitions)

    def finished(self, expressions: Sequence[Symbolic]) -> list[Symbolic]:
        """Put back the `floor` terms, which stood as constants while derivatives were taken."""
        for symbol, stair in reversed(self._stairs):
            expressions = [e.xreplace({symbol: stair}) for e in expressions]
        return list(expressions)

    def _operations(self) -> dict[str, Callable[..., Symbolic]]:
        one, zero, choose = se.Integer(1), se.Integer(0), self._choose
        return {name: getattr(se, name) for name in _SMOOTH} | {
            "+": se.Add,
            "*": se.Mul,
            "/": quotient,
            "^": _power,
            "neg": operator.neg,
            "log10": lambda x: se.log(x) / math.log(10),
            "abs": lambda x: choose(x, x, -x),
            "max": lambda a, b: choose(a - b, a, b),
            "min": lambda a, b: choose(a - b, b, a),
            "heaviside": lambda x: choose(x, one, zero),
            "sign": lambda x: choose(x, one, zero) - choose(-x, one, zero),
            ">=": lambda a, b: choose(a - b, one, zero),
            "<=": lambda a, b: choose(b - a, one, zero),
            ">": lambda a, b: choose(b - a, zero, one),
            "<": lambda a, b: choose(a - b, zero, one),
            "==": lambda a, b: _if(a - b, zero, one),
            "!=": lambda a, b: _if(a - b, one, zero),
            "&": lambda a, b: _if(a * b, one, zero),
            "|": lambda a, b: _if(a * a + b * b, one, zero),
            "if": _if,
            "floor": self._floor,
            "ceil": lambda x: -self._floor(-x),
            "mod": lambda a, b: a - b * self._floor(a / b),
        }

    def _choose(self, switch: Symbolic, nonnegative: Symbolic, negative: Symbolic) -> Symbolic:
        if not switch.free_symbols:
            return nonnegative if _real(switch) >= 0 else negative
        # A bias for every term, even with the same switch, numbers them alike in every translation.
        self.switches.append(switch)
        self.biases.append(se.Symbol(f"bias{len(self.biases)}"))
        return se.Piecewise((nonnegative, se.Ge(switch + self.biases[-1], 0)), (negative, True))

    def _floor(self, argument: Symbolic) -> Symbolic:
        if not argument.free_symbols:
            return _number(_real(argument) // 1)
        self._stairs.append((se.Symbol(f"stair{len(self._stairs)}"), se.floor(argument)))
        return self._stairs[-1][0]


def _number(value: float) -> Symbolic:
    """Whole numbers stay whole, so that x^2 is a product and is defined for negative x."""
    whole = abs(value) <= 1000 and value == int(value)
    return se.Integer(int(value)) if whole else se.RealDouble(value)


def _real(constant: Symbolic) -> float:
    try:
        return float(constant)
    except (RuntimeError, TypeError):
        return math.nan


def _power(base: Symbolic, exponent: Symbolic) -> Symbolic:
    """Constants are raised in floating point: as integers, 9^9^9 has 370 million digits."""
    if base.free_symbols or exponent.free_symbols:
        return base**exponent
    try:
        return _number(math.pow(_real(base), _real(exponent)))
    except (ValueError, OverflowError):
        return se.RealDouble(math.nan)


def _if(condition: Symbolic, then: Symbolic, otherwise: Symbolic) -> Symbolic:
    if not condition.free_symbols:
        return then if _real(condition) else otherwise
    return se.Piecewise((otherwise, se.Eq(condition, 0)), (then, True))
