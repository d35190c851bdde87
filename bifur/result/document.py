"""A Result as the strict JSON of result.json, and back."""

import base64
import dataclasses
import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from bifur.arrays import Array, ComplexArray
from bifur.errors import InputError
from bifur.model.definition import model_from_table, model_table
from bifur.result.labels import End, Kind, PointType, Verdict
from bifur.result.orbit import Orbit
from bifur.result.records import Attractor, Branch, Finding, Point, Regime, Result
from bifur.scenario import scenario_from_table, scenario_table

FORMAT = 1
R = TypeVar("R")


def to_json(result: Result) -> str:
    document = {
        "format": FORMAT,
        "name": result.scenario.name,
        "model": model_table(result.model),
        "scenario": scenario_table(result.scenario),
    }
    for field in dataclasses.fields(result):
        if field.name != "scenario":
            document[field.name] = _plain(getattr(result, field.name))
    for name, point in zip(result.named_points, document["points"], strict=True):  # type: ignore[call-overload]
        point["name"] = name
    return json.dumps(document, allow_nan=False, ensure_ascii=False) + "\n"


def from_json(content: str | bytes) -> Result:
    try:
        document = json.loads(content)
        if document["format"] > FORMAT:
            raise InputError(f"has format {document['format']}, from a newer bifur. Upgrade bifur.")
        model = model_from_table(document["model"])
        scenario = scenario_from_table(document["scenario"], model, name=document["name"])
        result = _record(Result, {**document, "scenario": scenario})
        _require_consistent(result)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"is no whole result of bifur ({type(error).__name__}: {error}). "
            "Give the result.json that `bifur run` wrote, or run the scenario again."
        ) from None
    return result


def _require_consistent(result: Result) -> None:
    for number, branch in enumerate(result.branches):
        tables = (branch.parameters, branch.state, branch.min, branch.max)
        lengths = {len(column) for table in tables for column in table.values()}
        if branch.id != number or lengths != {len(branch)}:
            raise ValueError(f"the columns or the id of branch {number} do not fit")
    for point in result.points:
        if not 0 <= point.index < len(result.branches[point.branch]):
            raise ValueError(f"{point} is not on its branch")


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


def _unpack(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), dtype="<f8").astype(float)


def _complex(pairs: Any) -> ComplexArray:
    return np.array(pairs, dtype=float) @ np.array([1, 1j])


def _reals(numbers: Any) -> Array:
    array = np.array(numbers, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("a value is not finite")
    return array


def _columns(table: Mapping[str, Any]) -> dict[str, Array]:
    return {name: _reals(column) for name, column in table.items()}


def _branch(entries: Mapping[str, Any]) -> Branch:
    size = len(entries.get("min", ()))
    orbits = tuple(
        Orbit(orbit["period"], _unpack(orbit["mesh"]), _unpack(orbit["values"]).reshape(-1, size))
        for orbit in entries.get("orbits", ())
    )
    return _record(Branch, {**entries, "orbits": orbits})


def _each(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda entries: tuple(map(read, entries))


def _records(cls: type) -> Callable[[Any], tuple[Any, ...]]:
    return _each(lambda entries: _record(cls, entries))


# How to read each field that JSON does not hold as it is.
_READERS: dict[type, dict[str, Callable[[Any], Any]]] = {
    Result: {
        "branches": _each(_branch),
        "points": _records(Point),
        "findings": _records(Finding),
        "regimes": _records(Regime),
        "warnings": tuple,
    },
    Branch: {
        "kind": Kind,
        "ends": _each(End),
        "stable": lambda flags: np.array(flags, dtype=bool),
        "multipliers": _complex,
        **dict.fromkeys(("period", "multiplier_error"), _reals),
        **dict.fromkeys(("parameters", "state", "min", "max", "coefficients"), _columns),
    },
    Point: {"type": PointType, "check": Verdict, "eigenvalues": _complex, "multipliers": _complex},
    Finding: {"type": PointType},
    Regime: {"interval": tuple, "attractors": _records(Attractor)},
    Attractor: {"kind": Kind},
}


def _record(cls: type[R], entries: Mapping[str, Any]) -> R:
    readers = _READERS[cls]
    names = {field.name for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
    return cls(
        **{
            name: readers[name](entry) if name in readers else entry
            for name, entry in entries.items()
            if name in names
        }
    )
