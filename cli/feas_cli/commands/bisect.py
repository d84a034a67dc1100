from pathlib import Path

import click

from feas_cli.commands import options


@click.command()
@options.config
@click.argument("span", metavar="KEY=LOW:HIGH")
@click.option(
    "--precision",
    type=click.FloatRange(0, min_open=True),
    help="How near the two values must be.  [default: four digits]",
)
@options.settings
@click.option(
    "--case", "number", type=click.IntRange(1), help="The case to vary, if there are several."
)
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="The results folder.  [default: results/<name>]"
)
@options.jobs
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
@options.plugins
def bisect(
    config: Path,
    span: str,
    precision: float | None,
    settings: tuple[str, ...],
    number: int | None,
    out: Path | None,
    jobs: int | None,
    as_json: bool,
    plugins: tuple[Path, ...],
) -> None:
    """Find the value of a key at which the verdict changes.

    Each value tried is stored with its point or proof, for `feas verify`.
    """
    import contextlib
    import sys

    from feas_cli import console
    from feas_cli.config.overrides import parse_setting
    from feas_cli.diagnosis.bisection import bisection
    from feas_cli.diagnosis.varied_key import VariedKey
    from feas_cli.experiment.store import Store
    from feas_cli.report.json_output import JSON_FORMAT, strict_json

    with contextlib.redirect_stdout(sys.stderr):  # a plug-in's prints must not spoil the output
        varied = VariedKey(config, span, list(map(parse_setting, settings)), list(plugins), number)
        folder = out or varied.experiment.default_folder()
        with Store.writing(folder) as store:
            bracket = bisection(varied, store, precision, jobs, quiet=as_json)
    if as_json:
        heading = {"format": JSON_FORMAT, "name": varied.experiment.name, "results": str(folder)}
        click.echo(strict_json(heading | bracket.as_json()))
    else:
        click.echo("\n".join(map(console.printable, bracket.lines())))
    console.note(f"results are in {folder}")
    if errors := list(bracket.statuses.values()).count("error"):
        console.complain(f"{errors:,} trial{'s' * (errors > 1)} ended in error")
        sys.exit(1)
