"""Tables and the progress bar. Results go to standard output, everything else to standard error."""

from __future__ import annotations

import functools
import itertools
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from bifur.result import Point, Result, Verdict, captions
from bifur.result.captions import SHORT_DIGITS, TIE, number, printable
from bifur.scenario import varied_axes
from bifur.support.floats import ROUNDING
from bifur.support.progress import Progress, silent

_GAP = "  "
_STATE_SHOWN = 6  # variables of a point; points.csv has them all
_COLOURS = {Verdict.CONFIRMED: "green", Verdict.REFUTED: "red", Verdict.UNRESOLVED: "yellow"}


def print_result(result: Result) -> None:
    """The branches, points, findings and regimes; and the warnings, on standard error."""
    print_text(captions.title_of(result) or result.scenario.name, bold=True)
    ranges = [f"{axis.parameter} from {_span(axis.range)}" for axis in varied_axes(result.scenario)]
    print_text(f"{', '.join(ranges)}; {result.engine} engine")
    _print_branches(result)
    _print_points(result)
    _print_findings(result)
    print_regimes(result)
    click.echo()
    summaries = captions.proof_summary(result) + captions.search_summary(result)
    for sentence in (captions.check_summary(result), *summaries):
        print_text(sentence)
    if result.interrupted:
        print_text("The run was interrupted, so the diagram is incomplete.")
    for warning in result.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table after a blank line. Cells wrap between words; a word or number is never cut.

    A float gets ten digits, None is an empty cell, and a newline in a cell starts a new line.
    """
    cells = [[_cell_lines(cell) for cell in row] for row in (header, *rows)]
    widths = _column_widths(list(zip(*cells, strict=True)))
    click.echo()
    if title:
        print_text(title, bold=True)
    for count, row in enumerate(cells):
        wrapped = [_wrapped(lines, width) for lines, width in zip(row, widths, strict=True)]
        for line in itertools.zip_longest(*wrapped, fillvalue=""):
            _echo(_GAP.join(map(_padded, line, widths)).rstrip())
        if count == 0:
            _echo(click.style(_GAP.join("-" * width for width in widths), dim=True))


def print_text(text: str, *, bold: bool = False) -> None:
    """A paragraph, wrapped to the terminal."""
    for line in _wrapped([printable(text)], _terminal_width()):
        _echo(click.style(line, bold=True) if bold else line)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error that vanishes at the end, or nothing if that is no terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        row = bar.add_task("Starting", total=None)

        def show(task: str, done: int, total: int) -> None:
            # One piece more than is done, lest the bar take itself for finished and stop its clock.
            bar.update(row, description=printable(task), completed=done, total=max(total, done + 1))

        yield show


def _print_branches(result: Result) -> None:
    parameter = result.scenario.continuation.parameter
    tidy = functools.partial(captions.denoised, result, parameter)
    rows = [
        (
            branch.id,
            branch.kind.plural,
            _span((tidy(branch[parameter].min()), tidy(branch[parameter].max())), SHORT_DIGITS),
            len(branch),
            ", ".join(end.replace("_", TIE) + "*" * end.is_early for end in branch.ends),
        )
        for branch in result.branches
    ]
    if rows:
        print_table("Branches", ("branch", "of", parameter, "samples", "ends"), rows)
    for end in dict.fromkeys(end for b in result.branches for end in b.ends if end.is_early):
        print_text(f"* {end.replace('_', ' ')}: stops early, as {end.description}.")


def _print_points(result: Result) -> None:
    words = captions.point_descriptions(result)
    for title, planar in (("Points", False), ("Points in two parameters", True)):
        points = {
            name: point
            for name, point in result.named_points.items()
            if result.branches[point.branch].kind.in_two_parameters == planar
        }
        if points:
            parameters = list(next(iter(points.values())).parameters)
            rows = [
                (name, *_point_cells(result, point, words[name])) for name, point in points.items()
            ]
            header = ("point", "branch", ", ".join(parameters), "what", "check,\ndistance")
            print_table(title, header, rows)
    for name, point in result.named_points.items():
        if point.check_note and point.check in (Verdict.REFUTED, Verdict.UNRESOLVED):
            print_text(f"{name} is {point.check}: {point.check_note}")


def _point_cells(result: Result, point: Point, description: str) -> tuple[object, ...]:
    shown = dict(itertools.islice(point.state.items(), _STATE_SHOWN))
    state = _equalities(shown) + (", ..." if len(shown) < len(point.state) else "")
    what = (description, _equalities(captions.point_numbers(point)), state)
    distance = "" if point.check_distance is None else f"\n{point.check_distance:.2g}"
    place = "\n".join(number(captions.denoised(result, *item)) for item in point.parameters.items())
    return point.branch, place, "\n".join(filter(None, what)), point.check + distance


def _print_findings(result: Result) -> None:
    rows = []
    for finding in result.findings:
        what = f"{finding.problem} {finding.type or ''}"
        place = _equalities(finding.parameters, captions.DIGITS)
        rows.append((what, finding.branch, place, finding.message))
    if rows:
        print_table("Findings of the cross-check", ("problem", "branch", "at", "what"), rows)


def print_regimes(result: Result) -> None:
    rows = []
    for name, regime in captions.named_regimes(result).items():
        notes = captions.regime_notes(regime, captions.sample_text(result, regime))
        words = "\n".join([regime.description, *(f"({note})" for note in notes)])
        rows.append((name, *captions.interval_texts(result, regime), words))
    if rows:
        title = f"Regimes in {result.scenario.continuation.parameter}"
        print_table(title, ("regime", "from", "to", "attractors"), rows)


def _span(ends: tuple[float, float], digits: int = captions.DIGITS) -> str:
    """With enough digits to show the width of the span, unless that is mere rounding."""
    low, high = ends
    if (size := max(abs(low), abs(high))) * ROUNDING >= high - low:
        return number(high, captions.DIGITS)
    digits = max(digits, math.ceil(math.log10(size / (high - low))) + 2)
    return f"{number(low, digits)} to {number(high, digits)}"


def _equalities(values: Mapping[str, float], digits: int = SHORT_DIGITS) -> str:
    return ", ".join(captions.equalities(values, digits))


def _cell_lines(cell: object) -> list[str]:
    text = "" if cell is None else number(cell) if isinstance(cell, float) else str(cell)
    return [printable(line).rstrip() for line in text.split("\n")]


def _column_widths(columns: Sequence[Sequence[list[str]]]) -> list[int]:
    """Narrow the widest columns until the table fits, but none below its longest word."""
    texts = [[line for lines in column for line in lines] for column in columns]
    widths = [max(map(len, lines)) for lines in texts]
    least = [max(len(word) for line in lines for word in line.split(" ")) for lines in texts]
    for _ in range(sum(widths) + len(_GAP) * (len(widths) - 1) - _terminal_width()):
        if loose := [k for k, width in enumerate(widths) if width > least[k]]:
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _wrapped(lines: Iterable[str], width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(max(width, 1), break_long_words=False, break_on_hyphens=False)
    return [piece for line in lines for piece in wrapper.wrap(line) or [""]]


def _padded(text: str, width: int) -> str:
    shown = click.style(text, fg=_COLOURS[Verdict(text)]) if text in _COLOURS else text
    return shown + " " * (width - len(text))


def _terminal_width() -> int:
    return shutil.get_terminal_size().columns


def _echo(line: str) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(line.replace(TIE, " ").encode(encoding, "backslashreplace").decode(encoding))
