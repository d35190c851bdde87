"""Differentiate expression trees, keeping the model's definitions as named steps."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial

from bifur.adapters.codegen.names import Namer
from bifur.model.expression import (
    COMPARISONS,
    FUNCTIONS,
    OPERATORS,
    Algebra,
    Apply,
    Expression,
    Name,
    Number,
    names_in,
)
from bifur.model.parser import parse

ZERO, ONE = Number(0.0), Number(1.0)

# The derivative of each operation on a, b, c, whose own derivatives are da, db, dc. At a kink it
# is that of the side which the model's own field takes.
_RULES = {
    "neg": "-da",
    "/": "da/b - a*db/b^2",
    "^": "b*a^(b - 1)*da + if(a == 0, 0, a^b*log(a))*db",
    "exp": "exp(a)*da",
    "log": "da/a",
    "log10": "da/(a*log(10))",
    "sqrt": "da/(2*sqrt(a))",
    "erf": "1.1283791670955126*exp(-a^2)*da",  # 2/sqrt(pi)
    "erfc": "-1.1283791670955126*exp(-a^2)*da",
    "sin": "cos(a)*da",
    "cos": "-sin(a)*da",
    "tan": "da/cos(a)^2",
    "asin": "da/sqrt(1 - a^2)",
    "acos": "-da/sqrt(1 - a^2)",
    "atan": "da/(1 + a^2)",
    "sinh": "cosh(a)*da",
    "cosh": "sinh(a)*da",
    "tanh": "(1 - tanh(a)^2)*da",
    "asinh": "da/sqrt(a^2 + 1)",
    "acosh": "da/sqrt(a^2 - 1)",
    "atanh": "da/(1 - a^2)",
    "atan2": "(b*da - a*db)/(a^2 + b^2)",
    "abs": "if(a >= 0, da, -da)",
    "min": "if(a >= b, db, da)",
    "max": "if(a >= b, da, db)",
    "mod": "da - floor(a/b)*db",
    "if": "if(a, db, dc)",
    **dict.fromkeys(("sign", "heaviside", "floor", "ceil", "&", "|", *COMPARISONS), "0"),
}

formula = cache(parse)


class Derivatives:
    """Derivatives of trees that use `definitions`, to which it adds theirs as they are needed."""

    def __init__(self, definitions: Mapping[str, Expression], namer: Namer) -> None:
        self._definitions = dict(definitions)  # each after those that it uses
        self._namer = namer
        self._inputs: dict[str, frozenset[str]] = {}
        self._known: dict[tuple[str, str], Expression] = {}
        for name, tree in definitions.items():
            self._inputs[name] = self.inputs(tree)

    def inputs(self, tree: Expression) -> frozenset[str]:
        """The variables and parameters on which a tree depends."""
        return frozenset().union(*(self._inputs.get(name, {name}) for name in names_in(tree)))

    def steps(self, trees: Iterable[Expression]) -> dict[str, Expression]:
        """The definitions that the trees need, in the order in which to evaluate them."""
        needed = {name for tree in trees for name in names_in(tree)}
        for name in reversed(self._definitions):
            if name in needed:
                needed.update(names_in(self._definitions[name]))
        return {name: tree for name, tree in self._definitions.items() if name in needed}

    def of(self, tree: Expression, by: str) -> Expression:
        # From the first definition to the last, since recursion could not follow a long chain.
        for name, step in self.steps([tree]).items():
            if by in self._inputs[name] and (name, by) not in self._known:
                self._known[name, by] = self._named(f"d{name}_d{by}", self._derive(step, by))
        return self._derive(tree, by)

    def _named(self, wish: str, tree: Expression) -> Expression:
        if not isinstance(tree, Apply):
            return tree
        name = self._namer.claim(wish)
        self._definitions[name], self._inputs[name] = tree, self.inputs(tree)
        return Name(name)

    def _derive(self, tree: Expression, by: str) -> Expression:
        if isinstance(tree, Number):
            return ZERO
        if isinstance(tree, Name):
            return ONE if tree.name == by else self._known.get((tree.name, by), ZERO)
        parts = tree.arguments
        slopes = [self._derive(part, by) for part in parts]
        if all(slope == ZERO for slope in slopes):
            return ZERO
        if tree.operation == "+":
            return _sum(*slopes)
        if tree.operation == "*":
            return _sum(*(_product(*parts[:k], d, *parts[k + 1 :]) for k, d in enumerate(slopes)))
        values = dict(zip("abc", parts, strict=False))
        values.update(zip(("da", "db", "dc"), slopes, strict=False))
        return _TIDY.evaluate(formula(_RULES[tree.operation]), values)


def _apply(operation: str, *arguments: Expression) -> Expression:
    return Apply(operation, arguments)


def _is(operation: str, tree: Expression) -> tuple[Expression, ...]:
    """The arguments of the tree, if it is such an operation."""
    return tree.arguments if isinstance(tree, Apply) and tree.operation == operation else ()


def _negative(tree: Expression) -> Expression:
    if isinstance(tree, Number):
        return Number(0.0 - tree.value)
    return inner[0] if (inner := _is("neg", tree)) else _apply("neg", tree)


def _sum(*terms: Expression) -> Expression:
    constant = Number(sum((term.value for term in terms if isinstance(term, Number)), 0.0))
    rest: list[Expression] = [term for term in terms if not isinstance(term, Number)]
    rest += [constant] if constant != ZERO or not rest else []
    return rest[0] if len(rest) == 1 else _apply("+", *rest)


def _product(*factors: Expression) -> Expression:
    constant, pending = 1.0, list(reversed(factors))
    rest: list[Expression] = []
    while pending:
        factor = pending.pop()
        if isinstance(factor, Number):
            constant *= factor.value
        elif inner := _is("neg", factor) or _is("*", factor):
            constant *= -1 if len(inner) == 1 else 1
            pending += reversed(inner)
        else:
            rest.append(factor)
    if constant == 0 or not rest:
        return Number(constant + 0.0)
    rest = rest if abs(constant) == 1 else [Number(abs(constant)), *rest]
    size = rest[0] if len(rest) == 1 else _apply("*", *rest)
    return size if constant > 0 else _negative(size)


def _quotient(numerator: Expression, denominator: Expression) -> Expression:
    if inner := _is("neg", numerator):
        return _negative(_quotient(inner[0], denominator))
    return ZERO if numerator == ZERO else _apply("/", numerator, denominator)


def _power(base: Expression, exponent: Expression) -> Expression:
    if exponent == ZERO:
        return ONE
    return base if exponent == ONE else _apply("^", base, exponent)


def _choice(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    return then if then == otherwise else _apply("if", condition, then, otherwise)


_BUILDERS: dict[str, Callable[..., Expression]] = {
    operation: partial(_apply, operation) for operation in (*OPERATORS, *FUNCTIONS)
}
# Evaluating a tree in TREES substitutes trees for its names; _TIDY also drops zeros and ones.
TREES: Algebra[Expression] = Algebra(Number, _BUILDERS)
_TIDY: Algebra[Expression] = Algebra(
    Number,
    _BUILDERS
    | {"+": _sum, "*": _product, "neg": _negative, "/": _quotient, "^": _power, "if": _choice},
)
