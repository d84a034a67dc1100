from typing import Any

import click

from feas_cli.commands import options


@click.command()
@click.option(
    "--grid",
    multiple=True,
    metavar="KEY=VALUES",
    help="An axis: V1,V2,... or FIRST:LAST:STEP or log:FIRST:LAST:COUNT.",
)
@options.rank_by
@options.running
def sweep(**given: Any) -> None:
    """Run a config over a grid of values, and rank the cases."""
    from feas_cli.commands.running import run_and_report

    run_and_report(**given)
