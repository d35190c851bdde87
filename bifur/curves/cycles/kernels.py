"""What the kernels share: how they are compiled, and how they call a model's field.

A kernel takes the field as an address, so it is compiled once per installation, not per model.
Numba keeps it beside this file or, where that is read-only, in the user's cache folder.
"""

import logging
import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from bifur.arrays import Array, BoolArray, IndexArray

F = TypeVar("F", bound=Callable[..., Any])

# The field's address and data; the rows and columns of its derivatives; a buffer for its input;
# the unit of each variable; and whether the unknown is that variable's logarithm.
Chart: TypeAlias = tuple[int, int, IndexArray, IndexArray, Array, Array, BoolArray]

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
_LEAST_LOGARITHM = -600.0  # below this a population is zero to every other term, and f/x is fixed


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder at all can be written
        return cast(F, numba.njit(**_OPTIONS)(function))


def part(function: F) -> F:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(F, numba.njit(**options)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and not self.announced:
            self.announced = True
            logging.getLogger("bifur").info(
                "Compiling the kernels for limit cycles. Only the first run does this."
            )

    def on_end(self, compilation: Any) -> None:
        """Only the start is news."""


event.register("numba:compile", _Announcer())


def _call_definition(_typing: Any, address: Any, data: Any, outputs: Any, inputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = [
            context.make_array(signature.args[k])(context, builder, values[k]).data for k in (2, 3)
        ]
        pointers.append(builder.inttoptr(values[1], ir.IntType(8).as_pointer()))
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), pointers)

    return numba.void(address, data, outputs, inputs), generate


_call = intrinsic(_call_definition)


@part
def evaluate(chart: Chart, point: Array, outputs: Array, stretch: Array, jacobian: Array) -> None:
    """Put the field in outputs[:n] and its derivatives in `jacobian`, in the chart's coordinates.

    The parameters are in the chart's buffer already. `stretch` is scratch space, filled with ones.
    """
    address, data, rows, columns, inputs, units, logarithmic = chart
    size = len(units)
    for i in range(size):
        inputs[i], stretch[i] = point[i], units[i]
        if logarithmic[i]:
            inputs[i] = math.exp(max(point[i], _LEAST_LOGARITHM))
            stretch[i] *= inputs[i]
    _call(address, data, outputs, inputs)
    for i in range(size):
        jacobian[i, i] = 0.0
    for entry in range(len(rows)):
        i, j = np.uintp(rows[entry]), np.uintp(columns[entry])
        jacobian[i, j] = outputs[size + entry] * stretch[j] / stretch[i]
    for i in range(size):
        outputs[i] /= stretch[i]
        if logarithmic[i]:
            jacobian[i, i] -= outputs[i] * units[i]


@part
def workspace(chart: Chart, parameters: Array) -> tuple[Array, Array, Array, Array]:
    """Set the chart's parameters, and make the four arrays that `evaluate` takes."""
    _, _, rows, _, inputs, units, _ = chart
    size, width = len(units), len(units) + len(parameters)
    for j in range(len(parameters)):
        inputs[size + j] = parameters[j]
    return np.zeros(size), np.zeros(size + len(rows)), np.ones(width), np.zeros((size, width))
