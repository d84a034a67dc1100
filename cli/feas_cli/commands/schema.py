import json
from pathlib import Path

import click

from feas_cli.commands import options


@click.command()
@options.plugins
def schema(plugins: tuple[Path, ...]) -> None:
    """Print the JSON Schema of a config, for editors."""
    from feas_cli.config.catalogue import json_schema
    from feas_cli.config.plugins import load_plugins

    load_plugins(list(plugins))
    click.echo(json.dumps(json_schema(), indent=2))
