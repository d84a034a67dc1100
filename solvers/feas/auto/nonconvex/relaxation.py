"""The linear relaxation of a box, in HiGHS. Its multipliers count once the box accepts them."""

from typing import Any, NamedTuple

import numpy as np

from feas.auto.nonconvex.envelopes import Cuts, Envelopes
from feas.verification.trees import kinds
from feas.verification.trees.boxes import Box, Combination

FAR = 1e10  # A bound beyond this counts as none, since the rounding of a multiplier outweighs it.
_LARGEST_ENTRY = 1e14  # HiGHS refuses all the rows of a call for one that is much larger.
_NOISE = 1e-13  # of the largest multiplier
_PIVOTS_PER_ROW = 20  # A solve that needs more has run into numerical trouble.
_LEAST_DEPTH = 1e-4  # by which a new tangent must cut off the point, relative to its terms
# Rough operations: of a call, of loading an entry, and of a pivot for each row.
_CALL_WORK, _ENTRY_WORK, _PIVOT_WORK = 1.5e5, 300.0, 40.0
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Outcome(NamedTuple):
    """An optimal point with its multipliers, or a ray and no point, or neither."""

    point: np.ndarray | None = None
    combination: Combination | None = None
    value: float = 0.0


def near_bounds(box: Box) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = box.lower, box.upper
    return np.where(lower < -FAR, -np.inf, np.minimum(lower, FAR)), np.where(
        upper > FAR, np.inf, np.maximum(upper, -FAR)
    )


class Relaxation:
    """A column for each quantity and one for a margin, by which all inequalities are tightened.

    The rows are those that tie the margin to the inequalities, then the sums, then the cuts.
    """

    def __init__(self, box: Box) -> None:
        import highspy

        self._box, self._highspy, self._highs = box, highspy, highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._highs.setOptionValue(name, value)
        factored = box.factored
        self.envelopes, self._size = Envelopes(box), len(factored)
        self._sums = np.flatnonzero(factored.kinds == kinds.SUM)
        is_one_sided = np.isinf(factored.row_lower) != np.isinf(factored.row_upper)
        sides = np.where(np.isinf(factored.row_lower), 1.0, -1.0) * np.sign(factored.row_weights)
        self._limited, self._sides = factored.row_quantities[is_one_sided], sides[is_one_sided]
        self._basis: Any = None
        self.work = 0.0

    def close(self) -> None:
        """HiGHS keeps a scheduler for each thread that it has run on."""
        self._highs.resetGlobalScheduler(False)

    def _add(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        rows: np.ndarray,
        columns: np.ndarray,
        entries: np.ndarray,
    ) -> None:
        if len(unfit := rows[abs(entries) > _LARGEST_ENTRY]):  # Such a row is left empty and free.
            lower[unfit], upper[unfit] = -np.inf, np.inf
            entries = np.where(np.isin(rows, unfit), 0.0, entries)
        order = np.flatnonzero(entries)
        order = order[np.argsort(rows[order], kind="stable")]
        starts = np.searchsorted(rows[order], np.arange(len(lower)))
        self._highs.addRows(
            len(lower), lower, upper, len(order), starts, columns[order], entries[order]
        )
        self.work += _ENTRY_WORK * len(order)

    def _add_cuts(self, cuts: Cuts, is_sum: np.ndarray | bool = False) -> None:
        is_used = cuts.offsets > -np.inf
        lower = np.where(is_used & (cuts.signs > 0), cuts.offsets, -np.inf)
        upper = np.where(is_used & ((cuts.signs < 0) | is_sum), -cuts.offsets, np.inf)
        self._add(lower, upper, *self._box.coefficients(cuts.quantities, cuts.slopes))

    def load(self, last_point: np.ndarray) -> None:
        """State the box as it is now. The rows keep their places, so the last basis still fits."""
        box, highs, count = self._box, self._highs, len(self._limited)
        lower, upper = near_bounds(box)
        highs.clearModel()
        highs.addVars(self._size + 1, np.append(lower, 0.0), np.append(upper, 1.0))
        limits = np.where(self._sides > 0, upper[self._limited], -lower[self._limited])
        widths = (upper - lower)[self._limited]
        widths = np.nan_to_num(np.where(widths < np.inf, widths, 1 + abs(limits)), posinf=0)
        rows, columns = np.tile(np.arange(count), 2), np.append(self._limited, [self._size] * count)
        self._add(np.full(count, -np.inf), limits, rows, columns, np.append(self._sides, widths))
        holds = np.where(box.states[self._sums] == kinds.DEFINED, 0.0, -np.inf)
        sums = Cuts(self._sums, np.ones(len(holds)), np.zeros((len(holds), 2)), holds)
        self._cuts = _joined(sums, self.envelopes.cuts(last_point))
        self._add_cuts(self._cuts, np.arange(len(self._cuts.signs)) < len(holds))
        if self._basis is not None:
            highs.setBasis(self._basis)
        self._costly, self._is_fresh = self._size, True

    def separate(self, point: np.ndarray, tangents: Cuts) -> bool:
        """Add those of the tangents that cut off the point, and say whether there are any."""
        factored, quantities = self._box.factored, tangents.quantities
        along = tangents.slopes[:, 0] * point[factored.operands[factored.starts[quantities]]]
        depths = tangents.offsets - tangents.signs * (point[quantities] - along)
        widths = np.minimum(
            (self._box.upper - self._box.lower)[quantities], 1 + abs(point[quantities])
        )
        if not (deep := depths > _LEAST_DEPTH * widths + 1e-6).any():
            return False
        self._add_cuts(new := Cuts(*(each[deep] for each in tangents)))
        self._cuts = _joined(self._cuts, new)
        return True

    def _combination(self, row_multipliers: Any) -> Combination | None:
        cuts, y = self._cuts, np.array(row_multipliers)[len(self._limited) :]
        fits = (y * cuts.signs > 0) | (self._box.factored.kinds[cuts.quantities] == kinds.SUM)
        kept = np.flatnonzero(
            fits & (cuts.offsets > -np.inf) & (abs(y) > _NOISE * abs(y).max(initial=0))
        )
        return Combination(cuts.quantities[kept], y[kept], cuts.slopes[kept]) if len(kept) else None

    def _solved(self, column: int, sign: float, strategy: int) -> Outcome:
        highs, statuses = self._highs, self._highspy.HighsModelStatus
        highs.changeColCost(self._costly, 0.0)
        highs.changeColCost(column, sign)
        self._costly, rows = column, len(self._cuts.signs) + len(self._limited)
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS_PER_ROW * (rows + 50))
        highs.run()
        pivots = max(0, highs.getInfoValue("simplex_iteration_count")[1])
        self.work += _CALL_WORK + (_PIVOT_WORK * pivots + _ENTRY_WORK) * (rows + 50)
        status = highs.getModelStatus() if highs.getNumRow() == rows else statuses.kModelError
        if self._is_fresh and status in (statuses.kOptimal, statuses.kInfeasible):
            basis = highs.getBasis()
            self._basis = basis if basis.valid else None
        self._is_fresh = False
        if status == statuses.kOptimal:
            solution = highs.getSolution()
            point = np.array(solution.col_value)
            return Outcome(point[:-1], self._combination(solution.row_dual), point[column])
        if status == statuses.kInfeasible and highs.getDualRayExist()[1]:
            return Outcome(None, self._combination(highs.getDualRay()[2]))
        return Outcome()

    def deepest(self) -> Outcome:
        """The point that meets the inequalities with the largest margin."""
        return self._solved(self._size, -1.0, _DUAL_SIMPLEX)

    def extreme(self, quantity: int, sign: float) -> Outcome:
        """The point at which sign * quantity is least."""
        return self._solved(quantity, sign, _PRIMAL_SIMPLEX)


def _joined(first: Cuts, second: Cuts) -> Cuts:
    return Cuts(*map(np.concatenate, zip(first, second, strict=True)))
