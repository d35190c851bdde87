"""Call a model's compiled field from a kernel, in the coordinates of a grid."""

import math
from typing import NamedTuple

import numpy as np

from bifur.support.compilation import call_field, leaf, part
from bifur.support.floats import Array, BoolArray, IndexArray

_LEAST_LOGARITHM = -600.0  # below this a population is zero to every other term, and f/x is fixed


class Coordinates(NamedTuple):
    """The compiled field, and the coordinates in which a grid holds the variables."""

    address: int
    data: int
    rows: IndexArray  # of the nonzero derivatives
    columns: IndexArray
    inputs: Array  # a buffer for the field's arguments
    units: Array  # of each unknown
    logarithmic: BoolArray  # whether the unknown is the variable's logarithm
    winding: Array  # how far each variable advances in a period


@leaf
def evaluate(
    coordinates: Coordinates, point: Array, outputs: Array, stretch: Array, jacobian: Array
) -> None:
    """Put the field in outputs[:n] and its derivatives in `jacobian`, in these coordinates.

    The parameters are among the `inputs` already. `stretch` is scratch space, filled with ones.
    """
    address, data, rows, columns, inputs, units, logarithmic, _ = coordinates
    size = len(units)
    for i in range(size):
        inputs[i], stretch[i] = point[i], units[i]
        if logarithmic[i]:
            inputs[i] = math.exp(max(point[i], _LEAST_LOGARITHM))
            stretch[i] *= inputs[i]
    call_field(address, data, outputs, inputs)
    for i in range(size):
        jacobian[i, i] = 0.0
    for entry in range(len(rows)):
        a, b = np.uintp(rows[entry]), np.uintp(columns[entry])
        jacobian[a, b] = outputs[size + entry] * stretch[b] / stretch[a]
    for i in range(size):
        outputs[i] /= stretch[i]
        if logarithmic[i]:
            jacobian[i, i] -= outputs[i] * units[i]


@part
def workspace(coordinates: Coordinates, parameters: Array) -> tuple[Array, Array, Array, Array]:
    """Set the parameters, and make the four arrays that `evaluate` takes."""
    rows, inputs, units = coordinates.rows, coordinates.inputs, coordinates.units
    size, width = len(units), len(units) + len(parameters)
    for j in range(len(parameters)):
        inputs[size + j] = parameters[j]
    return np.zeros(size), np.zeros(size + len(rows)), np.ones(width), np.zeros((size, width))
