"""NumPy's .npy and .npz files, and SciPy's sparse archives."""

import functools
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.trees import Opaque, Stored, numeric_array


def read_npy(path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(6) != np.lib.format.MAGIC_PREFIX:
            raise InputError("this is not a NumPy array file; save it with numpy.save")
    # Mapping it first checks the header against the file's size, and refuses Python objects.
    require_memory(np.load(path, mmap_mode="r", allow_pickle=False).nbytes, "this array")
    return np.load(path, allow_pickle=False)


def _read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    require_memory(entry.file_size, "this array")
    with archive.open(entry) as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Stored | Opaque:
    if not entry.filename.endswith(".npy"):
        return Opaque("another kind of file")
    with archive.open(entry) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind not in "biufc":
        return Opaque("pickled Python objects" if dtype.hasobject else "text or records")
    return Stored(shape, "numbers", functools.partial(_read_member, archive, entry))


def npz_members(archive: zipfile.ZipFile) -> dict[str, Stored | Opaque]:
    return {
        entry.filename.removesuffix(".npy"): _member(archive, entry) for entry in archive.infolist()
    }


def read_npz(path: Path, variable: str | None, vector: bool, any_shape: bool = False) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = npz_members(archive)
        if {"format", "shape", "data"} <= set(members) and variable not in members:
            require_memory(sum(entry.file_size for entry in archive.infolist()), "this archive")
            return scipy.sparse.load_npz(path)
        return numeric_array(members, variable, vector, any_shape)
