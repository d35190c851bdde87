"""`bifur.equilibria`: search for the equilibria of a model, and prove that there are no others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bifur.analysis.classification import Equilibria, equilibria_of, with_all_variables
from bifur.files.values import checked_effort
from bifur.loading import ModelSource, load_model, load_model_or_scenario
from bifur.model.reduction import reduction_if_known
from bifur.proof import count_equilibria
from bifur.scenario import level_state
from bifur.support.floats import Array
from bifur.systems.field import Field


def equilibria(
    model: ModelSource, *, parameters: Mapping[str, float] | None = None, effort: float = 1.0
) -> Equilibria:
    """All equilibria that are found within the model's bounds, those on the boundary too.

    `parameters` overrides the model's values, and `effort` multiplies the budgets of the search
    and of the proof.
    """
    source = load_model_or_scenario(model)
    model = load_model(source).with_parameters(parameters or {})
    effort, sums = checked_effort(effort).factor, reduction_if_known(model, level_state(source))
    free = sums.reduced if sums else model

    def attempt(hints: Sequence[Array]) -> Equilibria:
        found = equilibria_of(Field(free), effort, hints)
        proof = count_equilibria(free, [each.state for each in found], effort=effort).proof
        found = with_all_variables(found, model, sums) if sums else found
        caveat = " A search is no proof that there are no others." * (proof.status != "complete")
        return replace(found, proof=proof, search=found.search + caveat)

    found = attempt(())
    if found.proof and found.proof.lacking:
        return attempt([np.array(list(each.state.values())) for each in found.proof.lacking])
    return found
