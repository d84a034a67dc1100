"""What the methods may ask of a linear map."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.operators import matrices
from feas.readers.matrices import AnyMatrix

EXACT_MISMATCH = 1e-12  # the most that double precision leaves in a dot test

# A probe finds one row or column, and costs a whole product.
_FEW_PROBES = 16  # These rows, and as many columns, are a sample of the signs.
_MOST_PROBES, _MOST_PROBED_ENTRIES = 5_000, 2e7  # They bound the time and memory of a whole matrix.

ColumnBatch = tuple[int, Callable[[], scipy.sparse.csc_array]]
"""The first of some consecutive columns, and a function that gives their entries."""


class Lacking(InputError):
    """An operator cannot give what a method asks of it."""


class Operator(ABC):
    """A linear map. A new one gives `shape` and the two products; the rest has defaults."""

    shape: tuple[int, int]

    @abstractmethod
    def multiply(self, x: np.ndarray) -> np.ndarray:
        """A x, as a new array. x is left as it is."""

    @abstractmethod
    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        """Aᵀ y, as a new array. y is left as it is."""

    def block(self, rows: np.ndarray) -> "Operator":
        """These rows, given in rising order. By default their product costs a whole one."""
        return self if is_every_row(rows, self.shape[0]) else Selection(self, rows)

    def partition(self, count: int) -> list[np.ndarray]:
        """The rows of each of at most `count` blocks, in the order in which to take them."""
        return np.array_split(np.arange(self.shape[0]), min(count, self.shape[0]))

    def group_order(self, groups: int) -> np.ndarray:
        """Sort equal groups of consecutive rows, such as a scan's views, so that neighbours are
        alike. By default they are taken to be sorted already."""
        return np.arange(groups)

    def column_batches(self) -> list[ColumnBatch]:
        """All the columns, in batches that each fit in memory. By default there is one batch."""
        stored = scipy.sparse.csc_array(self.entries, dtype=float)
        # Kernels read 64-bit indices, which would otherwise be converted at each use.
        stored.indices = stored.indices.astype(np.int64)
        stored.indptr = stored.indptr.astype(np.int64)
        return [(0, lambda: stored)]

    def threaded(self, threads: int) -> "Operator":
        """The same map, which may use this many threads for the same products."""
        return self

    @functools.cached_property
    def entries(self) -> AnyMatrix:
        """The matrix. By default it is found by products with unit vectors, if they are few."""
        if min(self.shape) > _MOST_PROBES or math.prod(self.shape) > _MOST_PROBED_ENTRIES:
            raise Lacking("it needs the entries, which an operator of this size does not give")
        height, width = self.shape
        if height <= width:
            return self._probe(np.arange(height), of_rows=True)
        return scipy.sparse.csr_array(self._probe(np.arange(width), of_rows=False).T)

    @functools.cached_property
    def is_nonnegative(self) -> bool:
        """Whether no entry is negative; by default, judged from some rows and some columns."""
        samples = [
            self._probe(
                np.random.default_rng(0).choice(size, min(size, _FEW_PROBES), replace=False),
                of_rows,
            )
            for size, of_rows in zip(self.shape, (True, False), strict=True)
        ]
        return all(each.data.min(initial=0.0) >= 0 for each in samples)

    def row_sums(self, power: int, weights: np.ndarray | None = None) -> np.ndarray:
        """Σ_j weights_j |a_ij|^power for each row i, with 0^0 = 0."""
        if power == 1 and self.is_nonnegative:
            return _without_noise(
                self.multiply(np.ones(self.shape[1]) if weights is None else weights)
            )
        return matrices.row_sums(self.entries, power, weights)

    def column_sums(self, power: int) -> np.ndarray:
        """Σ_i |a_ij|^power for each column j, with 0^0 = 0."""
        if power == 1 and self.is_nonnegative:
            return _without_noise(self.multiply_transposed(np.ones(self.shape[0])))
        return matrices.column_sums(self.entries, power)

    @functools.cached_property
    def mismatch(self) -> float:
        """How far the transpose is from true. An operator that knows may state it."""
        return dot_test(self)

    def _probe(self, places: np.ndarray, of_rows: bool) -> AnyMatrix:
        """These rows, or these columns as rows."""
        product = self.multiply_transposed if of_rows else self.multiply
        size, lines = self.shape[0 if of_rows else 1], []
        for place in places:
            unit = np.zeros(size)
            unit[place] = 1.0
            lines.append(scipy.sparse.csr_array(_without_noise(product(unit))[None], dtype=float))
        return scipy.sparse.vstack(lines, format="csr")

    # SciPy's names, by which a field knows an operator and `aslinearoperator` takes one.

    def matvec(self, x: np.ndarray) -> np.ndarray:
        return self.multiply(np.ravel(x))

    def rmatvec(self, y: np.ndarray) -> np.ndarray:
        return self.multiply_transposed(np.ravel(y))

    __matmul__ = matvec


class Selection(Operator):
    """Some rows of an operator that has no cheaper way to multiply by them."""

    def __init__(self, whole: Operator, rows: np.ndarray) -> None:
        self._whole, self._rows = whole, rows
        self.shape = (len(rows), whole.shape[1])

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return self._whole.multiply(x)[self._rows]

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        return self._whole.multiply_transposed(np.bincount(self._rows, y, self._whole.shape[0]))

    def threaded(self, threads: int) -> Operator:
        whole = self._whole.threaded(threads)
        return self if whole is self._whole else Selection(whole, self._rows)

    @functools.cached_property
    def entries(self) -> AnyMatrix:
        return self._whole.entries[self._rows]

    @functools.cached_property
    def is_nonnegative(self) -> bool:
        return self._whole.is_nonnegative


def is_every_row(rows: np.ndarray, count: int) -> bool:
    return len(rows) == count and bool((np.diff(rows) == 1).all())


def _without_noise(values: np.ndarray) -> np.ndarray:
    """A product by transforms leaves rounding where the matrix has zeros."""
    sizes = abs(values)
    return np.where(sizes > 8 * np.finfo(values.dtype).eps * sizes.max(), values, 0)


def dot_test(operator: Operator) -> float:
    """The relative difference of <Ax, y> and <x, Aᵀy>, which is 0 for a true transpose."""
    generator = np.random.default_rng(0)
    image = operator.multiply(x := generator.standard_normal(operator.shape[1])).astype(float)
    # Half along Ax, so that the two sides are large beside their rounding at any size.
    length = float(np.linalg.norm(image))
    y = generator.standard_normal(len(image)) + image * math.sqrt(len(image)) / (length or 1.0)
    back = operator.multiply_transposed(y).astype(float)
    scale = max(length * float(np.linalg.norm(y)), abs(x @ back))
    return float(abs(image @ y - x @ back) / (scale or 1.0))
