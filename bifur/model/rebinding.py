"""Let a traced function fill the arrays that it makes itself, as in `dydt = np.zeros(2)`."""

import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from bifur.model.tracing import holds_terms, traceable


def with_traceable_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
    if isinstance(method := type(function).__call__, types.FunctionType):  # an object of the user's
        function = types.MethodType(method, function)
    copy: Callable[..., Any] = _Rebinding().rebound(function)
    return copy


def _making_terms(constructor: Callable[..., Any], dtype_position: int) -> Callable[..., Any]:
    """The constructor, but with room for Terms where it would give an array of floats."""

    def construct(*arguments: Any, **options: Any) -> Any:
        given = [*arguments[dtype_position:], options.get("dtype")][0]
        if given is not None and np.dtype(given).kind != "f":
            return constructor(*arguments, **options)
        array = constructor(*arguments[:dtype_position], **options | {"dtype": None})
        if constructor is np.empty:
            array[...] = 0
        return traceable(array.astype(object, copy=False)) if array.dtype.kind in "fO" else array

    return construct


class _TakingLists:
    """A NumPy function that would not look for Terms inside a list, as in np.max([x, 0])."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        arrays = (
            np.array(a) if holds_terms(a) and isinstance(a, list | tuple) else a for a in arguments
        )
        return self.function(*map(traceable, arrays), **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.function, name)


class _NumPy:
    """NumPy, except that `dydt = np.zeros(2)` gives an array that Terms can be stored in."""

    def __init__(self) -> None:
        for name in ("zeros", "ones", "empty", "array", "asarray"):
            setattr(self, name, _making_terms(getattr(np, name), 1))
        self.full = _making_terms(np.full, 2)

    def __getattr__(self, name: str) -> Any:
        value = getattr(np, name)
        elementwise = isinstance(value, np.ufunc) or name in ("max", "min", "clip", "where")
        return _TakingLists(value) if elementwise else value


class _Rebinding:
    """Copies of a function and of the helpers in its module, in which `np` is a _NumPy.

    The originals stay as they are, so other threads and later calls see no change.
    """

    def __init__(self) -> None:
        numpy = _NumPy()
        self.copies: dict[int, Any] = {id(np): numpy}
        self.copies |= {id(getattr(np, name)): made for name, made in vars(numpy).items()}
        self.module: dict[str, Any] | None = None
        self.namespace: dict[str, Any] = {}

    def rebound(self, value: Any) -> Any:
        if id(value) in self.copies:
            return self.copies[id(value)]
        if type(value) is types.MethodType:
            return types.MethodType(self.rebound(value.__func__), value.__self__)
        if type(value) is functools.partial:
            return functools.partial(self.rebound(value.func), *value.args, **value.keywords)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self.rebound(value.py_func)
        if type(value) is not types.FunctionType:
            return value
        if self.module is None:
            self.module = value.__globals__
            self.namespace |= self.module
            self.namespace |= {name: self.rebound(x) for name, x in list(self.module.items())}
            return self.rebound(value)
        return self._copy(value) if value.__globals__ is self.module else value

    def _copy(self, function: types.FunctionType) -> types.FunctionType:
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(
            function.__code__, self.namespace, None, function.__defaults__, cells
        )
        copy.__kwdefaults__ = function.__kwdefaults__
        vars(copy).update(vars(function))
        self.copies[id(function)] = copy
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            if original != types.CellType():  # which is how to ask whether it is filled
                cell.cell_contents = self.rebound(original.cell_contents)
        return copy
