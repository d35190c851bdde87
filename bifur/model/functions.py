"""The functions that formulas may call, each built from the operations of the tree."""

import functools
from collections.abc import Callable

from bifur.model.expression import FUNCTIONS, Apply, Expression, Number


def call(operation: str, *arguments: Expression | float) -> Apply:
    return Apply(
        operation, tuple(Number(float(a)) if isinstance(a, int | float) else a for a in arguments)
    )


def joined(operation: str, parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Apply(operation, tuple(parts))


def paired(operation: str, parts: list[Expression]) -> Expression:
    """An associative operation of two arguments, applied to many in a shallow tree."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return call(operation, paired(operation, parts[:half]), paired(operation, parts[half:]))


def _reciprocal(function: str) -> Callable[[Expression], Expression]:
    return lambda x: call("/", 1, call(function, x))


# Every function that a formula may call: its number of arguments, and its tree.
CALLS: dict[str, tuple[int, Callable[..., Expression]]] = {
    **{name: (count, functools.partial(call, name)) for name, count in FUNCTIONS.items()},
    "pow": (2, functools.partial(call, "^")),
    "sec": (1, _reciprocal("cos")),
    "csc": (1, _reciprocal("sin")),
    "cot": (1, _reciprocal("tan")),
    "sech": (1, _reciprocal("cosh")),
    "csch": (1, _reciprocal("sinh")),
    "coth": (1, _reciprocal("tanh")),
    "log2": (1, lambda x: call("/", call("log", x), call("log", 2))),
    "log1p": (1, lambda x: call("log", call("+", 1, x))),
    "expm1": (1, lambda x: call("+", call("exp", x), call("neg", 1))),
    "hypot": (2, lambda x, y: call("sqrt", call("+", call("^", x, 2), call("^", y, 2)))),
}
ALIASES = {"ln": "log", "heav": "heaviside", "power": "pow", "where": "if"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
}
