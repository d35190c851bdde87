"""`bifur check`: run the independent detector on a saved result."""

import click

from bifur.cli.options import effort_option, time_limit_option


@click.command()
@click.argument("result")
@effort_option
@time_limit_option
@click.pass_context
def command(context: click.Context, result: str, effort: float, time_limit: float | None) -> None:
    """Check a saved result again with the independent detector.

    RESULT is a result.json, or the folder that holds one; it is not changed. The exit status is 1
    if a label is refuted, a point is missing or a sample is wrong.
    """
    from bifur.api import check
    from bifur.cli.terminal import print_result, progress_bar

    with progress_bar() as progress:
        checked = check(result, effort=effort, time_limit=time_limit, progress=progress)
    print_result(checked)
    context.exit(0 if checked.ok else 1)
