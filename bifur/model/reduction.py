"""Remove the conserved sums of a model: one variable of each becomes a definition."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from bifur.model.conservation import conserved_sums, formula
from bifur.model.definition import Model, limits_of, unset_parameters, with_unset
from bifur.model.invariance import stays_zero
from bifur.support.errors import InputError
from bifur.support.floats import Array


@dataclass(frozen=True, eq=False)
class Reduction:
    """A state of the `whole` model is offset + matrix @ (a state of the `reduced` one)."""

    whole: Model
    reduced: Model
    matrix: Array
    offset: Array

    @property
    def kept(self) -> list[int]:
        return [self.whole.variables.index(name) for name in self.reduced.variables]

    def expand(self, states: Array) -> Array:
        return states @ self.matrix.T + self.offset

    def named(self, states: Array) -> dict[str, Array]:
        """Each variable of the whole model, without the rounding that may take it out of bounds."""
        inside = np.clip(self.expand(states), *limits_of(self.whole)) + 0.0
        return dict(zip(self.whole.variables, np.ascontiguousarray(inside.T), strict=True))


def reduction(
    model: Model, state: Mapping[str, float], free: Collection[str] = (), keep: Collection[str] = ()
) -> Reduction | None:
    """On the level of `state`, or None if nothing is conserved. `keep` are removed last.

    Next to last go those that can die out, so that zero stays an exact value of theirs. The others
    go by size, the largest first: a small difference of large numbers would lose its digits.
    """
    if not (sums := conserved_sums(model, free)) or len(sums) == len(model.variables):
        return None
    if lacking := [weights for weights in sums if not weights.keys() <= state.keys()]:
        raise InputError(level_request([formula(w, model.variables) for w in lacking]))
    dies = dict(zip(model.variables, stays_zero(model), strict=True))
    order = sorted(model.variables, key=lambda x: (x in keep, dies[x], -abs(state.get(x, 0.0))))
    definitions, offset = {}, np.zeros(len(model.variables))
    matrix = np.eye(len(model.variables))
    for weights in conserved_sums(model, free, order):
        name, *others = weights
        row, level = model.variables.index(name), sum(w * state[x] for x, w in weights.items())
        offset[row] = level
        matrix[row] = [-float(weights[x]) if x in others else 0.0 for x in model.variables]
        definitions[name] = repr(float(level)) + "".join(
            f" {'-' if weights[x] > 0 else '+'} " + f"{abs(weights[x])}*{x}".removeprefix("1*")
            for x in others
        )
    kept = [name for name in model.variables if name not in definitions]
    reduced = Model(
        {name: model.equations[name] for name in kept},
        model.parameters,
        definitions={**definitions, **model.definitions},
        bounds=model.bounds,
        initial={name: state[name] for name in kept if name in state},
        meanings=model.meanings,
        title=model.title,
        source=model.source,
    )
    columns = [model.variables.index(name) for name in kept]
    return Reduction(
        model, with_unset(reduced, unset_parameters(model)), matrix[:, columns], offset
    )


def reduction_if_known(
    model: Model, state: Mapping[str, float], keep: Collection[str] = ()
) -> Reduction | None:
    """None also if `state` gives no level, or if a variable to `keep` would have to go."""
    if not all(weights.keys() <= state.keys() for weights in conserved_sums(model)):
        return None
    found = reduction(model, state, keep=keep)
    return (
        found
        if found and not set(keep) & (set(model.variables) - set(found.reduced.variables))
        else None
    )


def level_request(sums: list[str]) -> str:
    return (
        f"the equations conserve {' and '.join(sums)}, so the equilibria depend on the level of "
        f"{'each' if len(sums) > 1 else 'that'} sum. Give it by a state: a value for each of its "
        "variables under the model's [initial], or in a start."
    )
