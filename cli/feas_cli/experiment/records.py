"""A trial as the store keeps it."""

import dataclasses
import json
import math
from typing import Any, NamedTuple

import numpy as np

import feas
from feas.hosting import Presentation, message_without_caveats, part_count, sets_around
from feas_cli.experiment.array_files import LARGEST_INLINE
from feas_cli.experiment.presentations import (
    Exported,
    stored_export,
    stored_findings,
    stored_pictures,
)


class Record(NamedTuple):
    """A row of the table of trials. `presentations.py` writes and reads what the model adds."""

    trial: int
    status: str
    iterations: int = 0
    evaluations: int = 0
    max_violation: float | None = None
    residual: float | None = None
    proximity: float | None = None
    objective: float | None = None
    seconds: float = 0.0
    method: str = ""
    message: str = ""
    stopped_by: str | None = None
    point: bytes | np.ndarray = b""  # little-endian doubles, or an array if it is large
    certificate: str | None = None  # JSON, as the next two are
    history: str | None = None
    caveats: str | None = None
    bare_message: str | None = None  # without the caveats, if it has any
    findings: str | None = None
    is_reconstruction: bool | None = None  # repeats a finding, so that queries can count successes
    pictures: str | None = None
    exhibit: bytes | None = None  # the pictures' arrays
    layout: str | None = None  # of what is exported
    arrays: bytes | None = None


def point_of(stored: bytes | np.ndarray) -> np.ndarray:
    return stored.astype(float) if isinstance(stored, np.ndarray) else np.frombuffer(stored, "<f8")


def caveats_of(stored: str | None) -> list[str]:
    return json.loads(stored) if stored else []


def _kept_point(point: np.ndarray, is_estimate: bool) -> bytes | np.ndarray:
    """A large estimate from noisy data needs no more than single precision."""
    point = point.astype("<f8", copy=False)
    if point.nbytes <= LARGEST_INLINE:
        return point.tobytes()
    return point.astype("<f4") if is_estimate else point


def _history_text(history: feas.History) -> str:
    columns = {field.name: getattr(history, field.name) for field in dataclasses.fields(history)}
    return json.dumps(
        {name: values.tolist() for name, values in columns.items() if values is not None}
    )


def _presented_columns(
    presentation: Presentation, point: np.ndarray, trial: int, parts: int
) -> dict[str, Any]:
    """Only a case's first trial, or its middle slice, keeps the pictures."""
    columns: dict[str, Any] = {}
    if findings := presentation.findings:
        columns["findings"] = stored_findings(findings)
        if findings.is_reconstruction:
            columns["is_reconstruction"] = True
    if presentation.pictures and trial == parts // 2:
        columns["pictures"], columns["exhibit"] = stored_pictures(presentation.pictures)
    if presentation.arrays:
        exported = Exported(presentation.arrays, presentation.attributes, parts)
        columns["layout"], columns["arrays"] = stored_export(exported, point)
    return columns


def record_of(
    prepared: feas.Prepared, trial: int, result: feas.Result, draws_plane: bool
) -> Record:
    point, history, problem = result.point, result.history, prepared.problem
    if np.iscomplexobj(point):  # kept as each real part, followed by the imaginary part
        point = point.view(float)
    shown = prepared.model.present(problem, point) if math.isfinite(result.residual) else None
    if trial == 0 and draws_plane and len(point) == 2 and history and history.points is not None:
        shown = shown or Presentation()
        shown = shown._replace(pictures=[*shown.pictures, sets_around(problem, history.points)])
    columns = _presented_columns(shown, point, trial, part_count(prepared.model)) if shown else {}
    is_estimate = "is_reconstruction" in columns and result.status is feas.Status.NOT_FOUND
    return Record(
        trial,
        result.status.value,
        result.iterations,
        result.evaluations,
        result.max_violation,
        result.residual,
        result.proximity,
        result.objective,
        result.seconds,
        result.method,
        result.message,
        result.stopped_by,
        _kept_point(point, is_estimate),
        json.dumps(result.certificate) if result.certificate else None,
        _history_text(history) if history else None,
        json.dumps(result.caveats) if result.caveats else None,
        message_without_caveats(result) if result.caveats else None,
        **columns,
    )
