"""MRC stacks, through mrcfile, also with the headers from before 2014 that microscopes write."""

import dataclasses
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from feas.applications.tomography.files.stacks import (
    Index,
    ScanFile,
    Stack,
    in_memory,
    read_part,
    sides,
)
from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.text import format_of

MRC_ENDINGS = (".mrc", ".mrcs", ".st", ".ali", ".preali", ".rec", ".map")

_HEADER_BYTES = 1024
_RECORD_SIZES = 128  # where IMOD's nint and nreal are
_IMOD_STAMP, _IMOD = 152, 1146047817
_SIGNED_BYTES, _HALF_BYTES = 1, 16  # among IMOD's flags
_OLD_FEI_FLOATS, _OLD_FEI_PIXEL = 32, 11
_SERIALEM_BYTES = (2, 6, 4, 2, 2, 4, 2, 4, 2, 4, 2)  # of the item that each flag announces


def is_mrc(path: Path) -> bool:
    """Older writers leave out the stamp "MAP", so the ending counts too."""
    with path.open("rb") as file:
        return format_of(path) in MRC_ENDINGS or file.read(212)[208:211] == b"MAP"


def _imod_flags(raw: bytes, order: str) -> int | None:
    stamp, flags = np.frombuffer(raw, f"{order}i4", 2, _IMOD_STAMP)
    return int(flags) if stamp == _IMOD else None


def _data_type(header: Any, flags: int | None, signed: bool | None) -> np.dtype:
    """Before 2014, modes 0 and 1 also held unsigned numbers."""
    from mrcfile.utils import data_dtype_from_header

    try:
        dtype: np.dtype = data_dtype_from_header(header)
    except ValueError:
        raise InputError(
            f"this is not an MRC file, or its mode {header.mode} is not read"
        ) from None
    if dtype.kind != "i":
        if signed is not None:
            raise InputError(f"'signed' applies to the modes 0 and 1, and its is {header.mode}")
        return dtype
    is_unsigned = header.dmin >= 0 and header.dmax > np.iinfo(dtype).max
    if dtype.itemsize == 1 and flags is not None:
        if flags & _HALF_BYTES:
            raise InputError("it packs two pixels into each byte; unpack it with IMOD's newstack")
        is_unsigned = not flags & _SIGNED_BYTES
    elif dtype.itemsize == 1 and header.nversion // 10 != 2014:
        is_unsigned = header.dmin >= 0
    if signed is not None:
        is_unsigned = not signed
    return np.dtype(dtype.str.replace("i", "u")) if is_unsigned else dtype


def _as_imod_means(stack: Stack) -> Stack:
    """IMOD's bytes run from 0 to 255, and it stores them less 128 to make them signed."""

    def read(index: Index) -> np.ndarray:
        return stack.read(index).view(np.uint8) ^ np.uint8(128)

    return dataclasses.replace(stack, dtype=np.dtype(np.uint8), read=read)


def _doubt_the_sign(stack: Stack, header: Any) -> None:
    """Bytes of 128 or more can be read in two ways, unless the header's range tells which."""
    middle = stack.shape[0] // 2
    section = stack.read((slice(middle, middle + 1), slice(None), slice(None)))
    is_told = (header.dmin < 0) == (header.dmax < 128)
    if section.view(np.int8).min() < 0 and not is_told:
        is_signed = stack.dtype.kind == "i"
        doubt(
            "its header does not tell whether the bytes are signed, and they are taken as "
            f"{'signed' if is_signed else 'unsigned'}; add signed: true or false beside 'file'"
        )


def _in_space_order(stack: Stack, header: Any) -> Stack:
    """As (Z, Y, X), from sections, rows and columns that each run along the axis in the header."""
    along = [int(header.maps), int(header.mapr), int(header.mapc)]
    if along == [3, -2, 1]:  # IMOD's mark for rows that run from the top down
        return stack.flipped(1)
    if sorted(along) == [1, 2, 3]:
        return stack.transposed([along.index(axis) for axis in (3, 2, 1)])
    if any(along):
        doubt(
            f"its MAPC, MAPR and MAPS, {along[::-1]}, are no order of the axes, so each section "
            "is taken as a projection; set 'axes'"
        )
    return stack


def _extended(header: Any, raw: bytes, order: str) -> tuple[np.ndarray | None, float]:
    """The tilt angles in the extended header, and any pixel size there in metres."""
    from mrcfile.dtypes import get_ext_header_dtype

    extended, count, kind = raw[_HEADER_BYTES:], int(header.nz), bytes(header.exttyp)
    integers, reals = map(int, np.frombuffer(raw, f"{order}i2", 2, _RECORD_SIZES))

    def column(dtype: str, offset: int, step: int) -> np.ndarray | None:
        if step <= 0 or len(extended) < count * step:
            return None
        return np.ndarray(count, dtype, extended, offset, step).astype(float)

    if kind in (b"FEI1", b"FEI2") and len(extended) >= 768:
        fields, step = get_ext_header_dtype(b"FEI1").fields, int.from_bytes(extended[:4], "little")
        angles, sizes = (
            column("<f8", fields[key][1], step) for key in ("Alpha tilt", "Pixel size X")
        )
    elif reals & 1 and integers == sum(
        size for bit, size in enumerate(_SERIALEM_BYTES) if reals >> bit & 1
    ):
        angles, sizes = column(f"{order}i2", 0, integers), None
        angles = None if angles is None else angles / 100
    elif (integers, reals) == (0, _OLD_FEI_FLOATS) or len(extended) == 4096 * _OLD_FEI_FLOATS:
        angles, sizes = (
            column(f"{order}f4", 4 * k, 4 * _OLD_FEI_FLOATS) for k in (0, _OLD_FEI_PIXEL)
        )
    else:
        return None, 0.0
    is_set = angles is not None and np.abs(angles).max() <= 360 and np.ptp(angles) > 0
    return angles if is_set else None, 0.0 if sizes is None else float(sizes[0])


def scan_in_mrc(name: str, path: Path, signed: bool | None, as_stored: bool) -> ScanFile:
    """`as_stored` leaves the axes in the order of the file, whatever its header says."""
    import mrcfile

    if path.stat().st_size < _HEADER_BYTES:
        raise InputError("the file is cut short within its header; copy it again")
    with warnings.catch_warnings():  # of the old headers' missing stamps; sizes are checked below
        warnings.simplefilter("ignore")
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header, is_packed = file.header.copy(), type(file) is not mrcfile.mrcfile.MrcFile
            extended = b"" if file.extended_header is None else file.extended_header.tobytes()
        unpacked = mrcfile.read(path) if is_packed else None
    raw, order = header.tobytes() + extended, header.mode.dtype.str[0]
    shape, flags = (int(header.nz), int(header.ny), int(header.nx)), _imod_flags(raw, order)
    dtype = _data_type(header, flags, signed)
    start = _HEADER_BYTES + int(header.nsymbt)
    if min(shape) < 1 or start < _HEADER_BYTES:
        raise InputError("this is not an MRC file, or its header is damaged")
    if unpacked is None and path.stat().st_size < start + math.prod(shape) * dtype.itemsize:
        raise InputError(
            f"the file is cut short of the {sides(shape)} in its header; copy it again"
        )
    held = (path.stat().st_size - start) // (shape[1] * shape[2] * dtype.itemsize)
    gap = f"{name} holds {held} sections, and its header counts only {shape[0]}"
    stack = (
        Stack(name, shape, dtype, lambda index: read_part(path, dtype, start, shape, index))
        if unpacked is None
        else in_memory(name, unpacked.view(dtype).reshape(shape))
    )
    if dtype == np.int8 and flags is not None:
        stack = _as_imod_means(stack)
    elif dtype.itemsize == 1 and flags is None and signed is None and header.nversion // 10 != 2014:
        _doubt_the_sign(stack, header)
    stack = (stack if as_stored else _in_space_order(stack, header)).squeezed()
    angles, metres = _extended(header, raw, order)
    angstroms = float(header.cella.x) / max(1, int(header.mx))
    if 1e-13 < metres < 1e-3 and angstroms in (0.0, 1.0):
        angstroms = 1e10 * metres
    pixel = (
        (float(f"{angstroms / 10:.6g}"), "nm")
        if 0 < angstroms < math.inf and angstroms != 1
        else None
    )
    gap *= unpacked is None and held > shape[0]
    return ScanFile(stack, "MRC", angles=angles, angle_unit="degrees", pixel=pixel, gap=gap)
