"""Controls that pick the worst constraint (Kolobov, Reich and Zalas 2019, Example 3.8).

Scores sit in a tournament tree. After a step on a sparse row, only the rows that share a column
with it are scored again, so the picks are those of a full search at a fraction of its cost.
"""

import math
from typing import ClassVar

import numpy as np
import scipy.sparse

from feas.constraints.linear import system_of
from feas.cuts.cut import GRADIENT, PROJECTION, VALUE, Cut
from feas.cuts.pool import evaluate
from feas.engine.assembly import Engine
from feas.engine.controls.base import Control, Visits, refilled
from feas.engine.loop import stopping_test
from feas.engine.state import Run, Schedule
from feas.errors import InputError
from feas.native import Floats, Indices, Integers, Struct, inline, is_null, kernel
from feas.operators.matrices import column_sums
from feas.spec.fields import Fraction

_MOST_SHARE_TOUCHED = 0.2  # If a step touches more of the rows than this, a full search is faster.
_NEVER_SCORED, _NOT_A_SPARSE_ROW = -1, -2


class Tournament(Struct):
    scores: Floats  # node k holds the larger of nodes 2k and 2k + 1
    leaves: int
    cut: Cut
    fraction: float
    picked: int
    row_cut: Cut
    column_starts: Integers  # with `column_rows`, the sparse rows that meet each column
    column_rows: Indices
    scored_at: Integers  # The iteration in which each sparse row was last scored.
    others: Integers  # The constraints that are not sparse rows, which any step may change.
    other_count: int


@inline
def _score(tournament: Tournament, run: Run, index: int) -> float:
    cut = tournament.cut
    value = evaluate(run.pool, index, run.x, cut)
    run.evaluations += 1
    if value <= 0.0:
        return 0.0
    score = value if cut.mode == VALUE else value / math.sqrt(cut.norm2)
    return math.inf if math.isnan(score) else score  # so that the step meets the fault


@inline
def _rescore(tournament: Tournament, run: Run, index: int) -> None:
    scores = tournament.scores
    node = tournament.leaves + index
    score = _score(tournament, run, index)
    while node and scores[node] != score:
        scores[node] = score
        score, node = max(score, scores[node ^ 1]), node >> 1


@inline
def _rescore_neighbours(tournament: Tournament, run: Run) -> None:
    row, starts = tournament.row_cut, tournament.column_starts
    evaluate(run.pool, tournament.picked, run.x, row)
    for k in range(row.size):
        for entry in range(starts[row.indices[k]], starts[row.indices[k] + 1]):
            index = tournament.column_rows[entry]
            if tournament.scored_at[index] != run.iterations:
                tournament.scored_at[index] = run.iterations
                _rescore(tournament, run, index)
    for k in range(tournament.other_count):
        _rescore(tournament, run, tournament.others[k])


@kernel
def _refill_worst(tournament: Tournament, schedule: Schedule, run: Run) -> None:
    scores, leaves, scored_at = tournament.scores, tournament.leaves, tournament.scored_at
    is_indexed = run.iterations > 0 and not is_null(scored_at)
    if is_indexed and scored_at[tournament.picked] != _NOT_A_SPARSE_ROW:
        _rescore_neighbours(tournament, run)
    else:
        for index in range(run.pool.rows):
            scores[leaves + index] = _score(tournament, run, index)
        for node in range(leaves - 1, 0, -1):
            scores[node] = max(scores[2 * node], scores[2 * node + 1])
    node, enough = 1, tournament.fraction * scores[1]
    while node < leaves:
        node = 2 * node + (scores[2 * node] < enough)
    tournament.picked = schedule.order[0] = node - leaves
    schedule.length = 1
    if evaluate(run.pool, tournament.picked, run.x, tournament.cut) <= run.tolerance:
        stopping_test(run)


def _link_columns(engine: Engine, tournament: Tournament) -> None:
    """Index the sparse rows by column, where a step touches few of them."""
    pool, dim = engine.pool, engine.dim
    if engine.moves_freely or engine.moves_all_coordinates or engine.domain.project:
        return
    systems = [system_of(constraint, dim) for constraint in engine.problem.constraints]
    matrices = [
        each.matrix if each and scipy.sparse.issparse(each.matrix) else None for each in systems
    ]
    counts = sum(
        (column_sums(matrix, 0) for matrix in matrices if matrix is not None), np.zeros(dim)
    )
    if not 0 < counts @ counts <= _MOST_SHARE_TOUCHED * pool.rows**2:
        return
    patterns = [
        scipy.sparse.csr_array((size, dim), dtype=bool)
        if matrix is None
        else scipy.sparse.csr_array(
            (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape
        )
        for matrix, size in zip(matrices, pool.sizes, strict=True)
    ]
    columns = scipy.sparse.vstack(patterns, format="csr").tocsc()
    is_other = np.repeat([matrix is None for matrix in matrices], pool.sizes)
    tournament.assign(
        row_cut=engine.new_cut(GRADIENT),
        column_starts=columns.indptr,
        column_rows=columns.indices,
        scored_at=engine.resettable(np.where(is_other, _NOT_A_SPARSE_ROW, _NEVER_SCORED)),
        others=np.flatnonzero(is_other),
        other_count=int(is_other.sum()),
    )


class _Greedy(Control):
    mode: ClassVar[int | None] = VALUE  # None for the method's own cutter

    def fraction(self) -> float:
        return 1.0

    def visits(self, engine: Engine) -> Visits:
        rows = engine.pool.rows
        leaves = 1 << (rows - 1).bit_length()
        tournament = Tournament(
            scores=np.zeros(2 * leaves), leaves=leaves, fraction=self.fraction()
        )
        tournament.assign(cut=engine.new_cut(self.mode))
        _link_columns(engine, tournament)
        schedule = refilled(engine, _refill_worst, tournament, np.zeros(1, np.int64))
        return Visits(schedule, rows, rows)


class MostViolated(_Greedy):
    """The constraint of the largest value; the first, in a tie."""

    type = "most_violated"


class AlphaMostViolated(_Greedy):
    """The first constraint whose value is `alpha` times the largest or more.

    This is Definition 3.1(a) of Hu et al. (2023).
    """

    type = "alpha_most_violated"

    alpha: Fraction = 0.5

    def fraction(self) -> float:
        return self.alpha


class MaximalDisplacement(_Greedy):
    """The constraint whose cut, as the method takes it, lies farthest from x."""

    type = "maximal_displacement"
    mode = None


class RemotestSet(_Greedy):
    """The set farthest from x. Every constraint must project exactly."""

    type = "remotest_set"
    mode = PROJECTION

    def visits(self, engine: Engine) -> Visits:
        for place, constraint in enumerate(engine.problem.constraints):
            if not constraint.projects_exactly():
                label = engine.problem.label(place)
                raise InputError(f"{label} has no exact distance; use 'maximal_displacement'")
        return super().visits(engine)
