"""A text file is refused if reading it would take more memory than there is, and only then."""

import gzip
import tracemalloc

import pytest

import feas
from feas import limits
from feas.readers import text
from support.files import saved

COUNT = 20_000
ENTRIES = "".join(f"{k // 200 + 1} {k % 200 + 1} 1\n" for k in range(COUNT))
CBF_HEAD = "VER\n3\nOBJSENSE\nMIN\nVAR\n201 1\nF 201\nCON\n101 1\nL+ 101\nACOORD\n"
FILES = {
    "lines.csv": "7\n" * COUNT,
    "cells.csv": ("7," * 399 + "7\n") * 2000,
    "commas.csv": ("7,5;" * 19 + "7,5\n") * 500,
    "wide.csv": "# \U0001f600\n" + ("0.12345678901234567," * 99 + "1\r\n") * 500,
    "a.cbf": f"{CBF_HEAD}{COUNT}\n{ENTRIES}",
}


@pytest.mark.parametrize("name", FILES)
def test_the_guard_is_true_of_a_packed_file(monkeypatch, name):
    monkeypatch.setattr(text, "_CHUNK", 1 << 16)
    path = saved(f"{name}.gz", gzip.compress(FILES[name].encode(), 1))

    def read():
        return feas.Conic(file=path) if "cbf" in name else feas.Linear(matrix=path, upper=0)

    read()
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(limits, "memory_limit", lambda: 3 * peak)
    read()
    monkeypatch.setattr(limits, "memory_limit", lambda: peak)
    with pytest.raises(ValueError, match="GiB of memory"):
        read()
