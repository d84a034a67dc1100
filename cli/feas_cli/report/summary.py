"""What the trials of each case add up to."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from feas.hosting import Findings
from feas_cli.experiment.presentations import findings_of
from feas_cli.experiment.records import caveats_of
from feas_cli.experiment.store import Store, StoredCase, StoredRun

SUCCEEDED = (
    "status IN ('feasible', 'infeasible') OR status = 'not_found' AND "
    "(stopped_by IN ('discrepancy', 'ncp') OR is_reconstruction) IS 1"
)
_BARE_MESSAGE = "coalesce(bare_message, message)"
_COUNTED = "AND status != 'error'"
_QUALIFIED = "AND status = 'feasible' AND message != '' ORDER BY trial LIMIT 1"
_CAVEATED = "AND caveats IS NOT NULL GROUP BY caveats ORDER BY min(trial) LIMIT 100"
_FIGURES = (
    "min(iterations), max(iterations), avg(iterations), avg(evaluations), avg(seconds), "
    "avg(residual), avg(objective)"
)


@dataclass(frozen=True)
class Summary:
    """Means and extremes are over all the stored trials but those that ended in error."""

    case: StoredCase
    statuses: Counter[str]
    successes: int
    least: int | None
    most: int | None
    average: float | None
    evaluations: float | None
    seconds: float | None
    residual: float | None
    objective: float | None
    point: np.ndarray | None  # of the feasible trial with the fewest iterations
    rules: list[str]  # that ended the trials without a verdict
    method: str  # this and the next two are the first trial's
    message: str
    findings: Findings
    remark: tuple[int, str] | None  # the first feasible trial with a message, and that message
    caveats: Counter[str]  # how many trials have each

    @property
    def trials(self) -> int:
        return self.statuses.total()

    @property
    def success(self) -> float:
        """The share of trials that ended in a verdict, or in a fit to noisy data."""
        return self.successes / max(1, self.trials)


def _remark(store: Store, case: StoredCase) -> tuple[int, str] | None:
    trial, text = store.select(case, f"trial, {_BARE_MESSAGE}", _QUALIFIED).fetchone() or (0, "")
    return (trial, text) if text else None


def _caveats(store: Store, case: StoredCase) -> Counter[str]:
    counts: Counter[str] = Counter()
    for caveats, count in store.select(case, "caveats, count(*)", _CAVEATED):
        counts.update(dict.fromkeys(caveats_of(caveats), count))
    return counts


def _summary(store: Store, case: StoredCase) -> Summary:
    statuses: Counter[str] = Counter()
    rules, successes = set(), 0
    columns = f"status, stopped_by, {SUCCEEDED}, count(*)"
    for status, rule, succeeded, count in store.select(case, columns, "GROUP BY 1, 2, 3"):
        statuses[status] += count
        if succeeded:
            successes += count
        if status == "not_found" and rule:
            rules.add(rule)
    least, most, average, evaluations, seconds, residual, objective = store.select(
        case, _FIGURES, _COUNTED
    ).fetchone()
    first = store.select(case, f"method, {_BARE_MESSAGE}, findings", "ORDER BY trial LIMIT 1")
    method, message, findings = first.fetchone() or ("", "", None)
    return Summary(
        case,
        statuses,
        successes,
        least,
        most,
        average,
        evaluations,
        seconds,
        residual,
        objective,
        store.fastest_point(case),
        sorted(rules),
        method,
        message,
        findings_of(findings),
        _remark(store, case),
        _caveats(store, case),
    )


def summarize(store: Store, run: StoredRun) -> list[Summary]:
    return [_summary(store, case) for case in run.cases]


def median_and_spread(store: Store, case: StoredCase) -> tuple[float | None, float | None]:
    """Of the iterations; the spread is the sample standard deviation."""
    counts = np.fromiter((count for (count,) in store.select(case, "iterations", _COUNTED)), float)
    median = float(np.median(counts)) if len(counts) else None
    return median, float(counts.std(ddof=1)) if len(counts) > 1 else None


def ranked(summaries: list[Summary], by: str) -> list[Summary]:
    """By success rate, and then by cost: iterations of different methods do not compare."""

    def rank(summary: Summary) -> tuple[float, float]:
        cost = summary.seconds if by == "time" else summary.evaluations
        return -summary.success, math.inf if cost is None else cost

    return sorted(summaries, key=rank)
