"""Measure the rows, print them as a Markdown table, and fail if a target is missed."""

import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from benchmarks import (
    attractors,
    commands,
    cycles,
    detector,
    equilibria,
    growth,
    integration,
    proof,
)
from benchmarks.problems import FAMILIES
from benchmarks.table import HEADER, CannotMeasureError, Row, summary
from bifur.result.seeds import CannotTraceError
from bifur.support.errors import BifurError

BENCHMARKS: dict[str, Callable[[], Iterator[Row]]] = {
    **{f"cycles-{name}": partial(cycles.against_auto, make) for name, make in FAMILIES.items()},
    "changed-equation": equilibria.changed_equation,
    "pycont": equilibria.against_pycont,
    "integration": integration.against_solve_ivp,
    "detector-speed": detector.speed,
    "detector-verdicts": detector.verdicts,
    "proof-bundled": proof.bundled_proofs,
    "proof-growth": proof.proof_growth,
    "attractors": attractors.trial,
    "whole-run": commands.whole_run,
    "first-run": commands.first_run,
    "growth-variables": growth.variables,
    "growth-length": growth.length,
    "growth-intervals": growth.intervals,
    "sweep": commands.sweep_speedup,
}


@click.command(epilog=f"\b\nNames:\n{chr(10).join(BENCHMARKS)}")
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    """Run every benchmark, or those whose names begin with one of NAMES."""
    for name in names:
        if not any(known.startswith(name) for known in BENCHMARKS):
            raise click.UsageError(f"there is no benchmark '{name}'. --help lists them.")
    click.echo(f"{_machine()}\n\n{HEADER}")
    rows = []
    with threadpool_limits(1):
        for name, benchmark in BENCHMARKS.items():
            if name.startswith(names or ""):
                for row in _measured(name, benchmark):
                    rows.append(row)
                    click.echo(row.markdown())
    click.echo(f"\n{summary(rows)}")
    sys.exit(not all(row.met for row in rows))


def _measured(name: str, benchmark: Callable[[], Iterator[Row]]) -> Iterator[Row]:
    try:
        yield from benchmark()
    except (CannotMeasureError, CannotTraceError, BifurError) as error:
        yield Row(name, note=f"Not measured: {error}")


def _machine() -> str:
    description = Path("/proc/cpuinfo")
    model = description.exists() and re.search(r"model name\s*: (.*)", description.read_text())
    processor = model[1] if model else platform.machine()
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}."
    )


if __name__ == "__main__":
    main()
