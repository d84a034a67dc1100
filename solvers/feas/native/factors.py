"""Sparse factorizations, and whether one may fill in so much that it must run in a worker."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.superlu import SuperLu
from feas.native.fill import elimination_work
from feas.native.isolation import Isolated

_BRIEF_WORK = 1e9  # operations: up to half a second, about as long as a worker takes to start
# From here on, Clarabel and SuperLU are not brief even with no fill.
_MANY_ENTRIES, _MANY_FOR_SUPERLU = 300_000, 1_500_000


def is_surely_brief(side: float, entries: float) -> bool:
    """Whether a factorization is brief even if a block with this side fills in completely."""
    return entries <= _MANY_ENTRIES and side**3 / 3 + entries * side <= _BRIEF_WORK


@functools.lru_cache(2)  # The steps of an iteration often share their pattern.
def _work(starts: bytes, columns: bytes, is_symmetric: bool) -> float:
    indptr, indices = np.frombuffer(starts, np.int32), np.frombuffer(columns, np.int32)
    parts, side = (np.ones(len(indices), bool), indices.copy(), indptr.copy()), len(indptr) - 1
    graph = scipy.sparse.csr_array(parts, (side, side))
    graph = graph if is_symmetric else graph + graph.T
    ordering = (np.diff(graph.indptr).astype(float) ** 2).sum()  # which a long row makes slow
    return float(ordering + elimination_work(graph))


def may_take_long(matrix: Any, is_symmetric: bool, most_entries: int = _MANY_ENTRIES) -> bool:
    """Whether to factor this square CSR or CSC matrix in a worker. Only its pattern counts."""
    if matrix.nnz > most_entries:
        return True
    if is_surely_brief(matrix.shape[0], matrix.nnz):
        return False
    starts, columns = (each.astype(np.int32).tobytes() for each in (matrix.indptr, matrix.indices))
    return _work(starts, columns, is_symmetric) > _BRIEF_WORK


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
        place = Isolated("SuperLU", may_take_long(matrix, is_symmetric, _MANY_FOR_SUPERLU), pause)
        self._superlu = place.hold(SuperLu, matrix, options)

    def solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        return self._superlu.call(SuperLu.solve, right, transposed)

    def pivots_on_diagonal(self) -> bool:
        return self._superlu.call(SuperLu.pivots_on_diagonal)

    def entries(self) -> int:
        return self._superlu.call(SuperLu.entries)

    def symmetric_parts(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """L, the pivots, and the order of the columns."""
        return self._superlu.call(SuperLu.symmetric_parts)
