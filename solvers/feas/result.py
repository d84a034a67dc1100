"""What a run returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np


class Status(StrEnum):
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "not_found"
    DIVERGED = "diverged"
    ERROR = "error"


@dataclass(frozen=True, slots=True, eq=False)
class History:
    """Thinned records of a run. `points` is kept up to dimension 3, and `error` given a truth."""

    iterations: np.ndarray
    sweeps: np.ndarray
    evaluations: np.ndarray
    max_violation: np.ndarray
    residual: np.ndarray
    proximity: np.ndarray
    error: np.ndarray | None = None
    points: np.ndarray | None = None


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Result:
    """The end of one trial.

    `point` is the last iterate. `residual` is the Euclidean norm of the violations, and
    `proximity` half the weighted sum of the squared distances to the cuts. `stopped_by` names the
    key of `Stop` that ended the run. A `certificate` is plain JSON data that `feas.verify` checks.
    `caveats` says what was assumed or taken on trust; `message` ends with the same sentences.
    """

    status: Status
    point: np.ndarray
    iterations: int
    evaluations: int
    max_violation: float
    residual: float
    proximity: float
    seconds: float
    method: str
    message: str = ""
    stopped_by: str | None = None
    objective: float | None = None
    certificate: dict[str, Any] | None = None
    history: History | None = None
    caveats: list[str] = field(default_factory=list)

    @property
    def feasible(self) -> bool:
        return self.status is Status.FEASIBLE


def with_caveats(result: Result, caveats: Iterable[str]) -> Result:
    joined = list(dict.fromkeys([*result.caveats, *caveats]))
    return result if joined == result.caveats else replace(result, caveats=joined)


def caveats_text(caveats: Iterable[str]) -> str:
    """How a result's message ends."""
    return "; ".join(f"caveat: {text}" for text in caveats)


def message_without_caveats(result: Result) -> str:
    return result.message.removesuffix(caveats_text(result.caveats)).removesuffix("; ")
