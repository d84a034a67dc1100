"""A linear system inside HiGHS: scaled so that nothing is lost, on one thread, and cancellable."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from feas.native.waiting import waited_for

_SMALLEST_ENTRY = 1e-12  # HiGHS drops entries up to this size, whatever its options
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
    """A program in HiGHS. `pause` is called while it runs, and may raise to end the run.

    After a run, `iterations` counts its pivots and interior-point steps, and `message` is its
    status in HiGHS's words.
    """

    def __init__(
        self, program: Program, pause: Callable[[], None], cost: np.ndarray | None = None
    ) -> None:
        import highspy

        self._highspy, self._pause = highspy, pause
        self.iterations, self.message = 0, "Not Set"
        self.highs = highs = highspy.Highs()
        smallest = abs(program.matrix.data).min(initial=1)
        self.is_whole = smallest > _SMALLEST_ENTRY
        self._set(output_flag=False, threads=1, infinite_bound=np.inf, large_matrix_value=np.inf)
        if smallest <= 1e-9:  # only then: it also weakens HiGHS's rays
            self._set(small_matrix_value=_SMALLEST_ENTRY)
        matrix, dim = program.matrix, len(program.lower)
        loaded = [highs.addVars(dim, program.lower, program.upper)]
        parts = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        loaded.append(highs.addRows(matrix.shape[0], program.row_lower, program.row_upper, *parts))
        if cost is not None:
            loaded.append(highs.changeColsCost(dim, np.arange(dim), cost))
        self._is_loaded = highspy.HighsStatus.kError not in loaded

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def run(self, seconds: float, **options: Any) -> str:
        """The name of HiGHS's status, such as "kOptimal"."""
        if not self._is_loaded:
            return "kModelError"
        highs = self.highs
        self._set(time_limit=highs.getRunTime() + max(seconds, 0.0), **options)  # a running clock
        waited_for(self._solve, self._pause)
        info = highs.getInfo()
        self.iterations = max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count)
        self.message = highs.modelStatusToString(highs.getModelStatus())
        return str(highs.getModelStatus().name)

    def _solve(self, abandoned: threading.Event) -> None:
        """This needs a new thread: HiGHS keeps a scheduler for each, whose size it fixes once."""
        highs, kinds = self.highs, self._highspy.cb.HighsCallbackType

        def interrupt(kind: Any, message: str, data: Any, answer: Any, own: Any) -> None:
            answer.user_interrupt = abandoned.is_set()

        highs.setCallback(interrupt, None)
        for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt):
            highs.startCallback(kind)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(False)

    def point(self) -> np.ndarray | None:
        solution = self.highs.getSolution()
        point = np.array(solution.col_value)
        return point if solution.value_valid and np.isfinite(point).all() else None

    def duals(self) -> np.ndarray | None:
        """The rows' multipliers, positive at an upper bound."""
        solution = self.highs.getSolution()
        return -np.array(solution.row_dual) if solution.dual_valid else None

    def ray(self) -> np.ndarray | None:
        """Multipliers as in `duals`, if the simplex method found the program infeasible.

        Presolve and the interior-point method leave none. Asked anyway, HiGHS would solve again,
        out of the reach of `pause`.
        """
        if not self.highs.getDualRayExist()[1]:
            return None
        _, exists, ray = self.highs.getDualRay()
        return -np.array(ray) if exists else None

    def start_from(self, other: "Session", places: np.ndarray | None = None) -> None:
        """Take over a basis. The other's rows are at these `places` among a larger number."""
        basis = other.highs.getBasis()
        if not basis.valid:
            return
        if places is not None:
            statuses = np.full(
                self.highs.getNumRow(), self._highspy.HighsBasisStatus.kBasic, object
            )
            statuses[places] = np.array(basis.row_status, object)
            basis.row_status = statuses.tolist()
        self.highs.setBasis(basis)
