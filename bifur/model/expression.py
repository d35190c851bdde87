"""The expression tree, and the one walk that gives it a meaning."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Apply:
    """An operator or a function, applied to its arguments.

    `+` and `*` take any number of arguments, which keeps long sums shallow; a difference is a sum
    with a `neg` term. Comparisons, `&` and `|` give 1 or 0, and any value but 0 counts as true.
    """

    operation: str
    arguments: tuple[Expression, ...]


Expression: TypeAlias = Number | Name | Apply

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
OPERATORS = ("+", "*", "/", "^", "neg", "&", "|", *COMPARISONS)

# Each function with its number of arguments. heaviside(0) = 1, sign(0) = 0, and mod(a, b) has the
# sign of b.
FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "erf", "erfc"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"), 1),
    **dict.fromkeys(("abs", "sign", "heaviside", "floor", "ceil"), 1),
    **dict.fromkeys(("atan2", "min", "max", "mod"), 2),
    "if": 3,
}


@dataclass(frozen=True)
class Algebra(Generic[T]):
    """A meaning for trees: floats, symbolic expressions, Taylor series, source code."""

    number: Callable[[float], T]
    operations: Mapping[str, Callable[..., T]]  # one for each of OPERATORS and FUNCTIONS

    def evaluate(self, tree: Expression, values: Mapping[str, T]) -> T:
        if isinstance(tree, Name):
            return values[tree.name]
        if isinstance(tree, Number):
            return self.number(tree.value)
        return self.operations[tree.operation](*[self.evaluate(a, values) for a in tree.arguments])


def nodes(tree: Expression) -> Iterator[Expression]:
    """Every node, from left to right."""
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(reversed(node.arguments))


def parts_first(trees: Iterable[Expression], done: Container[int] = ()) -> Iterator[Expression]:
    """Each node after its arguments, and once however often it is shared.

    Nodes whose `id` is in `done` are passed over. This is a loop, so a tree may be of any depth.
    """
    seen = set()
    pending = [(tree, False) for tree in trees]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif id(node) not in seen and id(node) not in done:
            seen.add(id(node))
            pending.append((node, True))
            if isinstance(node, Apply):
                pending.extend((part, False) for part in reversed(node.arguments))


def names_in(tree: Expression) -> list[str]:
    """The names that a tree uses, each once, in order of appearance."""
    return list(dict.fromkeys(node.name for node in nodes(tree) if isinstance(node, Name)))
