"""Timing two things side by side, and the lines that the suite prints."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

DATA = Path(os.environ.get("FEAS_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
FEAS = str(Path(sys.executable).with_name("feas"))


@dataclass(frozen=True)
class Line:
    work: str
    figures: str
    target: str = ""
    met: bool | None = None


def timed(action: Callable[[], object]) -> float:
    began = perf_counter()
    action()
    return perf_counter() - began


def command(*words: object, **environment: str) -> float:
    """The wall time of a command, which must succeed."""
    arguments, variables = list(map(str, words)), os.environ | environment
    return timed(lambda: subprocess.run(arguments, check=True, capture_output=True, env=variables))


def medians(*sides: Callable[[], float], repeats: int = 9) -> list[float]:
    """Each side reports its own seconds. They alternate, so that a busy moment hits them all."""
    rounds = [[side() for side in sides] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def at_most(work: str, ours: float, theirs: float, target: float | None) -> Line:
    figures = f"{duration(ours)} against {duration(theirs)}: {ours / theirs:.2f} times the time"
    if target is None:
        return Line(work, figures)
    return Line(work, figures, f"at most {target:g}", ours <= target * theirs)


def faster(work: str, ours: float, theirs: float, target: float | None) -> Line:
    figures = f"{duration(ours)} against {duration(theirs)}: {theirs / ours:,.1f} times faster"
    if target is None:
        return Line(work, figures)
    return Line(work, figures, f"at least {target:,g}", theirs >= target * ours)


def in_new_process(script: str, *arguments: object) -> list[float]:
    """The numbers that a script beside this one prints; for peak memory, which never goes down."""
    words = [sys.executable, str(Path(__file__).with_name(script)), *map(str, arguments)]
    return list(map(float, subprocess.run(words, check=True, capture_output=True).stdout.split()))


def peak_bytes() -> float:
    """Of this process alone; getrusage would count the parent's peak too."""
    status = Path("/proc/self/status").read_text()
    return 1024 * float(status.split("VmHWM:")[1].split()[0])
