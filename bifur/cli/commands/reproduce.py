"""`bifur reproduce`: recompute the five papers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from bifur.cli.options import out_option

if TYPE_CHECKING:
    from bifur.workflows.studies import Study


@click.command()
@click.argument("paper", required=False)
@out_option(
    "DIR", "Each paper gets a folder in here.", default="results/studies", show_default=True
)
@click.option("--no-plot", is_flag=True, help="Draw no figures.")
def command(paper: str | None, out: Path, no_plot: bool) -> None:
    """Recompute the published studies and redraw their figures.

    PAPER is additional_food, fear_effect, group_defence, prey_refuge or stage_structure; by
    default, all five. Each claim is printed as reported and as computed. A number agrees if it is
    right to within one unit of its last printed digit. Exits with 1 only if a verdict is not the
    one on record.
    """
    from bifur.cli.terminal import print_text, progress_bar
    from bifur.result.captions import counted
    from bifur.workflows.studies import reproduce

    with progress_bar() as progress:
        studies = reproduce(paper, out=out, plot=not no_plot, progress=progress)
    for study in studies:
        _print_study(study)
    claims = [claim for study in studies for claim in study.claims]
    agreeing = sum(claim.verdict == "agrees" for claim in claims)
    changed = sum(claim.changed for claim in claims)
    print_text(
        f"Of {counted(len(claims), 'claim')}, {agreeing} agree with the computation. "
        f"The verdict on {sum(claim.proved for claim in claims)} is proved by interval arithmetic. "
        + (f"{counted(changed, 'verdict')} changed." if changed else "No verdict changed."),
        bold=True,
    )
    if changed:
        raise SystemExit(1)


def _print_study(study: Study) -> None:
    from bifur.cli.terminal import print_table, print_text

    print_text(study.name, bold=True)
    print_text(study.source)
    rows: list[tuple[object, ...]] = []
    for count, claim in enumerate(study.claims, 1):
        verdict = claim.verdict + "\nproved" * claim.proved + "\nCHANGED" * claim.changed
        rows += [(count, claim.reported, f"{claim.computed} {claim.note}", verdict), (None,) * 4]
    print_table("", ("", "reported", "computed", "verdict"), rows)
    table, *figures = study.files
    drawn = f" and {len(figures)} figures" if figures else ""
    print_text(f"Wrote {table.name}{drawn} to {table.parent}")
    click.echo()
