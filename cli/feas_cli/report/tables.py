"""The tables that feas shows, as rows of text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from feas_cli.config.overrides import value_at
from feas_cli.experiment.store import Store, StoredRun
from feas_cli.report.summary import Summary, median_and_spread, ranked

_COORDINATES_SHOWN = 6
_MOST_NOTES = 10
METRICS = {
    "relative_error": "relative error",
    "psnr": "PSNR (dB)",
    "total_variation": "total variation",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)


class Parameterized(Protocol):
    @property
    def parameters(self) -> dict[str, Any]: ...
    @property
    def config(self) -> dict[str, Any]: ...


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        more = ", ..." if len(value) > _COORDINATES_SHOWN else ""
        return f"({', '.join(map(value_text, value[:_COORDINATES_SHOWN]))}{more})"
    if isinstance(value, dict):
        inner = ", ".join(
            f"{key}={value_text(each)}" for key, each in value.items() if key != "type"
        )
        return f"{value.get('type', '')}({inner})" if inner else value_text(value.get("type"))
    return "" if value is None else str(value)


def figure_text(value: float | None, decimals: int | None = None) -> str:
    if value is None:
        return ""
    return f"{value:.4g}" if decimals is None else f"{value:.{decimals}f}".removesuffix(".0")


def point_text(point: Sequence[float] | np.ndarray | None) -> str:
    if point is None:
        return "not found"
    long = len(point) > _COORDINATES_SHOWN
    shown = point[:3] if long else point
    form = "z.3f" if 1e-2 <= max(map(abs, shown)) < 1e6 or not any(shown) else "z.3g"
    return f"({', '.join(format(each, form) for each in shown)}{', ...' if long else ''})"


def parameter_names(cases: Sequence[Parameterized]) -> dict[str, str]:
    """The swept keys, each with the shortest ending that tells it from the others."""
    keys = list(dict.fromkeys(key for case in cases for key in case.parameters))

    def ending(key: str) -> str:
        steps = key.split(".")
        vague = steps[-1] in ("type", "min", "max") or steps[-1].isdecimal()
        return ".".join(steps[-2:] if vague else steps[-1:]).removesuffix(".type")

    counts = Counter(map(ending, keys))
    return {key: ending(key) if counts[ending(key)] == 1 else key for key in keys}


def parameter_value(case: Parameterized, key: str) -> Any:
    return case.parameters[key] if key in case.parameters else value_at(case.config, key)


def parameter_cells(case: Parameterized, names: dict[str, str]) -> list[str]:
    return [value_text(parameter_value(case, key)) for key in names]


def case_label(case: Parameterized, names: dict[str, str]) -> str:
    pairs = zip(names.values(), parameter_cells(case, names), strict=True)
    return ", ".join(
        text if name == "solver" else f"{name} = {text}" for name, text in pairs if text
    )


def _outcome(summary: Summary) -> str:
    if not summary.trials:
        return "not run"
    others = {
        status.replace("_", " "): count
        for status, count in sorted(summary.statuses.items())
        if status != "feasible"
    }
    if summary.point is None and len(others) == 1:
        status = next(iter(others))
        text = "not found" if status == "not found" else f"not found: {status}"
    else:
        counts = (f"{count} of {summary.trials} {status}" for status, count in others.items())
        text = "; ".join([point_text(summary.point), *counts])
    lacking = summary.case.trials - summary.trials
    return f"{text}; {lacking} not run" if lacking else text


def _notes(summaries: list[Summary]) -> list[str]:
    """What the first trial of each case had to say, with like messages joined."""
    said: dict[str, list[int]] = {}
    for summary in summaries:
        method = summary.method if ":" in summary.method else ""
        message = summary.message
        if message and len(summary.statuses) > 1:
            message = f"trial 0: {message}"
        if text := "; ".join(filter(None, [method, message])):
            said.setdefault(text, []).append(summary.case.number)
    notes = [
        text
        if len(numbers) == len(summaries)
        else f"no. {', '.join(map(str, numbers[:12]))}{', ...' * (len(numbers) > 12)}: {text}"
        for text, numbers in said.items()
    ]
    return notes[:_MOST_NOTES] + [
        f"and {len(notes) - _MOST_NOTES} more; 'feas export' has each trial's message"
    ] * (len(notes) > _MOST_NOTES)


def results_table(
    store: Store, run: StoredRun, summaries: list[Summary], statistics: bool = False
) -> Table:
    """The paper's columns, and others where they have something to show."""
    names = parameter_names(run.cases)
    columns = {
        "min iter.": [figure_text(each.least, 0) for each in summaries],
        "max iter.": [figure_text(each.most, 0) for each in summaries],
        "average iter.": [figure_text(each.average, 1) for each in summaries],
    }
    if statistics:
        medians, spreads = zip(*(median_and_spread(store, case) for case in run.cases), strict=True)
        columns["median iter."] = [figure_text(each, 1) for each in medians]
        columns["std. dev."] = [figure_text(each, 1) for each in spreads]
        columns["success"] = [f"{each.success:.0%}" for each in summaries]
    if any(each.objective is not None for each in summaries):
        columns["objective"] = [figure_text(each.objective) for each in summaries]
    if any(
        "metrics" in each.details or {"discrepancy", "stagnation"} & set(each.rules)
        for each in summaries
    ):
        columns["ended by"] = [", ".join(each.rules) for each in summaries]
        columns["residual"] = [figure_text(each.residual) for each in summaries]
    for metric, heading in METRICS.items():
        if any(metric in each.details.get("metrics", ()) for each in summaries):
            columns[heading] = [
                figure_text(each.details.get("metrics", {}).get(metric)) for each in summaries
            ]
    columns["feasible point"] = list(map(_outcome, summaries))
    rows = [
        [str(case.number), *parameter_cells(case, names), *cells]
        for case, *cells in zip(run.cases, *columns.values(), strict=True)
    ]
    return Table(run.name, ["no.", *names.values(), *columns], rows, _notes(summaries))


def ranking_table(run: StoredRun, summaries: list[Summary], by: str) -> Table:
    names = parameter_names(run.cases)
    rows = [
        [
            str(rank),
            str(each.case.number),
            *parameter_cells(each.case, names),
            f"{each.success:.0%}",
            figure_text(each.evaluations, 1),
            figure_text(each.seconds),
        ]
        for rank, each in enumerate(ranked(summaries, by), 1)
    ]
    return Table(
        f"Ranking by success rate, then {by}",
        ["rank", "no.", *names.values(), "success", "evaluations", "seconds"],
        rows,
    )


def prescription_table(summaries: list[Summary]) -> Table | None:
    """Each limit of a radiotherapy problem, met or missed by the first trial's point."""
    rows = []
    for each in summaries:
        for structure, quantity, sense, limit, achieved in each.details.get("prescription", ()):
            excess = achieved - limit if sense == "<=" else limit - achieved
            verdict = "met" if excess <= each.case.tolerance else f"missed by {excess:.3g}"
            rows.append(
                [
                    str(each.case.number),
                    structure,
                    f"{quantity} {sense} {limit:g}",
                    f"{achieved:.3f}",
                    verdict,
                ]
            )
    header = ["no.", "structure", "limit", "achieved", "verdict"]
    notes = ["For research, not for treatment."]
    return Table("Prescription", header, rows, notes) if rows else None


def plan_table(name: str, cases: Sequence[Any]) -> Table:
    names = parameter_names(cases)
    rows = [
        [
            str(case.number),
            *parameter_cells(case, names),
            case.settings.solver.type,
            str(case.settings.trials),
        ]
        for case in cases
    ]
    total = f"{len(cases):,} cases, {sum(case.settings.trials for case in cases):,} trials"
    return Table(name, ["no.", *names.values(), "runs with", "trials"], rows, [total])


def all_tables(
    store: Store, run: StoredRun, summaries: list[Summary], statistics: bool, rank_by: str | None
) -> dict[str, Table]:
    """The tables of a run, by the stem of their files."""
    tables = {
        "table": results_table(store, run, summaries, statistics),
        "prescription": prescription_table(summaries),
        "ranking": ranking_table(run, summaries, rank_by) if rank_by else None,
    }
    return {stem: table for stem, table in tables.items() if table}
