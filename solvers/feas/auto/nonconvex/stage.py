"""The searches for a point and for a proof take turns, by counted work and never by the clock."""

import math
from collections.abc import Callable, Iterator

from feas.auto.nonconvex.points import PointSearch
from feas.auto.nonconvex.proving import TreeProver
from feas.auto.search import Search
from feas.methods.linearized.least_squares import expected_work
from feas.methods.linearized.system import System

_RUNS_BEFORE_PROOF = 2  # These find nine points in ten.
_RUNS_PER_BOX = 3  # One run in this many starts from the tree's latest open box.
_RUNS_PER_SHARE = 40  # With so many failed runs, the proof gets one more share of the work.
_UNLIMITED_RUNS = 300  # where the user sets no limit, and no proof is sought any more
# Rough operations of both searches together, of which 1e9 take about a second:
_FIRST_INTERLUDE = 1e8  # before another stage has a turn; each later one waits twice as long
_SHORT_WORK = 5e8  # in all, where a further stage follows
_UNLIMITED_WORK = 1e10  # in all, where the user sets no limit
_FEW_VARIABLES = 300  # With so few, no factorization is costly.
_SHARE_OF_A_STEP = 0.2  # which is little beside the many steps of a run
_TREE_SET_UP = 3e3  # times the work of a Jacobian

Interludes = Iterator[Callable[[], None]]


def _before_factoring(
    search: Search, system: System, prover: TreeProver, interludes: Interludes, most: float
) -> bool:
    """Where one step of Levenberg-Marquardt is costly, the other stages first get a share of that.

    Returns False if they have used the `most` work before the step is due.
    """
    if system.dim <= _FEW_VARIABLES:
        return True
    jacobian, _ = system.differentiate(system.evaluate(search.x))
    due = _SHARE_OF_A_STEP * expected_work(jacobian, len(system.lower), system.dim)
    start, spent, sweep = search.x, _FIRST_INTERLUDE, min(search.setting.pool.work, system.work)
    while spent < due:
        if spent > most:
            return False
        before = search.iterations
        next(interludes)()
        spent += max(spent / 2, sweep * (search.iterations - before))
        if spent > _TREE_SET_UP * system.work:
            prover.advance(until=spent)
    if search.x is not start:
        search.move_to(start)
    return True


def nonconvex_stage(search: Search, system: System, interludes: Interludes, is_last: bool) -> None:
    """Each of the `interludes` is another stage, which may decide or move to a better start."""
    prover, due = TreeProver(search), _FIRST_INTERLUDE
    is_endless = is_last and search.setting.stop.is_limited
    most = _UNLIMITED_WORK if is_last else _SHORT_WORK
    if not _before_factoring(search, system, prover, interludes, math.inf if is_endless else most):
        outcome = "the Jacobian is too costly to factor; set stop.max_seconds to go on longer"
        search.note = outcome if is_last else ""
        return
    points = PointSearch(search, system)
    while True:
        work, start = points.work + prover.work, None
        if not is_endless and (work > most or (prover.is_over and points.runs >= _UNLIMITED_RUNS)):
            break
        if points.runs >= _RUNS_BEFORE_PROOF and work >= due:
            before, due = search.x, 2 * due
            next(interludes)()
            start = None if search.x is before else search.x
        elif points.runs % _RUNS_PER_BOX == _RUNS_BEFORE_PROOF:
            start = prover.take_start()
        points.run(start)
        if points.runs >= _RUNS_BEFORE_PROOF:
            prover.advance(until=points.work * (1 + points.runs / _RUNS_PER_SHARE))
    outcome = f"{points.runs:,} starts gave no point; set stop.max_seconds to go on longer"
    search.note = "; ".join(filter(None, [search.note, outcome])) if is_last else ""
