import sys
from collections import Counter
from pathlib import Path

import click

from feas_cli import console
from feas_cli.commands import options

_BASES = {
    "independent": "confirmed independently of the solvers",
    "replay": "confirmed only by replaying feas's own code",
    "nothing claimed": "nothing is claimed",
}


@click.command()
@options.folder
@click.option(
    "--data", type=options.PATH, metavar="DIR", help="The config's folder, if its files have moved."
)
@options.stored_run
@options.plugins
def verify(folder: Path, data: Path | None, number: int | None, plugins: tuple[Path, ...]) -> None:
    """Recheck stored points and certificates against the problem."""
    from feas_cli.config.plugins import load_plugins
    from feas_cli.experiment.recheck import recheck
    from feas_cli.experiment.store import Store

    load_plugins(list(plugins))
    confirmed: Counter[tuple[str, str]] = Counter()
    replayed: dict[str, None] = {}
    failures = 0
    with Store.reading(folder) as store:
        for case, trial, status, outcome in recheck(store, store.run(number), data):
            if not outcome.holds:
                failures += 1
                click.echo(
                    console.printable(
                        f"FAILED case {case}, trial {trial} ({status}): {outcome.reason}"
                    )
                )
                continue
            confirmed[status, outcome.basis] += 1
            if outcome.basis == "replay":
                replayed[str(case)] = None
    for (status, basis), count in sorted(confirmed.items()):
        cases = f" (case {', '.join(replayed)})" if basis == "replay" else ""
        click.echo(f"{count:,} {status}: {_BASES[basis]}{cases}")
    click.echo(f"{failures:,} of {failures + confirmed.total():,} trials failed the check")
    sys.exit(1 if failures else 0)
