"""The equilibria and cycles that branches hold at one value of the parameter."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bifur.result.orbit import Orbit
from bifur.result.records import Branch
from bifur.support.floats import Array, BoolArray


@dataclass(frozen=True, eq=False)
class Solution:
    """An equilibrium, which is one row of states, or a cycle."""

    states: Array
    stable: bool | None
    orbit: Orbit | None = None


def _at_either_end(branch: Branch) -> BoolArray:
    """A special point is flagged unstable, but does not make the step beside it so."""
    return branch.stable[:-1] | branch.stable[1:]


def solutions_at(
    branches: Iterable[Branch],
    value: float,
    stable_steps: Callable[[Branch], BoolArray] = _at_either_end,
) -> list[Solution]:
    """What each branch is where it passes the value, interpolated between two samples."""
    found = []
    for branch in branches:
        if not branch.kind.in_two_parameters and (branch.state or branch.orbits):
            (values,) = branch.parameters.values()
            stable, offsets = stable_steps(branch), values - value
            for k in np.flatnonzero((offsets[:-1] <= 0) != (offsets[1:] <= 0)).tolist():
                share = offsets[k] / (offsets[k] - offsets[k + 1])
                found.append(_between(branch, k, share, bool(stable[k])))
    return found


def _between(branch: Branch, k: int, share: float, stable: bool) -> Solution:
    if not branch.orbits:
        state = [
            (1 - share) * column[k] + share * column[k + 1] for column in branch.state.values()
        ]
        return Solution(np.array([state]), stable)
    # The phase condition keeps neighbouring cycles in step, so equal phases correspond.
    near, far = branch.orbits[k : k + 2][:: 1 if share < 0.5 else -1]
    weight = min(share, 1 - share)
    values = (1 - weight) * near.values + weight * far(near.times * far.period / near.period)
    orbit = Orbit((1 - weight) * near.period + weight * far.period, near.mesh, values)
    return Solution(values, stable, orbit)
