"""NumPy and MATLAB files."""

import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from feas.errors import InputError, import_extra, suggestion
from feas.limits import require_memory

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


def _choose(shapes: Mapping[str, tuple[int, ...]], variable: str | None, vector: bool) -> str:
    """The variable asked for, or else the only one of the wanted shape."""
    if variable is None:
        fitting = [
            name
            for name, shape in shapes.items()
            if sum(side > 1 for side in shape) == (1 if vector else 2) or len(shapes) == 1
        ]
        if len(fitting) != 1:
            held = ", ".join(shapes) or "no numeric array"
            raise InputError(f"it holds {held}; choose with {{file: ..., variable: NAME}}")
        return fitting[0]
    if variable not in shapes:
        raise InputError(f"it has no numeric variable '{variable}'; {suggestion(variable, shapes)}")
    return variable


def read_npy(path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(6) != np.lib.format.MAGIC_PREFIX:
            raise InputError("this is not a NumPy array file; save it with numpy.save")
    # Mapping it first checks the header against the file's size, and refuses Python objects.
    require_memory(np.load(path, mmap_mode="r", allow_pickle=False).nbytes, "this array")
    return np.load(path, allow_pickle=False)


def read_npz(path: Path, variable: str | None, vector: bool) -> Any:
    with zipfile.ZipFile(path) as archive:
        require_memory(sum(entry.file_size for entry in archive.infolist()), "this archive")
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            return scipy.sparse.load_npz(path)
        if variable in arrays:
            return arrays[variable]
        return arrays[_choose({name: arrays[name].shape for name in arrays}, variable, vector)]


def read_matlab(path: Path, variable: str | None, vector: bool) -> Any:
    if scipy.io.matlab.matfile_version(path)[0] == 2:
        return _read_matlab_hdf5(path, variable, vector)
    listing = scipy.io.whosmat(path)
    shapes = {name: shape for name, shape, kind in listing if kind.startswith(_MATLAB_NUMBERS)}
    name = _choose(shapes, variable, vector)
    return scipy.io.loadmat(path, variable_names=[name])[name]


def _read_matlab_hdf5(path: Path, variable: str | None, vector: bool) -> Any:
    h5py = import_extra("h5py", "matlab", "a MATLAB v7.3 file")
    with h5py.File(path, "r") as file:
        shapes = {}
        for name, item in file.items():
            if "MATLAB_sparse" in item.attrs:
                shapes[name] = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
            elif isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char":
                shapes[name] = item.shape[::-1]
        name = _choose(shapes, variable, vector)
        item = file[name]
        if isinstance(item, h5py.Dataset):
            require_memory(16.0 * math.prod(item.shape), f"the variable '{name}'")
            return item[()].T
        if "data" not in item:
            return scipy.sparse.csc_array(shapes[name])
        parts = (item["data"][()], item["ir"][()].astype(int), item["jc"][()].astype(int))
        return scipy.sparse.csc_array(parts, shape=shapes[name])
