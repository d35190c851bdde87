"""Read the files that users type, and check the values in them."""

import math
import numbers
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from bifur.errors import InputError, located, suggestion
from bifur.limits import MAX_FILE_BYTES


def read_text(path: Path) -> str:
    with located(path):
        try:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError("is not text. Save it as UTF-8.") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from None


def as_table(value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A mapping with text keys, all of them among `keys` if that is given."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of name = value, not {value!r}.")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"expected a name, not {key!r}.")
        if keys is not None and key not in keys:
            raise InputError(f"unknown key '{key}'. {suggestion(key, keys)}")
    return dict(value)


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, not {value!r}.")
    return value


def as_number(value: object, *, infinite: bool = False) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        raise InputError(f"expected a number such as 0.5, not {value!r}.") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"expected a finite number, not {value!r}.")
    return number


def as_numbers(value: object, *, infinite: bool = False) -> tuple[float, ...]:
    """A list of numbers; one number alone counts as a list of one."""
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        return (as_number(value, infinite=infinite),)
    return tuple(as_number(item, infinite=infinite) for item in value)


def as_interval(value: object, *, infinite: bool = False) -> tuple[float, float]:
    """Two different numbers, given in either order."""
    ends = as_numbers(value, infinite=infinite)
    if len(ends) != 2:
        raise InputError(f"expected two numbers such as [0.5, 2.0], not {value!r}.")
    if ends[0] == ends[1]:
        raise InputError(
            f"the range from {ends[0]} to {ends[1]} is empty. Give two different ends."
        )
    return min(ends), max(ends)


def as_values(value: object, names: Collection[str], noun: str) -> dict[str, float]:
    """Numbers by name, where each name is one of `names`, which are called `noun`."""
    values = {}
    for name, number in as_table(value).items():
        require_known(name, names, noun)
        with located(name):
            values[name] = as_number(number)
    return values


def require_known(name: str, names: Collection[str], noun: str) -> None:
    if name not in names:
        raise InputError(f"'{name}' is no {noun} of the model. {suggestion(name, names)}")
