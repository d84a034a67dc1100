"""Work split into lanes that threads may share.

The number of lanes depends on the problem alone and their results are added in order, so the
number of threads never changes a result.
"""

import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

from feas.native import Address, Callback, Kernel, Struct, inline, invoke

_WORK_PER_LANE = 300_000  # Arithmetic operations; fewer would not repay waking a thread.
_WORK_PER_COORDINATE = 24  # A lane clears and adds a vector of its own, which must cost it little.
_MOST_LANES = 32  # More could use more cores, but each takes memory on any machine.


def lane_count(work: float, dim: int, pieces: int) -> int:
    """The largest power of two that the work repays. Work that calls Python counts as infinite."""
    if work == math.inf:
        return 1
    affordable = min(work / max(_WORK_PER_LANE, _WORK_PER_COORDINATE * dim), pieces, _MOST_LANES)
    return 2 ** int(math.log2(max(1, affordable)))


class Lanes(Struct):
    work: Address  # work(data, run, lane)
    count: int
    on_threads: Address


@inline
def run_lanes(lanes: Lanes, data: Struct, run: Struct) -> None:
    if lanes.on_threads:
        invoke(lanes.on_threads, data, run)
    else:
        for lane in range(lanes.count):
            invoke(lanes.work, data, run, lane)


@functools.cache
def helpers(process: int) -> ThreadPoolExecutor:
    """Keyed by process, since threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_LANES, thread_name_prefix="feas-lane")


def new_lanes(work: Kernel, count: int, threads: int) -> Lanes:
    def on_threads(data: int, run: int) -> float:
        waiting = list(range(count))

        def take_lanes() -> None:
            while True:
                try:
                    lane = waiting.pop()
                except IndexError:
                    return
                work.entry(data, run, lane)

        pool = helpers(os.getpid())
        others = [pool.submit(take_lanes) for _ in range(min(threads, count) - 1)]
        try:
            take_lanes()
        finally:
            for other in others:
                other.result()
        return 0.0

    shared = Callback(on_threads) if min(threads, count) > 1 else None
    return Lanes(work=work, count=count, on_threads=shared)
