"""`bifur simulate`: time series."""

from pathlib import Path
from typing import Any

import click

from bifur.cli.options import assignments, out_option, set_option
from bifur.cli.states import listed_or_spaced, named_lists, start_option, variables_option


@click.command()
@click.argument("model")
@start_option
@set_option
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUE,...",
    callback=lambda _context, _option, texts: named_lists(
        texts, "--vary", "h=0.7,1.3,2.7", listed_or_spaced
    ),
    help="Run once for each of these values, or of START:STOP:COUNT. Repeatable.",
)
@click.option("--time", default=100.0, show_default=True, help="How long to integrate.")
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="Rodas5P, LSODA, BDF or Radau (stiff); DOP853, RK45 or RK23; RK4 (fixed step).",
)
@click.option("--step", type=float, help="The step of RK4 (0.01), or the spacing of the output.")
@click.option("--tolerance", default=1e-9, show_default=True, help="Relative, for each step.")
@click.option("--lyapunov", is_flag=True, help="Also compute the Lyapunov exponents.")
@click.option(
    "--section",
    metavar="NAME=VALUE",
    callback=lambda _context, _option, text: text and assignments([text], "--section"),
    help="Also record where this variable rises through this value.",
)
@variables_option
@out_option("DIR", "[default: results/MODEL_series]")
@click.option("--no-plot", is_flag=True, help="Write the CSV file only.")
def command(
    model: str,
    settings: dict[str, float],
    variables: list[str] | None,
    out: Path | None,
    no_plot: bool,
    **options: Any,
) -> None:
    """Compute and draw time series.

    MODEL is a model or scenario file, or a bundled name. Writes series.csv, and the figure as PNG,
    SVG and PDF. Exits with 1 if a run stops before its time.
    """
    from bifur.analysis import tables
    from bifur.analysis.simulation import bounds_crossed
    from bifur.cli.terminal import print_table, print_text, progress_bar
    from bifur.figures.file_names import FORMATS
    from bifur.files.writing import require_writable_folder, write_files
    from bifur.support.errors import InputError
    from bifur.workflows.simulation import simulate

    out = out or Path("results", f"{Path(model).stem}_series")
    if out.suffix[1:].lower() in (*FORMATS, "csv"):
        raise InputError(f"--out {out}: names a file. Name a folder for the table and figures.")
    require_writable_folder(out)
    with progress_bar() as progress:
        simulation = simulate(model, parameters=settings, progress=progress, **options)
    files: dict[Path, str | bytes] = {out / "series.csv": tables.simulation_csv(simulation)}
    if options["section"]:
        files[out / "section.csv"] = tables.simulation_csv(simulation, sections=True)
    if not no_plot:
        from bifur.figures.series import section_figure, series_figure
        from bifur.figures.style import figure_bytes

        figures = {"series": series_figure(simulation, variables)}
        for fixed in options["section"] or ():
            figures["section"] = section_figure(simulation, fixed, variables)
        for name, figure in figures.items():
            files |= {out / f"{name}.{format}": figure_bytes(figure, format) for format in FORMATS}
    write_files(files)
    print_text(simulation.model.title or model, bold=True)
    print_table("", *tables.simulation_table(simulation))
    click.echo()
    print_text(f"Wrote {', '.join(path.name for path in files)} to {out}")
    for count, run in enumerate(simulation, 1):
        if names := bounds_crossed(simulation.model, run):
            click.echo(f"warning: run {count} leaves the bounds of {', '.join(names)}.", err=True)
        if run.stopped:
            when = f"{run.times[-1]:.7g}"
            click.echo(f"warning: run {count} stops at time {when}: {run.stopped}.", err=True)
    if any(run.stopped for run in simulation):
        raise SystemExit(1)
