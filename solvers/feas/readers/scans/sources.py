"""What a config may name as a scan's frames or angles, opened by its format."""

import contextlib
import dataclasses
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from feas.errors import InputError
from feas.readers.files import Files, reading_options
from feas.readers.hdf5 import is_hdf5
from feas.readers.images import IMAGE_FORMATS
from feas.readers.matlab import is_matlab, open_matlab
from feas.readers.numpy_files import npz_members
from feas.readers.scans.containers import scan_in_hdf5, scan_in_tree
from feas.readers.scans.mrc import MRC_ENDINGS, has_mrc_stamp, scan_in_mrc
from feas.readers.scans.series import by_kind, gap_in, in_order, joined
from feas.readers.scans.stacks import Index, ScanFile, Stack, in_memory, read_part
from feas.readers.text import format_of, read_text
from feas.readers.tiff import TiffPages

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FRAME_ENDINGS = (*IMAGE_FORMATS, *MRC_ENDINGS, ".npy")
_ANGLE_ENDINGS = (".tlt", ".rawtlt")  # IMOD's refined angles, and the microscope's


def _tiff(name: str, path: Path) -> Stack:
    with TiffPages(path) as pages:
        shape, dtype = pages.shape, pages.dtype

    def read(index: Index) -> np.ndarray:
        numbers = range(shape[0])[index[0]] if len(index) == 3 else [0]
        with TiffPages(path) as pages:
            values = np.stack([pages.read(page, index[-2])[:, index[-1]] for page in numbers])
        return values if len(index) == 3 else values[0]

    return Stack(name, shape[1:] if shape[0] == 1 else shape, dtype, read, is_slow=True)


def _npy(name: str, path: Path) -> Stack:
    try:
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "file size" in str(error):
            raise InputError("the file is cut short; copy it again") from None
        raise
    shape, dtype, start = mapped.shape, mapped.dtype, mapped.offset
    if not shape:
        return in_memory(name, np.array(mapped))
    if mapped.flags.c_contiguous:
        return Stack(name, shape, dtype, lambda index: read_part(path, dtype, start, shape, index))
    return Stack(
        name, shape, dtype, lambda index: read_part(path, dtype, start, shape[::-1], index[::-1]).T
    )


def _in_its_format(path: Path, name: str, variable: str | None, alone: bool) -> ScanFile | None:
    """None for the formats that are read whole."""
    path = path.absolute()  # since frames are read later
    with path.open("rb") as file:
        mark, ending = file.read(6), format_of(path)
    if ending == ".mat" or is_matlab(path):
        with open_matlab(path) as tree:
            return scan_in_tree(name, tree, variable, "MATLAB")
    if is_hdf5(path):
        return scan_in_hdf5(name, path, variable, alone)
    if ending == ".npz":
        with zipfile.ZipFile(path) as archive:
            return scan_in_tree(name, npz_members(archive), variable, "NumPy")
    if variable is not None:
        return None
    if mark.startswith(_TIFF_MARKS):
        return ScanFile(_tiff(name, path), "TIFF")
    if mark == np.lib.format.MAGIC_PREFIX:
        return ScanFile(_npy(name, path), "NumPy")
    return scan_in_mrc(name, path) if ending in MRC_ENDINGS or has_mrc_stamp(path) else None


def _one_file(files: Files, options: dict[str, Any], alone: bool) -> ScanFile:
    path, name = files.locate(options["file"]), os.fspath(options["file"])
    variable = None if options.get("variable") is None else str(options["variable"])
    found = files.read(name, _in_its_format, name, variable, alone)
    if found is None:
        kind = "picture" if format_of(path) in IMAGE_FORMATS else "table"
        return ScanFile(in_memory(name, np.asarray(files.array(options, vector=False))), kind)
    if others := options.keys() - {"file", "variable"}:
        key = min(others)
        raise InputError(
            f"'{key}' does not apply to a scan's {found.kind} file; choose slices with the "
            "problem's 'rows'",
            (key,),
        )
    return found


def _series(files: Files, options: dict[str, Any], names: list[str], label: str) -> ScanFile:
    parts = [_one_file(files, options | {"file": name}, alone=True) for name in names]
    kind = f"{len(names)} {parts[0].kind} file{'s' * (len(names) > 1)}"
    return ScanFile(joined(label, [part.stack for part in parts]), kind, pixel=parts[0].pixel)


def open_scan(files: Files, given: Any, alone: bool = False) -> ScanFile:
    """A file, a folder, a pattern or a list of files. `alone` asks for no more than the frames."""
    options = reading_options(given)
    name = options["file"]
    if isinstance(name, list | tuple):
        names = [each for one in name for each in in_order(files.matching(one, _FRAME_ENDINGS))]
        return _series(files, options, names, f"{names[0]}, ...")
    if files.is_many(name):
        names, label = files.matching(name, _FRAME_ENDINGS), os.fspath(name)
        if len(names) > 1:
            kinds = {"data": names} if alone else by_kind(names)
            names = in_order(kinds.pop("data"))
            fields: Any = {
                kind: _series(files, options, own, label).stack for kind, own in kinds.items()
            }
            return dataclasses.replace(
                _series(files, options, names, label), gap=gap_in(names), **fields
            )
        options, name = options | {"file": names[0]}, names[0]
    found = _one_file(files, options, alone)
    if found.kind == "MRC" and not alone and (beside := _angle_file(files, name)):
        kind = f"MRC, with the angles of {beside}"
        return dataclasses.replace(found, angles=read_angles(files, beside), kind=kind)
    return found


def _angle_file(files: Files, name: Any) -> str | None:
    for beside in (os.path.splitext(name)[0] + ending for ending in _ANGLE_ENDINGS):
        with contextlib.suppress(InputError):
            files.find(beside)
            return beside
    return None


def _mdoc_angles(path: Path) -> np.ndarray:
    """SerialEM's notes have a section for each frame."""
    sections = re.findall(r"^\[ZValue\s*=\s*(\d+)\](.*?)(?=^\[|\Z)", read_text(path), re.M | re.S)
    tilts = [
        re.search(r"^TiltAngle\s*=\s*(\S+)", text, re.M)
        for _, text in sorted(sections, key=lambda each: int(each[0]))
    ]
    if not tilts or not all(tilts):
        raise InputError("it does not give a TiltAngle in each [ZValue] section")
    return np.array([float(tilt[1]) for tilt in tilts if tilt])


def read_angles(files: Files, source: Any) -> np.ndarray:
    name = source.get("file") if isinstance(source, Mapping) else source
    if str(name).lower().endswith(".mdoc"):
        return files.read(name, _mdoc_angles)
    angles = np.asarray(files.array(source, vector=True), float)
    if angles.size != max(angles.shape, default=1):
        raise InputError(f"{name} has several columns; choose one with {{file: ..., column: NAME}}")
    return angles.ravel()
