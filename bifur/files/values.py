"""Check the values that users type: numbers, ranges, names and tables."""

import difflib
import math
import numbers
import re
import reprlib
import time
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from bifur.files.typography import RAISED_NUMBER, appearance, lowered, plain_signs, spelled_out
from bifur.support.effort import MAX_EFFORT, Effort
from bifur.support.errors import InputError, located, suggestion

_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)"
_POWER_OF_TEN = re.compile(  # 1.5*10^-3, 1.5 x 10⁻³, 10^(-3), and Fortran's 1.5D-3
    rf"([-+]?)(?:({_DECIMAL}) *[*x] *)?10(?:(?:\^|\*\*)[({{]?([-+]?[0-9]+)[)}}]?|({RAISED_NUMBER}))"
    rf"|([-+]?)({_DECIMAL})[dD]([-+]?[0-9]+)"
)
_FRACTION = re.compile(rf"([-+]?{_DECIMAL}) */ *({_DECIMAL})")
COMMA_ADVICE = "A decimal comma splits a number in two: write 0.5 for 0,5."


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and cut short if it is long."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    brief.maxlevel = 2
    try:
        return brief.repr(value)
    except ValueError:  # Python's own limit on the digits of an integer
        return "a number with thousands of digits"


def as_table(value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A mapping with text keys, all of them among `keys` if that is given."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of name = value, not {shown(value)}.")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"expected a name, not {shown(key)}.")
        if keys is not None and key not in keys:
            raise InputError(f"unknown key {shown(key)}. {suggestion(key, keys)}")
    return dict(value)


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, not {shown(value)}.")
    return value


def as_number(value: object, *, infinite: bool = False) -> float:
    """A number, or text that can mean only one: "0.5", "−1e−3", "1.5×10⁻³", "8/3"."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()  # from NumPy
    try:
        if isinstance(value, str):
            number = _typed_number(value)
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            number = float(value)
        else:
            raise ValueError
    except (ValueError, ArithmeticError):
        raise InputError(_why_no_number(value)) from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"expected a finite number, not {shown(value)}.")
    return number


def _typed_number(text: str) -> float:
    text = re.sub(r"^([-+]) +", r"\1", plain_signs(text).strip()).replace("∞", "inf")
    if power := _POWER_OF_TEN.fullmatch(text):
        sign, mantissa = power[1] or power[5] or "", power[2] or power[6] or "1"
        return float(f"{sign}{mantissa}e{power[3] or power[7] or lowered(power[4])}")
    if fraction := _FRACTION.fullmatch(text):
        return float(fraction[1]) / float(fraction[2])
    return float(text)


def _why_no_number(value: object) -> str:
    text = plain_signs(value).strip()[:100] if isinstance(value, str) else ""
    if re.fullmatch(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?", text):
        thousands = re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text)
        return f"{shown(value)} has a decimal comma. Write {text.replace(',', '.')}" + (
            f", or {text.replace(',', '')} if the comma marks thousands." if thousands else "."
        )
    if re.fullmatch(r"[-+]?[0-9]{1,3}([ ,.'][0-9]{3})+([.,][0-9]+)?", text):
        return f"{shown(value)} has grouped digits. Write it as in 12345.6, with a decimal point."
    if re.fullmatch(rf"[-+]?{_DECIMAL} *%", text):
        return f"{shown(value)} is a percentage. Write {float(text[:-1]) / 100:g}."
    return f"expected a number such as 0.5, not {shown(value)}."


def as_numbers(value: object, *, infinite: bool = False) -> tuple[float, ...]:
    """A list of numbers; one number alone counts as a list of one."""
    single = isinstance(value, str | Mapping) or getattr(value, "shape", None) == ()
    if single or not isinstance(value, Collection):
        return (as_number(value, infinite=infinite),)
    return tuple(as_number(item, infinite=infinite) for item in value)


def as_interval(value: object, *, infinite: bool = False) -> tuple[float, float]:
    """Two different numbers, given in either order."""
    ends = () if isinstance(value, str) else as_numbers(value, infinite=infinite)
    if len(ends) != 2:
        advice = f" {COMMA_ADVICE}" if len(ends) in (3, 4) else ""
        raise InputError(f"expected two numbers such as [0.5, 2.0], not {shown(value)}.{advice}")
    if ends[0] == ends[1]:
        raise InputError(
            f"the range from {ends[0]} to {ends[1]} is empty. Give two different ends."
        )
    return min(ends), max(ends)


def as_values(value: object, names: Collection[str], noun: str) -> dict[str, float]:
    """Numbers by name, where each name is one of `names`, which are called `noun`."""
    values = {}
    for typed, number in as_table(value).items():
        name = known_name(typed, names, noun)
        if name in values:
            raise InputError(f"'{name}' is given twice. Keep one.")
        with located(name):
            values[name] = as_number(number)
    return values


def known_name(name: str, names: Collection[str], noun: str) -> str:
    """The one of `names` that `name` is, or looks just like."""
    name = lookalike(name, names) or name
    require_known(name, names, noun)
    return name


def lookalike(name: str, names: Collection[str]) -> str | None:
    if name in names:
        return name
    looks = appearance(plain_signs(name).strip())
    alike = [other for other in names if appearance(other) == looks]
    return alike[0] if len(alike) == 1 else None


def require_known(name: str, names: Collection[str], noun: str) -> None:
    if name not in names:
        raise InputError(f"{shown(name)} is no {noun} of the model. {nearest(name, names)}")


def nearest(name: str, names: Collection[str]) -> str:
    """A `suggestion` that also knows α for alpha, and looks past the case of letters."""
    by_sound = {spelled_out(other).lower(): other for other in names}
    close = difflib.get_close_matches(spelled_out(name[:100]).lower(), by_sound, n=1)
    return f"Did you mean '{by_sound[close[0]]}'?" if close else suggestion(name[:100], names)


def checked_effort(effort: object, time_limit: object = None) -> Effort:
    """The time runs from now."""
    with located("effort"):
        if not 0 < (factor := as_number(effort)) <= MAX_EFFORT:
            raise InputError(f"expected a number above 0 and up to {MAX_EFFORT:g}, not {factor:g}.")
    with located("time_limit"):
        if (seconds := math.inf if time_limit is None else as_number(time_limit)) <= 0:
            raise InputError(f"expected a positive number of seconds, not {seconds:g}.")
    return Effort(factor, time.monotonic() + seconds)
