"""Write a model, or a scenario, as the files of another tool."""

import importlib
from collections.abc import Mapping
from pathlib import Path

from bifur.adapters.codegen.job import Job
from bifur.adapters.codegen.names import identifier
from bifur.adapters.export_starts import launches_of, some_equilibrium
from bifur.errors import InputError, located, suggestion
from bifur.files import PathLike, write_files
from bifur.loading import load_model_or_scenario
from bifur.model.definition import Model, unset_parameters
from bifur.scenario import Scenario

_TARGETS = ("pydstool", "matcont", "xpp", "auto")
_LONGEST_STEM = 40  # leaves room for a suffix within MATLAB's 63 characters


def export(
    model_or_scenario: Model | Scenario | PathLike,
    *,
    to: str,
    out: PathLike,
    parameters: Mapping[str, float] | None = None,
) -> list[Path]:
    """Write files for "pydstool", "matcont", "xpp" or "auto" into the folder `out`, and list them.

    A model gives the equations. A scenario adds the script or constants that run it.
    `parameters` overrides values of the model.
    """
    if to not in _TARGETS:
        raise InputError(f"cannot export to {to!r}. {suggestion(str(to), _TARGETS)}")
    source = load_model_or_scenario(model_or_scenario).with_parameters(parameters or {})
    named = not isinstance(model_or_scenario, Model | Scenario)
    with located(model_or_scenario if named else ""):
        _require_values(source.model if isinstance(source, Scenario) else source)
        if isinstance(source, Scenario):
            job = Job(_stem(source.name), source.model, source, launches_of(source))
        else:
            name = Path(str(model_or_scenario)).stem if named else "model"
            # AUTO cannot simulate its way to a start, as the others can.
            launches = some_equilibrium(source) if to == "auto" else []
            job = Job(_stem(name), source, None, launches)
        written = importlib.import_module(f"bifur.adapters.{to}_export").files(job)
    contents = {Path(out) / name: text for name, text in written.items()}
    write_files(contents)
    return list(contents)


def _require_values(model: Model) -> None:
    if missing := unset_parameters(model):
        raise InputError(
            f"the model's file gives no value for {', '.join(missing)}. "
            f"Give each with --set {missing[0]}=VALUE."
        )


def _stem(name: str) -> str:
    return identifier(name)[:_LONGEST_STEM]
