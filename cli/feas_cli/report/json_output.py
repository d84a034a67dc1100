"""The `--json` document, written trial by trial so that memory stays flat."""

import dataclasses
import json
import math
from collections.abc import Sequence
from typing import Any, TextIO

from feas.hosting import Findings
from feas_cli.experiment.presentations import findings_of
from feas_cli.experiment.records import caveats_of, point_of
from feas_cli.experiment.store import Store, StoredRun
from feas_cli.report.standings import Contest
from feas_cli.report.summary import Summary, ranked
from feas_cli.report.tables import Labels

JSON_FORMAT = 1

FIELDS = (
    "trial",
    "status",
    "iterations",
    "evaluations",
    "max_violation",
    "residual",
    "proximity",
    "objective",
    "seconds",
    "method",
    "message",
    "stopped_by",
)

_ENCODER = json.JSONEncoder(allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def strict_json(value: Any) -> str:
    """JSON has no NaN or infinity, so they become null."""
    try:
        return _ENCODER.encode(value)
    except ValueError:
        return _ENCODER.encode(_finite(value))


def _published(findings: Findings) -> dict[str, Any]:
    """The keys that a trial's findings add to its JSON."""
    keys: dict[str, Any] = {}
    if findings.metrics is not None:
        keys["metrics"] = findings.metrics
    if findings.goals:
        keys["prescription"] = [
            [
                goal.structure,
                goal.quantity,
                "<=" if goal.is_upper else ">=",
                goal.limit,
                goal.achieved,
            ]
            for goal in findings.goals
        ]
    if findings.is_complex:
        keys["complex"] = True
    return keys


def _write_trials(store: Store, summary: Summary, output: TextIO) -> None:
    columns = ", ".join([*FIELDS, "caveats", "point", "certificate", "findings"])
    rows = store.select(summary.case, columns)
    for place, (*plain, caveats, point, certificate, findings) in enumerate(rows):
        trial = dict(zip(FIELDS, plain, strict=True))
        trial["caveats"] = caveats_of(caveats)
        trial["point"] = point_of(point).tolist() or None
        if certificate:
            trial["certificate"] = json.loads(certificate)
        if findings:
            trial |= _published(findings_of(findings))
        output.write(("," if place else "") + strict_json(trial))


def write_json(
    store: Store,
    run: StoredRun,
    summaries: list[Summary],
    output: TextIO,
    rank_by: str | None = None,
    skipped: Sequence[str] = (),
) -> None:
    heading: dict[str, Any] = {"format": JSON_FORMAT, "name": run.name}
    contest, labels = Contest(store, run.cases), Labels(run.cases)
    if rank_by:
        heading["ranking"] = [each.case.number for each in ranked(summaries, rank_by)]
    if rank_by and contest.is_fair:
        heading["solver_ranking"] = list(map(dataclasses.asdict, contest.standings(rank_by)))
    if len(contest.solvers) > 1:
        heading["contradictions"] = list(map(dataclasses.asdict, contest.contradictions))
    if skipped:
        heading["skipped"] = list(skipped)
    output.write(strict_json(heading)[:-1] + ', "cases": [')
    for place, summary in enumerate(summaries):
        case = {
            "case": summary.case.number,
            "label": labels.of(summary.case),
            "parameters": summary.case.parameters,
            "min_iterations": summary.least,
            "max_iterations": summary.most,
            "average_iterations": summary.average,
            "success_rate": summary.success,
            "point": None if summary.point is None else summary.point.tolist(),
        }
        output.write((",\n" if place else "\n") + strict_json(case)[:-1] + ', "trials": [')
        _write_trials(store, summary, output)
        output.write("]}")
    output.write("]}\n")
