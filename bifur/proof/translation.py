"""A model's parsed formulas as exact expressions, with few operations left."""

import functools
import itertools
import math
from collections.abc import Callable
from fractions import Fraction

from bifur.model.definition import Model, definition_trees, equation_trees, interpret
from bifur.model.expression import FUNCTIONS, Algebra, Apply, Expression, Name
from bifur.proof.calculus import Calculus
from bifur.proof.graph import Rational, Vertex, below, decimal, factors_of


class ExactField:
    """The variables are numbered in the model's order, and the varied parameter comes last."""

    def __init__(self, model: Model, parameter: str | None, limit: float = math.inf) -> None:
        self.graph = graph = Calculus(limit)
        self.size = len(model.variables)
        self._truths = {graph.zero, graph.one}  # the expressions whose value is 0 or 1
        inputs = {} if "pi" in model.parameters else {"pi": graph.pi}
        names = [*model.variables, parameter] if parameter else model.variables
        inputs |= {name: graph.variable(k) for k, name in enumerate(names)}
        self._algebra = Algebra(lambda x: graph.number(decimal(x)), self._operations())
        self.rates = interpret(model, self._algebra, inputs)
        defined = list(definition_trees(model))
        self.named = {name: graph.number(decimal(x)) for name, x in model.parameters.items()}
        self.named |= inputs
        self.named |= zip(defined, interpret(model, self._algebra, inputs, defined), strict=False)
        self.domain = self._domain(model)

    def _domain(self, model: Model) -> list[Vertex]:
        """Expressions that are >= 0 wherever the field has a value."""
        definitions = dict(definition_trees(model))
        pending: list[Expression] = list(equation_trees(model).values())
        conditions: list[Vertex] = []
        while pending:
            tree = pending.pop()
            if isinstance(tree, Name) and tree.name in definitions:
                pending.append(definitions.pop(tree.name))
            elif isinstance(tree, Apply):
                # Either side of an `if` may lack a value where it is not taken.
                pending += tree.arguments[:1] if tree.operation == "if" else tree.arguments
                conditions += self._needs(tree)
        return conditions

    def _needs(self, tree: Apply) -> list[Vertex]:
        graph = self.graph
        if tree.operation not in ("^", "sqrt", "log", "log10", "acosh", "asin", "acos", "atanh"):
            return []
        x, *exponent = (self._algebra.evaluate(part, self.named) for part in tree.arguments)
        if tree.operation in ("asin", "acos", "atanh"):
            return [graph.minus(graph.one, x), graph.plus(graph.one, x)]
        if tree.operation == "acosh":
            return [graph.minus(x, graph.one)]
        return [x] if not exponent or _is_fractional(exponent[0]) else []

    def _operations(self) -> dict[str, Callable[..., Vertex]]:
        graph, at_least, both, no = self.graph, self._at_least, self._both, self._not
        floor = self._exact("floor", math.floor)
        larger = self._exact("max", max)

        def equal(a: Vertex, b: Vertex) -> Vertex:
            return both(at_least(a, b), at_least(b, a))

        def truth(a: Vertex) -> Vertex:
            return a if a in self._truths else no(equal(a, graph.zero))

        def choice(condition: Vertex, then: Vertex, otherwise: Vertex) -> Vertex:
            if (condition := truth(condition)).is_number:
                return then if condition.value else otherwise
            return graph.call("if", condition, then, otherwise)

        return {
            **{name: functools.partial(graph.call, name) for name in FUNCTIONS},
            "+": graph.plus,
            "neg": graph.negative,
            "*": lambda *factors: self._cancelled(graph.times(*factors)),
            "/": lambda a, b: self._cancelled(graph.over(a, b)),
            "^": self._power,
            "log": self._log,
            "sqrt": lambda x: graph.power(x, Fraction(1, 2)),
            "log10": lambda x: graph.over(
                graph.call("log", x), graph.call("log", graph.number(10))
            ),
            "tan": lambda x: graph.over(graph.call("sin", x), graph.call("cos", x)),
            "abs": self._exact("abs", abs),
            "max": larger,
            "min": lambda a, b: graph.negative(larger(graph.negative(a), graph.negative(b))),
            "floor": floor,
            "ceil": lambda x: graph.negative(floor(graph.negative(x))),
            "mod": lambda a, b: graph.minus(a, graph.times(b, floor(graph.over(a, b)))),
            "heaviside": lambda x: at_least(x, graph.zero),
            "sign": lambda x: graph.minus(at_least(x, graph.zero), at_least(graph.zero, x)),
            ">=": at_least,
            "<=": lambda a, b: at_least(b, a),
            ">": lambda a, b: no(at_least(b, a)),
            "<": lambda a, b: no(at_least(a, b)),
            "==": equal,
            "!=": lambda a, b: no(equal(a, b)),
            "&": lambda a, b: both(truth(a), truth(b)),
            "|": lambda a, b: no(both(no(truth(a)), no(truth(b)))),
            "if": choice,
        }

    def _exact(self, name: str, function: Callable[..., Rational]) -> Callable[..., Vertex]:
        """Only here is a kink or a jump evaluated. At a variable's value that would hide it."""

        def apply(*parts: Vertex) -> Vertex:
            if all(part.is_number for part in parts):
                return self.graph.number(function(*(part.value for part in parts)))
            return self.graph.call(name, *parts)

        return apply

    def _at_least(self, a: Vertex, b: Vertex) -> Vertex:
        return self._known(self._exact("heaviside", lambda x: int(x >= 0))(self.graph.minus(a, b)))

    def _both(self, a: Vertex, b: Vertex) -> Vertex:
        return self._known(self.graph.times(a, b))

    def _not(self, a: Vertex) -> Vertex:
        return self._known(self.graph.minus(self.graph.one, a))

    def _known(self, truth: Vertex) -> Vertex:
        self._truths.add(truth)
        return truth

    def _log(self, argument: Vertex) -> Vertex:
        """Gompertz's x log(K/x) shows that it vanishes at x = 0 only as -x log(x/K)."""
        graph, states = self.graph, [self.graph.variable(k) for k in range(self.size)]
        if any(base in states and exponent < 0 for base, exponent in factors_of(argument)):
            return graph.negative(graph.call("log", graph.power(argument, -1)))
        return graph.call("log", argument)

    def _power(self, base: Vertex, exponent: Vertex) -> Vertex:
        graph = self.graph
        if exponent.is_number:
            return graph.power(base, exponent.value)
        if not _is_fractional(exponent):  # it may be whole, and then a negative base has a power
            base = graph.call("positive", base)
        return graph.call("exp", graph.times(exponent, graph.call("log", base)))

    def _cancelled(self, f: Vertex) -> Vertex:
        """The product with x - c taken out of a numerator and a denominator that both hold it."""
        graph = self.graph
        for (line, m), (other, n) in itertools.permutations(factors_of(f), 2):
            if m * n < 0 and m.denominator == n.denominator == 1 and (zero := _zero_of(line)):
                if not graph.vanishes(other, *zero):
                    continue
                quotients = [(graph.divided(line, *zero), m), (graph.divided(other, *zero), n)]
                rest = [(f, 1), (line, -m), (other, -n), (graph.offset(*zero), m + n)]
                if (new := graph.product(rest + quotients)) is not f:
                    return self._cancelled(new)
        return f


def _zero_of(line: Vertex) -> tuple[int, Rational] | None:
    """The variable x and the root c of a multiple of x - c."""
    if line.operation == "variable":
        return int(line.value), 0
    if line.operation == "sum" and [part.operation for part in line.parts] == ["variable"]:
        return int(line.parts[0].value), -Fraction(line.value) / line.weights[0]
    return None


def _is_fractional(exponent: Vertex) -> bool:
    """Whether it is a whole number at isolated values only."""
    if exponent.is_number:
        return exponent.value.denominator != 1
    algebraic = ("number", "variable", "sum", "product")
    return bool(exponent.variables) and all(v.operation in algebraic for v in below([exponent]))
