"""The tables of a run: its plan, its results and its rankings."""

from collections.abc import Sequence

from feas_cli.config.cases import Case
from feas_cli.experiment.store import Store, StoredRun
from feas_cli.report.prescription import prescription_table
from feas_cli.report.standings import Contest
from feas_cli.report.standings_tables import contest_tables
from feas_cli.report.summary import Summary, median_and_spread, ranked
from feas_cli.report.tables import METRICS, Caveat, Labels, Table, figure_text, point_text

_MOST_NOTES = 10


def _outcome(summary: Summary) -> str:
    if not summary.trials:
        return "not run"
    others = {
        "reconstructed"
        if summary.findings.is_reconstruction and status == "not_found"
        else status.replace("_", " "): count
        for status, count in sorted(summary.statuses.items())
        if status != "feasible"
    }
    if summary.point is None and len(others) == 1:
        status = next(iter(others))
        text = status if status in ("not found", "reconstructed") else f"not found: {status}"
    else:
        counts = (f"{count} of {summary.trials} {status}" for status, count in others.items())
        paired = summary.findings.is_complex
        point = [] if summary.findings.is_reconstruction else [point_text(summary.point, paired)]
        text = "; ".join([*point, *counts]) or "reconstructed"
    if summary.caveats:
        text += "; with a caveat" if len(summary.caveats) == 1 else "; with caveats"
    lacking = summary.case.trials - summary.trials
    return f"{text}; {lacking} not run" if lacking else text


def _joined(said: dict[str, list[int]], cases: int, kind: type[str] = str) -> list[str]:
    """Each text once, with the numbers of its cases unless it holds for all."""
    notes = []
    for text, numbers in list(said.items())[:_MOST_NOTES]:
        listed = ", ".join(map(str, sorted(numbers)[:12])) + ", ..." * (len(numbers) > 12)
        notes.append(kind(text if len(numbers) == cases else f"no. {listed}: {text}"))
    if len(said) > _MOST_NOTES:
        notes.append(f"and {len(said) - _MOST_NOTES} more; 'feas export' has each trial's message")
    return notes


def _caveat_notes(summaries: list[Summary]) -> list[str]:
    said: dict[str, list[int]] = {}
    for summary in summaries:
        for text, count in summary.caveats.items():
            share = "" if count == summary.trials else f" on {count} of {summary.trials} trials"
            said.setdefault(f"caveat{share}: {text}", []).append(summary.case.number)
    return _joined(said, len(summaries), Caveat)


def _message_notes(summaries: list[Summary]) -> list[str]:
    """What the first trial of each case had to say.

    A remark on a feasible point qualifies the result, so those come first.
    """
    said: dict[str, list[int]] = {}
    for summary in sorted(summaries, key=lambda each: not each.remark):
        if summary.remark and summary.remark[1] != summary.message:
            said.setdefault("trial {}: {}".format(*summary.remark), []).append(summary.case.number)
        method = summary.method if ":" in summary.method else ""
        message = summary.message
        if message and len(summary.statuses) > 1:
            message = f"trial 0: {message}"
        if text := "; ".join(filter(None, [method, message])):
            said.setdefault(text, []).append(summary.case.number)
    return _joined(said, len(summaries))


def results_table(
    store: Store, run: StoredRun, summaries: list[Summary], statistics: bool = False
) -> Table:
    """The paper's columns, and others where they have something to show."""
    labels = Labels(run.cases)
    columns = {
        "min iter.": [figure_text(each.least, 0) for each in summaries],
        "max iter.": [figure_text(each.most, 0) for each in summaries],
        "average iter.": [figure_text(each.average, 1) for each in summaries],
    }
    if reconstructs := all(each.findings.is_reconstruction for each in summaries):
        columns = {"slices": [str(case.trials) for case in run.cases], **columns}
    if statistics:
        medians, spreads = zip(*(median_and_spread(store, case) for case in run.cases), strict=True)
        columns["median iter."] = [figure_text(each, 1) for each in medians]
        columns["std. dev."] = [figure_text(each, 1) for each in spreads]
        columns["success"] = [f"{each.success:.0%}" for each in summaries]
    if any(each.objective is not None for each in summaries):
        columns["objective"] = [figure_text(each.objective) for each in summaries]
    if any(
        each.findings.metrics is not None
        or each.findings.is_reconstruction
        or {"discrepancy", "stagnation"} & set(each.rules)
        for each in summaries
    ):
        columns["ended by"] = [", ".join(each.rules) for each in summaries]
        columns["residual"] = [figure_text(each.residual) for each in summaries]
    for metric, heading in METRICS.items():
        values = [(each.findings.metrics or {}).get(metric) for each in summaries]
        if any(value is not None for value in values):
            columns[heading] = list(map(figure_text, values))
    columns["outcome" if reconstructs else "feasible point"] = list(map(_outcome, summaries))
    rows = [
        [str(case.number), *labels.cells(case), *cells]
        for case, *cells in zip(run.cases, *columns.values(), strict=True)
    ]
    figure = summaries[0].findings.lines if len(summaries) == 1 else ()
    header = ["no.", *labels.names.values(), *columns]
    notes = [*_message_notes(summaries), *_caveat_notes(summaries)]
    return Table(run.name, header, rows, notes, figure=figure)


def ranking_table(run: StoredRun, summaries: list[Summary], by: str) -> Table:
    labels = Labels(run.cases)
    rows = [
        [
            str(rank),
            str(each.case.number),
            *labels.cells(each.case),
            f"{each.success:.0%}",
            figure_text(each.evaluations, 1),
            figure_text(each.seconds),
        ]
        for rank, each in enumerate(ranked(summaries, by), 1)
    ]
    return Table(
        f"Ranking by success rate, then {by}",
        ["rank", "no.", *labels.names.values(), "success", "evaluations", "seconds"],
        rows,
        naming=2,
    )


def plan_table(name: str, cases: Sequence[Case]) -> Table:
    labels = Labels(cases)
    rows = [
        [
            str(case.number),
            *labels.cells(case),
            case.settings.solver.type,
            str(case.settings.trials),
        ]
        for case in cases
    ]
    total = f"{len(cases):,} cases, {sum(case.settings.trials for case in cases):,} trials"
    return Table(name, ["no.", *labels.names.values(), "runs with", "trials"], rows, [total])


def all_tables(
    store: Store,
    run: StoredRun,
    summaries: list[Summary],
    contest: Contest,
    statistics: bool,
    rank_by: str | None,
) -> dict[str, Table]:
    """The tables of a run, by the stem of their files."""
    tables = {
        "table": results_table(store, run, summaries, statistics),
        "prescription": prescription_table(summaries),
        "ranking": ranking_table(run, summaries, rank_by) if rank_by else None,
        **contest_tables(contest, rank_by),
    }
    return {stem: table for stem, table in tables.items() if table}


def worth_showing(tables: dict[str, Table]) -> list[Table]:
    """A ranking of cases puts easy problems first, so one of solvers takes its place."""
    hidden = "ranking" if "solvers" in tables else None
    return [table for stem, table in tables.items() if stem != hidden]
