"""SuperLU's factors of a sparse matrix. `native/factors.py` is the way to use them."""

from typing import Any

import numpy as np


class SuperLu:
    def __init__(self, matrix: Any, options: dict[str, Any]) -> None:
        from scipy.sparse.linalg import splu

        try:
            self._factors = splu(matrix, **options)
        except RuntimeError as error:
            if "alloc" in str(error).lower():  # SciPy reports some failed allocations in this way.
                raise MemoryError from None
            raise

    def solve(self, right: np.ndarray, transposed: bool) -> np.ndarray:
        return np.asarray(self._factors.solve(right, "T" if transposed else "N"))

    def entries(self) -> int:
        return int(self._factors.nnz)

    def pivots_on_diagonal(self) -> bool:
        return bool((self._factors.perm_r == self._factors.perm_c).all())

    def symmetric_parts(self) -> tuple[Any, np.ndarray, np.ndarray]:
        return self._factors.L, self._factors.U.diagonal(), self._factors.perm_c
