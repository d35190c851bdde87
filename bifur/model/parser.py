"""Parse the text of an equation into a tree, by recursive descent. No text is ever evaluated."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

from bifur.errors import InputError, suggestion
from bifur.limits import MAX_NESTING
from bifur.model.expression import COMPARISONS, FUNCTIONS, Apply, Expression, Name, Number

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>&|])|(?P<stray>\S))"
)
_ALIASES = {"ln": "log", "heav": "heaviside", "pow": "^"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(text: str) -> Expression:
    """The tree of `text`, or an InputError that names the column."""
    return _Parser(text).whole()


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.rstrip()):
        kind = str(match.lastgroup)
        yield _Token(kind, match[kind].replace("**", "^"), match.start(kind) + 1)
    yield _Token("end", "", len(text.rstrip()) + 1)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.previous = self.token = next(self.tokens)
        self.depth = 0

    def whole(self) -> Expression:
        tree = self.disjunction()
        if self.token.kind != "end":
            self.unexpected("an operator")
        return tree

    def disjunction(self) -> Expression:
        return self.chain(("|",), lambda: self.chain(("&",), self.comparison))

    def comparison(self) -> Expression:
        tree = self.sum()
        if sign := self.accept(*COMPARISONS):
            tree = Apply(sign, (tree, self.sum()))
            if self.token.text in COMPARISONS:
                self.fail("comparisons cannot be chained. Write (a < x) & (x < b).")
        return tree

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else Apply("neg", (self.product(),)))
        return _joined("+", terms)

    def product(self) -> Expression:
        depth, factors = self.depth, [self.signed()]
        while sign := self.accept("*", "/"):
            if sign == "*":
                factors.append(self.signed())
            else:
                self.descend()
                factors = [Apply("/", (_joined("*", factors), self.signed()))]
        self.depth = depth
        return _joined("*", factors)

    def signed(self) -> Expression:
        self.descend()
        if sign := self.accept("+", "-"):
            tree = self.signed() if sign == "+" else Apply("neg", (self.signed(),))
        else:
            tree = self.atom()
            if self.accept("^"):
                tree = Apply("^", (tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Expression:
        token = self.token
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.fail(f"{token.text} is too large for a floating-point number.")
            self.advance()
            return Number(float(token.text))
        if token.kind == "name":
            self.advance()
            return self.call(token) if self.accept("(") else Name(token.text)
        if not self.accept("("):
            self.unexpected("a number, a name or '('")
        tree = self.disjunction()
        self.close()
        return tree

    def call(self, name: _Token) -> Expression:
        function = _ALIASES.get(name.text, name.text)
        if function not in FUNCTIONS and function != "^":
            self.fail(
                f"'{name.text}' is no function. For a product, write {name.text}*(...). "
                + suggestion(name.text, FUNCTIONS),
                name,
            )
        arguments = [self.disjunction()]
        while self.accept(","):
            arguments.append(self.disjunction())
        self.close()
        wanted = FUNCTIONS.get(function, 2)
        if len(arguments) != wanted:
            self.fail(f"{name.text} takes {wanted} argument(s), not {len(arguments)}.", name)
        return Apply(function, tuple(arguments))

    def chain(self, signs: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        depth, tree = self.depth, operand()
        while sign := self.accept(*signs):
            self.descend()
            tree = Apply(sign, (tree, operand()))
        self.depth = depth
        return tree

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nested deeper than {MAX_NESTING} levels. Move parts to [definitions].")

    def close(self) -> None:
        if not self.accept(")"):
            self.unexpected("')'")

    def accept(self, *signs: str) -> str:
        if self.token.kind != "sign" or self.token.text not in signs:
            return ""
        self.advance()
        return self.previous.text

    def advance(self) -> None:
        self.previous, self.token = self.token, next(self.tokens)

    def unexpected(self, wanted: str) -> NoReturn:
        before, token = self.previous, self.token
        after_operand = before.kind in ("number", "name") or before.text == ")"
        if token.kind == "end":
            self.fail(f"the text ends where {wanted} should follow.")
        if after_operand and (token.kind in ("number", "name") or token.text == "("):
            self.fail(f"no operator before '{token.text}'. Write {before.text}*{token.text}.")
        self.fail(f"found '{token.text}' where {wanted} should be.")

    def fail(self, message: str, token: _Token | None = None) -> NoReturn:
        raise InputError(f"column {(token or self.token).column}: {message}")


def _joined(operation: str, parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Apply(operation, tuple(parts))
