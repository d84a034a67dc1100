"""Scans in HDF5, MATLAB and .npz files: Data Exchange, NXtomo, or any array by its path."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from feas.applications.tomography.files.stacks import Index, ScanFile, Stack, in_memory
from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.hdf5.datasets import (
    MISSING_MARKS,
    dataset_at,
    gaps_in,
    hdf5_tree,
    member_or_opaque,
    part,
    text_attribute,
    unpacked_values,
)
from feas.readers.hdf5.gaps import places_in
from feas.readers.hdf5.links import file_of, open_hdf5
from feas.readers.hdf5.storage import Storage
from feas.readers.trees import Opaque, arrays_in, listing, loaded, numeric_array, select

_ALIGNMENT, _PROJECTION, _FLAT, _DARK, _INVALID = range(-1, 4)  # NXtomo's image keys
_EXCHANGE_AXES = {"theta": "angle", "y": "row", "x": "column"}
_LENGTH_UNITS = {"m": "m", "cm": "cm", "mm": "mm", "um": "um", "nm": "nm", "µm": "um", "μm": "um"}
_LENGTH_UNITS |= {
    "meter": "m",
    "metre": "m",
    "millimeter": "mm",
    "micrometer": "um",
    "micron": "um",
}


def _stack(name: str, dataset: Any) -> Stack:
    """Entries that the file lacks, or marks as missing, are read as NaN."""
    storage, path, inner = Storage(dataset), file_of(dataset), dataset.name
    notes, gaps, shape = dataset.attrs, gaps_in(storage), dataset.shape
    marks = [mark for key in MISSING_MARKS for mark in np.ravel(notes.get(key, []))]
    scale, offset = np.float32(notes.get("scale_factor", 1)), np.float32(notes.get("add_offset", 0))
    is_plain = not (gaps or marks or "scale_factor" in notes or "add_offset" in notes)

    def read(index: Index) -> np.ndarray:
        with open_hdf5(path) as file:
            values = storage.read(file[inner], index)
        if is_plain:
            return values
        lacking = np.isin(values, marks)
        if gaps:
            lacking |= gaps.at(places_in(shape, index))
        return np.where(lacking, np.nan, values * scale + offset)

    dtype = dataset.dtype if is_plain else np.dtype("f4")
    return Stack(name, shape, dtype, read, bool(dataset.chunks or dataset.is_virtual), gaps)


def _angles(dataset: Any) -> dict[str, Any]:
    """A unit that is not known is passed on as the file spells it."""
    unit = (text_attribute(dataset, "units") or text_attribute(dataset, "unit")).strip().lower()
    angles = unpacked_values(dataset).ravel().astype(float)
    if unit.startswith(("mrad", "millirad")):
        angles, unit = angles / 1000, "radians"
    named = {"deg": "degrees", "°": "degrees", "rad": "radians"}.get(unit[:3], unit or None)
    return {"angles": angles, "angle_unit": named}


def _pixel(group: Any, *names: str) -> tuple[float, str] | None:
    for dataset in (member_or_opaque(group, name) for name in names):
        if not hasattr(dataset, "dtype"):
            continue
        unit = _LENGTH_UNITS.get(text_attribute(dataset, "units").lower().removesuffix("s"))
        if unit and dataset.dtype.kind in "fiu" and dataset.size:
            size = float(unpacked_values(dataset).flat[0])
            return (size, unit) if 0 < size < math.inf else None
    return None


def _has(group: Any, path: str) -> bool:
    """A broken link counts, so that it is refused by name and not passed over."""
    return member_or_opaque(group, path) is not None


def _exchange_axes(dataset: Any) -> tuple[Any, ...] | None:
    names = re.split("[:,]", re.sub("_white|_dark| ", "", text_attribute(dataset, "axes")))
    axes = tuple(map(_EXCHANGE_AXES.get, names))
    return axes if len(axes) == dataset.ndim and set(axes) == set(_EXCHANGE_AXES.values()) else None


def _data_exchange(name: str, file: Any, group: str) -> ScanFile:
    data = dataset_at(file, f"{group}/data")
    axes = _exchange_axes(data)
    found: dict[str, Any] = {}
    for key, path in (("flat", f"{group}/data_white"), ("dark", f"{group}/data_dark")):
        if _has(file, path) and getattr(part(file, path), "size", None) != 0:
            found[key] = _stack(name, field := dataset_at(file, path))
            if axes and (own := _exchange_axes(field)):
                found[key] = found[key].transposed(list(map(own.index, axes)))
    if _has(file, f"{group}/theta"):
        found |= _angles(dataset_at(file, f"{group}/theta"))
    detector = "measurement/instrument/detector"
    pixel = _pixel(file, f"{detector}/actual_pixel_size_x", f"{detector}/x_actual_pixel_size")
    return ScanFile(_stack(name, data), "Data Exchange", axes=axes, pixel=pixel, **found)


def _subgroups(file: Any, path: str) -> list[str]:
    """By the paths that lead to them, which a link may not share."""
    group = part(file, path or "/")
    return [f"{path}/{name}" for name in group if hasattr(member_or_opaque(group, name), "keys")]


def _nxtomo_detectors(file: Any) -> list[str]:
    """Entries lie at the top, or one level down as subentries."""
    entries = [each for top in _subgroups(file, "") for each in (top, *_subgroups(file, top))]
    return [
        detector
        for entry in entries
        for instrument in _subgroups(file, entry)
        if instrument.endswith("/instrument")
        or text_attribute(part(file, instrument), "NX_class") == "NXinstrument"
        for detector in _subgroups(file, instrument)
        if {"image_key", "data"} <= set(part(file, detector))
    ]


def _image_keys(file: Any, detector: str, frames: int) -> np.ndarray:
    # The longer name also tells apart the frames that were taken only for alignment.
    name = "image_key_control" if _has(file, f"{detector}/image_key_control") else "image_key"
    keys = unpacked_values(dataset_at(file, f"{detector}/{name}")).ravel()
    if len(keys) != frames:
        raise InputError(
            f"it has {frames} frames and {len(keys)} image keys, so frames are missing; "
            "copy the whole scan again"
        )
    if _PROJECTION not in keys:
        raise InputError("its image_key marks no frame as a projection")
    if len(unknown := keys[~np.isin(keys, range(_ALIGNMENT, _INVALID + 1))]):
        doubt(
            f"{len(unknown)} of its frames are left out, as NXtomo has no image key "
            f"{unknown[0]}; in '{name}', mark each as 0 (projection), 1 (flat), 2 (dark) or 3"
        )
    return keys


def _nxtomo(name: str, file: Any, detector: str) -> ScanFile:
    stack, entry = _stack(name, dataset_at(file, f"{detector}/data")), detector.rsplit("/", 2)[0]
    keys = _image_keys(file, detector, stack.shape[0])
    found: dict[str, Any] = {
        own: stack.only(np.flatnonzero(keys == key))
        for own, key in (("flat", _FLAT), ("dark", _DARK))
        if key in keys
    }
    paths = [f"{each}/rotation_angle" for each in (f"{entry}/sample", *_subgroups(file, entry))]
    if path := next((each for each in paths if _has(file, each)), None):
        found |= _angles(dataset_at(file, path))
        if len(found["angles"]) == len(keys):
            found["angles"] = found["angles"][keys == _PROJECTION]
    pixel = _pixel(file, f"{entry}/sample/x_pixel_size") or _pixel(file, f"{detector}/x_pixel_size")
    return ScanFile(stack.only(np.flatnonzero(keys == _PROJECTION)), "NXtomo", pixel=pixel, **found)


def _projections_in(tree: Mapping[str, Any], variable: str | None) -> str:
    """The path of the array: that given, or else of the only one with two or three long axes."""
    if (
        variable is not None
        and not isinstance(node := select(tree, variable), Mapping)
        and getattr(node, "kind", "") != "struct"
    ):
        return variable
    inside = (variable or "").strip("/")
    arrays = {
        path: sum(side > 1 for side in node.shape)
        for path, node in arrays_in(tree).items()
        if re.match(re.escape(inside) + "[./]", path) or not inside
    }
    fitting = [path for path, axes in arrays.items() if axes >= 2]
    if len(fitting) != 1:
        raise InputError(f"it holds {listing(tree)}; choose with {{file: ..., variable: NAME}}")
    return fitting[0]


def _angles_beside(tree: Mapping[str, Any], shape: tuple[int, ...]) -> str | None:
    """The only vector that is named as angles are, and as long as an axis of the data."""
    fitting = [
        path
        for path, node in arrays_in(tree).items()
        if re.search(r"(angles?|theta|tilts?)$", path.lower())
        and 1 < math.prod(node.shape) == max(node.shape, default=0) in shape
    ]
    return fitting[0] if len(fitting) == 1 else None


def scan_in_hdf5(name: str, path: Path, variable: str | None, alone: bool) -> ScanFile:
    """`alone` asks for the array only, as a flat field is."""
    with open_hdf5(path) as file:
        wanted = (variable or "").strip("/")
        if not alone:
            group = wanted.removesuffix("/data") or "exchange"
            if re.fullmatch(r"exchange\w*", group) and _has(file, f"{group}/data"):
                return _data_exchange(name, file, group)
            detectors = [
                each
                for each in _nxtomo_detectors(file)
                if f"{each}/data/".startswith(f"/{wanted}/")
                or not wanted
                or _are_one(file, f"{each}/data", wanted)
            ]
            if len(detectors) == 1:
                return _nxtomo(name, file, detectors[0])
            if detectors:
                tops = [each.rsplit("/", 2)[0] for each in detectors]
                entries = ", ".join(tops if len(set(tops)) == len(tops) else detectors)
                raise InputError(f"it holds the scans {entries}; choose one with 'variable'")
        stack = _stack(name, dataset_at(file, _projections_in(tree := hdf5_tree(file), variable)))
        beside = None if alone else _angles_beside(tree, stack.shape)
        return ScanFile(stack, "HDF5", **(_angles(dataset_at(file, beside)) if beside else {}))


def _are_one(file: Any, first: str, second: str) -> bool:
    item = member_or_opaque(file, first)
    return not isinstance(item, Opaque) and bool(item == member_or_opaque(file, second))


def scan_in_tree(name: str, tree: Mapping[str, Any], variable: str | None, kind: str) -> ScanFile:
    """Only MATLAB's version 7.3 can be read in part."""
    variable = _projections_in(tree, variable)
    source = getattr(select(tree, variable), "source", None)
    if source is not None and source.dtype.kind in "fiu":
        stack = _stack(name, source).transposed(range(source.ndim)[::-1])
    else:
        array = numeric_array(tree, variable, False)
        stack = in_memory(name, array.toarray() if scipy.sparse.issparse(array) else array)
    beside = _angles_beside(tree, stack.shape)
    angles = np.ravel(loaded(select(tree, beside))).astype(float) if beside else None
    return ScanFile(stack, kind, angles=angles)
