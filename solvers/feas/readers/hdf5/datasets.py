"""HDF5 files, known by their content, through h5py."""

import contextlib
import functools
import math
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
import scipy.sparse

from feas.doubt import doubt
from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.hdf5.gaps import Gaps
from feas.readers.hdf5.links import BrokenLink, member
from feas.readers.hdf5.storage import Storage
from feas.readers.trees import Branch, Opaque, Stored, listing, select

MISSING_MARKS = ("_FillValue", "missing_value")
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_SPARSE_FORMATS = {"csr": scipy.sparse.csr_array, "csc": scipy.sparse.csc_array}
_accepts_fill = ContextVar("whether fill values are meant", default=False)


@contextlib.contextmanager
def accepting_fill_values(accepts: bool) -> Iterator[None]:
    outer = _accepts_fill.set(accepts)
    try:
        yield
    finally:
        _accepts_fill.reset(outer)


def gaps_in(storage: Storage) -> Gaps | None:
    """Those that are not meant as the fill value."""
    return None if _accepts_fill.get() else storage.gaps


def text_attribute(item: Any, name: str) -> str:
    value = np.ravel(item.attrs.get(name, ""))[0]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def stored_values(dataset: Any) -> np.ndarray:
    """The whole dataset, in this machine's byte order."""
    require_memory(2.0 * math.prod(dataset.shape) * dataset.dtype.itemsize, f"'{dataset.name}'")
    storage = Storage(dataset)
    values = storage.read(dataset)
    if gaps := gaps_in(storage):
        boxes = np.argwhere(gaps.empty)[0]
        first = [int(starts[box]) for starts, box in zip(gaps.starts, boxes, strict=True)]
        doubt(
            f"'{dataset.name}' has entries that were never written or mapped, from {first} on, and "
            f"they are taken as its fill value, {values[*first]}; if that is meant, add "
            "unwritten: fill beside 'file'"
        )
    if values.dtype.names in _COMPLEX_FIELDS:
        real, imaginary = (values[name] for name in values.dtype.names)
        values = real.astype(np.result_type(real, np.complex64))
        values.imag = imaginary
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def unpacked_values(dataset: Any) -> np.ndarray:
    """With the packing and the missing values that netCDF notes in attributes."""
    values, notes = stored_values(dataset), dataset.attrs
    for name in MISSING_MARKS:
        if name in notes and np.isin(values, notes[name]).any():
            raise InputError(f"'{dataset.name}' has entries marked as missing ({name}); fill them")
    if "scale_factor" in notes or "add_offset" in notes:
        return values * np.float64(notes.get("scale_factor", 1)) + notes.get("add_offset", 0)
    return values


def checked_sparse(matrix: Any) -> Any:
    """SciPy trusts the indices of a compressed matrix, and crashes on wrong ones."""
    matrix.check_format(full_check=True)
    return matrix


def part(group: Any, name: str) -> Any:
    """A member that must be there."""
    try:
        item = member(group, name)
    except BrokenLink as error:
        raise InputError(f"'{name}' is {error}") from None
    if item is None:
        raise InputError(f"'{name}' is missing from '{group.name}'")
    return item


def _sparse_node(group: Any) -> Stored | None:
    """A SciPy matrix as anndata and h5sparse save it."""
    kind = (text_attribute(group, "encoding-type") or text_attribute(group, "h5sparse_format"))[:3]
    sides = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
    if kind not in _SPARSE_FORMATS or sides is None:
        return None
    shape = tuple(map(int, sides))

    def read() -> Any:
        parts = tuple(stored_values(part(group, name)) for name in ("data", "indices", "indptr"))
        return checked_sparse(_SPARSE_FORMATS[kind](parts, shape=shape))

    return Stored(shape, "numbers", read)


class _Group(Branch):
    separator = "/"


def member_or_opaque(group: Any, name: str) -> Any:
    """A broken link does no harm until its target is wanted."""
    try:
        return member(group, name)
    except BrokenLink as error:
        return Opaque(str(error))


def _child(group: Any, name: str) -> Any:
    import h5py

    if isinstance(item := member_or_opaque(group, name), Opaque):
        return item
    if isinstance(item, h5py.Group):
        return _sparse_node(item) or hdf5_tree(item)
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return Opaque("an entry with no values")
    if item.dtype.kind in "biufc" or item.dtype.names in _COMPLEX_FIELDS:
        return Stored(item.shape, "numbers", functools.partial(unpacked_values, item), item)
    if h5py.check_string_dtype(item.dtype):
        return Stored(item.shape, "text", lambda: item.asstr(errors="replace")[()], item)
    return Opaque("a table of records")


def hdf5_tree(group: Any) -> Branch:
    return _Group(group, functools.partial(_child, group))


def dataset_at(file: Any, variable: str) -> Any:
    """The numeric dataset at a path, unread."""
    if isinstance(broken := member_or_opaque(file, variable), Opaque):
        raise InputError(f"'{variable}' is {broken.kind}")
    node = select(hdf5_tree(file), variable)
    if not isinstance(node, Stored) or node.kind != "numbers" or node.source is None:
        raise InputError(f"'{variable}' is no dataset of numbers: {listing(node, variable)}")
    return node.source
