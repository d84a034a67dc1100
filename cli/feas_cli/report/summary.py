"""What the trials of each case add up to."""

import json
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.hosting import caveats_text
from feas_cli.experiment.records import caveats_of
from feas_cli.experiment.store import Store, StoredCase, StoredRun

SUCCEEDED = (
    "status IN ('feasible', 'infeasible') OR status = 'not_found' AND "
    """(stopped_by IN ('discrepancy', 'ncp') OR details LIKE '%"reconstruction": {%') IS 1"""
)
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
    details: dict[str, Any]
    remark: tuple[int, str] | None  # the first feasible trial with a message, and that message
    caveats: Counter[str]  # how many trials have each

    @property
    def trials(self) -> int:
        return self.statuses.total()

    @property
    def success(self) -> float:
        """The share of trials that ended in a verdict, or in a fit to noisy data."""
        return self.successes / max(1, self.trials)

    @property
    def is_reconstruction(self) -> bool:
        """Of measured data, which no point fits exactly. Its trials are slices."""
        return "reconstruction" in self.details


def _without_caveats(message: str, caveats: str | None) -> str:
    return message.removesuffix(caveats_text(caveats_of(caveats))).removesuffix("; ")


def _remark(store: Store, case: StoredCase) -> tuple[int, str] | None:
    found = store.select(case, "trial, message, caveats", _QUALIFIED).fetchone()
    text = found and _without_caveats(*found[1:])
    return (found[0], text) if text else None


def _caveats(store: Store, case: StoredCase) -> Counter[str]:
    counts: Counter[str] = Counter()
    for caveats, count in store.select(case, "caveats, count(*)", _CAVEATED):
        counts.update(dict.fromkeys(caveats_of(caveats), count))
    return counts


def summarize(store: Store, run: StoredRun) -> list[Summary]:
    summaries = []
    for case in run.cases:
        statuses: Counter[str] = Counter()
        rules, successes = set(), 0
        columns = f"status, stopped_by, {SUCCEEDED}, count(*)"
        for status, rule, succeeded, count in store.select(case, columns, "GROUP BY 1, 2, 3"):
            statuses[status] += count
            successes += count if succeeded else 0
            rules |= {rule} if status == "not_found" and rule else set()
        figures = store.select(case, _FIGURES, _COUNTED).fetchone()
        method, message, caveats, details = store.select(
            case, "method, message, caveats, details", "ORDER BY trial LIMIT 1"
        ).fetchone() or ("", "", None, None)
        first = method, _without_caveats(message, caveats), json.loads(details or "{}")
        fields: Any = (*figures, store.fastest_point(case), sorted(rules), *first)
        fields += (_remark(store, case), _caveats(store, case))
        summaries.append(Summary(case, statuses, successes, *fields))
    return summaries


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
