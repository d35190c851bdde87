"""The Model: equations, parameters and bounds, checked and parsed."""

from __future__ import annotations

import copy
import graphlib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from bifur.errors import InputError, located, suggestion
from bifur.frozen import FrozenMap
from bifur.limits import MAX_VARIABLES
from bifur.model.expression import Algebra, Expression, names_in
from bifur.model.parser import NAME, parse
from bifur.reading import as_interval, as_number, as_table, as_text, as_values, require_known

T = TypeVar("T")

_TABLES = ("parameters", "definitions", "equations", "bounds", "initial", "meanings")


class Model:
    """An autonomous system of ODEs. It never changes: `with_parameters` gives a copy.

    `equations` maps each variable to the text of its time derivative, in the order of the state.
    `definitions` names sub-expressions, `bounds` gives the region that has meaning, `initial` a
    state from which to simulate, and `meanings` says in words what a name stands for.
    """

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
            self.equations = _formulas(equations)
            self.variables = _checked_variables(self.equations)
        with located("[definitions]"):
            self.definitions = _formulas(definitions or {})
        with located("[parameters]"):
            names = _checked_names(parameters or {})
            self.parameters = FrozenMap(as_values(parameters or {}, names, "parameter"))
        known = _distinct(self.equations, self.parameters, self.definitions)
        with located("[definitions]"):
            self._definition_trees = _in_dependency_order(_trees(self.definitions, known))
        with located("[equations]"):
            self._equation_trees = _trees(self.equations, known)
        with located("[bounds]"):
            self.bounds = _bounds(bounds or {}, self.variables)
        with located("[initial]"):
            self.initial = FrozenMap(as_values(initial or {}, self.equations, "variable"))
        with located("[meanings]"):
            self.meanings = FrozenMap(
                {name: as_text(text) for name, text in as_table(meanings or {}, known).items()}
            )

    def with_parameters(self, values: Mapping[str, float]) -> Model:
        """The same equations with other values for some parameters."""
        changed = copy.copy(self)
        changed.parameters = FrozenMap(
            {**self.parameters, **as_values(values, self.parameters, "parameter")}
        )
        return changed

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


def interpret(model: Model, algebra: Algebra[T], values: Mapping[str, T]) -> list[T]:
    """The right-hand sides in `algebra`. Parameters not in `values` take the model's numbers."""
    numbers = {"pi": math.pi, **model.parameters}
    scope = {name: algebra.number(x) for name, x in numbers.items() if name not in values}
    scope.update(values)
    for name, tree in definition_trees(model).items():
        scope[name] = algebra.evaluate(tree, scope)
    return [algebra.evaluate(tree, scope) for tree in equation_trees(model).values()]


def limits_of(model: Model) -> tuple[list[float], list[float]]:
    """The lower and the upper bound of every variable, infinite where the model gives none."""
    pairs = [model.bounds.get(name, (-math.inf, math.inf)) for name in model.variables]
    return [low for low, _ in pairs], [high for _, high in pairs]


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
    fields = as_table(table, ("title", "source", *_TABLES))
    return Model(**{"equations": {}, **fields})


def _checked_names(table: object) -> dict[str, Any]:
    entries = as_table(table)
    for name in entries:
        if not re.fullmatch(NAME, name):
            raise InputError(f"'{name}' is no name. Use letters, digits and _, a letter first.")
    return entries


def _formulas(table: object) -> FrozenMap[str]:
    formulas = {}
    for name, text in _checked_names(table).items():
        with located(name):
            formulas[name] = text if isinstance(text, str) else repr(as_number(text))
    return FrozenMap(formulas)


def _checked_variables(equations: Mapping[str, str]) -> tuple[str, ...]:
    if not equations:
        raise InputError('there are none. Give one line per variable, such as x = "r*x*(1 - x)".')
    if len(equations) > MAX_VARIABLES:
        raise InputError(f"{len(equations)} variables are more than the limit of {MAX_VARIABLES}.")
    return tuple(equations)


def _distinct(*tables: Mapping[str, object]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, table in zip(("variable", "parameter", "definition"), tables, strict=True):
        for name in table:
            if roles.setdefault(name, role) != role:
                raise InputError(f"'{name}' is both a {roles[name]} and a {role}. Rename one.")
    return roles


def _trees(formulas: Mapping[str, str], known: Mapping[str, str]) -> FrozenMap[Expression]:
    trees = {}
    for name, text in formulas.items():
        with located(name):
            trees[name] = parse(text)
            for used in names_in(trees[name]):
                if used not in known and used != "pi":
                    raise InputError(
                        f"unknown name '{used}'. {suggestion(used, known)} "
                        "A new constant goes under [parameters]."
                    )
    return FrozenMap(trees)


def _in_dependency_order(trees: Mapping[str, Expression]) -> FrozenMap[Expression]:
    uses = {name: [n for n in names_in(tree) if n in trees] for name, tree in trees.items()}
    try:
        order = graphlib.TopologicalSorter(uses).static_order()
        return FrozenMap({name: trees[name] for name in order})
    except graphlib.CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"{circle}, in a circle. Define one of them without the rest.") from None


def _bounds(table: object, variables: Sequence[str]) -> FrozenMap[tuple[float, float]]:
    bounds = {}
    for name, ends in as_table(table).items():
        require_known(name, variables, "variable")
        with located(name):
            bounds[name] = as_interval(ends, infinite=True)
    return FrozenMap(bounds)
