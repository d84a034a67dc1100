"""Many short phases of lanes, shared by threads that stay inside one kernel.

Waking a thread from Python takes as long as a phase may. Here each thread takes the next lane of
the phase, and waits only for lanes that another has begun, so a thread that starts late, or not at
all, holds up nobody. As with `lanes.py`, the number of threads never changes a result.
"""

import ctypes
import functools
import os
import sys
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from feas.native import Address, Integers, Kernel, Struct, invoke, kernel, shift
from feas.native.lanes import helpers

_TAKEN, _DONE, _COUNTERS = 0, 16, 32  # far enough apart to lie in different cache lines
_SPINS = 2000  # after which a thread that waits offers its core to the one that it waits for


@intrinsic
def _fetch_and_add(typing: Any, pointer: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], values[1], "acq_rel")

    return types.int64(pointer, types.int64), generate


@intrinsic
def _latest(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(values[0], "acquire", 8)

    return types.int64(pointer), generate


class TeamData(Struct):
    work: Address  # work(data, phase, lane)
    data: Address
    lanes: int
    phases: int
    counters: Integers
    give_way: Address


@kernel
def _take_lanes(team: TeamData) -> None:
    taken, done = shift(team.counters, _TAKEN), shift(team.counters, _DONE)
    while True:
        phase, lane = divmod(_fetch_and_add(taken, 1), team.lanes)
        if phase >= team.phases:
            return
        spins = 0
        while _latest(done) < phase * team.lanes:
            spins += 1
            if spins > _SPINS:
                invoke(team.give_way, 0)
        invoke(team.work, team.data, phase, lane)
        _fetch_and_add(done, 1)


@functools.cache
def _give_way() -> Any:
    is_windows = sys.platform == "win32"
    function = (
        ctypes.CDLL("kernel32").SwitchToThread if is_windows else ctypes.CDLL(None).sched_yield
    )
    return ctypes.cast(function, ctypes.c_void_p).value


def run_phases(work: Kernel, data: Struct, phases: int, lanes: int, threads: int) -> None:
    """Call work(data, phase, lane) for every lane of one phase after another."""
    team = TeamData(work=work, data=data, lanes=lanes, phases=phases, give_way=_give_way())
    team.assign(counters=np.zeros(_COUNTERS))
    others = [
        helpers(os.getpid()).submit(_take_lanes, team) for _ in range(min(threads, lanes) - 1)
    ]
    try:
        _take_lanes(team)
    finally:
        for other in others:
            if not other.cancel():
                other.result()
