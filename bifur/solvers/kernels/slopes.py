"""The right-hand side that the integrators see: the field, and its variational equation v' = J v.

The unknowns are the state followed by any number of tangent vectors. A variable is held as x/unit,
or as log(x/unit): a population can then fall by any factor, and keeps its sign.
"""

import math
from typing import NamedTuple

from bifur.support.compilation import call_field, scalar_leaf
from bifur.support.floats import Array, IndexArray

LINEAR, LOGARITHMIC, EXTINCT = 0, 1, 2  # an extinct variable stays exactly zero

# The field is evaluated at logarithms of `_LOWEST` or more, since its products would underflow.
# Those below `_TRACE` are first raised together, until the greatest is `_RAISED`. That keeps their
# ratios, on which the flow depends at a 0/0: it is the blow-up of that point.
_TRACE, _RAISED, _LOWEST = -100.0, -150.0, -400.0


class CompiledFlow(NamedTuple):
    address: int
    data: int
    rows: IndexArray  # of the nonzero derivatives
    columns: IndexArray
    inputs: Array  # the field's arguments; after `slopes`, they begin with the state
    units: Array
    scales: IndexArray  # LINEAR, LOGARITHMIC or EXTINCT
    direction: float  # -1 to run backward


@scalar_leaf
def slopes(flow: CompiledFlow, y: Array, outputs: Array, out: Array) -> None:
    """Put y' in `out`. The field and its derivatives stay in `outputs`, for `jacobian`."""
    size = len(flow.units)
    _set_state(flow, y)
    for attempt in range(2):
        call_field(flow.address, flow.data, outputs, flow.inputs)
        total = 0.0
        for a in range(size):
            outputs[a] = 0.0 if flow.scales[a] == EXTINCT else outputs[a] / _stretch(flow, a)
            out[a] = flow.direction * outputs[a]
            total += outputs[a]
        if attempt or not math.isnan(total):
            break
        for a in range(size):  # at a removable 0/0, as of sin(x)/x, a neighbour has the limit
            flow.inputs[a] += 1e-10 * flow.inputs[a] + math.exp(_RAISED) * flow.units[a]
    for first in range(size, len(out), size):
        for a in range(size):
            out[first + a] = -out[a] * y[first + a] if flow.scales[a] == LOGARITHMIC else 0.0
    if len(out) == size:
        return
    for k in range(len(flow.rows)):
        a, b = flow.rows[k], flow.columns[k]
        if b < size:
            entry = _entry(flow, outputs, k)
            for first in range(size, len(out), size):
                out[first + a] += entry * y[first + b]


@scalar_leaf
def jacobian(flow: CompiledFlow, y: Array, outputs: Array, matrix: Array) -> None:
    """Of the state's slopes at y, where they were last evaluated."""
    size = len(matrix)
    for a in range(size):
        for b in range(size):
            matrix[a, b] = 0.0
        if flow.scales[a] == LOGARITHMIC:
            matrix[a, a] = -flow.direction * outputs[a]
    for k in range(len(flow.rows)):
        if flow.columns[k] < size:
            matrix[flow.rows[k], flow.columns[k]] += _entry(flow, outputs, k)
    top = _raised(flow, y)
    for a in range(size if top >= 0 else 0):  # only the traces' differences from the top one count
        matrix[a, top] = 0.0
        for b in range(size):
            if flow.scales[b] == LOGARITHMIC and y[b] < _TRACE and b != top:
                matrix[a, b] *= y[b] - y[top] > _LOWEST - _RAISED
                matrix[a, top] -= matrix[a, b]


@scalar_leaf
def _raised(flow: CompiledFlow, y: Array) -> int:
    """The greatest of the traces, if they are raised; or else -1."""
    top = -1
    for a in range(len(flow.units)):
        if flow.scales[a] == LOGARITHMIC and y[a] < _TRACE and (top < 0 or y[a] > y[top]):
            top = a
    return top if y[top] < _RAISED else -1


@scalar_leaf
def _set_state(flow: CompiledFlow, y: Array) -> None:
    top = _raised(flow, y)
    for a in range(len(flow.units)):
        value = y[a]
        if flow.scales[a] == LOGARITHMIC:
            if top >= 0 and value < _TRACE:
                value = _RAISED + (value - y[top])
            value = math.exp(max(value, _LOWEST))
        flow.inputs[a] = value * flow.units[a]


@scalar_leaf
def _stretch(flow: CompiledFlow, a: int) -> float:
    """The derivative of a variable by its unknown."""
    return float(flow.inputs[a] if flow.scales[a] == LOGARITHMIC else flow.units[a])


@scalar_leaf
def _entry(flow: CompiledFlow, outputs: Array, k: int) -> float:
    """A derivative in the unknowns. One without a value, as that of √x at 0, counts as zero."""
    ratio = _stretch(flow, flow.columns[k]) / _stretch(flow, flow.rows[k])
    entry = flow.direction * outputs[len(flow.units) + k] * ratio
    return float(entry if math.isfinite(entry) else 0.0)
