"""The Scenario: a model, and the diagram that is wanted of it."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from bifur.files.values import (
    COMMA_ADVICE,
    as_interval,
    as_number,
    as_numbers,
    as_table,
    as_text,
    as_values,
    known_name,
    shown,
)
from bifur.frozen import FrozenMap
from bifur.model.definition import Model, unset_parameters
from bifur.support.errors import InputError, located
from bifur.support.limits import MAX_DOUBLINGS, MAX_RANGE

_KEYS = ("title", "model", "parameters", "continuation", "start", "cycles", "two_parameter")


@dataclass(frozen=True)
class Axis:
    """A parameter to vary over a range, with a UZ point wherever a branch passes `report_at`."""

    parameter: str
    range: tuple[float, float]
    report_at: Sequence[float] = ()

    def __post_init__(self) -> None:
        with located("parameter"):
            as_text(self.parameter)
        with located("range"):
            low, high = as_interval(self.range)
            if max(-low, high) > MAX_RANGE:
                raise InputError(f"reaches beyond the limit of {MAX_RANGE:g}. Give nearer ends.")
        with located("report_at"):
            values = tuple(sorted(set(as_numbers(self.report_at))))
            for value in values:
                if not low <= value <= high:
                    split = len(values) > 1 and all(v.is_integer() for v in values)
                    raise InputError(
                        f"{value} lies outside the range [{low}, {high}]. "
                        f"Widen the range or leave the value out.{f' {COMMA_ADVICE}' * split}"
                    )
        object.__setattr__(self, "range", (low, high))
        object.__setattr__(self, "report_at", values)


@dataclass(frozen=True, kw_only=True)
class Start:
    """A guess of an `equilibrium`, or a state from which to simulate onto a `cycle`.

    `parameters` are the values at which the guess holds, where they differ from the model's.
    """

    equilibrium: Mapping[str, float] | None = None
    cycle: Mapping[str, float] | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.equilibrium is None) == (self.cycle is None):
            raise InputError("give either equilibrium = { ... } or cycle = { ... }.")


@dataclass(frozen=True)
class Scenario:
    """What to compute. With no `starts`, equilibria are searched for across the range."""

    model: Model
    continuation: Axis
    _: KW_ONLY
    starts: Sequence[Start] = ()
    follow_cycles: bool = True
    doublings: int = 2
    two_parameter: Axis | None = None
    title: str = ""
    name: str = "scenario"
    file: str = field(default="", compare=False)  # where it was read, to name in messages

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(
                f"model: expected a Model, not {shown(self.model)}. bifur.load_model reads one."
            )
        for key in ("title", "name"):
            with located(key):
                as_text(getattr(self, key))
        with located("[continuation]"):
            self._settle_axis("continuation")
        with located("[two_parameter]"):
            self._check_second_axis()
        with located("[cycles]"):
            self._check_cycles()
        starts = []
        for number, start in enumerate(_listed(self.starts), 1):
            with located(f"[[start]] {number}"):
                starts.append(_checked_start(start, self.model))
        object.__setattr__(self, "starts", tuple(starts))

    def with_parameters(self, values: Mapping[str, float]) -> Scenario:
        """The same scenario with other values for some of the model's parameters."""
        changed = copy.copy(self)
        object.__setattr__(changed, "model", self.model.with_parameters(values))
        changed.__post_init__()
        return changed

    def _settle_axis(self, key: str) -> Axis:
        """Spell the parameter as the model does. One with no value gets the middle of its range."""
        axis = getattr(self, key)
        if not isinstance(axis, Axis):
            raise InputError(f'expected Axis("alpha", (0.0, 1.0)), not {shown(axis)}.')
        if axis.parameter in self.model.definitions:
            raise InputError(
                f"'{axis.parameter}' is a definition, which cannot vary freely. "
                "Move it to the model's [parameters]."
            )
        name = known_name(axis.parameter, self.model.parameters, "parameter")
        if key == "continuation" and name in unset_parameters(self.model):
            middle = axis.range[0] / 2 + axis.range[1] / 2
            object.__setattr__(self, "model", self.model.with_parameters({name: middle}))
        axis = replace(axis, parameter=name)
        object.__setattr__(self, key, axis)
        return axis

    def _check_second_axis(self) -> None:
        if self.two_parameter is None:
            return
        axis = self._settle_axis("two_parameter")
        if axis.parameter == self.continuation.parameter:
            raise InputError(f"'{axis.parameter}' is the first parameter. Choose another.")
        value = self.model.parameters[axis.parameter]
        if not axis.range[0] <= value <= axis.range[1]:
            raise InputError(
                f"range: the curves start at {axis.parameter} = {value}, outside "
                f"{list(axis.range)}. Widen the range or set {axis.parameter} under [parameters]."
            )

    def _check_cycles(self) -> None:
        if not isinstance(self.follow_cycles, bool):
            raise InputError(f"follow: expected true or false, not {shown(self.follow_cycles)}.")
        with located("doublings"):
            depth = as_number(self.doublings)
            if depth not in range(MAX_DOUBLINGS + 1):
                raise InputError(
                    f"expected a whole number from 0 to {MAX_DOUBLINGS}, not {depth:g}."
                )
        object.__setattr__(self, "doublings", int(depth))


def varied_axes(scenario: Scenario) -> list[Axis]:
    return [axis for axis in (scenario.continuation, scenario.two_parameter) if axis]


def level_state(source: Model | Scenario) -> Mapping[str, float]:
    """The state that sets the level of any conserved sum: the first start, or else [initial]."""
    if isinstance(source, Model):
        return source.initial
    states = (start.equilibrium or start.cycle or {} for start in source.starts)
    return next(states, source.model.initial)


def scenario_from_table(table: object, model: Model, *, name: str, file: str = "") -> Scenario:
    """The scenario of a file's table, whose `model` entry has been read already."""
    entries = as_table(table, _KEYS)
    with located("[parameters]"):
        model = model.with_parameters(entries.get("parameters", {}))
    with located("[continuation]"):
        continuation = _axis(entries.get("continuation", {}))
    with located("[two_parameter]"):
        second = _axis(entries["two_parameter"]) if "two_parameter" in entries else None
    with located("[cycles]"):
        cycles = as_table(entries.get("cycles", {}), ("follow", "doublings"))
    return Scenario(
        model,
        continuation,
        starts=list(_starts(entries.get("start", []))),
        follow_cycles=_unquoted(cycles.get("follow", Scenario.follow_cycles)),
        doublings=cycles.get("doublings", Scenario.doublings),
        two_parameter=second,
        title=entries.get("title", ""),
        name=name,
        file=file,
    )


def scenario_table(scenario: Scenario) -> dict[str, Any]:
    """The scenario as its file holds it, without the model."""
    table: dict[str, Any] = {"title": scenario.title} if scenario.title else {}
    for key in ("continuation", "two_parameter"):
        if axis := getattr(scenario, key):
            table[key] = {
                "parameter": axis.parameter,
                "range": list(axis.range),
                "report_at": list(axis.report_at),
            }
    table["start"] = [
        {key: dict(values) for key, values in vars(start).items() if values}
        for start in scenario.starts
    ]
    table["cycles"] = {"follow": scenario.follow_cycles, "doublings": scenario.doublings}
    return table


def _axis(table: object) -> Axis:
    entries = as_table(table, ("parameter", "range", "report_at"))
    for key, example in (("parameter", '"alpha"'), ("range", "[0.0, 1.0]")):
        if key not in entries:
            raise InputError(f"{key} is missing. Add a line such as {key} = {example}.")
    return Axis(**entries)


def _unquoted(switch: Any) -> Any:
    word = switch.strip().lower() if isinstance(switch, str) else ""
    return {"true": True, "false": False}.get(word, switch)


def _listed(entry: object) -> Iterable[object]:
    return (
        entry if isinstance(entry, Iterable) and not isinstance(entry, Mapping | str) else [entry]
    )


def _starts(entry: object) -> Iterable[Start]:
    for number, table in enumerate(_listed(entry), 1):
        with located(f"[[start]] {number}"):
            yield Start(**as_table(table, ("equilibrium", "cycle", "parameters")))


def _checked_start(start: object, model: Model) -> Start:
    if not isinstance(start, Start):
        raise InputError(f'expected Start(equilibrium={{"x": 1.0}}), not {shown(start)}.')
    key = "cycle" if start.equilibrium is None else "equilibrium"
    with located(key):
        state = complete_state(getattr(start, key), model.variables, model.initial)
    with located("parameters"):
        parameters = as_values(start.parameters, model.parameters, "parameter")
    return Start(**{key: state}, parameters=FrozenMap(parameters))


def complete_state(
    given: object, variables: Collection[str], defaults: Mapping[str, float]
) -> FrozenMap[float]:
    """A value for every variable, in their order: the given one, or else the default."""
    values = {**defaults, **as_values(given, variables, "variable")}
    if missing := [name for name in variables if name not in values]:
        raise InputError(f"no value for {', '.join(missing[:10])}. Give one for every variable.")
    return FrozenMap({name: values[name] for name in variables})
