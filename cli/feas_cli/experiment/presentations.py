"""A model's presentation of a point, to and from the texts and archives that the store keeps."""

import io
import json
import typing
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from feas.hosting import Attributes, Findings, GoalOutcome, Picture
from feas_cli.experiment.store_formats import current_array_name

_PICTURE_KINDS = {kind.__name__: kind for kind in typing.get_args(Picture)}
_NO_FINDINGS = Findings()


def _archive(arrays: dict[str, Any]) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def _arrays_in(archive: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return dict(arrays)


def stored_findings(findings: Findings) -> str:
    """Fields at their defaults are left out, since every trial has a copy."""
    fields = zip(Findings._fields, findings, _NO_FINDINGS, strict=True)
    return json.dumps({name: value for name, value, default in fields if value != default})


def findings_of(stored: str | None) -> Findings:
    if not stored:
        return _NO_FINDINGS
    fields = json.loads(stored)
    goals = [GoalOutcome(*goal) for goal in fields.pop("goals", ())]
    return Findings(goals=goals, **fields)


def stored_pictures(pictures: Sequence[Picture]) -> tuple[str, bytes]:
    """The plain fields of each kind as JSON, and an archive of the arrays, named `Kind.field`."""
    plain: dict[str, dict[str, Any]] = {}
    arrays = {}
    for picture in pictures:
        plain[kind := type(picture).__name__] = {}
        for field, value in vars(picture).items():
            if isinstance(value, np.ndarray):
                arrays[f"{kind}.{field}"] = value
            else:
                plain[kind][field] = value
    return json.dumps(plain), _archive(arrays)


def picture_kinds(plain: str) -> set[type]:
    return {_PICTURE_KINDS[name] for name in json.loads(plain)}


def picture_of(kind: type, plain: str, archive: bytes) -> Any:
    """None if the archive lacks it, as an older store's may."""
    arrays = {}
    for name, array in _arrays_in(archive).items():
        owner, _, field = current_array_name(name).partition(".")
        if owner == kind.__name__:
            arrays[field] = array
    return kind(**json.loads(plain)[kind.__name__], **arrays) if arrays else None


class Exported(NamedTuple):
    """What `feas export` writes of one trial, with the main array first."""

    arrays: dict[str, np.ndarray]
    attributes: Attributes = Attributes()
    parts: int = 1  # how many trials make up the whole, along the first axis


def _reshaping(array: np.ndarray, point: np.ndarray) -> dict[str, Any] | None:
    """How to get the array from the point, if it is only that in another shape."""
    if array.size == point.size and array.dtype.kind == "f":
        for order in ("C", "F"):
            if np.array_equal(array.ravel(order), point.astype(array.dtype, copy=False)):
                return {"shape": array.shape, "dtype": array.dtype.str, "order": order}
    return None


def stored_export(exported: Exported, point: np.ndarray) -> tuple[str, bytes | None]:
    """The layout as JSON, and an archive of those arrays that the point does not give."""
    forms = {name: _reshaping(array, point) for name, array in exported.arrays.items()}
    layout = {"arrays": forms, "parts": exported.parts, "attributes": exported.attributes.given()}
    others = {name: array for name, array in exported.arrays.items() if not forms[name]}
    return json.dumps(layout), _archive(others) if others else None


def export_of(point: np.ndarray, stored_layout: str | None, archive: bytes | None) -> Exported:
    """What the model made of a stored trial, or else the point itself."""
    if not stored_layout:
        return Exported({"point": point})
    layout, others = json.loads(stored_layout), _arrays_in(archive) if archive else {}
    arrays = {
        name: point.astype(form["dtype"]).reshape(form["shape"], order=form["order"])
        if form
        else others[name]
        for name, form in layout["arrays"].items()
    }
    return Exported(arrays, Attributes(**layout["attributes"]), layout["parts"])
