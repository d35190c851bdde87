"""A paper's file of claims, and the computations that several of its claims share."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bifur.analysis.classification import Equilibria, Equilibrium, equilibria_of
from bifur.api import run
from bifur.files.bundled import bundled, folder
from bifur.files.reading import read_toml
from bifur.loading import load_model, load_scenario
from bifur.model.definition import Model
from bifur.proof import count_equilibria
from bifur.result import Result
from bifur.systems.field import Field

Values: TypeAlias = Mapping[str, float]

_DRAWS = 40  # parameter sets on which a stability condition is tried
_EFFORT = 0.4  # of the search at each of them


def claim_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((folder("scenarios") / "claims").glob("*.toml"))}


class Paper:
    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self.table: Mapping[str, Any] = read_toml(path)
        # By path, lest a file of the same name in the working folder be taken for the bundled one.
        self.model = load_model(bundled("models")[self.table["model"]])
        self._results: dict[str, Result] = {}
        self._equilibria: dict[Model, Equilibria] = {}

    def result(self, scenario: str) -> Result:
        """The cross-checked diagram of a bundled scenario."""
        if scenario not in self._results:
            self._results[scenario] = run(load_scenario(bundled("scenarios")[scenario]))
        return self._results[scenario]

    def equilibria(self, at: Values, effort: float = 1.0) -> Equilibria:
        model = self.model.with_parameters(at)
        if model not in self._equilibria:
            self._equilibria[model] = equilibria_of(Field(model), effort)
        return self._equilibria[model]

    def proves_equilibria(self, at: Values) -> bool:
        """Whether those that were found are proved to exist where they are, and to be all."""
        found = self.equilibria(at)
        return count_equilibria(found.model, [e.state for e in found]).proof.status == "complete"

    def has_pattern(self, name: str, state: Values) -> bool:
        """Whether just those populations are present that the paper's equilibrium has."""
        largest = max(map(abs, state.values()))
        present = {variable for variable, x in state.items() if abs(x) > 1e-9 * largest}
        return present == set(self.table["equilibria"][name]["present"])

    def like(self, name: str, at: Values) -> list[Equilibrium]:
        """The equilibria with the same populations as the one of this name."""
        return [e for e in self.equilibria(at) if self.has_pattern(name, e.state)]

    def named(self, name: str, at: Values) -> list[Equilibrium]:
        """The equilibria that the paper's name can mean; one at most, if it has a `rank`."""
        fitting = self.like(name, at)
        rank = self.table["equilibria"][name].get("rank")
        return fitting if rank is None else fitting[rank:][:1]

    @cached_property
    def draws(self) -> list[Values]:
        """Parameter sets drawn evenly from the file's `sampling` ranges, the same every time."""
        random, ranges = np.random.default_rng(0), self.table["sampling"]
        draws = [{n: random.uniform(*ends) for n, ends in ranges.items()} for _ in range(_DRAWS)]
        for draw in draws:
            self.equilibria(draw, _EFFORT)
        return list(draws)


class Formula:
    """An expression in a paper's parameters, variables and `definitions`."""

    def __init__(self, paper: Paper, text: str) -> None:
        model = paper.model
        self._defaults = {**dict.fromkeys(model.variables, 0.0), **model.parameters}
        definitions = {**model.definitions, **paper.table.get("definitions", {})}
        as_model = Model({"formula": text}, self._defaults, definitions=definitions)
        self._field = Field(as_model, list(self._defaults))

    def __call__(self, values: Values) -> float:
        return float(self._field(np.array([0.0, *{**self._defaults, **values}.values()]))[0])
