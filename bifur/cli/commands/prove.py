"""`bifur prove`: prove a saved result with a larger budget, or in another box."""

import click

from bifur.cli.states import named_lists
from bifur.support.limits import PROVING_EFFORT


@click.command()
@click.argument("result")
@click.option(
    "--box",
    multiple=True,
    metavar="NAME=LOW,HIGH",
    callback=lambda _context, _option, texts: named_lists(texts, "--box", "x=0,20"),
    help="The ends of a variable. Repeatable.",
)
@click.option(
    "--effort", default=PROVING_EFFORT, show_default=True, help="Times the budget of a run."
)
def command(result: str, box: dict[str, tuple[float, ...]], effort: float) -> None:
    """Prove that a result misses no equilibrium, LP, H or BP.

    RESULT is a result.json, or the folder that holds one. The proof is stored in it. Exits with 1
    if the diagram lacks something that is proved to exist.
    """
    from bifur.api import prove
    from bifur.cli.terminal import print_text
    from bifur.files.writing import write_file
    from bifur.result.captions import proof_summary
    from bifur.result.document import to_json
    from bifur.result.storage import result_path

    proved = prove(result, box=box, effort=effort)
    for sentence in proof_summary(proved):
        print_text(sentence)
    write_file(result_path(result), to_json(proved))
    if proved.proof and proved.proof.lacking:
        print_text(
            f"To trace what is lacking, run the scenario with --effort {effort:g}, or with a "
            "[[start]] there."
        )
        raise SystemExit(1)
