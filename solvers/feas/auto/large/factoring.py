"""Clarabel's turn, which comes once the other stages have spent a share of what it will cost."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.conic.stage import conic_stage
from feas.auto.search import Search
from feas.libraries.clarabel_call import Columns, factor_entries
from feas.libraries.failure import LibraryFailure
from feas.methods.primal_dual.splitting import Splitting
from feas.native.factors import is_surely_brief
from feas.native.fill import least_squares_work
from feas.native.isolation import Isolated

_ITERATIONS = 15  # of an interior-point method, with no objective
_ENTRY_WORK = 500  # what an iteration spends on each entry, row and column, besides the factors
_FACTOR_GAIN = 5  # operations of a factorization that take as long as reading one entry
_SHARE = 0.15  # of its cost. It is small, since a run that can be afforded nearly always decides.
_LEAST_HEAD_START = 1e10  # A smaller estimate is too often one for a program that takes a moment.
_ANALYSIS_WORK = 1e4  # for each entry: more than ordering takes even where the factors are full


def _due(size: float, operations: float) -> float:
    """The work that other stages get first."""
    return _SHARE * _ITERATIONS * (_ENTRY_WORK * size + operations / _FACTOR_GAIN)


def head_start(matrix: Any) -> float:
    """The same for a conic program that is run in any case. It is 0 unless its factors fill in."""
    size = matrix.nnz + sum(matrix.shape)
    if is_surely_brief(min(matrix.shape), matrix.nnz):
        return 0.0
    due = _due(0, least_squares_work(scipy.sparse.csr_array(matrix)))
    return min(due, _ANALYSIS_WORK * size) if due > _LEAST_HEAD_START else 0.0


class FactoringStage:
    """The fill is first estimated from the graph. That may be far too much, as for a tree, so
    Clarabel's own count is asked for once it would cost little beside what has been spent."""

    def __init__(self, search: Search, splitting: Splitting) -> None:
        assert splitting.matrix is not None
        self._search, self._matrix = search, scipy.sparse.csr_array(splitting.matrix)
        self._size = self._matrix.nnz + sum(self._matrix.shape)
        self._operations: float | None = None  # of one factorization
        self._saved, self._is_counted = 0.0, False

    def _counted_operations(self) -> float:
        """A factor with so many entries takes the most operations if they form one dense block."""
        ones = Columns.of(self._matrix.astype(bool).astype(float))
        try:
            entries = Isolated("Clarabel", True, self._search.pause).call(factor_entries, ones)
        except LibraryFailure:
            return math.inf
        return float(np.power(entries, 1.5))

    def take_turn(self, work: float) -> bool:
        self._saved += work
        if self._saved < _due(self._size, 0.0):
            return True
        if self._operations is None:
            self._operations = least_squares_work(self._matrix)
        if not self._is_counted and _ANALYSIS_WORK * self._size <= self._saved < _due(
            self._size, self._operations
        ):
            self._operations, self._is_counted = self._counted_operations(), True
        if self._saved < _due(self._size, self._operations):
            return self._operations < math.inf
        self._search.return_to_best()
        conic_stage(self._search, most_attempts=1)
        return False
