"""Prove that no equilibrium, fold, Hopf point or branch point was missed. See docs/proof.md."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from bifur.model.definition import Model
from bifur.model.reduction import reduction_if_known
from bifur.proof.budget import BoxBudget
from bifur.proof.charts import InvariantChart, charts
from bifur.proof.counting import count_states
from bifur.proof.diagram import places_of, prove_diagram
from bifur.proof.graph import TooLargeError
from bifur.proof.ledger import ProofLedger, ProofOutcome
from bifur.proof.region import GivenBox, ProofRegion
from bifur.proof.translation import ExactField
from bifur.result.labels import Kind
from bifur.result.proof import Proof
from bifur.result.records import Result
from bifur.result.reduction import reduced

__all__ = ["ProofOutcome", "count_equilibria", "prove"]

MOST_VARIABLES = 8  # the boxes, the charts and the minors all grow exponentially with them


def prove(
    result: Result, *, box: GivenBox = None, effort: float = 1.0, deadline: float | None = None
) -> ProofOutcome:
    """Of the equilibria over the first parameter's range. `deadline` is of `time.monotonic()`.

    `box` replaces the ends of the variables that it names, within the model's bounds.
    """
    budget, traced = BoxBudget(effort, deadline), reduced(result)
    if (size := len(traced.model.variables)) > MOST_VARIABLES:
        return _too_many(size)
    paths = [places_of(branch, traced) for branch in traced.branches_of(Kind.EQUILIBRIUM)]
    states = np.concatenate([np.empty((0, size + 1)), *paths])
    axis = result.scenario.continuation
    region = ProofRegion(traced.model, result.model.variables, axis, states, box)
    return _attempt(region, budget, partial(prove_diagram, traced))


def count_equilibria(
    model: Model,
    states: Sequence[Mapping[str, float]],
    *,
    box: GivenBox = None,
    effort: float = 1.0,
) -> ProofOutcome:
    """Whether `states` are all the equilibria, at the model's parameters.

    A conserved sum has the level of the model's `initial` state, or else of the first of `states`.
    """
    budget = BoxBudget(effort)
    levels = (reduction_if_known(model, state) for state in (model.initial, *states[:1]))
    free = next((sums.reduced for sums in levels if sums), model)
    if (size := len(free.variables)) > MOST_VARIABLES:
        return _too_many(size)
    rows = [[*(state[name] for name in free.variables), 0.0] for state in states]
    given = np.array(rows).reshape(-1, size + 1)
    region = ProofRegion(free, model.variables, None, given, box)
    return _attempt(region, budget, partial(count_states, given))


def _attempt(
    region: ProofRegion,
    budget: BoxBudget,
    work: Callable[[Sequence[InvariantChart], ProofLedger, BoxBudget], None],
) -> ProofOutcome:
    try:
        with np.errstate(all="ignore"):
            field = ExactField(region.model, region.parameter, budget.vertices)
            ledger = ProofLedger(field, region)
            every = charts(field, region)
            for chart in every:
                if chart.is_singular and not chart.is_pole:
                    ledger.set_aside(chart.extent)
            work([chart for chart in every if not chart.is_singular], ledger, budget)
            return ledger.outcome()
    except TooLargeError:
        return _skipped("The equations are too large for this effort.")
    except RecursionError:
        return _skipped("The equations are nested too deeply.")


def _too_many(size: int) -> ProofOutcome:
    return _skipped(f"The model has {size} variables, and a proof can take {MOST_VARIABLES}.")


def _skipped(reason: str) -> ProofOutcome:
    return ProofOutcome(Proof(status="skipped", reason=reason), {})
