"""PDHG as stages that can be resumed: on all the constraints, and with a dense row as its cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from feas.auto.large.rays import Rays
from feas.auto.proofs import Prover
from feas.auto.search import Search
from feas.methods.primal_dual.fused import FusedIteration
from feas.methods.primal_dual.iteration import Iteration, Reached
from feas.methods.primal_dual.restarts import RestartedHalpern
from feas.methods.primal_dual.scaling import squared_norm
from feas.methods.primal_dual.splitting import Splitting

_FIRST_RAY, _RAY_GROWTH = 30, 1.4  # Rays are tried ever more seldom, and so cost a small share.
_STALLED = 0.5  # Rays wait until the residual keeps this share from one of those times to the next.
_CONVERGING = 0.4  # the share of the violation that the second half of a turn leaves
_MUCH_BETTER = 0.01  # the share of its violation at which it polishes another stage's point
_POLISHING_SHARE = 0.25  # of the minimizer's steps so far
# A cost has this many times the entries of a usual row, and this share of the variables.
_COST_LENGTH, _COST_SHARE = 20, 0.02
_OVERFLOWED = "the iterates overflowed; rescale"
_UNPROVED = "the violation reached its least, but no proof could be made of it; try 'auto'"


def _checks(search: Search, run: RestartedHalpern, steps: float) -> Iterator[Reached]:
    """What the run has reached at each check within about so many further steps.

    An iteration of `primal_dual` is one step. One of `auto` is all the steps up to a check.
    """
    end, is_alone = run.count + steps, search.setting.solver != "auto"
    while run.count < end:
        search.count(0, 0)
        count = run.steps_to_check()
        count = min(count, search.limit - search.iterations) if is_alone else count
        search.count(count if is_alone else 1, count * search.setting.pool.rows)
        yield run.advance(count)


@dataclass
class _Run:
    method: RestartedHalpern
    due: float = _FIRST_RAY  # the count at which a ray may next be tried
    residual: float = math.inf  # as it was at the last such count


class PrimalDualStage:
    """One run, or two that differ in whether they reset their multipliers.

    On networks and Markov chains, resets save most of the steps. Where inequalities can hold only
    as equations, they lose as much. Nothing short of a race tells these apart.
    """

    def __init__(self, search: Search, prover: Prover, resets: bool) -> None:
        setting, self._search, self._resets = search.setting, search, resets
        domain = setting.lower, setting.upper
        self.splitting = Splitting(setting.problem, domain, setting.pool.firsts, setting.threads)
        self.iteration = self.splitting.iteration()
        self._rays = Rays(search, prover, self.splitting)
        self._norm = squared_norm(self.iteration.operator, self.iteration.steps)
        self._measures_rows = bool(self.splitting.sides) and setting.problem is setting.original
        self._start, self._violation = self.splitting.inside(search.x), math.inf
        self._runs = [self._new_run(self.iteration, self._start, resets)]
        self.failure = ""  # why it has stopped for good
        self.is_converging = False  # whether its last turn gained so fast that the next may decide

    def _new_run(self, iteration: Iteration, x: np.ndarray, resets: bool) -> _Run:
        return _Run(RestartedHalpern(iteration, x, self._norm, resets=resets))

    def add_rival(self) -> None:
        self._runs.append(self._new_run(self.iteration.fresh(), self._start, not self._resets))

    def _visit(self, reached: Reached) -> None:
        """Ends the search at a feasible point. A set's own value may differ from its excess."""
        search = self._search
        if not self._measures_rows or reached.violation <= search.tolerance:
            search.move_to(reached.x)
        else:
            search.record(reached.x)
            if reached.violation < search.least_violation:
                search.offer(reached.x.copy(), reached.violation)
        self._violation = min(self._violation, search.least_violation)

    def polish(self, x: np.ndarray, steps: float) -> None:
        """A short run from another stage's point, which leaves the others as they are."""
        run = self._new_run(self.iteration.fresh(), np.clip(x, *self.splitting.box), True)
        for reached in _checks(self._search, run.method, steps):
            self._visit(reached)

    def _advance(self, run: _Run, steps: float) -> None:
        norms = []
        for reached in _checks(self._search, run.method, steps):
            if run.method.has_overflowed:
                self.failure = _OVERFLOWED
                return
            self._visit(reached)
            norms.append(reached.excess_norm)
            if (count := run.method.count) >= run.due:
                if reached.residual > _STALLED * run.residual:
                    self._rays.attempt(self.iteration.steps.of_rows * reached.u, reached.x, count)
                run.due, run.residual = _RAY_GROWTH * count, reached.residual
                if self._rays.is_final:
                    self.failure = _UNPROVED
                    return
        self.is_converging = norms[-1] < _CONVERGING * norms[len(norms) // 2]

    def take_turn(self, work: float) -> bool:
        search, steps = self._search, work / self.iteration.work
        search.begin("primal-dual")
        if search.least_violation < _MUCH_BETTER * self._violation < math.inf:
            search.return_to_best()
            self.polish(search.x, steps)
        each = (steps + sum(run.method.count for run in self._runs)) / len(self._runs)
        for run in self._runs:  # A new one catches up first.
            if not self.failure and run.method.count < each:
                self._advance(run, min(steps, each - run.method.count))
        return not self.failure


def cost_row(splitting: Splitting) -> int | None:
    """The longest row of a sparse matrix, if it is an inequality and much longer than is usual."""
    if not (splitting.sides and scipy.sparse.issparse(matrix := splitting.matrix)):
        return None
    assert matrix is not None
    lower, upper = splitting.sides
    lengths = np.diff(matrix.indptr)
    row = int(np.argmax(lengths * (np.isinf(lower) != np.isinf(upper))))
    least = max(_COST_LENGTH * np.median(lengths), _COST_SHARE * matrix.shape[1])
    return row if lengths[row] >= least and np.isinf(lower[row]) != np.isinf(upper[row]) else None


class CostStage:
    """Minimizes a dense row subject to the others, which weights it far better than scaling does.

    Below the row's bound, a short run on all the rows ends the search. Above it, the multipliers
    and 1 for the row are a ray.
    """

    def __init__(self, search: Search, prover: Prover, whole: PrimalDualStage, row: int) -> None:
        self._search, self._whole, self._row = search, whole, row
        splitting = whole.splitting
        self._rays = Rays(search, prover, splitting)
        assert splitting.matrix is not None and splitting.sides is not None
        lower, upper = splitting.sides
        self._sign = 1.0 if upper[row] < math.inf else -1.0
        self._level = upper[row] if self._sign > 0 else -lower[row]
        self._cost = self._sign * splitting.matrix[[row]].toarray()[0]
        others = np.delete(np.arange(len(lower)), row)
        self._iteration = FusedIteration(
            splitting.matrix[others],
            (lower[others], upper[others]),
            splitting.box,
            splitting.threads,
        )
        self._run = RestartedHalpern(self._iteration, splitting.inside(search.x), cost=self._cost)
        self._due = float(_FIRST_RAY)

    def take_turn(self, work: float) -> bool:
        run = self._run
        self._search.begin("primal-dual on the cost")
        for reached in _checks(self._search, run, work / self._iteration.work):
            if run.has_overflowed:
                return False
            if run.count < self._due:
                continue
            self._due = _RAY_GROWTH * run.count
            if self._cost @ reached.x <= self._level:
                self._whole.polish(reached.x, _POLISHING_SHARE * run.count)
            else:
                y = run.weight_of_step * self._iteration.steps.of_rows * reached.u
                self._rays.attempt(np.insert(y, self._row, self._sign), reached.x, run.count)
        return True
