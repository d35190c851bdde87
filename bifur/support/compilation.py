"""How kernels are compiled: once per installation, since they take the model as an address.

Numba keeps them beside their source or, where that is read-only, in the user's cache folder.
"""

import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from bifur.support import floats

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    # Numba notices a change of the function's own file only, but names its cache after it.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return cast(F, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder at all can be written
        return cast(F, numba.njit(**_OPTIONS)(function))


def part(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def leaf(function: F) -> F:
    """A part that makes no array. It is inlined, and spared the counting of references."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def scalar_leaf(function: F) -> F:
    """A leaf whose sums keep their order. Vector instructions only slow a sum of a few terms."""
    options = {**_INTERNAL, "fastmath": {"contract"}}
    return cast(F, numba.njit(_nrt=False, forceinline=True, **options)(function))


def _call_field(_typing: Any, address: Any, data: Any, outputs: Any, inputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = [
            context.make_array(signature.args[k])(context, builder, values[k]).data for k in (2, 3)
        ]
        pointers.append(builder.inttoptr(values[1], ir.IntType(8).as_pointer()))
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), pointers)

    return numba.void(address, data, outputs, inputs), generate


# In a kernel, call_field(address, data, outputs, inputs) calls the function at `Field.address`.
call_field = intrinsic(_call_field)


@functools.cache
def _digest(folder: Path) -> str:
    """Of all the source that the kernels in a folder are made from."""
    paths = [*sorted(folder.glob("*.py")), Path(__file__), Path(floats.__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, compilation: Any) -> None:
        module = str(compilation.data["dispatcher"].py_func.__module__)
        if module.startswith("bifur.") and not self.announced:
            self.announced = True
            logging.getLogger("bifur").info("Compiling the kernels. Only the first run does this.")

    def on_end(self, compilation: Any) -> None:
        """Only the start is announced."""


event.register("numba:compile", _Announcer())
