"""Cut off a new branch where it runs along one that is traced already.

That happens if the earlier one stopped early, and a search then finds a solution beyond its end.
"""

import bisect
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bifur.driver.branch_registry import BranchRegistry
from bifur.result import Branch, End, Kind, Seed, Trace
from bifur.support.floats import Array

# Of the way from the seed to an end, which may itself lie on another branch. If that sample is
# known, so is the rest.
_PROBED = 0.8


def untraced_part(trace: Trace, seed: Seed, registry: BranchRegistry) -> Trace | None:
    """The stretch around a seed that has no origin; None if next to nothing is left."""
    branch, count = trace.branch, len(trace.branch)
    ((name, value),) = seed.parameters.items()

    def is_known(k: int) -> bool:
        place = {name: float(branch[name][k])}
        if branch.kind is Kind.CYCLE:
            return registry.has(Seed(kind=Kind.CYCLE, parameters=place, orbit=branch.orbits[k]))
        return registry.has_equilibrium(_point(branch, k), exact=True)

    if not any(other.kind is branch.kind for other in registry.branches):
        return trace
    nearest = np.flatnonzero(np.abs(branch[name] - value) == np.abs(branch[name] - value).min())
    start, cuts, ends = int(nearest[0]), [0, count - 1], list(branch.ends)
    for side, way in enumerate((range(start, -1, -1), range(start, count))):
        probed = int((1.0 if ends[side] is End.RANGE else _PROBED) * (len(way) - 1))
        if len(way) > 2 and is_known(way[probed]):
            cuts[side] = way[max(0, bisect.bisect(way, False, hi=probed, key=is_known) - 1)]
            ends[side] = End.BRANCH_POINT
    first, last = cuts
    if last - first == count - 1:
        return trace
    if last - first < 3:
        return None
    columns = {
        f.name: _sliced(getattr(branch, f.name), slice(first, last + 1)) for f in fields(branch)
    }
    points = (replace(p, index=p.index - first) for p in trace.points if first <= p.index <= last)
    return Trace(replace(Branch(**columns), ends=(ends[0], ends[1])), tuple(points))


def _point(branch: Branch, k: int) -> Array:
    return np.array([x[k] for x in (*branch.state.values(), *branch.parameters.values())])


def _sliced(column: Any, part: slice) -> Any:
    if isinstance(column, Mapping):
        return {name: values[part] for name, values in column.items()}
    return column[part] if isinstance(column, np.ndarray | tuple) else column
