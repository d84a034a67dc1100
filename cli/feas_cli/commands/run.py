from typing import Any

import click

from feas_cli.commands import options


@click.command()
@options.running
def run(**given: Any) -> None:
    """Run every case of a config, and print its table.

    Trials that the results folder already holds are not computed again.
    """
    from feas_cli.commands.running import run_and_report

    run_and_report(**given)
