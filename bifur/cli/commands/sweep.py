"""`bifur sweep`: run a scenario over a grid of parameter values."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bifur.cli.options import (
    effort_option,
    engine_option,
    no_proof_option,
    out_option,
    set_option,
    time_limit_option,
)
from bifur.cli.states import listed_or_spaced, named_lists
from bifur.support.errors import InputError, located

if TYPE_CHECKING:
    from bifur.scenario import Axis
    from bifur.workflows.sweeps.records import Sweep
    from bifur.workflows.sweeps.run import Run

_RUNS_SHOWN = 40  # in the terminal; sweep.csv has them all


@click.command("sweep")
@click.argument("scenario")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=START:STOP:COUNT",
    help="COUNT evenly spaced values, with both ends; or a list, NAME=1,2,5. Repeat it for a grid.",
)
@click.option(
    "--csv",
    type=Path,
    metavar="FILE",
    help="Parameter sets: names in the first line, and a row for each run.",
)
@set_option
@out_option("DIR", "The folder to write, and to resume from. By default results/NAME_sweep.")
@engine_option
@effort_option
@time_limit_option
@click.option("--workers", type=click.IntRange(min=1), help="Processes. By default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--no-plot", is_flag=True, help="Draw no map of the regimes.")
@click.option("--no-check", is_flag=True, help="Skip the cross-check and the proof of each run.")
@no_proof_option
def command(
    scenario: str,
    *,
    vary: tuple[str, ...],
    csv: Path | None,
    settings: dict[str, float],
    out: Path | None,
    engine: str,
    effort: float,
    time_limit: float | None,
    workers: int | None,
    scheduler: str | None,
    no_plot: bool,
    no_check: bool,
    no_proof: bool,
) -> None:
    """Run a scenario over a grid of values, and map the regimes.

    The same command resumes a sweep that was interrupted. Exit 1 if a run failed, or the
    cross-check found fault with one.
    """
    from bifur.cli.terminal import print_text, progress_bar
    from bifur.loading import load_scenario
    from bifur.workflows.sweeps import sweep
    from bifur.workflows.sweeps.executors import dask_executor
    from bifur.workflows.sweeps.store import TABLE_FILE

    if not vary and not csv:
        raise InputError("there is nothing to vary. Give --vary NAME=START:STOP:COUNT or --csv.")
    grid = named_lists(vary, "--vary", "A=0.5:2:16", listed_or_spaced)
    loaded = load_scenario(scenario)
    with located("--set"):
        loaded = loaded.with_parameters(settings)
    out = out or Path("results") / f"{loaded.name}_sweep"
    try:
        with dask_executor(scheduler) if scheduler else nullcontext() as cluster:  # noqa: SIM117
            with progress_bar() as progress:
                done = sweep(
                    loaded,
                    grid,
                    sets=csv,
                    parameters=settings,
                    out=out,
                    engine=engine,
                    check=not no_check,
                    proof=not no_proof,
                    effort=effort,
                    time_limit=time_limit,
                    workers=workers,
                    executor=cluster,
                    progress=progress,
                )
    except KeyboardInterrupt:
        click.echo(f"The finished runs are kept in {out}. The same command resumes.", err=True)
        raise
    _print_sweep(done)
    print_text(f"Wrote {out / TABLE_FILE}")
    if not no_plot:
        from bifur.files.writing import write_files
        from bifur.workflows.sweeps.figure import regime_map_files

        figures = regime_map_files(done.scenario, done.runs)
        write_files({out / name: content for name, content in figures.items()})
        print_text(f"Wrote {out / 'regimes.png'}, .svg and .pdf")
    if not done.ok:
        raise SystemExit(1)


def _print_sweep(sweep: "Sweep") -> None:
    from bifur.cli.terminal import print_table, print_text
    from bifur.result.captions import counted

    numbered = list(enumerate(sweep.runs, 1))
    shown = sorted(sorted(numbered, key=lambda entry: entry[1].status == "ok")[:_RUNS_SHOWN])
    axis = sweep.scenario.continuation
    print_table(
        sweep.scenario.title or sweep.scenario.name,
        ("run", *sweep.varied, "status", f"points in {axis.parameter}"),
        [(k, *run.parameters.values(), run.status, _summary(run, axis)) for k, run in shown],
    )
    if len(shown) < len(numbered):
        print_text(f"... and {len(numbered) - len(shown)} more.")
    counts = Counter(run.status for run in sweep.runs)
    parts = [f"{count} {status}" for status, count in counts.items()]
    if warned := sum(run.status == "ok" and bool(run.messages) for run in sweep.runs):
        parts.append(f"{warned} with warnings in the table")
    if resumed := sum(run.resumed for run in sweep.runs):
        parts.append(f"{resumed} from an earlier sweep")
    click.echo()
    print_text(f"{counted(len(numbered), 'run')}: {', '.join(parts)}.")


def _summary(run: "Run", axis: "Axis") -> str:
    from bifur.result.captions import TIE, denoised_in

    places = sorted(
        (denoised_in(axis.range, point.parameters[axis.parameter]), point.type)
        for point in run.points.values()
        if len(point.parameters) == 1 and point.type != "UZ" and point.check != "refuted"
    )
    points = ", ".join(f"{type}{TIE}{value:.6g}" for value, type in places)
    return "\n".join(filter(None, (points, *(run.messages[:1] if run.status != "ok" else ()))))
