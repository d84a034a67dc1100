"""From the multipliers of PDHG to a proof, by repairs that cost a few products each.

On an infeasible problem the multipliers y turn toward a Farkas ray, and Aᵀy toward 0 in the columns
that no bound holds. Those columns are open, until a repair closes them.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from feas.auto.cuts import Cuts, cuts_at, row_cuts
from feas.auto.large.pivoting import SimplexStage
from feas.auto.proofs import Prover
from feas.auto.search import Search
from feas.methods.primal_dual.fused import FusedIteration
from feas.methods.primal_dual.restarts import RestartedHalpern
from feas.methods.primal_dual.splitting import Splitting
from feas.verification.farkas import column_sums, least_terms, open_columns

# A ray's reach is the radius that it rules out, over the size of x. Each repair waits for a reach.
_HOPEFUL, _CLEAR, _SHARP, _FINAL = 2.0, 30.0, 1e7, 1e12
_FAR = 1e7  # times the size of x: a bound beyond that counts as none
_RETRY = 4.0  # times the reach of a ray that has failed
_THRESHOLDS = (1e-6, 1e-9, 1e-12)  # of the largest part, below which a multiplier may be noise
_GRIDS = (1, 12, 240)  # steps between 0 and the largest multiplier; they have many divisors
_MOST_PIVOTED_ENTRIES = 50_000  # of a ray's core, for the simplex method to take over
_MOST_BALANCED_VARIABLES = 500  # beside a set, whose dense cut makes the exact repairs slow
_LEAST_MARGIN = 1e-12  # of the terms of a sum; it is far above their rounding


def _rounded(y: np.ndarray) -> Iterator[np.ndarray]:
    """The rays of networks are small integers, and cancel exactly once they are rounded."""
    return (np.rint(y * (grid / abs(y).max())) for grid in _GRIDS)


def _core(cuts: Cuts, y: np.ndarray) -> Cuts:
    """The cuts that shared variables tie to the weightiest one, which form a ray of their own."""
    from scipy.sparse.csgraph import connected_components

    parts = y * cuts.lengths()
    cuts, parts = cuts[kept := np.flatnonzero(parts >= _THRESHOLDS[0] * parts.max())], parts[kept]
    count, width = cuts.normals.shape
    starts = np.pad(cuts.normals.indptr, (0, width), "edge")
    edges = np.ones(cuts.normals.nnz), cuts.normals.indices + count, starts
    labels = connected_components(scipy.sparse.csr_array(edges, (count + width,) * 2), False)[1]
    return cuts[np.flatnonzero(labels[:count] == labels[parts.argmax()])]


class Rays:
    """`is_final` says that a ray as good as rounding allows has failed."""

    def __init__(self, search: Search, prover: Prover, splitting: Splitting) -> None:
        self._search, self._prover, self._splitting = search, prover, splitting
        self._box = splitting.box
        self._hopeful, self._sharpest, self.is_final = _HOPEFUL, _SHARP, False

    def _reach(self, y: np.ndarray, x: np.ndarray) -> float:
        """It is infinite where no column is open, and at most 0 where y proves nothing."""
        splitting = self._splitting
        assert splitting.matrix is not None and splitting.sides is not None
        combined = splitting.matrix.T @ y
        is_open = open_columns(combined, combined, *self._box)
        by_columns = least_terms(np.where(is_open, 0.0, combined), *self._box)
        by_rows = least_terms(-y, *splitting.sides)
        gap = by_columns.sum() + by_rows.sum()
        if not gap > _LEAST_MARGIN * (abs(by_columns).sum() + abs(by_rows).sum()):
            return 0.0
        size = max(np.linalg.norm(x[is_open]), abs(x).max())
        return float(gap / (np.linalg.norm(combined[is_open]) * size))

    def _row_cuts(self, y: np.ndarray) -> tuple[Cuts, np.ndarray]:
        setting, splitting = self._search.setting, self._splitting
        indices, multipliers = [np.zeros(0, int)], [np.zeros(0)]
        for part, own in zip(splitting.parts, splitting.pieces(y), strict=True):
            if setting.is_linear[part.first]:
                indices.append(part.first + np.flatnonzero(own))
                multipliers.append(own[own != 0])
        signed = np.concatenate(multipliers)
        return row_cuts(setting, np.concatenate(indices), np.where(signed > 0, 1, -1)), abs(signed)

    def _attempt_with_sets(self, y: np.ndarray) -> None:
        """A set's cut at x is weighted to come nearest to what its multipliers pull with."""
        search, splitting = self._search, self._splitting
        cuts, multipliers = self._row_cuts(y)
        for part, own in zip(splitting.parts, splitting.pieces(y), strict=True):
            if not search.setting.is_linear[part.first] and search.values[part.first] > 0:
                cut = cuts_at(search, np.array([part.first]), search.x)
                pull = cut.normals @ part.operator.multiply_transposed(own)
                cuts, multipliers = cuts + cut, np.append(multipliers, pull / cut.lengths() ** 2)
        is_small = search.setting.dim <= _MOST_BALANCED_VARIABLES
        self._prover.attempt(cuts, np.nan_to_num(multipliers), balances=is_small)

    def _with_margins(self, cuts: Cuts, y: np.ndarray, steps: int) -> np.ndarray | None:
        """Multipliers near y that lean clearly on the finite bound of each half-bounded column.

        To find them is a feasibility problem with room, which PDHG solves with no factorization.
        """
        search, (lower, upper) = self._search, self._box
        combined, _ = column_sums(cuts.normals, y)
        units = column_sums(cuts.normals, np.full(len(y), y.mean()))[1]
        inward, is_used = np.isinf(upper) * 1.0 - np.isinf(lower), units > 0
        if (is_used & np.isinf(lower) & np.isinf(upper)).any():
            return None
        chosen = np.flatnonzero(is_used & (inward != 0))
        scales = inward[chosen] / units[chosen]
        margin = max(_LEAST_MARGIN, -(scales * combined[chosen]).min(initial=0))
        matrix = scipy.sparse.csr_array(cuts.normals.tocsc()[:, chosen].T * scales[:, None])
        sides = np.full(len(chosen), 2 * margin), np.full(len(chosen), np.inf)
        signs = np.zeros(len(y)), np.full(len(y), np.inf)
        run = RestartedHalpern(FusedIteration(matrix, sides, signs, self._splitting.threads), y)
        while run.count < steps:
            search.pause()
            if (reached := run.advance(run.steps_to_check())).violation <= margin:
                return reached.x
        return None

    def attempt(self, y: np.ndarray, x: np.ndarray, steps: int) -> None:
        """Ends the search if y can be made into a proof. A repair may take this many steps."""
        search, prover = self._search, self._prover
        if not (search.setting.may_prove and y.any()):
            return
        if not self._splitting.is_linear:
            search.move_to(x.copy())
            self._attempt_with_sets(y)
            return
        (lower, upper), far = self._splitting.box, _FAR * max(1.0, abs(x).max())
        self._box = np.where(lower < -far, -np.inf, lower), np.where(upper > far, np.inf, upper)
        if not (reach := self._reach(y, x)) >= self._hopeful:
            return
        self._hopeful = min(_RETRY * reach, _FINAL)
        search.move_to(x.copy())
        cuts, multipliers = self._row_cuts(y)
        prover.attempt(cuts, multipliers, balances=False)
        if reach > _CLEAR:
            for whole in _rounded(y):
                if self._reach(whole, x) == np.inf:
                    prover.attempt(*self._row_cuts(whole), balances=False)
            if (
                reach < np.inf
                and (moved := self._with_margins(cuts, multipliers, steps)) is not None
            ):
                prover.attempt(cuts, moved, (0.0,), balances=False)
            core = _core(cuts, multipliers)
            if core.normals.nnz <= min(_MOST_PIVOTED_ENTRIES, search.setting.entries / 4):
                simplex = SimplexStage(search, prover, self._splitting.box)
                simplex.prove_by(core.indices, steps * search.setting.entries)
        if reach >= self._sharpest:  # These repairs take seconds, so each waits for more digits.
            self._sharpest = min(1e3 * reach, _FINAL)
            prover.attempt(cuts, multipliers, _THRESHOLDS)
            self.is_final = reach >= _FINAL
