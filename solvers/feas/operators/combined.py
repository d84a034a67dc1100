"""Operators made of others."""

import functools

import numpy as np

from feas.operators.base import Operator

_EXACT_NORM_COLUMNS = 20  # The Gram matrix of so few takes no more products than Lanczos does.
NORM_MARGIN = 1.01  # Lanczos estimates ‖A‖² from below, to about 0.1%.


class Stack(Operator):
    """The rows of several operators, one below the other. `stacked` makes one."""

    def __init__(self, parts: list[Operator]) -> None:
        self._parts = parts
        self._firsts = np.cumsum([0, *(part.shape[0] for part in parts)])
        self.shape = (int(self._firsts[-1]), parts[0].shape[1])

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([part.multiply(x) for part in self._parts])

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        pieces = zip(self._parts, np.split(y, self._firsts[1:-1]), strict=True)
        return sum((part.multiply_transposed(own) for part, own in pieces), np.zeros(self.shape[1]))

    def block(self, rows: np.ndarray) -> Operator:
        pieces = np.split(rows, np.searchsorted(rows, self._firsts[1:-1]))
        owners = zip(self._parts, pieces, self._firsts, strict=False)
        return stacked([part.block(own - first) for part, own, first in owners if len(own)])

    def threaded(self, threads: int) -> Operator:
        return Stack([part.threaded(threads) for part in self._parts])

    def row_sums(self, power: int, weights: np.ndarray | None = None) -> np.ndarray:
        return np.concatenate([part.row_sums(power, weights) for part in self._parts])

    def column_sums(self, power: int) -> np.ndarray:
        return sum((part.column_sums(power) for part in self._parts), np.zeros(self.shape[1]))


def stacked(parts: list[Operator]) -> Operator:
    return parts[0] if len(parts) == 1 else Stack(parts)


class Chain(Operator):
    """The composition x -> outer(inner(x))."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        self._outer, self._inner = outer, inner
        self.shape = (outer.shape[0], inner.shape[1])

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return self._outer.multiply(self._inner.multiply(x))

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        return self._inner.multiply_transposed(self._outer.multiply_transposed(y))

    def block(self, rows: np.ndarray) -> Operator:
        return Chain(self._outer.block(rows), self._inner)

    def partition(self, count: int) -> list[np.ndarray]:
        return self._outer.partition(count)

    def threaded(self, threads: int) -> Operator:
        return Chain(self._outer.threaded(threads), self._inner.threaded(threads))

    @functools.cached_property
    def mismatch(self) -> float:
        return max(self._outer.mismatch, self._inner.mismatch)


def squared_norm_bound(operator: Operator) -> float:
    """An estimate of ‖A‖² by the Lanczos method, raised by `NORM_MARGIN` to lie above it."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = operator.shape[1]

    def gram(x: np.ndarray) -> np.ndarray:
        return operator.multiply_transposed(operator.multiply(x)).astype(float, copy=False)

    if size <= _EXACT_NORM_COLUMNS:
        return NORM_MARGIN * float(np.linalg.eigvalsh([gram(unit) for unit in np.eye(size)])[-1])
    start = np.random.default_rng(0).uniform(0.5, 1.5, size)
    if not gram(start).any():
        return 0.0
    square = LinearOperator((size, size), gram, dtype=float)
    (largest,) = eigsh(square, 1, v0=start, ncv=10, tol=1e-3, return_eigenvectors=False)
    return NORM_MARGIN * float(largest)
