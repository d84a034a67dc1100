"""A linear system inside HiGHS: scaled so that nothing is lost, on one thread, and cancellable."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.failure import LibraryFailure
from feas.libraries.highs_model import SMALLEST_ENTRY, HighsModel
from feas.native.isolation import Isolated

# In entries, rows and columns. Up to here, the steps that HiGHS cannot interrupt are brief.
_LARGE = 100_000
_FAR = 1e20  # from here on, files and HiGHS itself mean no bound
_SCALING_PASSES = 4  # the scales are rounded to powers of two, so they need only be rough


@dataclass(frozen=True)
class Program:
    """row_lower <= matrix @ x <= row_upper and lower <= x <= upper, for a CSR matrix."""

    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def has_far_bounds(self) -> bool:
        sides = np.concatenate([-self.row_lower, -self.lower, self.row_upper, self.upper])
        return bool(((sides >= _FAR) & (sides < np.inf)).any())

    def without_far_bounds(self, far: float = _FAR) -> "Program":
        lowers = (np.where(side <= -far, -np.inf, side) for side in (self.row_lower, self.lower))
        uppers = (np.where(side >= far, np.inf, side) for side in (self.row_upper, self.upper))
        (row_lower, lower), (row_upper, upper) = lowers, uppers
        return Program(self.matrix, row_lower, row_upper, lower, upper)

    def only(self, rows: np.ndarray) -> "Program":
        sides = (self.row_lower[rows], self.row_upper[rows])
        return Program(self.matrix[rows], *sides, self.lower, self.upper)

    def without_idle_columns(self) -> "Program":
        used = np.unique(self.matrix.indices)
        sides = (self.row_lower, self.row_upper)
        return Program(self.matrix[:, used], *sides, self.lower[used], self.upper[used])

    def loosened(self, amount: float) -> "Program":
        return replace(self, row_lower=self.row_lower - amount, row_upper=self.row_upper + amount)

    def elastic(self) -> tuple["Program", np.ndarray, np.ndarray]:
        """Each side of each row, loosened by a last variable t >= 0; the cost t; their rows."""
        sides = (self.row_upper, self.row_lower)
        above, below = (np.flatnonzero(np.isfinite(side)) for side in sides)
        rows = np.concatenate([above, below])
        signs = np.repeat([1.0, -1.0], [len(above), len(below)])
        last = scipy.sparse.csr_array(-signs[:, None])
        elastic = Program(
            scipy.sparse.hstack([self.matrix[rows], last], "csr"),
            np.where(signs < 0, self.row_lower[rows], -np.inf),
            np.where(signs > 0, self.row_upper[rows], np.inf),
            np.append(self.lower, 0.0),
            np.append(self.upper, np.inf),
        )
        return elastic, np.append(np.zeros(len(self.lower)), 1.0), rows

    def demand(self) -> float:
        """The most that 0 violates a bound by."""
        sides = (self.row_lower, self.lower, -self.row_upper, -self.upper)
        return max(float(side.max(initial=0)) for side in sides)

    def has_sizes_within(self, least: float, most: float) -> bool:
        sizes = abs(self.matrix.data)
        return bool(least < sizes.min(initial=1) and sizes.max(initial=1) < most)


def _power_of_two(values: Any) -> Any:
    return np.exp2(np.round(np.log2(values)))


def _middle_sizes(matrix: Any, scales: np.ndarray) -> np.ndarray:
    """For each row, the geometric mean of its largest and its smallest scaled entry."""
    middles, filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    roots, starts = np.sqrt(abs(matrix.data) * scales[matrix.indices]), matrix.indptr[:-1][filled]
    largest, smallest = np.maximum.reduceat(roots, starts), np.minimum.reduceat(roots, starts)
    # A stray tiny entry must not blow up its neighbours.
    middles[filled] = largest * np.maximum(smallest, 1e-8 * largest)
    return middles


@dataclass(frozen=True)
class Frame:
    """The variables u of x = origin + columns * u, and a factor for each row."""

    origin: np.ndarray
    columns: np.ndarray
    rows: np.ndarray

    @classmethod
    def plain(cls, program: Program) -> "Frame":
        count, dim = program.matrix.shape
        return cls(np.zeros(dim), np.ones(dim), np.ones(count))

    @classmethod
    def balanced(cls, program: Program) -> "Frame":
        """Powers of two that bring the entries near 1, so that scaling rounds nothing."""
        matrix, frame = program.matrix, cls.plain(program)
        transposed, rows, columns = matrix.T.tocsr(), frame.rows, frame.columns
        for _ in range(_SCALING_PASSES):
            rows = 1 / _middle_sizes(matrix, columns)
            columns = 1 / _middle_sizes(transposed, rows)
        return cls(frame.origin, _power_of_two(columns), _power_of_two(rows))

    def about(self, origin: np.ndarray, program: Program, demand: float = 1.0) -> "Frame":
        """Centred on a point, in a unit that makes its worst violation about `demand`."""
        moved = replace(self, origin=origin)
        unit = _power_of_two(np.clip(moved.of(program).demand() / demand or 1.0, 1e-100, 1e100))
        return replace(moved, columns=self.columns * unit, rows=self.rows / unit)

    def of(self, program: Program) -> Program:
        if not self.origin.any() and (self.rows == 1).all() and (self.columns == 1).all():
            return program
        matrix = program.matrix
        factors = np.repeat(self.rows, np.diff(matrix.indptr)) * self.columns[matrix.indices]
        parts = (matrix.data * factors, matrix.indices, matrix.indptr)
        image = matrix @ self.origin
        return Program(
            scipy.sparse.csr_array(parts, shape=matrix.shape),
            *((side - image) * self.rows for side in (program.row_lower, program.row_upper)),
            *((side - self.origin) / self.columns for side in (program.lower, program.upper)),
        )

    def point(self, scaled: np.ndarray) -> np.ndarray:
        return self.origin + self.columns * scaled[: len(self.columns)]


class Session:
    """A program in HiGHS. `pause` is called while it runs, and may raise to end the session.

    After a run, `iterations` counts its pivots and interior-point steps, and `message` is its
    status in HiGHS's words. Once HiGHS has crashed or run out of memory, every run gives
    "kSolveError", and there is no point, ray or basis.
    """

    def __init__(
        self, program: Program, pause: Callable[[], None], cost: np.ndarray | None = None
    ) -> None:
        matrix = program.matrix
        smallest = abs(matrix.data).min(initial=1)
        self.is_whole = smallest > SMALLEST_ENTRY
        self.iterations, self.message = 0, "Not Set"
        self._model = Isolated("HiGHS", matrix.nnz + sum(matrix.shape) > _LARGE, pause)
        rows = (matrix.indptr, matrix.indices, matrix.data)
        bounds = (program.row_lower, program.row_upper), (program.lower, program.upper)
        with contextlib.suppress(LibraryFailure):
            self._model.hold(HighsModel, rows, *bounds, cost, smallest)

    def run(self, seconds: float, **options: Any) -> str:
        """The name of HiGHS's status, such as "kOptimal"."""
        try:
            ending = self._model.run(HighsModel.solve, seconds, options)
        except LibraryFailure:
            ending = "kSolveError", "Solve error", 0
        status, self.message, self.iterations = ending
        return status

    def _asked(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return self._model.call(method, *arguments)
        except LibraryFailure:
            return None

    def point(self) -> np.ndarray | None:
        return self._asked(HighsModel.point)

    def duals(self) -> np.ndarray | None:
        """The rows' multipliers, positive at an upper bound."""
        return self._asked(HighsModel.duals)

    def ray(self) -> np.ndarray | None:
        """Multipliers as in `duals`, if the simplex method found the program infeasible.

        Presolve and the interior-point method leave none.
        """
        return self._asked(HighsModel.ray)

    def density(self) -> float:
        """About how many nonzeros a pivot computed, of those since the last such call."""
        return self._asked(HighsModel.density) or 0.0

    def start_from(self, other: "Session", places: np.ndarray | None = None) -> None:
        """Take over a basis. The other's rows are at these `places` among a larger number."""
        if basis := other._asked(HighsModel.basis):
            self._asked(HighsModel.start_from, basis, places)
