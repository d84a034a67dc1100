"""A trial as the store keeps it."""

import dataclasses
import io
import json
import math
from typing import Any, NamedTuple

import numpy as np

import feas
from feas.hosting import Model, ModelInParts, part_count, sets_around
from feas_cli.experiment.array_files import LARGEST_INLINE


class Record(NamedTuple):
    """`point` is little-endian doubles, or an array if it is large. `exhibit` and `arrays` are
    NumPy archives, and the other texts after `point` are JSON. `layout` describes what is exported.
    """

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
    point: bytes | np.ndarray = b""
    certificate: str | None = None
    history: str | None = None
    details: str | None = None
    exhibit: bytes | None = None
    layout: str | None = None
    arrays: bytes | None = None
    caveats: str | None = None


def point_of(stored: bytes | np.ndarray) -> np.ndarray:
    return stored.astype(float) if isinstance(stored, np.ndarray) else np.frombuffer(stored, "<f8")


def caveats_of(stored: str | None) -> list[str]:
    return json.loads(stored) if stored else []


def arrays_of(blob: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        return dict(archive)


def _archive(arrays: dict[str, Any]) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def _as_point(array: np.ndarray, point: np.ndarray) -> dict[str, Any] | None:
    """How to get the array from the point, if it is only that in another shape."""
    if array.size == point.size and array.dtype.kind == "f":
        for order in ("C", "F"):
            if np.array_equal(array.ravel(order), point.astype(array.dtype, copy=False)):
                return {"shape": array.shape, "dtype": array.dtype.str, "order": order}
    return None


def _export_of(
    model: Model, problem: feas.Problem, point: np.ndarray
) -> tuple[str | None, bytes | None]:
    """The layout, and the archive of those arrays that the point does not give."""
    if not (arrays := model.arrays(problem, point)):
        return None, None
    forms = {name: _as_point(array, point) for name, array in arrays.items()}
    layout = {"arrays": forms, "parts": part_count(model), "attributes": model.array_attributes()}
    others = {name: array for name, array in arrays.items() if not forms[name]}
    return json.dumps(layout), _archive(others) if others else None


def exported_arrays(
    point: bytes | np.ndarray, layout: dict[str, Any], archive: bytes | None
) -> dict[str, np.ndarray]:
    """What the model made of a stored trial, with the main array first; or else the point."""
    values, others = point_of(point), arrays_of(archive) if archive else {}
    return {
        name: values.astype(form["dtype"]).reshape(form["shape"], order=form["order"])
        if form
        else others[name]
        for name, form in layout.get("arrays", {}).items()
    } or {"point": values}


def _kept_point(model: Model, result: feas.Result) -> bytes | np.ndarray:
    """A large reconstruction from noisy data needs no more than single precision."""
    point = result.point.astype("<f8", copy=False)
    if point.nbytes <= LARGEST_INLINE:
        return point.tobytes()
    is_estimate = isinstance(model, ModelInParts) and result.status is feas.Status.NOT_FOUND
    return point.astype("<f4") if is_estimate else point


def _history_text(history: feas.History) -> str:
    columns = {field.name: getattr(history, field.name) for field in dataclasses.fields(history)}
    return json.dumps(
        {name: values.tolist() for name, values in columns.items() if values is not None}
    )


def record_of(
    prepared: feas.Prepared, trial: int, result: feas.Result, draws_plane: bool
) -> Record:
    """A case's first trial, or middle slice, also keeps what the report draws."""
    if np.iscomplexobj(result.point):  # kept as each real part, followed by the imaginary part
        result = dataclasses.replace(result, point=result.point.view(float))
    model, is_finite = prepared.model, math.isfinite(result.residual)
    shown = model.exhibit(prepared.problem, result.point) if is_finite else {}
    history, details, exhibit = result.history, None, None
    if (
        trial == 0
        and draws_plane
        and len(result.point) == 2
        and history
        and history.points is not None
    ):
        shown |= sets_around(prepared.problem, history.points)
    if shown:
        arrays: dict[str, Any] = {
            name: shown.pop(name) for name in list(shown) if isinstance(shown[name], np.ndarray)
        }
        details = json.dumps(shown)
        if arrays and trial == part_count(model) // 2:
            exhibit = _archive(arrays)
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
        _kept_point(model, result),
        json.dumps(result.certificate) if result.certificate else None,
        _history_text(history) if history else None,
        details,
        exhibit,
        *(_export_of(model, prepared.problem, result.point) if is_finite else (None, None)),
        json.dumps(result.caveats) if result.caveats else None,
    )
