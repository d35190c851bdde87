"""The value of a tree in plain floats, where compiling it would not pay."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from bifur.model.definition import Model, interpret
from bifur.model.expression import FUNCTIONS, Algebra, Apply, Expression, Name, parts_first


def _total(function: Callable[..., Any]) -> Callable[..., float]:
    """NaN instead of an exception, so that `if` can pass over the side that it does not take."""

    def guarded(*arguments: float) -> float:
        try:
            return float(function(*arguments))
        except (ArithmeticError, ValueError):
            return math.nan

    return guarded


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in FUNCTIONS if hasattr(math, name)},
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "/": operator.truediv,
    "^": math.pow,
    "neg": operator.neg,
    "&": lambda a, b: bool(a and b),
    "|": lambda a, b: bool(a or b),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "heaviside": lambda x: x >= 0,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
}

FLOATS = Algebra(float, {name: _total(function) for name, function in _OPERATIONS.items()})


_WITHOUT_UNDERFLOW = Algebra(
    float, {**FLOATS.operations, "exp": _total(lambda x: math.exp(max(x, -100.0)))}
)


def underflows(model: Model, values: Mapping[str, float]) -> bool:
    """Whether some right-hand side is zero only because an exponential is too small for a float."""
    rates = (interpret(model, algebra, values) for algebra in (FLOATS, _WITHOUT_UNDERFLOW))
    return any(rounded == 0 < abs(raised) for rounded, raised in zip(*rates, strict=True))


def evaluate_field(model: Model, states: Iterable[Sequence[float]]) -> list[list[float]]:
    """The right-hand sides at each state, with NaN where they have no value."""
    return [interpret(model, FLOATS, dict(zip(model.variables, x, strict=True))) for x in states]


def value_of(tree: Expression, value_of_name: Callable[[str], float]) -> float:
    """As `FLOATS.evaluate`, for a tree that may be deep or share its parts."""
    values: dict[int, float] = {}
    for node in parts_first([tree]):
        if isinstance(node, Apply):
            arguments = [values[id(part)] for part in node.arguments]
            values[id(node)] = FLOATS.operations[node.operation](*arguments)
        else:
            values[id(node)] = value_of_name(node.name) if isinstance(node, Name) else node.value
    return values[id(tree)]
