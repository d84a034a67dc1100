"""The searches for a point and for a proof take turns, with equal shares of counted work."""

import math
from collections.abc import Callable, Iterator

from feas.auto.nonconvex.points import PointSearch
from feas.auto.nonconvex.proving import TreeProver
from feas.auto.search import Search
from feas.methods.linearized.system import System

_RUNS_BEFORE_PROOF = 2  # These find nine points in ten.
_RUNS_PER_BOX = 3  # One run in this many starts from the tree's latest open box.
# Rough operations of both searches together, of which 1e9 take about a second:
_FIRST_INTERLUDE = 1e8  # before another stage has a turn; each later one waits twice as long
_SHORT_WORK = 5e8  # in all, where a further stage follows
_UNLIMITED_WORK = 2e10  # in all, where the user sets no limit


def nonconvex_stage(
    search: Search, system: System, interludes: Iterator[Callable[[], None]], is_last: bool
) -> None:
    """Each of the `interludes` is another stage, which may decide or move to a better start."""
    points, prover, due = PointSearch(search, system), TreeProver(search), _FIRST_INTERLUDE
    most = math.inf if search.setting.stop.is_limited else _UNLIMITED_WORK
    while (work := points.work + prover.work) < (most if is_last else _SHORT_WORK):
        start = None
        if points.runs >= _RUNS_BEFORE_PROOF and work >= due:
            before, due = search.x, 2 * due
            next(interludes)()
            start = None if search.x is before else search.x
        elif points.runs % _RUNS_PER_BOX == _RUNS_BEFORE_PROOF:
            start = prover.take_start()
        points.run(start)
        if points.runs >= _RUNS_BEFORE_PROOF:
            prover.advance(until=points.work)
    outcome = f"{points.runs:,} starts gave no point; set stop.max_seconds to go on longer"
    search.note = "; ".join(filter(None, [search.note, outcome])) if is_last else ""
