"""Bifurcation diagrams of ODE models, with every label checked by a second method.

The names in `__all__` are the public interface; the modules behind them may change. Each loads on
first use, so that importing bifur costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bifur.version import VERSION as __version__

if TYPE_CHECKING:
    from bifur.errors import BifurError as BifurError

_HOMES = {
    "Axis": "scenario",
    "BifurError": "errors",
    "Branch": "result.records",
    "InputError": "errors",
    "MissingComponentError": "errors",
    "Model": "model.definition",
    "Orbit": "result.orbit",
    "Point": "result.records",
    "Result": "result.records",
    "Scenario": "scenario",
    "Start": "scenario",
    "check": "detector",
    "compare": "comparison",
    "equilibria": "analysis.classification",
    "export": "adapters.exporting",
    "from_function": "model.from_function",
    "from_sympy": "model.from_sympy",
    "load": "result.storage",
    "load_model": "loading",
    "load_scenario": "loading",
    "plot": "figures.plotting",
    "portrait": "figures.portraits",
    "report": "pages",
    "reproduce": "studies",
    "run": "pipeline",
    "save": "result.storage",
    "simulate": "analysis.simulation",
    "sweep": "sweeps",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bifur' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bifur.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
