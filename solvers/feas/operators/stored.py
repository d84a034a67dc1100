"""A dense or sparse matrix as an operator."""

import numpy as np

from feas.operators import matrices
from feas.operators.base import Operator
from feas.readers.matrices import AnyMatrix


class StoredMatrix(Operator):
    """The only operator that has single rows, which kernels read in place from `entries`."""

    mismatch = 0.0

    def __init__(self, matrix: AnyMatrix) -> None:
        self.entries, self.shape = matrix, matrix.shape

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return self.entries @ x

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        return self.entries.T @ y

    def block(self, rows: np.ndarray) -> "StoredMatrix":
        return StoredMatrix(matrices.take_rows(self.entries, rows))

    def row_sums(self, power: int, weights: np.ndarray | None = None) -> np.ndarray:
        return matrices.row_sums(self.entries, power, weights)

    def column_sums(self, power: int) -> np.ndarray:
        return matrices.column_sums(self.entries, power)
