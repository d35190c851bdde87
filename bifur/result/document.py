"""A Result as the strict JSON of result.json, and back.

The keys are the names of the records' fields. Every release reads all earlier formats, so a field
may be added, with a default, but never renamed. docs/results.md describes the format.
"""

import base64
import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.files.values import shown
from bifur.model.definition import model_table
from bifur.result.orbit import Orbit
from bifur.result.records import Result
from bifur.result.restoring import restored
from bifur.scenario import scenario_table
from bifur.support.errors import InputError
from bifur.support.floats import Array
from bifur.support.version import VERSION

FORMAT = 1
_ADVICE = "Give the result.json that `bifur run` wrote, or run the scenario again."


def to_json(result: Result) -> str:
    document: dict[str, Any] = {
        "format": FORMAT,
        "name": result.scenario.name,
        # Orbits depend on this order, and tools that rewrite JSON may sort the keys of an object.
        "variables": result.model.variables,
        "model": model_table(result.model),
        "scenario": scenario_table(result.scenario),
    }
    for field in dataclasses.fields(result):
        if field.name != "scenario" and (value := getattr(result, field.name)) is not None:
            document[field.name] = _plain(value)
    document["points"] = [
        {"name": name, **point, "coefficients": point.get("coefficients", {})}
        for name, point in zip(result.named_points, document["points"], strict=True)
    ]
    return json.dumps(document, allow_nan=False) + "\n"  # ASCII, which every default encoding reads


def from_json(content: str | bytes) -> Result:
    document = _parsed(content)
    if document["format"] > FORMAT:
        raise InputError(f"has format {document['format']}, from a newer bifur. Upgrade bifur.")
    try:
        return restored(document)
    except InputError as error:
        versions = document.get("versions")
        writer = versions.get("bifur", VERSION) if isinstance(versions, dict) else VERSION
        upgrade = f" It is from bifur {shown(writer)}; if that is newer, upgrade."
        raise InputError(
            f"is no whole result of bifur: {error} {_ADVICE}{upgrade * (writer != VERSION)}"
        ) from None


def _parsed(content: str | bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"is no whole result of bifur: it is cut short or no JSON, at {place}. {_ADVICE}"
        ) from None
    except (ValueError, RecursionError):  # bytes that are no text, say
        document = None
    format = document.get("format") if isinstance(document, dict) else None
    if type(format) is not int or format < 1:
        raise InputError(f"is no result of bifur. {_ADVICE}")
    return dict(document)


def _plain(value: Any) -> Any:
    if isinstance(value, Orbit):
        return {"period": value.period, "mesh": _pack(value.mesh), "values": _pack(value.values)}
    if dataclasses.is_dataclass(value):
        entries = {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {name: entry for name, entry in entries.items() if entry not in (None, {})}
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        return np.stack([value.real, value.imag], axis=-1).tolist()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _pack(array: Array) -> str:
    """Orbits are most of a result, and as decimal text they take ten times longer to write."""
    return base64.b64encode(array.astype("<f8").tobytes()).decode()
