"""A conic program inside SCS, whose factor is kept from one run to the next."""

from typing import Any

import numpy as np


class ScsModel:
    def __init__(self, data: dict[str, Any], cones: dict[str, Any], settings: dict) -> None:
        import scs

        # QDLDL has one thread, unlike the MKL that it would choose.
        self._solver = scs.SCS(data, cones, linear_solver="qdldl", verbose=False, **settings)

    def solve(self, start: dict[str, np.ndarray]) -> dict[str, Any]:
        """`start` has x, y and s, or is empty."""
        return dict(self._solver.solve(bool(start), **start))

    def update(self, offset: np.ndarray, cost: np.ndarray) -> None:
        self._solver.update(offset, cost)
