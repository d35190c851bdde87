"""Whether a step resolves its branch: along it, the Jacobian f_x must be nearly linear.

The two ends of a step can look alike although a whole S-shaped turn lies between them, if the range
is wide enough. The Jacobian shows it. It is sampled evenly along the chord, and on a logarithmic
scale where a variable or the parameter nears zero, since that is where a model has its thresholds.
"""

import math

import numpy as np

from bifur.support.compilation import call_field, kernel, scalar_leaf
from bifur.support.floats import Array, IndexArray

_EVEN, _LOGARITHMIC = 16, 14  # samples; the latter near zero by a factor of 4 each, from both sides
_MOST_ZEROS = 3  # entries of z whose approach to zero is sampled, beginning with the parameter
_FLOOR = 1e-6  # of a variable's natural rate: a row of f_x that is smaller has no shape to resolve


@kernel
def bend(
    address: int,
    data: int,
    rows: IndexArray,
    columns: IndexArray,
    biases: Array,
    lengths: Array,
    rates: Array,
    first: Array,
    last: Array,
) -> float:
    """The largest relative departure of a row of f_x from the line between its ends."""
    size, width = len(rates), len(first)
    inputs, outputs = np.empty(width + len(biases)), np.empty((3, size + len(rows)))
    for k in range(len(biases)):
        inputs[width + k] = biases[k]
    shares, count, zeros = np.empty(2 + _EVEN + 2 * _LOGARITHMIC * _MOST_ZEROS), 2, 0
    shares[0], shares[1] = 0.0, 1.0
    for k in range(_EVEN):
        shares[count], count = (k + 0.4871) / _EVEN, count + 1
    for a in range(width - 1, -1, -1):
        zero = first[a] / (first[a] - last[a])
        if -0.25 < zero < 1.25 and zeros < _MOST_ZEROS:
            zeros += 1
            for k in range(2 * _LOGARITHMIC):
                share = zero + (1 - 2 * (k % 2)) * 0.25 ** (2 + k // 2)
                shares[count] = share
                count += 0 < share < 1
    worst, sums = 0.0, np.empty((2, size))
    for k in range(count):
        for a in range(width):
            inputs[a] = first[a] + shares[k] * (last[a] - first[a])
        call_field(address, data, outputs[min(k, 2)], inputs)
        if k > 1:
            worst = max(worst, _departure(rows, columns, lengths, rates, outputs, shares[k], sums))
    return worst


@scalar_leaf
def _departure(
    rows: IndexArray,
    columns: IndexArray,
    lengths: Array,
    rates: Array,
    outputs: Array,
    share: float,
    sums: Array,
) -> float:
    size, worst = len(rates), 0.0
    for a in range(size):
        sums[0, a], sums[1, a] = 0.0, _FLOOR * rates[a] * lengths[a]
    for k in range(len(rows)):
        before, after = (1 - share) * outputs[0, size + k], share * outputs[1, size + k]
        departure = abs(outputs[2, size + k] - before - after)
        if columns[k] < size and not math.isnan(departure):
            sums[0, rows[k]] += departure * lengths[columns[k]]
            sums[1, rows[k]] += (abs(before) + abs(after)) * lengths[columns[k]]
    for a in range(size):
        worst = max(worst, sums[0, a] / sums[1, a])
    return worst
