"""Eight neighbours in a row of a matrix as one value, for use inside kernels.

The rows of a small model's matrices are too short for the compiler to vectorise a loop over them.
With `get`, `put`, sums and multiples by a number, a row operation takes a few instructions.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)


class _Lanes(types.Type):  # type: ignore[misc]
    """The type of such a value."""


_lanes = _Lanes("lanes")


def _get(_typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return _lanes(matrix, types.intp, types.intp), generate


def _put(_typing: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.void(matrix, types.intp, types.intp, lanes), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Nothing is checked: the matrix must be in C order, with room for all the lanes."""
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], builder.extract_value(matrix.shape, 1)), values[2])
    return builder.bitcast(builder.gep(matrix.data, [offset]), _VECTOR.as_pointer())


def _sum(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.fadd(*values, flags=_FUSED)


def _multiple(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    factors = ir.Constant(_VECTOR, None)
    for lane in range(LANES):
        factors = builder.insert_element(factors, values[0], ir.IntType(32)(lane))
    return builder.fmul(factors, values[1], flags=_FUSED)


def _define(operation: Any, first: Any, lowering: Any) -> None:
    def result(left: Any, right: Any) -> Any:
        return _lanes if (left, right) == (first, _lanes) else None

    type_callable(operation)(lambda _context: result)
    lower_builtin(operation, first, _lanes)(lowering)


register_model(_Lanes)(lambda manager, type: models.PrimitiveModel(manager, type, _VECTOR))
_define(operator.add, _lanes, _sum)
_define(operator.mul, types.float64, _multiple)
get, put = intrinsic(_get), intrinsic(_put)
