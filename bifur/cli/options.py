"""Options that several subcommands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from bifur.files.values import as_number
from bifur.support.errors import InputError, located
from bifur.support.limits import ENGINES


def assignments(texts: Iterable[str], option: str) -> dict[str, float]:
    """The numbers of NAME=VALUE texts, by name."""
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        with located(f"{option} {text}"):
            if not equals:
                raise InputError("expected NAME=VALUE, such as alpha=0.7.")
            if "=" in value:
                raise InputError(f"has more than one =. Repeat {option} for each name.")
            values[name.strip()] = as_number(value)
    return values


def out_option(metavar: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option("--out", "-o", type=Path, metavar=metavar, help=help, **more)


set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda _context, _option, texts: assignments(texts, "--set"),
    help="Give a parameter another value. Repeatable.",
)

engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="native",
    show_default=True,
    help="What traces the branches.",
)

effort_option = click.option(
    "--effort", default=1.0, show_default=True, help="Multiply all budgets of work."
)

no_proof_option = click.option(
    "--no-proof", is_flag=True, help="Skip the proof by interval arithmetic."
)

time_limit_option = click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop a run after about this long, and keep what is finished.",
)
