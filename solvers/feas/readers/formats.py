"""Telling a file's format: by its signature where it has one, and otherwise by its ending."""

import enum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from feas.errors import InputError
from feas.readers.hdf5.links import is_hdf5
from feas.readers.images.pictures import IMAGE_FORMATS, is_tiff
from feas.readers.matlab.variables import is_matlab
from feas.readers.text import format_of


class Format(enum.Enum):
    MATLAB = enum.auto()
    HDF5 = enum.auto()
    NPY = enum.auto()
    NPZ = enum.auto()
    PICTURE = enum.auto()
    MATRIX_MARKET = enum.auto()
    TEXT = enum.auto()


class Sniffed(NamedTuple):
    """The only picture that is known by its signature is a TIFF file."""

    format: Format
    has_signature: bool


_BY_ENDING = {
    ".mat": Format.MATLAB,
    ".npy": Format.NPY,
    ".npz": Format.NPZ,
    **dict.fromkeys((".h5", ".hdf5", ".nxs"), Format.HDF5),
    **dict.fromkeys((".mtx", ".mm"), Format.MATRIX_MARKET),
    **dict.fromkeys(IMAGE_FORMATS, Format.PICTURE),
}
_REFUSED_ENDINGS = (".pkl", ".pickle", ".xlsx", ".xls")


def sniff(path: Path) -> Sniffed:
    if (ending := format_of(path)) in _REFUSED_ENDINGS:
        raise InputError(f"{ending} files are not read; save the numbers as .csv, .npy or .npz")
    # MATLAB goes first, since a file of version 7.3 has HDF5's signature too.
    if (has_header := is_matlab(path)) or ending == ".mat":
        return Sniffed(Format.MATLAB, has_header)
    if is_hdf5(path):
        return Sniffed(Format.HDF5, True)
    with path.open("rb") as file:
        start = file.read(len(np.lib.format.MAGIC_PREFIX))
    if start == np.lib.format.MAGIC_PREFIX:
        return Sniffed(Format.NPY, True)
    if is_tiff(path):
        return Sniffed(Format.PICTURE, True)
    return Sniffed(_BY_ENDING.get(ending, Format.TEXT), False)
