"""The Model: equations, parameters and bounds, checked and parsed."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from bifur.files.typography import plain_signs
from bifur.files.values import (
    as_interval,
    as_number,
    as_table,
    as_text,
    as_values,
    known_name,
    shown,
)
from bifur.frozen import FrozenMap
from bifur.model.expression import Algebra, Expression
from bifur.model.formulas import check_growth, check_length, in_dependency_order, parsed
from bifur.model.parser import NAME
from bifur.support.errors import InputError, located
from bifur.support.limits import MAX_VARIABLES

T = TypeVar("T")

_TABLES = ("parameters", "definitions", "equations", "bounds", "initial", "meanings")
DERIVATIVE = re.compile(rf"({NAME}) *+'(?:\(t\))?|d *+({NAME}) *+/ *+d *+t")


class Model:
    """An autonomous system of ODEs. It never changes: `with_parameters` gives a copy.

    `equations` maps each variable to the text of its time derivative, in the order of the state.
    `definitions` names sub-expressions, `bounds` gives the region that has meaning, `initial` a
    state from which to simulate, and `meanings` says in words what a name stands for.
    """

    _unset: tuple[str, ...] = ()  # parameters that an imported file names, but gives no value
    _is_built = False

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        *,
        definitions: Mapping[str, str] | None = None,
        bounds: Mapping[str, Sequence[float]] | None = None,
        initial: Mapping[str, float] | None = None,
        meanings: Mapping[str, str] | None = None,
        title: str = "",
        source: str = "",
    ) -> None:
        with located("title"):
            self.title = as_text(title)
        with located("source"):
            self.source = as_text(source)
        with located("[equations]"):
            self.equations = _formulas(_by_variable(equations))
            self.variables = _checked_variables(self.equations)
        with located("[definitions]"):
            self.definitions = _formulas(definitions or {})
        with located("[parameters]"):
            self.parameters = _parameters(parameters or {})
        known = _distinct(self.equations, self.parameters, self.definitions)
        check_length(self.definitions, self.equations)
        with located("[definitions]"):
            self._definition_trees = in_dependency_order(parsed(self.definitions, known))
        with located("[equations]"):
            self._equation_trees = parsed(self.equations, known)
        check_growth(self._definition_trees, self._equation_trees)
        with located("[bounds]"):
            self.bounds = _bounds(bounds or {}, [*self.equations, *self.definitions])
        with located("[initial]"):
            self.initial = FrozenMap(as_values(initial or {}, self.equations, "variable"))
        with located("[meanings]"):
            self.meanings = _meanings(meanings or {}, known)
        self._is_built = True

    def with_parameters(self, values: Mapping[str, float]) -> Model:
        """The same equations with other values for some parameters."""
        given = as_values(values, self.parameters, "parameter")
        changed = with_unset(self, (name for name in self._unset if name not in given))
        vars(changed)["parameters"] = FrozenMap({**self.parameters, **given})
        return changed

    def __setattr__(self, name: str, value: object) -> None:
        if self._is_built:
            raise AttributeError("a Model never changes. with_parameters gives a changed copy.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and self.variables == other.variables
            and model_table(self) == model_table(other)
        )

    def __hash__(self) -> int:
        return hash((self.equations, self.parameters))

    def __repr__(self) -> str:
        return f"Model({dict(self.equations)}, {dict(self.parameters)})"


def equation_trees(model: Model) -> Mapping[str, Expression]:
    return model._equation_trees


def definition_trees(model: Model) -> Mapping[str, Expression]:
    """The definitions, each after those that it uses."""
    return model._definition_trees


def with_unset(model: Model, names: Iterable[str]) -> Model:
    """The model, refusing to be computed with until `with_parameters` gives these a value."""
    changed = copy.copy(model)
    vars(changed)["_unset"] = tuple(names)
    return changed


def unset_parameters(model: Model) -> tuple[str, ...]:
    return model._unset


def interpret(
    model: Model, algebra: Algebra[T], values: Mapping[str, T], definitions: Sequence[str] = ()
) -> list[T]:
    """The right-hand sides in `algebra`, or else the `definitions` that are named.

    Parameters not in `values` take the model's numbers.
    """
    if missing := [name for name in model._unset if name not in values]:
        raise InputError(
            f"the model's file gives no value for {', '.join(missing)}. Give each under "
            f"[parameters] in the scenario, or with --set {missing[0]}=VALUE."
        )
    numbers = {"pi": math.pi, **model.parameters}
    scope = {name: algebra.number(x) for name, x in numbers.items() if name not in values}
    scope.update(values)
    for name, tree in definition_trees(model).items():
        scope[name] = algebra.evaluate(tree, scope)
    if definitions:
        return [scope[name] for name in definitions]
    return [algebra.evaluate(tree, scope) for tree in equation_trees(model).values()]


def limits_of(model: Model) -> tuple[list[float], list[float]]:
    """The lower and the upper bound of every variable, infinite where the model gives none."""
    pairs = [model.bounds.get(name, (-math.inf, math.inf)) for name in model.variables]
    return [low for low, _ in pairs], [high for _, high in pairs]


def bounded_definitions(model: Model) -> list[str]:
    return [name for name in model.bounds if name in model.definitions]


def model_table(model: Model) -> dict[str, Any]:
    """The model as its file holds it. Infinite bounds are text, which strict JSON can hold."""
    table: dict[str, Any] = {"title": model.title, "source": model.source}
    table |= {key: dict(getattr(model, key)) for key in _TABLES}
    table["bounds"] = {
        name: [end if math.isfinite(end) else str(end) for end in ends]
        for name, ends in model.bounds.items()
    }
    return {key: value for key, value in table.items() if value}


def model_from_table(table: object) -> Model:
    for key in as_table(table):
        if DERIVATIVE.fullmatch(plain_signs(key)):
            raise InputError(f"unknown key {shown(key)}. Put the line [equations] above it.")
    fields = as_table(table, ("title", "source", *_TABLES))
    return Model(**{"equations": {}, **fields})


def _by_variable(table: object) -> dict[str, Any]:
    """The equations, with x for a key that is typed as x' or dx/dt."""
    equations = {}
    for key, text in as_table(table).items():
        derivative = DERIVATIVE.fullmatch(plain_signs(key).strip())
        name = derivative[1] or derivative[2] if derivative else key.strip()
        if name in equations:
            raise InputError(f"'{name}' has two equations. Keep one.")
        equations[name] = text
    return equations


def _checked_names(table: object) -> dict[str, Any]:
    entries = as_table(table)
    for name in entries:
        if not re.fullmatch(NAME, name) or plain_signs(name) != name:
            raise InputError(f"{shown(name)} is no name. {_naming_advice(plain_signs(name))}")
    return entries


def _naming_advice(key: str) -> str:
    if key.endswith("''") or re.match(r"d\^?[2²].*/", key):
        return "Write an equation of second order as two of first order: x' = v and v' = ..."
    if DERIVATIVE.fullmatch(key):
        return "A derivative belongs under [equations]."
    if re.fullmatch(rf"{NAME}\(.*\)", key):
        return 'Leave out the brackets: a definition takes no arguments, as in f = "x/(1 + x)".'
    return "Use letters, digits and _, a letter first."


def _parameters(table: object) -> FrozenMap[float]:
    values = {}
    for name, value in _checked_names(table).items():
        try:
            values[name] = as_number(value)
        except InputError as error:
            formula = isinstance(value, str) and re.search(r"[\w)] ?[-+*/^(] ?[\w(]", value)
            advice = " A formula goes under [definitions]." if formula else ""
            raise InputError(f"{name}: {error}{advice}") from None
    return FrozenMap(values)


def _formulas(table: object) -> FrozenMap[str]:
    formulas = {}
    for name, text in _checked_names(table).items():
        with located(name):
            if isinstance(text, Mapping | list):
                raise InputError(f'expected a formula in quotes, such as "r*x", not {shown(text)}.')
            formulas[name] = text if isinstance(text, str) else repr(as_number(text))
    return FrozenMap(formulas)


def _checked_variables(equations: Mapping[str, str]) -> tuple[str, ...]:
    if not equations:
        raise InputError('there are none. Give one line per variable, such as x = "r*x*(1 - x)".')
    check_variable_count(len(equations))
    return tuple(equations)


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(
            f"{count} variables are more than the limit of {MAX_VARIABLES}. Use a coarser model."
        )


def _distinct(*tables: Mapping[str, object]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, table in zip(("variable", "parameter", "definition"), tables, strict=True):
        for name in table:
            if roles.setdefault(name, role) != role:
                raise InputError(f"'{name}' is both a {roles[name]} and a {role}. Rename one.")
    return roles


def _bounds(table: object, names: Collection[str]) -> FrozenMap[tuple[float, float]]:
    bounds = {}
    for typed, ends in as_table(table).items():
        name = known_name(typed, names, "variable")
        with located(name):
            bounds[name] = as_interval(ends, infinite=True)
    return FrozenMap(bounds)


def _meanings(table: object, known: Collection[str]) -> FrozenMap[str]:
    meanings = {}
    for typed, text in as_table(table).items():
        name = known_name(typed, known, "name")
        with located(name):
            meanings[name] = as_text(text)
    return FrozenMap(meanings)
