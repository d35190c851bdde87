"""Open models and scenarios by path or by bundled name."""

from pathlib import Path

from bifur.bundled import locate
from bifur.errors import InputError, located
from bifur.files import PathLike
from bifur.model.definition import Model, model_from_table
from bifur.reading import read_toml
from bifur.scenario import Scenario, scenario_from_table


def load_model(source: Model | PathLike) -> Model:
    """The model in a file or of a bundled name. A scenario stands for its model."""
    if isinstance(source, Model):
        return source
    found = load_model_or_scenario(source)
    return found.model if isinstance(found, Scenario) else found


def load_scenario(source: Scenario | PathLike) -> Scenario:
    """The scenario in a file or of a bundled name."""
    if isinstance(source, Scenario):
        return source
    found = _read(locate(source, "scenarios", "models"))
    if isinstance(found, Model):
        raise InputError(
            f"{source}: is a model, not a scenario. A scenario names a model and has a "
            "[continuation] table with a parameter and its range."
        )
    return found


def load_model_or_scenario(source: Model | Scenario | PathLike) -> Model | Scenario:
    if isinstance(source, Model | Scenario):
        return source
    return _read(locate(source, "models", "scenarios"))


def _read(path: Path) -> Model | Scenario:
    table = read_toml(path)
    with located(path):
        if "model" not in table and "continuation" not in table:
            return model_from_table(table)
        model = _model_of(table.get("model"), path.parent)
        return scenario_from_table(table, model, name=path.stem, file=str(path))


def _model_of(entry: object, base: Path) -> Model:
    with located("model"):
        if entry is None:
            raise InputError('is missing. Add model = "my_model.toml" as the first line.')
        if not isinstance(entry, str):
            return model_from_table(entry)
        path = locate(entry, "models", base=base)
        with located(path):
            return model_from_table(read_toml(path))
