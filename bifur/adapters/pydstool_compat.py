"""Run PyDSTool 0.91.0, unedited, beside current Python, NumPy and SciPy.

`load` adds names to NumPy and SciPy, so call it only in a process that is there for PyDSTool.
This file needs nothing of bifur: exported scripts get a copy of it.
"""

import importlib
import math
import sys
import types
import warnings
from functools import cache
from typing import Any

import numpy as np

_UFUNCS = "exp log log10 sqrt pow floor ceil sin cos tan asin acos atan atan2 sinh cosh tanh"
_UFUNCS += " asinh acosh atanh"
# A difference step is about this share of the distance over which the Jacobian bends, which
# leaves errors near 1e-6 from truncation and 1e-10 from rounding.
_STEP_SHARE = 1e-3


@cache
def load() -> Any:
    """The PyDSTool module, in working order."""
    # SciPy's submodules must not see the old names, which they would take for an old NumPy.
    for name in ("integrate", "interpolate", "io", "linalg", "optimize", "special", "stats"):
        importlib.import_module(f"scipy.{name}")
    _restore_names()
    _restore_modules()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        package = importlib.import_module("PyDSTool")
    _mend_code_generation()
    _mend_normal_forms()
    return package


def _restore_names() -> None:
    numbers = {"int": int, "float": float, "complex": complex, "int0": np.intp}
    numbers |= {"float_": np.float64, "complex_": np.complex128}
    _supply(np, Inf=np.inf, NaN=np.nan, alltrue=np.all, sometrue=np.any, **numbers)
    _supply(np, product=np.prod, mat=np.asmatrix)
    _supply(sys.modules["scipy"], polyfit=np.polyfit, sign=np.sign, mod=np.mod, who=_gone)
    functions = dict.fromkeys(("btdtr", "btdtri", "lpn", "lpmn", "sph_harm"), _gone)
    _supply(sys.modules["scipy.special"], **functions)


def _supply(module: types.ModuleType, **values: Any) -> None:
    for name, value in values.items():
        vars(module).setdefault(name, value)


def _restore_modules() -> None:
    """PyDSTool imports these at once, but needs them only for features that are not used here."""
    build = {"setup": _gone, "Extension": _gone}
    placeholders: dict[str, dict[str, Any]] = {
        "parser": {"STType": type("STType", (), {})},
        "symbol": {"sym_name": {}},
        "distutils": {},
        "distutils.core": build,
        "distutils.sysconfig": {"get_python_inc": _gone},
        "distutils.util": {"get_platform": _gone},
        "numpy.distutils": {},
        "numpy.distutils.core": build,
        "numpy.distutils.misc_util": {},
    }
    for name, contents in placeholders.items():
        module = sys.modules.setdefault(name, types.ModuleType(name))
        _supply(module, **contents)
        if parent := name.rpartition(".")[0]:
            _supply(sys.modules[parent], **{name.rpartition(".")[2]: module})


def _gone(*_arguments: Any, **_options: Any) -> Any:
    raise NotImplementedError("this part of PyDSTool needs an older Python, NumPy or SciPy")


def _mend_code_generation() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("PyDSTool") and "convertPowers" in vars(module):
            # It needs the parser module. Equations that write pow(a, b) have nothing to convert.
            vars(module)["convertPowers"] = lambda text, target="pow": text
    common = vars(sys.modules["PyDSTool.common"])
    common["array"] = lambda *values, copy=True, **options: np.array(
        *values, **({"copy": True} if copy else {"copy": None}), **options
    )
    system = vars(sys.modules["PyDSTool.Generator.ODEsystem"])
    # From Python 3.13, exec no longer leaves its definitions in locals().
    defined: dict[str, Any] = {}
    system.update(exec=lambda code: exec(code, system, defined), locals=lambda: defined)
    # Its if() evaluates both sides, so the side not taken must give NaN rather than an exception.
    lenient = {name: getattr(np, name) for name in _UFUNCS.split() if hasattr(np, name)}
    system["math"] = types.SimpleNamespace(**(vars(math) | lenient))


def _mend_normal_forms() -> None:
    """PyCont's third derivatives have two axes swapped, which can change the sign of l1.

    Its fixed steps, 0.03 and 0.001 in any units, are replaced too.
    """
    vars(sys.modules["PyDSTool.PyCont.misc"])["hess3"] = _third_derivatives
    sys.modules["PyDSTool.PyCont.TestFunc"].Function.numhess = _second_derivatives


def _second_derivatives(function: Any, x: Any, first: Any = None, second: Any = None) -> Any:
    every = list(range(function.n))
    # One difference loses half the digits that two do, and can afford a shorter step.
    steps = [step / 32 for step in _steps(function, x, second or every)]
    slopes = [(function.jac(x + u) - function.jac(x - u)) / (2 * u.sum()) for u in steps]
    return np.stack(slopes, axis=-1)[:, first or every]


def _third_derivatives(function: Any, x: Any, indices: Any) -> Any:
    steps, jacobian = _steps(function, x, indices), function.jac
    tensor = np.empty((function.m, *[len(indices)] * 3))
    for i, u in enumerate(steps):
        for j, v in enumerate(steps[: i + 1]):
            change = jacobian(x + u + v) - jacobian(x + u - v)
            change -= jacobian(x - u + v) - jacobian(x - u - v)
            tensor[:, :, i, j] = tensor[:, :, j, i] = change[:, indices] / (4 * u.sum() * v.sum())
    return tensor


def _steps(function: Any, x: Any, indices: Any) -> list[Any]:
    """For each index, the longest step along which the Jacobian is nearly linear."""
    here, steps = function.jac(x), []
    for index in indices:
        for length in 10 * _STEP_SHARE * max(1.0, abs(x[index])) * 0.25 ** np.arange(20):
            step = length * np.eye(len(x))[index]
            ahead, behind = function.jac(x + step), function.jac(x - step)
            bend, slope = np.abs(ahead - 2 * here + behind).max(), np.abs(ahead - behind).max()
            if bend <= _STEP_SHARE * slope + _STEP_SHARE**2 * np.abs(here).max():
                break
        steps.append(step)
    return steps
