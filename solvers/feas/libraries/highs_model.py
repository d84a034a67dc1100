"""A linear program inside HiGHS, on one thread. `highs_session.Session` explains the methods."""

import threading
from typing import Any, NamedTuple

import numpy as np

SMALLEST_ENTRY = 1e-12  # HiGHS drops entries up to this size, whatever its options
_SAMPLES = 6  # rows of a basis's inverse, from which its density is judged
_PRICED = 20  # entries of the matrix that a pivot reads in the time of one nonzero of that inverse


class Basis(NamedTuple):
    """The numbers of HiGHS's statuses."""

    columns: np.ndarray
    rows: np.ndarray
    is_alien: bool  # whether HiGHS must check that it is a basis


class HighsModel:
    def __init__(
        self,
        rows: tuple[np.ndarray, np.ndarray, np.ndarray],
        row_bounds: tuple[np.ndarray, np.ndarray],
        bounds: tuple[np.ndarray, np.ndarray],
        cost: np.ndarray | None,
        smallest: float,
    ) -> None:
        """`rows` are the starts, columns and entries of a CSR matrix, with this smallest size."""
        import highspy

        self._highspy = highspy
        self._highs = highs = highspy.Highs()
        self._set(output_flag=False, threads=1, infinite_bound=np.inf, large_matrix_value=np.inf)
        if smallest <= 1e-9:  # only then: it also weakens HiGHS's rays
            self._set(small_matrix_value=SMALLEST_ENTRY)
        (starts, columns, entries), dim = rows, len(bounds[0])
        self._lengths = np.diff(starts)
        self._basic = -1 - np.arange(len(starts) - 1)  # as HiGHS numbers the slacks
        parts = (int(starts[-1]), starts[:-1], columns, entries)
        loaded = [highs.addVars(dim, *bounds), highs.addRows(len(starts) - 1, *row_bounds, *parts)]
        if cost is not None:
            loaded.append(highs.changeColsCost(dim, np.arange(dim), cost))
        self._is_loaded = highspy.HighsStatus.kError not in loaded

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def solve(
        self, abandoned: threading.Event | None, seconds: float, options: dict[str, Any]
    ) -> tuple[str, str, int]:
        """The status's name, the status in words, and the iterations.

        Beside a user's own HiGHS this needs a new thread: HiGHS keeps a scheduler for each, whose
        size it fixes once.
        """
        if not self._is_loaded:
            return "kModelError", "Model error", 0
        highs = self._highs
        self._set(time_limit=highs.getRunTime() + max(seconds, 0.0), **options)  # a running clock
        if abandoned:
            self._stop_when(abandoned)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(False)
        status, info = highs.getModelStatus(), highs.getInfo()
        iterations = max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count)
        return status.name, highs.modelStatusToString(status), iterations

    def _stop_when(self, abandoned: threading.Event) -> None:
        def interrupt(kind: Any, message: str, data: Any, answer: Any, own: Any) -> None:
            answer.user_interrupt = abandoned.is_set()

        kinds = self._highspy.cb.HighsCallbackType
        self._highs.setCallback(interrupt, None)
        for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt):
            self._highs.startCallback(kind)

    def point(self) -> np.ndarray | None:
        solution = self._highs.getSolution()
        point = np.array(solution.col_value)
        return point if solution.value_valid and np.isfinite(point).all() else None

    def duals(self) -> np.ndarray | None:
        solution = self._highs.getSolution()
        return -np.array(solution.row_dual) if solution.dual_valid else None

    def ray(self) -> np.ndarray | None:
        if not self._highs.getDualRayExist()[1]:  # Asked anyway, HiGHS would solve again.
            return None
        _, exists, ray = self._highs.getDualRay()
        return -np.array(ray) if exists else None

    def density(self) -> float:
        highs, before = self._highs, self._basic
        self._basic = np.asarray(highs.getBasicVariables()[1])
        if not len(places := np.flatnonzero(self._basic != before)):  # the rows of the last pivots
            return 0.0
        counts = []
        for place in places[:: -(-len(places) // _SAMPLES)].tolist():
            row = np.flatnonzero(highs.getBasisInverseRow(place)[1])
            column = highs.getBasisInverseCol(int(row[0]))[1] if len(row) else ()
            counts.append(len(row) + np.count_nonzero(column) + self._lengths[row].sum() / _PRICED)
        return float(np.mean(counts))

    def basis(self) -> Basis | None:
        if not (basis := self._highs.getBasis()).valid:
            return None
        columns, rows = (
            np.fromiter(map(int, each), np.int8) for each in (basis.col_status, basis.row_status)
        )
        return Basis(columns, rows, basis.alien)

    def start_from(self, given: Basis, places: np.ndarray | None) -> None:
        kind, rows = self._highspy.HighsBasisStatus, given.rows
        if places is not None:
            rows = np.full(self._highs.getNumRow(), int(kind.kBasic))
            rows[places] = given.rows
        statuses = {int(each): each for each in kind.__members__.values()}
        basis = self._highspy.HighsBasis()
        basis.col_status = [statuses[each] for each in given.columns.tolist()]
        basis.row_status = [statuses[each] for each in rows.tolist()]
        basis.valid, basis.alien, basis.was_alien = True, given.is_alien, given.is_alien
        self._highs.setBasis(basis)
