from pathlib import Path

import click

from feas_cli import console
from feas_cli.commands import options


@click.command()
@options.folder
@click.argument("file", type=options.PATH)
@options.stored_run
def export(folder: Path, file: Path, number: int | None) -> None:
    """Write every stored trial to a .csv, .json or .parquet FILE."""
    from feas_cli.experiment.store import Store
    from feas_cli.report.export import export_trials

    with Store.reading(folder) as store:
        export_trials(store, store.run(number), file)
    console.note(f"wrote {file}")
