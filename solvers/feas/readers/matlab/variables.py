"""MATLAB files of any version, as plain Python. Arrays have MATLAB's shapes and classes."""

import contextlib
import functools
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.hdf5.datasets import checked_sparse
from feas.readers.hdf5.links import is_hdf5, open_hdf5
from feas.readers.matlab.hdf5_layout import matlab_tree
from feas.readers.trees import Branch, Opaque, Stored, cells_of, loaded, select

_HEADER_BYTES = 128
_COMPRESSED = 15
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE, _HANDLE, _OBJECT = 1, 2, 3, 4, 5, 16, 17
_KINDS: dict[int, Any] = {_CELL: "cell", _STRUCT: "struct", _OLD_OBJECT: "struct", _CHAR: "text"}


def is_matlab(path: Path) -> bool:
    """Whether it has the header of version 5 or later; version 4 has none."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    return header.startswith(b"MATLAB") and header[126:] in (b"IM", b"MI")


def _plain(value: Any) -> Any:
    """A value from SciPy's loadmat, as a node."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabOpaque | MatlabFunction):
        return Opaque("a MATLAB object")
    if scipy.sparse.issparse(value):
        return checked_sparse(scipy.sparse.csc_array(value))
    if not isinstance(value, np.ndarray):
        return {}  # a struct with no fields
    if names := value.dtype.names:
        structs = cells_of(value, lambda record: {name: _plain(record[name]) for name in names})
        return structs.flat[0] if structs.size == 1 else structs
    if value.dtype.kind == "U":
        return "".join(value.ravel()) if value.size <= 1 else cells_of(value, str)
    if value.dtype == object:
        return cells_of(value, _plain)
    return value.astype(value.dtype.newbyteorder("="), copy=False)


def _load(path: Path, name: str) -> Any:
    import scipy.io  # slow to import

    load = functools.partial(scipy.io.loadmat, path, appendmat=False, variable_names=[name])
    with warnings.catch_warnings():
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        warnings.filterwarnings("error", "Unreadable variable")
        try:  # MATLAB stores whole doubles as small integers, and mat_dtype undoes that
            return _plain(load(mat_dtype=True)[name])
        except np.exceptions.ComplexWarning:  # but it also drops imaginary parts
            return _plain(load()[name])


def _parts(content: bytes, order: str) -> Iterator[bytes]:
    """The data of consecutive elements. One of at most four bytes shares a word with its tag."""
    while True:
        tag, size = struct.unpack_from(f"{order}II", content)
        start, size = (4, tag >> 16) if tag >> 16 else (8, size)
        yield content[start : start + size]
        content = content[(start + size + 7) // 8 * 8 :]


def _variable_starts(file: BinaryIO, order: str, end: int) -> Iterator[bytes]:
    while (place := file.tell()) < end:
        kind, size = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        if place + 8 + size > end:
            raise InputError("the file is cut short; copy it again")
        start = file.read(min(size, 4096))
        yield zlib.decompressobj().decompress(start, 4096)[8:] if kind == _COMPRESSED else start
        file.seek(place + 8 + size)


def _version_5(path: Path) -> dict[str, Any]:
    """SciPy's whosmat fails on a file that holds an object, so the headers are read here."""
    nodes: dict[str, Any] = {}
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        for start in _variable_starts(file, order, path.stat().st_size):
            parts = _parts(start, order)
            kind = struct.unpack_from(f"{order}I", next(parts))[0] & 0xFF
            sides = b"" if kind == _OBJECT else next(parts)
            shape, name = np.frombuffer(sides, f"{order}i4"), next(parts).decode("latin1")
            if kind in (_HANDLE, _OBJECT):
                nodes[name] = Opaque("a MATLAB object")
            elif name:  # the nameless one holds the objects' data
                dense = 0.0 if kind == _SPARSE else shape.prod(dtype=float)
                read = functools.cache(functools.partial(_load_within_memory, path, name, dense))
                nodes[name] = Stored(tuple(shape.tolist()), _KINDS.get(kind, "numbers"), read)
    return nodes


def _load_within_memory(path: Path, name: str, entries: float) -> Any:
    require_memory(4.0 * entries, f"'{name}'")
    return _load(path, name)


def _version_4(path: Path) -> dict[str, Any]:
    import scipy.io

    with path.open("rb") as file:
        if 0 not in file.read(4):
            raise InputError(
                "this is not a binary MATLAB file; save it with save('-v7', ...), "
                "or rename it to .txt if it is a table of numbers"
            )
    return {
        name: Stored(
            shape, "text" if kind == "char" else "numbers", functools.partial(_load, path, name)
        )
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
    }


@contextlib.contextmanager
def open_matlab(path: Path) -> Iterator[Mapping[str, Any]]:
    """The variables, unread."""
    if is_hdf5(path):
        with open_hdf5(path) as file:
            yield matlab_tree(file)
        return
    with path.open("rb") as file:
        has_header = file.read(_HEADER_BYTES)[126:] in (b"IM", b"MI")
    nodes = _version_5(path) if has_header else _version_4(path)
    yield Branch(nodes, nodes.__getitem__)


def matlab_names(path: Path) -> list[str]:
    with open_matlab(path) as tree:
        return list(tree)


def read_matlab(path: Path, variable: str) -> Any:
    """What a path such as `dij.physicalDose{1}` leads to.

    A struct is a dict, a cell or struct array is an array of objects, a row of characters is a
    str, a sparse matrix is a CSC array, and an object is `Opaque`.
    """
    with open_matlab(path) as tree:
        return loaded(select(tree, variable))
