"""The flow that `run`, `sweep` and `check` share."""

import contextlib
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from feas_cli import console
from feas_cli.config.experiment import Experiment, load_experiment
from feas_cli.config.grid import parse_axis
from feas_cli.config.overrides import parse_setting
from feas_cli.experiment.progress import reporting
from feas_cli.experiment.runner import run_experiment
from feas_cli.experiment.store import Store
from feas_cli.report import formats
from feas_cli.report.json_output import JSON_FORMAT, strict_json, write_json
from feas_cli.report.run_tables import all_tables, plan_table, worth_showing
from feas_cli.report.standings import Contest
from feas_cli.report.summary import summarize


def checked_experiment(
    config: Path,
    settings: Sequence[str],
    plugins: Sequence[Path],
    grid: Sequence[str] = (),
    skip_unreadable: bool = False,
) -> Experiment:
    overrides, axes = list(map(parse_setting, settings)), list(map(parse_axis, grid))
    experiment = load_experiment(config, overrides, axes, list(plugins), skip_unreadable)
    for reason in experiment.skipped:
        console.warn(f"skipped: {reason}")
    for line in experiment.notes():
        console.note(line)
    for caution in experiment.check():
        console.warn(caution)
    return experiment


def _show_plan(experiment: Experiment, as_json: bool) -> None:
    if not as_json:
        formats.show(plan_table(experiment.name, experiment.cases))
        return
    cases = [
        {"case": case.number, "parameters": case.parameters, "planned_trials": case.settings.trials}
        for case in experiment.cases
    ]
    click.echo(strict_json({"format": JSON_FORMAT, "name": experiment.name, "cases": cases}))


def run_and_report(
    config: Path,
    settings: Sequence[str],
    out: Path | None,
    jobs: int | None,
    as_json: bool,
    stats: bool,
    plugins: Sequence[Path],
    scheduler: str | None,
    fail_fast: bool,
    skip_unreadable: bool,
    dry_run: bool,
    grid: Sequence[str] = (),
    rank_by: str | None = None,
) -> None:
    output = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):  # a plug-in's prints must not spoil the results
        experiment = checked_experiment(config, settings, plugins, grid, skip_unreadable)
    if dry_run:
        _show_plan(experiment, as_json)
        return
    folder = out or experiment.default_folder()
    with Store.writing(folder) as store:
        with (
            contextlib.redirect_stdout(sys.stderr),
            reporting(experiment.name, experiment.unit) as observer,
        ):
            run = run_experiment(experiment, store, jobs, scheduler, fail_fast, observer)
        summaries, contest = summarize(store, run), Contest(store, run.cases)
        tables = all_tables(store, run, summaries, contest, stats, rank_by)
        tables.get("solvers", tables["table"]).notes.extend(
            f"skipped: {reason}" for reason in experiment.skipped
        )
        for stem, table in tables.items():
            formats.write_table(table, folder, stem)
        if as_json:
            write_json(store, run, summaries, output, rank_by, experiment.skipped)
        for table in () if as_json else worth_showing(tables):
            formats.show(table)
    console.note(f"results are in {folder}")
    if any(summary.findings.is_reconstruction for summary in summaries):
        console.note(f"to get the images: feas export {shlex.quote(str(folder))} volume.tif")
    elif "solvers" in tables:
        console.note(f"to draw the performance profiles: feas report {shlex.quote(str(folder))}")
    if disputed := [each.problem for each in contest.contradictions]:
        console.complain(f"the solvers' verdicts differ on {'; '.join(disputed)}", "CONTRADICTION")
    if errors := sum(summary.statuses["error"] for summary in summaries):
        console.complain(f"{errors:,} trial{'s' * (errors > 1)} ended in error")
        sys.exit(1)
