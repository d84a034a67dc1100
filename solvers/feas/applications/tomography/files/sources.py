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

from feas.applications.tomography.files.containers import scan_in_hdf5, scan_in_tree
from feas.applications.tomography.files.mrc import MRC_ENDINGS, is_mrc, scan_in_mrc
from feas.applications.tomography.files.series import (
    by_kind,
    doubt_mixed_fields,
    doubt_the_order,
    gap_in,
    in_order,
    joined,
)
from feas.applications.tomography.files.stacks import Reading, ScanFile, Stack, in_memory, read_part
from feas.applications.tomography.files.tiff_stacks import scan_in_tiff
from feas.doubt import Noting, doubt
from feas.errors import InputError
from feas.readers.files import Files
from feas.readers.formats import Format, Sniffed, sniff
from feas.readers.hdf5.datasets import accepting_fill_values
from feas.readers.images.pictures import IMAGE_FORMATS
from feas.readers.images.tiff_axes import PageChoice
from feas.readers.matlab.variables import open_matlab
from feas.readers.numpy_files import npz_members
from feas.readers.options import reading_options
from feas.readers.text import read_text

_FRAME_ENDINGS = (*IMAGE_FORMATS, *MRC_ENDINGS, ".npy")
_OWN_OPTIONS = {"TIFF": (*PageChoice._fields, "pages"), "MRC": ("signed",)}
_OWN_OPTIONS |= dict.fromkeys(("HDF5", "NXtomo", "Data Exchange", "MATLAB"), ("unwritten",))
_SCAN_OPTIONS = {"variable", *(key for keys in _OWN_OPTIONS.values() for key in keys)}
_ANGLE_ENDINGS = (".tlt", ".rawtlt")  # IMOD's refined angles, and the microscope's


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


def _in_its_format(
    path: Path, name: str, given: tuple[Any, ...], reading: Reading, alone: bool
) -> ScanFile | None:
    """None for the formats that are read whole."""
    path, options = path.absolute(), dict(given)  # absolute, since frames are read later
    variable = None if options.get("variable") is None else str(options["variable"])
    match sniff(path):
        case Sniffed(Format.MATLAB):
            with open_matlab(path) as tree:
                return scan_in_tree(name, tree, variable, "MATLAB")
        case Sniffed(Format.HDF5, has_signature=True):
            return scan_in_hdf5(name, path, variable, alone)
        case Sniffed(Format.NPZ):
            with zipfile.ZipFile(path) as archive:
                return scan_in_tree(name, npz_members(archive), variable, "NumPy")
        case _ if variable is not None:  # which the general reader refuses
            return None
        case Sniffed(Format.PICTURE, has_signature=True):
            pages = PageChoice(*map(options.get, PageChoice._fields))
            return scan_in_tiff(name, path, pages, reading, "pages" in options, alone)
        case Sniffed(Format.NPY, has_signature=True):
            return ScanFile(_npy(name, path), "NumPy")
    return (
        scan_in_mrc(name, path, options.get("signed"), reading.as_stored) if is_mrc(path) else None
    )


def _one_file(files: Files, options: dict[str, Any], reading: Reading, alone: bool) -> ScanFile:
    """`alone` asks for no more than the frames."""
    path, name = files.locate(options["file"]), os.fspath(options["file"])
    given = tuple((key, options[key]) for key in sorted(options.keys() & _SCAN_OPTIONS))
    with accepting_fill_values("unwritten" in options):
        found = files.read(name, _in_its_format, name, given, reading, alone)
    if found is None:
        kind = "picture" if sniff(path).format is Format.PICTURE else "table"
        if kind == "picture" and reading.channel is not None:
            options = {"channel": reading.channel, **options}
        values = np.asarray(files.array(options, vector=False))
        found = ScanFile(in_memory(name, values), kind, channel=options.get("channel"))
    elif others := options.keys() - {"file", "variable", *_OWN_OPTIONS.get(found.kind, ())}:
        key = min(others)
        advice = "; choose slices with the problem's 'rows'" * (key not in _SCAN_OPTIONS)
        raise InputError(f"'{key}' does not apply to a scan's {found.kind} file{advice}", (key,))
    if reading.channel is not None and found.channel is None and not reading.is_field:
        raise InputError(f"{name} has no channels; leave 'channel' out")
    return found


def _series(
    files: Files, options: dict[str, Any], reading: Reading, names: list[str], label: str
) -> ScanFile:
    with Noting() as doubts:
        parts = [_one_file(files, options | {"file": name}, reading, alone=True) for name in names]
    firsts = {each.text.partition(": ")[2]: each for each in reversed(doubts)}
    for each in firsts.values():  # once, and not for each file
        doubt(*each)
    kind, first = f"{len(names)} {parts[0].kind} file{'s' * (len(names) > 1)}", parts[0]
    stack, gap = joined(label, [part.stack for part in parts]), max(part.gap for part in parts)
    return ScanFile(
        stack, kind, pixel=first.pixel, gap=gap, channel=first.channel, channels=first.channels
    )


def _folder(files: Files, options: dict[str, Any], reading: Reading, names: list[str]) -> ScanFile:
    label = os.fspath(options["file"])
    if reading.is_field:
        doubt_mixed_fields(label, names)
        return _series(files, options, reading, names, label)
    kinds = by_kind(names)
    names = in_order(kinds.pop("data"))
    doubt_the_order(label, names)
    found = _series(files, options, reading, names, label)
    of_fields = reading._replace(is_field=True, channels=found.channels)
    fields: Any = {
        kind: _series(files, options, of_fields, own, label).stack for kind, own in kinds.items()
    }
    return dataclasses.replace(found, gap=gap_in(names) or found.gap, **fields)


def open_scan(files: Files, given: Any, reading: Reading) -> ScanFile:
    """A file, a folder, a pattern or a list of files."""
    options = reading_options(given)
    name = options["file"]
    if isinstance(name, list | tuple):
        names = [each for one in name for each in in_order(files.matching(one, _FRAME_ENDINGS))]
        return _series(files, options, reading, names, f"{names[0]}, ...")
    if files.is_many(name):
        if len(names := files.matching(name, _FRAME_ENDINGS)) > 1:
            return _folder(files, options, reading, names)
        options, name = options | {"file": names[0]}, names[0]
    found = _one_file(files, options, reading, alone=reading.is_field)
    if found.kind == "MRC" and not reading.is_field and (beside := _angle_file(files, name)):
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
