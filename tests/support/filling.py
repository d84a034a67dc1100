"""Small inputs whose factors fill in, and a look at the worker processes that they need."""

import contextlib
import os
from pathlib import Path

import numpy as np
import scipy.sparse

from feas.native import workers


def scattered(height, width, per_row=4):
    """Its graph has no small separators, so any order of elimination leaves a dense block."""
    random, count = np.random.default_rng(0), per_row * height
    places = np.repeat(np.arange(height), per_row), random.integers(width, size=count)
    return scipy.sparse.csr_array((random.normal(size=count), places), (height, width))


def write_filling_cones(path, count):
    """A feasible program of `count` second-order cones in as many variables, as a CBF file."""
    matrix = scattered(3 * count, count).tocoo()
    offset = np.tile([1.0, 0, 0], count) - matrix @ np.random.default_rng(1).normal(size=count)
    lines = ["VER", 3, "OBJSENSE", "MIN", "VAR", f"{count} 1", f"F {count}"]
    lines += ["CON", f"{3 * count} {count}", *["Q 3"] * count, "ACOORD", matrix.nnz]
    lines += [f"{i} {j} {v}" for i, j, v in zip(matrix.row, matrix.col, matrix.data, strict=True)]
    lines += ["BCOORD", 3 * count, *(f"{i} {v}" for i, v in enumerate(offset))]
    path.write_text("\n".join(map(str, lines)) + "\n")
    return {"type": "conic", "file": str(path)}


def workers_of(parent=None):
    """The ids of the living workers that this process started, even if it has died since."""
    found, ending = [], f"\0{parent or os.getpid()}\0".encode()
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            command = (folder / "cmdline").read_bytes()
            if b"libraries/worker.py" in command and command.endswith(ending):
                found.append(int(folder.name))
    return found


def workers_in_use():
    """Those that are not merely kept, empty, for the next call."""
    return set(workers_of()) - {each._process.pid for each in workers._idle}


def processor_seconds(process):
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
