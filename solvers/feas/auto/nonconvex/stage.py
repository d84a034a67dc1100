"""The search for a point and the search for a proof take turns, with equal shares of counted work."""

from collections.abc import Callable, Sequence

from feas.auto.nonconvex.points import PointSearch
from feas.auto.nonconvex.proving import TreeProver
from feas.auto.search import Search
from feas.methods.linearized.system import System
from feas.verification.claims import Refuted

_RUNS_BEFORE_PROOF = 2  # These find nine points in ten.
_UNLIMITED_WORK = 2e10  # of both searches together, where the user sets no limit: some 20 seconds
_INTERLUDE_WORK = 2e8  # of both searches, before each of the other stages is given its one try


def _prover(search: Search) -> TreeProver | None:
    if not search.setting.stop.seeks_proof:
        return None
    try:
        return TreeProver(search)
    except Refuted as refusal:
        search.note = str(refusal)
        return None


def nonconvex_stage(
    search: Search, system: System, interludes: Sequence[Callable[[], None]]
) -> None:
    """Each of the `interludes` is another stage that may decide, or move to a better start."""
    points, waiting = PointSearch(search, system), list(interludes)
    for _ in range(_RUNS_BEFORE_PROOF):
        points.run()
    prover = _prover(search)
    while True:
        if prover:
            prover.advance(until=points.work)
        work = points.work + (prover.tree.work if prover else 0.0)
        if waiting and work > _INTERLUDE_WORK * (1 + len(interludes) - len(waiting)):
            before = search.x
            waiting.pop(0)()
            points.run(None if search.x is before else search.x)
        elif work > _UNLIMITED_WORK and not search.setting.stop.is_limited:
            search.note = (
                f"{points.runs:,} starts gave no point; set stop.max_seconds to go on longer"
            )
            return
        elif prover and points.runs % 5 in (2, 4):
            start, prover.tree.start = prover.tree.start, None
            points.run(start)
        else:
            points.run()
