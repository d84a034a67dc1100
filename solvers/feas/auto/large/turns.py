"""Stages take turns with growing budgets of counted work, so that `auto` never waits on one.

Work is in entries read, of which 1e9 take about a second. It is never measured by the clock, so a
trial that ends within its limits is repeatable.
"""

import math
from typing import Protocol

from feas.auto.large.factoring import FactoringStage
from feas.auto.large.first_order import CostStage, PrimalDualStage, cost_row
from feas.auto.large.pivoting import PresolveStage, SimplexStage
from feas.auto.proofs import Prover
from feas.auto.search import Search, Setting
from feas.constraints.base import FunctionClass
from feas.methods.primal_dual.splitting import splits
from feas.native.blas import one_blas_thread

SHORT_SIDE = 1000  # up to which even factors that fill in are cheap
SHORT_DENSE_SIDE = 3000  # up to which Newton's steps on a working set serve fuller matrices
_FEW_ROWS = 100  # with which the simplex method is quick however many the variables are
_SPARSE_ENTRIES = 20  # in a row or a column
_FEW_ENTRIES = 20_000  # with which HiGHS is quick whatever the shape
MODEST_ENTRIES = 200_000  # up to which presolve and a limited simplex run take a second or two
_FEW_ITERATIONS = 300  # Under such a limit, whole calls of libraries get further than turns do.
_FIRST_STEPS = 200  # of PDHG; they cost about a tenth of what HiGHS needs at the least
_GROWTH = 1.5  # from one round's budget to the next
_LAST_ROUNDS = 3  # for the others, once a library has run to its end with no verdict


class Stage(Protocol):
    def take_turn(self, work: float) -> bool:
        """Ends the search with a verdict, or returns whether it has more to do.

        A stage that cannot begin with so little saves the work up.
        """


def has_short_lines(setting: Setting) -> bool:
    """Whether a row or a column has only a few entries, on average."""
    return setting.entries <= _SPARSE_ENTRIES * max(setting.pool.rows, setting.dim)


def _is_large(setting: Setting, rows: int) -> bool:
    short_side, entries = min(rows, setting.dim), setting.entries
    if not has_short_lines(setting):
        return short_side > SHORT_DENSE_SIDE and entries < math.inf
    is_wide = _FEW_ROWS < rows <= setting.dim
    return (is_wide and entries > MODEST_ENTRIES) or (
        short_side > SHORT_SIDE and entries > _FEW_ENTRIES
    )


def suits_turns(search: Search) -> bool:
    """Whether the problem is large, and mostly stored rows beside sets that have projections."""
    setting, problem = search.setting, search.setting.problem
    rows = sum(each.matrix.shape[0] for each in setting.systems if each)
    if not _is_large(setting, rows) or search.limit - search.iterations < _FEW_ITERATIONS:
        return False
    is_convex = all(each == FunctionClass.CONVEX for each in problem.classes)
    multipliers = (setting.pool.rows - rows) * setting.dim  # at most, for the other sets
    entries = sum(each.matrix.size for each in setting.systems if each)
    return is_convex and multipliers <= entries and all(map(splits, problem.constraints))


class Turns:
    """PDHG has the first turn, which may come before other stages that are sure to be brief."""

    @one_blas_thread()  # whose idle threads would spin on the cores that the kernel needs
    def __init__(self, search: Search, prover: Prover) -> None:
        self._search, self._prover = search, prover
        self._first_order = PrimalDualStage(search, prover, resets=True)
        self._budget = _FIRST_STEPS * self._first_order.iteration.work
        self._goes_on = self._first_order.take_turn(self._budget)
        while self._goes_on and self._first_order.is_converging:
            self._budget *= _GROWTH
            self._goes_on = self._first_order.take_turn(self._budget)

    @one_blas_thread()
    def run(self) -> None:
        """Returns once no stage has more to do, or soon after a library has failed to decide."""
        search, first_order = self._search, self._first_order
        splitting = first_order.splitting
        stages: list[Stage] = [first_order] if self._goes_on else []
        first_order.add_rival()
        if (row := cost_row(splitting)) is not None:
            stages.insert(0, CostStage(search, self._prover, first_order, row))
        libraries: list[Stage] = [FactoringStage(search, splitting)]
        if splitting.is_linear:
            libraries.insert(0, SimplexStage(search, self._prover, splitting.box))
            setting = search.setting
            if setting.entries > MODEST_ENTRIES and setting.pool.rows <= 2 * setting.dim:
                stages.insert(0, PresolveStage(search, self._prover, splitting.box))
        stages, rounds_left = stages + libraries, math.inf
        while stages and rounds_left > 0:
            self._budget *= _GROWTH
            stages = [stage for stage in stages if stage.take_turn(self._budget)]
            if any(each not in stages for each in libraries):
                rounds_left = min(rounds_left - 1, _LAST_ROUNDS)
