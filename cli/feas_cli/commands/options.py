"""Arguments and options that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)

config = click.argument("config", type=PATH)
folder = click.argument("folder", metavar="DIR", type=PATH)
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a dotted key of the config.",
)
plugins = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A Python file that defines methods or sets of your own.",
)
jobs = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 4096),
    help="Threads to use.  [default: all available cores]",
)
stored_run = click.option(
    "--run",
    "number",
    type=click.IntRange(1, 2**62),
    help="An earlier run in the store.  [default: the latest]",
)
statistics = click.option(
    "--stats", is_flag=True, help="Add the median, the standard deviation and the success rate."
)
rank_by = click.option(
    "--rank-by",
    type=click.Choice(["evaluations", "time"], case_sensitive=False),
    default="evaluations",
    show_default=True,
    help="The cost by which cases and solvers are compared.",
)


def running(command: Callable[..., None]) -> Any:
    """All that `run` and `sweep` have in common."""
    shared = [
        config,
        settings,
        click.option(
            "--out", type=PATH, metavar="DIR", help="The results folder.  [default: results/<name>]"
        ),
        jobs,
        click.option(
            "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
        ),
        statistics,
        plugins,
        click.option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run the trials on this dask.distributed scheduler.",
        ),
        click.option(
            "--fail-fast", is_flag=True, help="Stop at the first trial that ends in error."
        ),
        click.option(
            "--skip-unreadable",
            is_flag=True,
            help="In a sweep over files, leave out those that cannot be used.",
        ),
        click.option(
            "--dry-run", is_flag=True, help="Validate and show the cases, without running them."
        ),
    ]
    for option in reversed(shared):
        command = option(command)
    return command
