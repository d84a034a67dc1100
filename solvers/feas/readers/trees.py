"""The contents of a file that holds many arrays: found by path, and read only when asked for.

A node is a mapping (a struct or a group), an array of nodes (a cell or struct array), a numeric
array, a sparse matrix, text, `Opaque`, or any of these still `Stored` in the file.
"""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse

from feas.doubt import doubt
from feas.errors import InputError, suggestion

_INDEX = re.compile(r"\s*[{(]\s*(\d+(?:\s*,\s*\d+)*)\s*[})]")
_DEEPEST = 32  # links can form a cycle
_MOST_VISITED = 20_000  # nodes, so that searching a huge file ends soon
_MOST_LISTED = 30  # arrays in a message


@dataclass(frozen=True)
class Stored:
    """A node that is still in its file. `source` is its HDF5 dataset, if it is one."""

    shape: tuple[int, ...]
    kind: Literal["numbers", "text", "struct", "cell"]
    read: Callable[[], Any]
    source: Any = None


@dataclass(frozen=True)
class Opaque:
    """Something that cannot be read, such as a MATLAB object."""

    kind: str


class Branch(Mapping[str, Any]):
    """Named nodes, each made when it is asked for."""

    def __init__(self, names: Any, child: Callable[[str], Any]) -> None:
        self._names, self._child = dict.fromkeys(names), child

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        return self._child(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def cells_of(items: np.ndarray, node_of: Callable[[Any], Any]) -> np.ndarray:
    cells = np.empty(items.shape, object)
    for index in np.ndindex(items.shape):
        cells[index] = node_of(items[index])
    return cells


def _is_cell(node: Any) -> bool:
    return isinstance(node, np.ndarray) and node.dtype == object


def _is_numeric(node: Any) -> bool:
    if isinstance(node, Stored):
        return node.kind == "numbers"
    return scipy.sparse.issparse(node) or (isinstance(node, np.ndarray) and not _is_cell(node))


def _opened(node: Any) -> Any:
    return node.read() if isinstance(node, Stored) and node.kind in ("struct", "cell") else node


def _described(node: Any) -> str:
    if isinstance(node, Opaque):
        return node.kind
    if isinstance(node, str) or getattr(node, "kind", None) == "text":
        return "text"
    if isinstance(node, Mapping):
        return "a group of named parts"
    shape = " x ".join(map(str, node.shape)) or "1"
    return shape if _is_numeric(node) else f"{shape} cells"


def loaded(node: Any, depth: int = 0) -> Any:
    """The node and all below it, as plain dicts and arrays."""
    if depth > _DEEPEST:
        raise InputError("its parts are nested without end")
    node = node.read() if isinstance(node, Stored) else node
    if isinstance(node, Mapping):
        return {name: loaded(child, depth + 1) for name, child in node.items()}
    return cells_of(node, lambda child: loaded(child, depth + 1)) if _is_cell(node) else node


def _leaves(node: Any, path: str, separator: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    node = _opened(node)
    if isinstance(node, Mapping) and depth < _DEEPEST:
        for name, child in node.items():
            yield from _leaves(child, f"{path}{separator * bool(path)}{name}", separator, depth + 1)
    elif _is_cell(node) and node.size and depth < _DEEPEST:
        for place, index in enumerate(np.ndindex(node.shape)):
            shown = ",".join(str(i + 1) for i in ((place,) if node.size in node.shape else index))
            yield from _leaves(node[index], f"{path}{{{shown}}}", separator, depth + 1)
    else:
        yield path, node


def _all_leaves(tree: Any, path: str = "") -> dict[str, Any]:
    separator = getattr(tree, "separator", ".")
    return dict(itertools.islice(_leaves(tree, path, separator), _MOST_VISITED))


def arrays_in(tree: Any) -> dict[str, Any]:
    """The numeric arrays at any depth, by path."""
    return {path: node for path, node in _all_leaves(tree).items() if _is_numeric(node)}


def _size(node: Any) -> int:
    return math.prod(node.shape) if _is_numeric(node) else 0


def listing(tree: Any, path: str = "") -> str:
    """What a node holds, with shapes; of very many, the largest arrays."""
    leaves = _all_leaves(tree, path)
    largest = set(sorted(leaves, key=lambda name: -_size(leaves[name]))[:_MOST_LISTED])
    shown = [f"{name} ({_described(node)})" for name, node in leaves.items() if name in largest]
    more = f" and {len(leaves) - len(shown)} more" if len(leaves) > len(shown) else ""
    return ", ".join(shown) + more or "nothing"


def _element(node: Any, indices: list[int], reached: str) -> Any:
    if isinstance(node, Mapping) and set(indices) == {1}:
        return node
    if not _is_cell(node):
        raise InputError(f"'{reached}' is no cell or struct array; choose rows with 'rows'")
    cells = node.ravel(order="F") if len(indices) == 1 else node
    if len(indices) != cells.ndim or not all(
        1 <= index <= side for index, side in zip(indices, cells.shape, strict=True)
    ):
        raise InputError(f"'{reached}' has {_described(node)}, counted from 1; choose one of them")
    return cells[tuple(index - 1 for index in indices)]


def select(tree: Mapping[str, Any], variable: str) -> Any:
    """The node at a path such as `A`, `Problem.A`, `cst{2,4}{1}` or `/exchange/data`."""
    node, rest = tree, variable
    while rest.strip("/ "):
        node, reached = _opened(node), variable[: len(variable) - len(rest)]
        if reached and (index := _INDEX.match(rest)):
            node = _element(node, list(map(int, index[1].split(","))), reached)
            rest = rest[index.end() :]
            continue
        rest = rest.lstrip("./")
        # A name may itself hold a dot or a bracket, so the longest that fits is taken.
        ends = [mark.start() for mark in re.finditer(r"[./{(]|$", rest)]
        names = node if isinstance(node, Mapping) else {}
        end = next((end for end in reversed(ends) if rest[:end] in names), None)
        if end is None:
            hint = suggestion(rest[: ends[0]], names)
            raise InputError(
                f"it has no variable '{variable}'; it holds {listing(tree)}"
                + (f"; {hint}" if hint.endswith("?") else "")
            )
        node, rest = names[rest[:end]], rest[end:]
    return node


def _fits(node: Any, vector: bool) -> bool:
    return 0 not in node.shape and sum(side > 1 for side in node.shape) == (1 if vector else 2)


def _only_array(tree: Mapping[str, Any], vector: bool, any_shape: bool) -> str:
    """The one array of the wanted shape: at the top if any is there, or else at any depth."""
    fitting = [name for name, node in tree.items() if _is_numeric(node) and _fits(node, vector)]
    if not fitting:
        arrays = arrays_in(tree)
        fitting = [name for name, node in arrays.items() if _fits(node, vector)] or list(arrays)
    if len(fitting) != 1:
        raise InputError(f"it holds {listing(tree)}; choose with {{file: ..., variable: NAME}}")
    with contextlib.suppress(InputError):  # a part that cannot be read is no rival
        others = (node for name, node in arrays_in(tree).items() if name != fitting[0])
        if any(_size(node) > 1 if any_shape else _fits(node, vector) for node in others):
            doubt(f"'{fitting[0]}' is taken, of {listing(tree)}; choose with 'variable'")
    return fitting[0]


def numeric_array(
    tree: Mapping[str, Any], variable: str | None, vector: bool, any_shape: bool = False
) -> Any:
    """The dense or sparse array at a path; with no path, the only vector or the only matrix."""
    variable = _only_array(tree, vector, any_shape) if variable is None else variable
    node = _opened(select(tree, variable))
    while _is_cell(node) and node.size == 1:
        node = _opened(node.flat[0])
    if isinstance(node, Mapping) or _is_cell(node):
        raise InputError(f"'{variable}' holds {listing(node, variable)}; choose one array")
    if not _is_numeric(node):
        raise InputError(f"'{variable}' is {_described(node)}, not an array of numbers")
    return loaded(node)
