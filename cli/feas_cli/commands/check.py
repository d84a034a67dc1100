from pathlib import Path

import click

from feas_cli import console
from feas_cli.commands import options


@click.command()
@options.config
@options.settings
@click.option("--show", is_flag=True, help="Print the problem as it was understood.")
@click.option(
    "--case", "number", type=click.IntRange(1), help="The case to show.  [default: the first few]"
)
@options.plugins
def check(
    config: Path,
    settings: tuple[str, ...],
    show: bool,
    number: int | None,
    plugins: tuple[Path, ...],
) -> None:
    """Validate a config and its files, without running it."""
    from feas_cli.commands.running import checked_experiment
    from feas_cli.diagnosis.statements import statement_lines

    experiment = checked_experiment(config, settings, plugins)
    if show or number:
        click.echo("\n".join(map(console.printable, statement_lines(experiment, number))))
    cases, unit = experiment.cases, experiment.unit
    trials = sum(case.settings.trials for case in cases)
    counts = f"{len(cases):,} case{'s' * (len(cases) > 1)}, {trials:,} {unit}{'s' * (trials > 1)}"
    console.say(f"{config} is valid: {counts}")
