"""Build the records of a result from parsed JSON, and refuse whatever does not fit together."""

import base64
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, fields
from enum import StrEnum
from typing import Any, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

from bifur.files.values import as_interval, as_number, as_table, as_text, shown
from bifur.model.definition import model_from_table
from bifur.result.orbit import Orbit
from bifur.result.proof import Lacking, Proof, ProvedCount, ProvedPoint
from bifur.result.records import Attractor, Branch, Census, Finding, Point, Regime, Result, Search
from bifur.scenario import Scenario, scenario_from_table, varied_axes
from bifur.support.errors import InputError, located
from bifur.support.floats import AnyArray, Array, BoolArray, ComplexArray

Reader: TypeAlias = Callable[[Any], Any]


def restored(document: Mapping[str, Any]) -> Result:
    result: Result = _result_reader(_scenario(document))(document)
    for number, branch in enumerate(result.branches):
        with located(f"branches: {number}"):
            _require_whole(branch, number)
    attractors = [attractor for regime in result.regimes for attractor in regime.attractors]
    others: list[Point | Finding | Attractor] = [*result.points, *result.findings, *attractors]
    for record in others:
        if record.branch is not None and record.branch >= len(result.branches):
            raise InputError(f"branch {record.branch} is named, but missing.")
    for name, point in result.named_points.items():
        branch = result.branches[point.branch]
        if point.index >= len(branch) or point.parameters.keys() != branch.parameters.keys():
            raise InputError(f"the point {name} is not on its branch.")
        if not (point.min and point.max and point.period if branch.min else point.state):
            raise InputError(f"the point {name} lacks its state or its cycle.")
    if result.proof and any(proved.point >= len(result.points) for proved in result.proof.points):
        raise InputError("its proof names a point that is missing.")
    return result


def _scenario(document: Mapping[str, Any]) -> Scenario:
    variables = _entry(document, "variables", _each(as_text))
    table = _entry(document, "model", as_table)
    with located("model"):
        equations = _entry(table, "equations", _named(as_text, variables))
        model = model_from_table({**table, "equations": equations})
    name = _entry(document, "name", as_text)
    scenario: Scenario = _entry(
        document, "scenario", lambda table: scenario_from_table(table, model, name=name)
    )
    return scenario


def _result_reader(scenario: Scenario) -> Reader:
    variables, varied = scenario.model.variables, [axis.parameter for axis in varied_axes(scenario)]
    state, states = _named(as_number, variables), _named(_column, variables)
    place = _named(as_number, varied[:1], varied)
    branch = _record(
        Branch,
        parameters=_named(_column, varied[:1], varied),
        multipliers=lambda rows: _complex(rows, dimensions=2),
        orbits=_each(lambda table: _orbit(as_table(table), len(variables))),
        **dict.fromkeys(("state", "min", "max"), states),
    )
    point = _record(Point, parameters=place, state=state, min=state, max=state)
    attractor = _record(Attractor, state=state, min=state, max=state)
    regime = _record(Regime, interval=as_interval, attractors=_each(attractor))
    return _record(
        Result,
        scenario=lambda _: scenario,
        branches=_each(branch),
        points=_each(point),
        findings=_each(_record(Finding, parameters=place)),
        search=_record(Search, censuses=_each(_record(Census, attractors=_each(attractor)))),
        proof=_record(
            Proof,
            points=_each(_record(ProvedPoint)),
            counts=_each(_record(ProvedCount)),
            lacking=_each(_record(Lacking, state=state)),
        ),
        regimes=_each(regime),
    )


def _reader(annotation: Any) -> Reader:
    origin, arguments = get_origin(annotation), get_args(annotation)
    plain: dict[object, Reader] = {str: as_text, int: _count, float: as_number, bool: _flag}
    plain |= {tuple[float, float]: _ends, Array: _column, BoolArray: _flags, ComplexArray: _complex}
    if annotation in plain:
        return plain[annotation]
    if origin is None:
        return _word(annotation)
    if origin is Mapping:
        return _named(_reader(arguments[1]))
    return _each(_reader(arguments[0])) if origin is tuple else _reader(arguments[0])  # X | None


def _require_whole(branch: Branch, number: int) -> None:
    if branch.id != number or len(branch.ends) != 2:
        raise InputError(f"expected the id {number}, and two ends.")
    has_cycles = branch.min and branch.max and branch.period is not None
    if not (has_cycles if branch.kind.has_orbits else branch.state):
        raise InputError("its states or its cycles are missing.")
    tables = (branch.parameters, branch.state, branch.min, branch.max, branch.coefficients)
    columns: list[Collection[Any] | None] = [c for table in tables for c in table.values()]
    columns += [branch.period, branch.multipliers, branch.multiplier_error, branch.orbits or None]
    if any(column is not None and len(column) != len(branch) for column in columns):
        raise InputError("its columns differ in length.")
    if len(branch.parameters) != branch.kind.parameters:
        raise InputError("its parameters do not fit its kind.")


def _entry(table: Mapping[str, Any], key: str, read: Reader) -> Any:
    if key not in table:
        raise InputError(f"'{key}' is missing.")
    with located(key):
        return read(table[key])


def _record(cls: type, /, **special: Reader) -> Reader:
    """Other fields are read by their types. Keys that only a later release knows are skipped."""
    types = get_type_hints(cls)
    readers = {f.name: special.get(f.name) or _reader(types[f.name]) for f in fields(cls)}
    required = {f.name for f in fields(cls) if f.default is f.default_factory is MISSING}

    def read(value: object) -> Any:
        table = as_table(value)
        names = (name for name in readers if name in table or name in required)
        return cls(**{name: _entry(table, name, readers[name]) for name in names})

    return read


def _each(read: Reader) -> Reader:
    def read_all(entries: object) -> tuple[Any, ...]:
        if not isinstance(entries, list):
            raise InputError(f"expected a list, not {shown(entries)}.")
        numbered = {str(number): entry for number, entry in enumerate(entries)}
        return tuple(_entry(numbered, number, read) for number in numbered)

    return read_all


def _named(read: Reader, *choices: Sequence[str]) -> Reader:
    """Values by name. With `choices`, the names are one of those lists, and come in its order."""

    def read_all(value: object) -> dict[str, Any]:
        table = as_table(value)
        names = next((c for c in choices or [list(table)] if set(c) == set(table)), None)
        if names is None:
            raise InputError(f"expected the names {shown(choices[-1])}, not {shown(list(table))}.")
        return {name: _entry(table, name, read) for name in names}

    return read_all


def _word(words: type[StrEnum]) -> Reader:
    def read(value: object) -> StrEnum:
        if value not in list(words):
            raise InputError(f"{shown(value)} is unknown.")
        return words(str(value))

    return read


def _ends(value: object) -> tuple[float, float]:
    """Of an interval that may be a single number."""
    if len(ends := _column(value).tolist()) != 2 or ends[0] > ends[1]:
        raise InputError(f"expected the two ends of an interval, not {shown(value)}.")
    return ends[0], ends[1]


def _count(value: object) -> int:
    if type(value) is not int or value < 0:
        raise InputError(f"expected a whole number, not {shown(value)}.")
    return value


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"expected true or false, not {shown(value)}.")
    return value


def _flags(values: Any) -> BoolArray:
    if not (isinstance(values, list) and values and all(isinstance(v, bool) for v in values)):
        raise InputError(f"expected a list of true and false, not {shown(values)}.")
    return np.array(values)


def _column(values: Any, dimensions: int = 1) -> Array:
    try:
        array: AnyArray = np.array(values, dtype=float)
    except (ValueError, TypeError, OverflowError):
        array = np.array(np.nan)
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise InputError(f"expected a list of finite numbers, not {shown(values)}.")
    return array


def _complex(values: Any, dimensions: int = 1) -> ComplexArray:
    pairs = _column(values, dimensions + 1)
    if pairs.shape[-1] != 2:
        raise InputError("expected pairs of a real and an imaginary part.")
    return pairs.view(complex)[..., 0]


def _unpacked(text: Any) -> Array:
    try:
        return _column(np.frombuffer(base64.b64decode(as_text(text), validate=True), dtype="<f8"))
    except ValueError:
        raise InputError(f"expected finite numbers in base64, not {shown(text)}.") from None


def _orbit(table: Mapping[str, Any], size: int) -> Orbit:
    mesh, values = (_entry(table, key, _unpacked) for key in ("mesh", "values"))
    if len(mesh) < 2 or len(values) <= size or (len(values) - size) % (size * (len(mesh) - 1)):
        raise InputError("its values do not fit its mesh.")
    return Orbit(_entry(table, "period", as_number), mesh, values.reshape(-1, size))
