"""`bifur run`: the main job."""

from pathlib import Path

import click

from bifur.cli import INTERRUPTED
from bifur.cli.options import set_option
from bifur.errors import located
from bifur.files import require_writable_folder


@click.command()
@click.argument("scenario")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the results.  [default: results/SCENARIO]",
)
@click.option(
    "--engine",
    type=click.Choice(["native", "pycont"]),
    default="native",
    show_default=True,
    help="What traces the branches.",
)
@set_option
@click.option("--no-plot", is_flag=True, help="Draw no figures.")
@click.option("--no-check", is_flag=True, help="Skip the independent detector.")
def command(
    scenario: str,
    out: Path | None,
    engine: str,
    settings: dict[str, float],
    no_plot: bool,
    no_check: bool,
) -> None:
    """Compute, check and draw a bifurcation diagram.

    SCENARIO is a file or a bundled name. Exits with 1 if the check refutes a point or finds one
    missing, or if no branch could be traced; with 2 for bad input.
    """
    from bifur.loading import load_scenario

    loaded = load_scenario(scenario)
    with located("--set"):
        loaded = loaded.with_parameters(settings)
    folder = out or Path("results", loaded.name)
    require_writable_folder(folder)

    from bifur.cli.terminal import print_result, print_text, progress_bar
    from bifur.pipeline import Interrupted, run
    from bifur.result.storage import save_with

    with progress_bar() as progress:
        try:
            result = run(loaded, engine=engine, check=not no_check, progress=progress)
        except Interrupted as interruption:
            result = interruption.result
            if not result.branches:
                raise
        figures = {}
        try:
            if result.branches and not no_plot and not result.interrupted:
                progress("Drawing", 0, 1)
                from bifur.figures.plotting import figure_files

                figures = figure_files(result)
        finally:  # the numbers are worth more than a figure that fails or is interrupted
            save_with(result, folder, figures)
    print_result(result)
    print_text(f"Results are in {folder}")
    raise SystemExit(INTERRUPTED if result.interrupted else int(not result.ok))
