"""`bifur orbits`: the orbit diagram."""

from pathlib import Path

import click

from bifur.cli.options import out_option, set_option


@click.command()
@click.argument("scenario")
@set_option
@click.option("--y", "-y", "variable", metavar="NAME", help="The variable.  [default: the first]")
@click.option("--values", default=400, show_default=True, help="How many, of the parameter.")
@click.option("--branches", is_flag=True, help="Draw the bifurcation diagram over it.")
@out_option("DIR", "[default: results/SCENARIO_orbits]")
@click.option("--no-plot", is_flag=True, help="Write the CSV file only.")
def command(
    scenario: str,
    settings: dict[str, float],
    variable: str | None,
    values: int,
    branches: bool,
    out: Path | None,
    no_plot: bool,
) -> None:
    """Draw the orbit diagram, with the largest Lyapunov exponent.

    SCENARIO is a file, a bundled name, or a saved result. Writes the maxima of a variable on every
    attractor to orbits.csv, and the figure as PNG, SVG and PDF.
    """
    from bifur.analysis.orbit_diagram import trails_csv
    from bifur.cli.terminal import print_regimes, print_text, progress_bar
    from bifur.figures.file_names import FORMATS
    from bifur.files.writing import require_writable_folder, write_files
    from bifur.loading import load_scenario
    from bifur.result.storage import load, result_folder
    from bifur.support.errors import located
    from bifur.workflows.orbit_diagram import orbits

    loaded = load_scenario(scenario)
    with located("--set"):
        loaded = loaded.with_parameters(settings)
    out = result_folder(out) if out else Path("results", f"{Path(scenario).stem}_orbits")
    require_writable_folder(out)
    source = load(loaded.file) if loaded.file.endswith(".json") and not settings else loaded
    with progress_bar() as progress:
        diagram = orbits(source, variable=variable, values=values, progress=progress)
    files: dict[Path, str | bytes] = {out / "orbits.csv": trails_csv(diagram)}
    if not no_plot:
        from bifur.figures import orbit_diagram, style

        figure = style.new_figure(orbit_diagram.SIZE)
        orbit_diagram.fill(figure, diagram, branches=branches)
        files |= {out / f"orbits.{kind}": style.figure_bytes(figure, kind) for kind in FORMATS}
    write_files(files)
    print_regimes(diagram.result)
    click.echo()
    print_text(f"Wrote {', '.join(path.name for path in files)} to {out}")
