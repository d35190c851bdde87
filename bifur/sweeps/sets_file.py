"""Read parameter sets from a CSV file, as a spreadsheet saves it or a person types it."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

from bifur.errors import InputError, located
from bifur.reading import COMMA_ADVICE, as_number, known_name, read_text
from bifur.typography import plain_signs

_DELIMITERS = ";\t,| "  # the semicolon first: where it serves, a comma is a decimal comma
_PREAMBLE = 50  # lines in which to look for the header


def read_sets(path: Path, known: Collection[str]) -> list[dict[str, float]]:
    """The header names parameters, and each row below it is a set. A title may stand above."""
    with located(path):
        lines = [
            (number, line)
            for number, line in enumerate(plain_signs(read_text(path)).split("\n"), 1)
            if line.strip(f'{_DELIMITERS}"\x1a') and not line.lstrip(' "').startswith("#")
        ]
        start, delimiter = _find_header([line for _, line in lines[:_PREAMBLE]], known)
        header = _cells(lines[start][1], delimiter)
        with located(f"line {lines[start][0]}"):
            names = _names(header, known)
        sets = []
        for number, line in lines[start + 1 :]:
            with located(f"line {number}"):
                if (cells := _cells(line, delimiter)) != header:  # files joined end to end
                    sets.append(_values(cells, names))
        if not sets:
            raise InputError("has a header but no values. Add one row for each run.")
        return sets


def _cells(line: str, delimiter: str) -> list[str]:
    text = re.sub(r"\s+", " ", line.strip()) if delimiter == " " else line
    try:
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"is no table ({error}). Save it as CSV.") from None
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(lines: list[str], known: Collection[str]) -> tuple[int, str]:
    """The header is the last line before the numbers that names a parameter, if any line does."""
    first_row = next((k for k, line in enumerate(lines) if _has_values(line)), len(lines))
    if first_row == 0:
        example = ",".join(list(known)[:2])
        raise InputError(f"has no header. Name the parameters in its first line, as in {example}.")
    named = (k for k in reversed(range(first_row)) if _names_a_parameter(lines[k], known))
    start = next(named, first_row - 1)
    delimiter = next((d for d in _DELIMITERS if len(_cells(lines[start], d)) > 1), None)
    # Of a single column, only the empty cells that follow it show the delimiter.
    return start, delimiter or next((d for d in ";\t,|" if d in lines[start]), ";")


def _words(line: str) -> list[str]:
    return re.findall(rf'[^{_DELIMITERS}"]+', line)


def _has_values(line: str) -> bool:
    """Whether most words are numbers; a title may well have one."""
    words = _words(line)
    numbers = sum(bool(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", word)) for word in words)
    return 2 * numbers > len(words)


def _names_a_parameter(line: str, known: Collection[str]) -> bool:
    return any(word in known for word in _words(line))


def _names(header: list[str], known: Collection[str]) -> list[str]:
    """A first column without a name numbers the rows, as pandas and R write it."""
    names = [
        known_name(cell, known, "parameter") if cell or column else ""
        for column, cell in enumerate(header)
    ]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"'{name}' heads two columns. Keep one.")
    return names


def _values(cells: list[str], names: list[str]) -> dict[str, float]:
    if len(cells) > len(names):
        raise InputError(f"has {len(cells)} values under {len(names)} names. {COMMA_ADVICE}")
    values = {}
    for column, name in enumerate(names):
        if name:
            with located(name):
                if column >= len(cells) or not cells[column]:
                    raise InputError("has no value. Fill in every cell.")
                values[name] = as_number(cells[column])
    return values
