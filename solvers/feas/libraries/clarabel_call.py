"""One solve by Clarabel, from and to plain arrays."""

import threading
from typing import Any, NamedTuple

import numpy as np

Cone = tuple[Any, ...]  # the name of Clarabel's class, and its arguments


class Columns(NamedTuple):
    """What Clarabel reads of a CSC matrix. Importing SciPy would triple a worker's start-up."""

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    has_canonical_format: bool = True

    @classmethod
    def of(cls, matrix: Any) -> "Columns":
        """A matrix with unsorted or repeated entries is put in order, in place."""
        matrix = matrix.tocsc()
        matrix.sum_duplicates()
        return cls(matrix.shape, matrix.indptr, matrix.indices, matrix.data)


class Solution(NamedTuple):
    status: str
    iterations: int
    x: np.ndarray
    z: np.ndarray


def built(cones: list[Cone]) -> list[Any]:
    import clarabel

    return [getattr(clarabel, name)(*arguments) for name, *arguments in cones]


def factor_entries(matrix: Columns) -> int:
    """The entries of Clarabel's factor for the equations of this matrix. None is computed."""
    import clarabel

    (height, width), settings = matrix.shape, clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.equilibrate_enable = False, 1, False
    nothing = Columns((width, width), np.zeros(width + 1, int), np.zeros(0, int), np.zeros(0))
    data = nothing, np.zeros(width), matrix, np.zeros(height)
    solver = clarabel.DefaultSolver(*data, [clarabel.ZeroConeT(height)], settings)
    return int(solver.get_info().linsolver.nnzL)


def solve(
    abandoned: threading.Event | None,
    data: tuple[Columns, np.ndarray, Columns, np.ndarray],
    cones: list[Cone],
    options: dict[str, Any],
) -> Solution:
    """`data` is P, q, A and b: minimize xᵀPx / 2 + qᵀx with b - Ax in the cones."""
    import clarabel

    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, "max_threads": 1, **options}.items():
        setattr(settings, name, value)
    solver = clarabel.DefaultSolver(*data, built(cones), settings)
    if abandoned:
        # It prints and ignores an exception in a callback, so the callback only reads a flag.
        solver.set_termination_callback(lambda _: abandoned.is_set())
    found = solver.solve()
    return Solution(str(found.status), found.iterations, np.array(found.x), np.array(found.z))
