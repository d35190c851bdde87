"""`bifur portrait`: a phase portrait."""

from pathlib import Path
from typing import Any

import click

from bifur.cli.options import out_option, set_option
from bifur.cli.states import named_lists, start_option, variables_option


@click.command()
@click.argument("model")
@set_option
@start_option
@click.option(
    "--time", type=float, help="How long to follow each orbit. [default: until it settles]"
)
@variables_option
@click.option(
    "--limits",
    multiple=True,
    metavar="NAME=LOW,HIGH",
    callback=lambda _context, _option, texts: named_lists(texts, "--limits", "x=0,20"),
    help="The range to show of a variable. Repeatable.",
)
@click.option("--basins", is_flag=True, help="Shade the basins of attraction (two variables).")
@out_option("FILE", "A .png, .svg or .pdf. [default: results/MODEL_portrait.png]")
def command(model: str, settings: dict[str, float], out: Path | None, **options: Any) -> None:
    """Draw a phase portrait.

    MODEL is a model or scenario file, or a bundled name. Two variables give the flow, nullclines,
    equilibria, separatrices and limit cycles; more give orbits, equilibria and cycles in space.
    """
    from bifur.cli.terminal import print_text, progress_bar
    from bifur.figures import style
    from bifur.figures.portraits import portrait_figure
    from bifur.loading import load_model, load_model_or_scenario
    from bifur.result.captions import number

    out = out or Path("results", f"{Path(model).stem}_portrait.png")
    style.format_of(out)  # a wrong name should fail before the work, not after it
    loaded = load_model_or_scenario(model).with_parameters(settings)
    values = [f"{style.symbol(name)} = {number(value)}" for name, value in settings.items()]
    title = ", ".join(filter(None, [style.literal(load_model(loaded).title), *values]))
    with progress_bar() as progress:
        figure = portrait_figure(loaded, title, progress=progress, **options)
    style.save_figure(figure, out)
    print_text(f"Wrote {out}")
