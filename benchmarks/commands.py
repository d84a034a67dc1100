"""The `feas` command: start-up, compilation, the cost of a trial, and the use of two cores."""

import functools
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import FEAS, Line, at_most, command, duration, faster, medians, timed

PROBE = "problem: {type: molecular_probe, rho: 3, start: [-4, 3.853, -4]}\nsolver: ssp\n"
LONG = ("problem.rho=1.5", "stop={max_iterations: 1e8, prove_infeasible: false}", "trials=16")
PEAK = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _words(config: Path, *settings: str, jobs: int = 2) -> list[str]:
    """A run into an empty folder."""
    shutil.rmtree(out := config.with_name("out"), ignore_errors=True)
    return [
        FEAS,
        "run",
        str(config),
        f"--out={out}",
        f"--jobs={jobs}",
        *(f"--set={each}" for each in settings),
    ]


def _run(config: Path, *settings: str, jobs: int = 2) -> float:
    return command(*_words(config, *settings, jobs=jobs))


def _peak_megabytes(config: Path, trials: int) -> float:
    words = [sys.executable, "-c", PEAK, *_words(config, f"trials={trials}")]
    return float(subprocess.run(words, check=True, capture_output=True).stdout) / 1024


def _seconds_to_stop(config: Path) -> float:
    with subprocess.Popen(
        _words(config, *LONG, "trials=1e6"), stderr=subprocess.DEVNULL
    ) as process:
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        seconds = timed(process.wait)
    assert process.returncode == 130
    return seconds


def lines() -> Iterator[Line]:
    python = functools.partial(command, sys.executable, "-c")
    times = medians(lambda: command(FEAS, "--help"), lambda: python("import numpy"))
    yield at_most('`feas --help`, beside `python -c "import numpy"`', *times, 2)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "probe.yaml")
        config.write_text(PROBE)
        for solver in ("ssp", "auto"):
            setting = f"solver={solver}"
            first = command(*_words(config, setting), FEAS_CACHE_DIR=f"{folder}/{solver}")
            yield Line(
                f"A first, compiling `feas run` with `{solver}`",
                duration(first),
                "at most 15 s",
                first <= 15,
            )
            _run(config, setting)
            times = medians(
                functools.partial(_run, config, setting),
                lambda: python("import numba, pandas"),
                repeats=7,
            )
            yield at_most(
                f'A small `feas run` with `{solver}`, beside `python -c "import numba, pandas"`',
                *times,
                3,
            )
        (whole,) = medians(lambda: _run(config, "trials=100000"), repeats=3)
        each = whole / 100_000
        yield Line(
            "100,000 tiny trials, whole command, per trial",
            duration(each),
            "at most 100 µs",
            each <= 100e-6,
        )
        small, large = _peak_megabytes(config, 100_000), _peak_megabytes(config, 1_000_000)
        figures = f"{small:.0f} MB and {large:.0f} MB"
        yield Line(
            "Peak memory at 100,000 and 1,000,000 trials",
            figures,
            "within 10%",
            large <= 1.1 * small,
        )
        times = medians(lambda: _run(config, *LONG), lambda: _run(config, *LONG, jobs=1), repeats=3)
        yield faster("16 long trials, whole command, `--jobs 2` beside `--jobs 1`", *times, 1.7)
        (seconds,) = medians(lambda: _seconds_to_stop(config), repeats=3)
        yield Line(
            "From Ctrl-C to the end of a run", duration(seconds), "at most 1 s", seconds <= 1
        )
        command(FEAS, "reproduce", "--out", folder)
        seconds = command(FEAS, "reproduce", "--out", folder)
        yield Line("`feas reproduce`", duration(seconds), "at most 60 s", seconds <= 60)
