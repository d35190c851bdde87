"""Equilibria and simulations as tables, for the terminal and as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from bifur.analysis.classification import Equilibria
from bifur.analysis.simulation import Trajectories
from bifur.result.captions import DIGITS, SHORT_DIGITS, TIE, equalities, number
from bifur.result.tables import csv_text, heading

Table: TypeAlias = tuple[Sequence[str], list[Sequence[object]]]

_EXPONENT_DIGITS = 4
_MOST_LINES = 8  # of a cell in the terminal; the CSV has them all


def equilibria_table(found: Equilibria) -> Table:
    rows: list[Sequence[object]] = [
        (
            count,
            _equalities(item.state, DIGITS),
            item.type + "\non the boundary" * item.on_boundary,
            _lines(_complex(value) for value in item.eigenvalues if value.imag >= 0),
            *(
                None if x is None else number(x, SHORT_DIGITS)
                for x in (item.trace, item.determinant)
            ),
        )
        for count, item in enumerate(found, 1)
    ]
    return ("", "state", "type", "eigenvalues", "trace", "det"), rows


def hurwitz_table(found: Equilibria) -> Table:
    rows: list[Sequence[object]] = []
    for count, item in enumerate(found, 1):
        if len(item.hurwitz):
            numbers = _numbered("a", item.polynomial), _numbered("D", item.hurwitz)
            verdict = {True: "met", False: "not met", None: "on the edge"}[item.stable]
            rows.append((count, *map(_equalities, numbers), verdict))
    return ("", "coefficients", "determinants", "criterion"), rows


def equilibria_csv(found: Equilibria) -> str:
    variables = found.model.variables
    rows = [
        {
            **{f"real(eigenvalue{k})": x for k, x in enumerate(item.eigenvalues.real.tolist(), 1)},
            **{f"imag(eigenvalue{k})": x for k, x in enumerate(item.eigenvalues.imag.tolist(), 1)},
            **{f"coefficient({k})": x for k, x in enumerate(item.polynomial.tolist(), 1)},
            **{f"hurwitz({k})": x for k, x in enumerate(item.hurwitz.tolist(), 1)},
        }
        for item in found
    ]
    plain = ("type", "stable", "on_boundary", "trace", "determinant")
    numbered = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text(
        [*(heading(name, plain) for name in variables), *plain, *numbered],
        (
            [
                *item.state.values(),
                *(_cell(getattr(item, key)) for key in plain),
                *map(row.get, numbered),
            ]
            for item, row in zip(found, rows, strict=True)
        ),
    )


def simulation_table(simulation: Trajectories) -> Table:
    rows: list[Sequence[object]] = []
    for count, run in enumerate(simulation, 1):
        start, until = {**run.parameters, **run.start}, number(run.times[-1], SHORT_DIGITS)
        exponents = () if run.exponents is None else run.exponents.tolist()
        spectrum = _lines(number(exponent, _EXPONENT_DIGITS) for exponent in exponents)
        rows.append((count, _equalities(start), until, _equalities(run.final), spectrum))
    header = ("run", "start", "until", "final state", "Lyapunov exponents")
    width = len(header) - all(run.exponents is None for run in simulation)
    return header[:width], [row[:width] for row in rows]


def simulation_csv(simulation: Trajectories, *, sections: bool = False) -> str:
    """One row for each time of each run, or for each crossing of its section."""
    varied, variables = (
        [heading(name, ("run", "time")) for name in names]
        for names in (simulation[0].parameters, simulation.model.variables)
    )
    header = ["run", *varied, "time", *variables]
    rows = (
        [count, *run.parameters.values(), time, *state]
        for count, whole in enumerate(simulation, 1)
        if (run := whole.section if sections else whole) is not None
        for time, state in zip(run.times.tolist(), run.states.tolist(), strict=True)
    )
    return csv_text(header, rows)


def _cell(value: object) -> object:
    return int(value) if isinstance(value, bool) else value


def _numbered(letter: str, values: Iterable[float]) -> dict[str, float]:
    return {f"{letter}{k}": value for k, value in enumerate(values, 1)}


def _equalities(values: Mapping[str, float], digits: int = SHORT_DIGITS) -> str:
    return _lines(equalities(values, digits))


def _complex(value: complex) -> str:
    real = number(value.real, SHORT_DIGITS)
    return f"{real}{TIE}±{TIE}{number(value.imag, SHORT_DIGITS)}i" if value.imag else real


def _lines(texts: Iterable[str]) -> str:
    lines = list(texts)
    return "\n".join(lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "..."])
