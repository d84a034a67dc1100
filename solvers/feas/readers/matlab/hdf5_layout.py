"""How MATLAB v7.3 lays its values out in HDF5: axes reversed, and cells as references."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from feas.readers.hdf5.datasets import (
    checked_sparse,
    member_or_opaque,
    part,
    stored_values,
    text_attribute,
)
from feas.readers.hdf5.links import member
from feas.readers.trees import Branch, Opaque, Stored, cells_of

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_TYPES = {"double": "f8", "single": "f4", "logical": "?"} | {name: name for name in _INTEGERS}


def _class_of(item: Any) -> str:
    return text_attribute(item, "MATLAB_class")


def _holds_references(item: Any) -> bool:
    return getattr(item, "dtype", None) == np.dtype(object)


def _sparse(group: Any) -> Stored:
    shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), part(group, "jc").size - 1)

    def read() -> Any:
        starts = stored_values(part(group, "jc")).ravel()
        if not starts[-1]:
            return scipy.sparse.csc_array(shape)
        values, rows = (
            stored_values(part(group, name)).ravel()[: starts[-1]] for name in ("data", "ir")
        )
        index = np.int32 if max(*shape, starts.max(), rows.max()) < 2**31 else np.int64
        parts = (values, rows.astype(index), starts.astype(index))
        return checked_sparse(scipy.sparse.csc_array(parts, shape=shape))

    return Stored(shape, "numbers", read)


def _struct(group: Any) -> Any:
    """In a struct array, each field is an array of references that has no class of its own."""
    fields = {name: member_or_opaque(group, name) for name in group}
    if not fields or not all(_holds_references(f) and not _class_of(f) for f in fields.values()):
        return matlab_tree(group)
    links = {name: stored_values(field).T for name, field in fields.items()}
    structs = np.empty(next(iter(links.values())).shape, object)
    for index in np.ndindex(structs.shape):
        structs[index] = Branch(links, functools.partial(_field, group, links, index))
    return structs.flat[0] if structs.size == 1 else structs


def _field(group: Any, links: dict[str, np.ndarray], index: tuple[int, ...], name: str) -> Any:
    return _node(member(group, links[name][index]))


def _empty(dataset: Any) -> Any:
    """The dataset of an empty array holds its shape."""
    kind, shape = _class_of(dataset), tuple(map(int, dataset[()].ravel()))
    if kind == "char":
        return ""
    if 0 not in shape:
        return {}  # a struct with no fields
    return np.empty(shape, object if kind in ("cell", "struct") else _TYPES.get(kind, "f8"))


def _text(dataset: Any) -> Any:
    codes = np.atleast_2d(stored_values(dataset).T).astype("<u2")
    rows = [row.tobytes().decode("utf-16-le", "replace") for row in codes]
    return rows[0] if len(rows) == 1 else np.array(rows, object)


def _numbers(dataset: Any) -> np.ndarray:
    values = stored_values(dataset).T
    return values.astype(bool) if _class_of(dataset) == "logical" else values


def _cells(dataset: Any) -> np.ndarray:
    return cells_of(stored_values(dataset).T, lambda to: _node(member(dataset, to)))


def _node(item: Any) -> Any:
    if isinstance(item, Opaque):
        return item
    kind, is_group = _class_of(item), not hasattr(item, "dtype")
    if "MATLAB_sparse" in item.attrs:
        return _sparse(item)
    if kind not in ("", "cell", "struct", "char", "canonical empty", *_TYPES):
        return Opaque("a MATLAB object")  # its numbers only point into a hidden part of the file
    if is_group:
        return _struct(item)
    if np.any(item.attrs.get("MATLAB_empty", 0)):
        return _empty(item)
    shape = item.shape[::-1]
    if _holds_references(item):
        return Stored(shape, "cell", functools.partial(_cells, item))
    if kind == "char":
        return Stored(shape, "text", functools.partial(_text, item))
    return Stored(shape, "numbers", functools.partial(_numbers, item), item)


def matlab_tree(group: Any) -> Branch:
    names = [name for name in group if not name.startswith("#")]  # not #refs# or #subsystem#
    return Branch(names, lambda name: _node(member_or_opaque(group, name)))
