"""What this process may use, and sizes past which input is refused at once."""

import contextlib
import functools
import gc
import math
import mmap
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from feas.errors import InputError

MAX_DIMENSION = 2**31 - 1  # column indices have 32 bits
MAX_FORMULA_LENGTH = 100_000
MAX_FORMULA_DEPTH = 100
MAX_FACTORED_SIZE = 5_000  # the side of a matrix that is factored densely
MAX_FACTOR_WORK = 5e11  # estimated operations of the sparse factor of a quadratic: some minutes
MAX_TREE_QUANTITIES = 300_000  # the variables, operations and matrix entries under a tree proof
MAX_TREE_ENTRIES = 20_000  # in the matrix of a set that takes part in a tree as a formula
MAX_TREE_NUMBERS = 2_000_000  # in one tree certificate: about 30 MB of JSON

_PROCESS = Path("/proc/self")


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control groups, of version 1 or 2, and the groups above, which bind too."""
    groups = {}
    for controllers, group in re.findall(r"^\d+:([^:]*):(.*)$", _text(_PROCESS / "cgroup"), re.M):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _text(_PROCESS / "mountinfo"), re.M
    )
    for *paths, kind, options in mounts:
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            # A container's mount shows a part of the tree only. Spaces are written in octal.
            root, mounted = (
                re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path) for path in paths
            )
            if groups[kind].is_relative_to(root):
                inside = groups[kind].relative_to(root)
                yield from (Path(mounted, each) for each in (inside, *inside.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in a group's files. 'max' and -1, which mean no limit, are left out."""
    words = (word for name in names for word in _text(folder / name).split())
    return [int(word) for word in words if word.isdecimal()]


@functools.cache
def _cpu_quota() -> float:
    quotas = (
        _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _cgroup_folders("cpu")
    )
    return min((each[0] / each[1] for each in quotas if len(each) == 2), default=math.inf)


def core_count() -> int:
    """The cores that this process may run on, or its quota of processor time if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


@functools.cache
def memory_limit() -> float:
    """In bytes: the machine's memory, or what a container or a batch job is allowed of it.

    Beyond `memory.high` a job is not killed, but it is slowed to a crawl.
    """
    limits: list[float] = [
        limit
        for folder in _cgroup_folders("memory")
        for limit in _numbers(folder, "memory.max", "memory.high", "memory.limit_in_bytes")
    ]
    try:
        return min([*limits, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")])
    except (AttributeError, OSError, ValueError):
        return min(limits, default=math.inf)


def resident_memory(process: int) -> int:
    """In bytes, what a process holds apart from mapped files; 0 where the system does not say."""
    pages = _numbers(Path("/proc", str(process)), "statm")
    return (pages[1] - pages[2]) * mmap.PAGESIZE if pages else 0


@contextlib.contextmanager
def without_collections() -> Iterator[None]:
    """Pause Python's search for cycles while many objects are made that will all be kept.

    It would scan them again and again, which takes two fifths of the time to load a long model.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def require_memory(needed: float, what: str) -> None:
    if needed > memory_limit():
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and this machine or job "
            f"has {memory_limit() / 2**30:,.1f} GiB; make the problem smaller"
        )
