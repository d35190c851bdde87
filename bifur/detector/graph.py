"""The model's trees as a graph of elementary operations, which differentiates itself.

A derivative is only more nodes, so values, Jacobians and Taylor coefficients all run on one tape.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bifur.detector.kernels.interpreter import OPERATIONS, elementary
from bifur.model.expression import FUNCTIONS, OPERATORS, Algebra
from bifur.model.parser import parse

# Each elementary operation, with its partial derivatives in its arguments a, b and its value y.
_SMOOTH: dict[str, tuple[str, ...]] = {
    "+": ("1", "1"),
    "*": ("b", "a"),
    "/": ("1/b", "-(y/b)"),
    "^": ("b*a^(b - 1)", "if(y, y*log(a), 0)"),
    "neg": ("-1",),
    "exp": ("y",),
    "log": ("1/a",),
    "sqrt": ("0.5/y",),
    "erf": ("2/sqrt(pi)*exp(-a^2)",),
    "erfc": ("-2/sqrt(pi)*exp(-a^2)",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + y^2",),
    "asin": ("1/sqrt(1 - a^2)",),
    "acos": ("-1/sqrt(1 - a^2)",),
    "atan": ("1/(1 + a^2)",),
    "atan2": ("b/(a^2 + b^2)", "-a/(a^2 + b^2)"),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1/cosh(a)^2",),
    "asinh": ("1/sqrt(a^2 + 1)",),
    "acosh": ("1/sqrt(a^2 - 1)",),
    "atanh": ("1/(1 - a^2)",),
}
# The rest of the language in terms of those, so that every kink is a `heaviside` or a `floor`.
_COMPOSITE = {
    "log10": "log(a)/log(10)",
    "abs": "if(a >= 0, a, -a)",
    "sign": "(a >= 0) - (a <= 0)",
    "max": "if(a >= b, a, b)",
    "min": "if(a >= b, b, a)",
    "ceil": "-floor(-a)",
    "mod": "a - b*floor(a/b)",
    ">=": "heaviside(a - b)",
    "<=": "heaviside(b - a)",
    ">": "1 - (a <= b)",
    "<": "1 - (a >= b)",
    "==": "if(a - b, 0, 1)",
    "!=": "if(a - b, 1, 0)",
    "&": "if(a, b != 0, 0)",
    "|": "if(a, 1, b != 0)",
}
_LARGEST_UNROLLED_POWER = 8  # a few products are several times faster than pow

_parsed = cache(parse)
Gradient = dict[int, int]  # the node of each derivative that is not zero, by direction


class Node(NamedTuple):
    operation: str  # "input", "number", or one of OPERATIONS
    arguments: tuple[int, ...] = ()
    value: float = 0.0


class Graph:
    """Nodes are known by number. Equal ones are made once, and each follows its arguments."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)
        operations = {name: partial(self.apply, name) for name in (*OPERATORS, *FUNCTIONS)}
        self.algebra: Algebra[int] = Algebra(self.number, operations)

    def new_input(self) -> int:
        return self._intern(Node("input", value=len(self.nodes)))

    def number(self, value: float) -> int:
        return self._intern(Node("number", value=value))

    def apply(self, operation: str, *arguments: int) -> int:
        if operation in _COMPOSITE:
            return self._formula(_COMPOSITE[operation], arguments)
        if operation in ("+", "*") and len(arguments) > 2:
            half = len(arguments) // 2
            halves = (arguments[:half], arguments[half:])
            return self.apply(operation, *(self.apply(operation, *part) for part in halves))
        if (simpler := self._simplified(operation, arguments)) is not None:
            return simpler
        if all(self.nodes[a].operation == "number" for a in arguments):
            values = [*(np.float64(self.nodes[a].value) for a in arguments), 0.0, 0.0][:3]
            return self.number(float(elementary(OPERATIONS.index(operation), *values)))
        return self._intern(Node(operation, arguments))

    def ancestors(self, outputs: Iterable[int]) -> list[int]:
        """The outputs and all that they depend on, in an order in which they can be evaluated."""
        found = set(outputs)
        pending = list(found)
        while pending:
            fresh = set(self.nodes[pending.pop()].arguments) - found
            found |= fresh
            pending += fresh
        return sorted(found)

    def gradients(self, outputs: Sequence[int], seeds: Mapping[int, Gradient]) -> list[Gradient]:
        """Sparse forward differentiation, from the gradients of the inputs."""
        known = dict(seeds)
        for node in self.ancestors(outputs):
            if node not in known:
                known[node] = self._chain_rule(node, known)
        return [known[node] for node in outputs]

    def rounding(self, outputs: Sequence[int]) -> list[int]:
        """Wilkinson's running bound on the error of each output, in units of the last place."""
        bounds: dict[int, int] = {}
        for node in self.ancestors(outputs):
            operation, arguments, _ = self.nodes[node]
            terms = [self.apply("magnitude", node)]
            if operation == "if":
                terms = [self.apply("if", arguments[0], *(bounds[a] for a in arguments[1:]))]
            for k, argument in enumerate(arguments if operation in _SMOOTH else ()):
                if self.nodes[argument].operation != "number":
                    slope = self.apply("magnitude", self._partial(node, k))
                    terms.append(self.apply("*", slope, bounds[argument]))
            bounds[node] = self.apply("+", *terms)
        return [bounds[node] for node in outputs]

    def _chain_rule(self, node: int, known: Mapping[int, Gradient]) -> Gradient:
        operation, arguments, _ = self.nodes[node]
        if operation == "if":
            # A choice and not a weighted sum, because the side not taken may be NaN.
            sides = [known[a] for a in arguments[1:]]
            return {
                key: self.apply("if", arguments[0], *(side.get(key, self.zero) for side in sides))
                for key in sides[0] | sides[1]
            }
        total: Gradient = {}
        for k, argument in enumerate(arguments if operation in _SMOOTH else ()):
            slope = self._partial(node, k) if known[argument] else self.zero
            for key, inner in known[argument].items():
                term = self.apply("*", slope, inner)
                total[key] = self.apply("+", total[key], term) if key in total else term
        return total

    def _partial(self, node: int, k: int) -> int:
        operation, arguments, _ = self.nodes[node]
        return self._formula(_SMOOTH[operation][k], arguments, y=node)

    def _formula(self, text: str, arguments: Sequence[int], **others: int) -> int:
        names = dict(zip("ab", arguments, strict=False), pi=self.number(np.pi), **others)
        return self.algebra.evaluate(_parsed(text), names)

    def _simplified(self, operation: str, arguments: tuple[int, ...]) -> int | None:
        first, last = arguments[0], arguments[-1]
        if operation == "*" and self.zero in arguments:
            return self.zero
        if operation in ("+", "*"):
            neutral = self.zero if operation == "+" else self.one
            if len(arguments) == 1 or neutral in arguments:
                return last if first == neutral else first
        if operation == "if" and self.nodes[first].operation == "number":
            return last if first == self.zero else arguments[1]
        if operation == "^" and self.nodes[last].operation == "number":
            power = self.nodes[last].value
            if power in range(_LARGEST_UNROLLED_POWER + 1):
                return self.apply("*", self.one, *[first] * int(power))
        return None

    def _intern(self, node: Node) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number
