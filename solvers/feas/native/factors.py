"""Sparse factorizations, and whether one may fill in so much that it must run in a worker."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.superlu import SuperLu
from feas.native.isolation import Isolated

_BRIEF_WORK = 1e9  # operations: up to half a second, about as long as a worker takes to start
_MANY_ENTRIES = 300_000  # From here on, even ordering a matrix is not brief.
_HUB = 3  # times the root of the side: a row with more entries is taken to be eliminated last


def is_surely_brief(side: float, entries: float) -> bool:
    """Whether a factorization is brief even if a block with this side fills in completely."""
    return entries <= _MANY_ENTRIES and side**3 / 3 + entries * side <= _BRIEF_WORK


@functools.lru_cache(2)  # The steps of an iteration often share their pattern.
def _envelope_work(starts: bytes, columns: bytes, is_symmetric: bool) -> float:
    """The operations of Cholesky's method in the reverse order of Cuthill and McKee (1969).

    Fill stays within the envelope. The libraries' own orders are seldom much worse than this one.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    indptr, indices = (np.frombuffer(each, np.int32).copy() for each in (starts, columns))
    shape = (len(indptr) - 1,) * 2
    graph = scipy.sparse.csr_array((np.ones(len(indices), bool), indices, indptr), shape)
    graph = graph if is_symmetric else graph + graph.T
    degrees = np.diff(graph.indptr)
    is_hub = degrees > _HUB * np.sqrt(len(degrees))
    if (hubs := int(np.count_nonzero(is_hub))) == len(degrees):
        return hubs**3 / 3
    if hubs:
        graph = graph[~is_hub][:, ~is_hub]
    side, filled = graph.shape[0], np.diff(graph.indptr) > 0
    places = np.empty(side, np.int32)
    places[reverse_cuthill_mckee(graph, symmetric_mode=True)] = np.arange(side)
    firsts = places.copy()
    nearest = np.minimum.reduceat(places[graph.indices], graph.indptr[:-1][filled])
    firsts[filled] = np.minimum(places[filled], nearest)
    heights = np.bincount(firsts, minlength=side).cumsum() - np.arange(side) + float(hubs)
    ordering = (degrees.astype(float) ** 2).sum()  # which a hub makes slow
    return float((heights**2).sum() + hubs**3 / 3 + ordering)


def may_take_long(matrix: Any, is_symmetric: bool) -> bool:
    """Whether to factor this square CSR or CSC matrix in a worker. Only its pattern counts."""
    if matrix.nnz > _MANY_ENTRIES:
        return True
    if is_surely_brief(matrix.shape[0], matrix.nnz):
        return False
    starts, columns = (each.astype(np.int32).tobytes() for each in (matrix.indptr, matrix.indices))
    return _envelope_work(starts, columns, is_symmetric) > _BRIEF_WORK


class Factors:
    """SuperLU's factors of a CSC matrix, with the options of SciPy's `splu`.

    Raises RuntimeError if the matrix is singular. `LibraryFailure` is one too, and any method may
    raise it.
    """

    def __init__(
        self,
        matrix: Any,
        pause: Callable[[], None] | None = None,
        *,
        is_symmetric: bool = True,
        **options: Any,
    ) -> None:
        place = Isolated("SuperLU", may_take_long(matrix, is_symmetric), pause)
        self._superlu = place.hold(SuperLu, matrix, options)

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._superlu.call(SuperLu.solve, right)

    def entries(self) -> int:
        return self._superlu.call(SuperLu.entries)

    def symmetric_parts(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """L, the pivots, and the order of the columns."""
        return self._superlu.call(SuperLu.symmetric_parts)
