"""`bifur equilibria`: list and classify the equilibria of a model."""

from pathlib import Path

import click

from bifur.cli.options import out_option, set_option
from bifur.support.errors import InputError


@click.command()
@click.argument("model")
@set_option
@click.option("--effort", default=1.0, help="Multiply the budgets of the search and the proof.")
@out_option("FILE", "Also write the table as CSV.")
def command(model: str, settings: dict[str, float], effort: float, out: Path | None) -> None:
    """List and classify the equilibria of a model.

    MODEL is a model or scenario file, or a bundled name. The search covers the model's bounds,
    the boundary included.
    """
    from bifur.analysis import tables
    from bifur.cli.terminal import print_table, print_text
    from bifur.files.writing import write_file
    from bifur.result.captions import counted
    from bifur.result.proof import statement
    from bifur.workflows.equilibria import equilibria

    if out and out.suffix.lower() != ".csv":
        raise InputError(f"--out {out}: is no name for a table. End it with .csv.")
    found = equilibria(model, parameters=settings, effort=effort)
    if out:
        write_file(out, tables.equilibria_csv(found))
    print_text(found.model.title or model, bold=True)
    print_text(f"{counted(len(found), 'equilibrium', 'equilibria')} found within the bounds.")
    if found:
        print_table("", *tables.equilibria_table(found))
    if any(len(equilibrium.hurwitz) for equilibrium in found):
        print_table("Routh-Hurwitz", *tables.hurwitz_table(found))
        print_text(
            "The characteristic polynomial is z^n + a1 z^(n-1) + ... + an, and D1 to Dn are its "
            "Hurwitz determinants. All eigenvalues have negative real parts just if all these are "
            "positive."
        )
    click.echo()
    assert found.proof is not None
    is_open = found.proof.status != "complete" and effort < 10
    for sentence in (
        found.search + " --effort 10 tries harder." * is_open,
        *statement(found.proof),
    ):
        print_text(sentence)
    raise SystemExit(int(bool(found.proof.lacking)))
