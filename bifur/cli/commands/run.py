"""`bifur run`: the main job."""

import atexit
import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from bifur.cli.options import (
    effort_option,
    engine_option,
    no_proof_option,
    out_option,
    set_option,
    time_limit_option,
)
from bifur.figures.file_names import RUN_FIGURES
from bifur.files.writing import require_writable_folder
from bifur.support.errors import located
from bifur.support.interruption import interruptible, uninterrupted

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Most objects of a run belong to the modules that it imports, and never become garbage."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Python would search them all again as it exits
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@click.command()
@click.argument("scenario")
@out_option("DIR", "The folder for the results.  [default: results/SCENARIO]")
@engine_option
@set_option
@effort_option
@time_limit_option
@click.option("--no-plot", is_flag=True, help="Draw no figures.")
@click.option("--no-check", is_flag=True, help="Skip the independent detector and the proof.")
@no_proof_option
@_rare_collections()
def command(
    scenario: str,
    out: Path | None,
    engine: str,
    settings: dict[str, float],
    effort: float,
    time_limit: float | None,
    no_plot: bool,
    no_check: bool,
    no_proof: bool,
) -> None:
    """Compute, check and draw a bifurcation diagram.

    SCENARIO is a file, a bundled name, or a saved result to run again. Exits with 1 if the check
    refutes a point, if it or the proof finds one missing, or if no branch could be traced; with 2
    for bad input. Ctrl-C keeps the branches that are finished.
    """
    from bifur.loading import load_scenario
    from bifur.result.storage import result_folder, save_with

    loaded = load_scenario(scenario)
    with located("--set"):
        loaded = loaded.with_parameters(settings)
    # The name can come from someone else's result.json, and must not lead out of results/.
    name = re.sub(r"^\.+|[/\\:\x00-\x1f]", "_", loaded.name)
    folder = result_folder(out) if out else Path("results", name)
    require_writable_folder(folder)

    from bifur.api import Interrupted, run
    from bifur.cli.terminal import print_result, print_text, progress_bar

    figures, interrupted = {}, False
    with progress_bar() as progress:
        try:
            result = run(
                loaded,
                engine=engine,
                check=not no_check,
                proof=not no_proof,
                effort=effort,
                time_limit=time_limit,
                progress=progress,
            )
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
            if not result.branches:
                raise
        try:
            if result.branches and not no_plot and not interrupted:
                with interruptible():
                    progress("Drawing", 0, 1)
                    from bifur.figures.plotting import figure_files

                    figures = figure_files(result)
        except KeyboardInterrupt:
            interrupted = True
        finally:  # the numbers are worth more than a figure that fails
            with suppress(KeyboardInterrupt), uninterrupted():
                save_with(result, folder, figures, outdated=RUN_FIGURES)
    print_result(result)
    print_text(f"Results are in {folder}")
    if interrupted:
        raise KeyboardInterrupt
    raise SystemExit(int(not result.ok))
