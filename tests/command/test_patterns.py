"""File patterns under a folder whose own name looks like one."""

from pathlib import Path

import numpy as np
import pytest

from support.scans import DEGREES, line_integrals, scan, sinograms

SWEEP = """\
problem: {{constraints: [{{type: ball, radius: 0.5}}], dim: 1}}
sweep:
  grid: {{problem.start: ['{0}']}}
"""


@pytest.fixture(params=["run[1]", "a*b?", "[x]"])
def folder(cli, request, monkeypatch):
    """Beside it lie the folders that its name would match."""
    for name in ("run1", "aXbY", "x", request.param):
        Path(name).mkdir()
        for number in (2, 10):
            cli.write("7" if name == request.param else "9", f"{name}/s{number}.txt")
    monkeypatch.setenv("HOME", str(Path(request.param).absolute()))
    return request.param


def spellings(folder):
    return folder, f"./{folder}", str(Path(folder).absolute()), "~", f"~/../{folder}"


def test_a_sweep_over_files(cli, folder):
    for start in spellings(folder):
        cases = cli.json(SWEEP.format(f"{start}/s[0-9]*.txt"))["cases"]
        names = [Path(case["parameters"]["problem.start"]).resolve() for case in cases]
        assert names == [Path(folder, name).resolve() for name in ("s2.txt", "s10.txt")]
    excluded = (
        SWEEP.format(f"{folder}/*.txt") + f"  exclude: [{{problem.start: '{folder}/s1*.txt'}}]"
    )
    assert len(cli.json(excluded)["cases"]) == 1


def test_a_scan(folder):
    depths = line_integrals(rows=2)
    for number, frame in enumerate(depths):
        np.save(f"{folder}/p[a]_{number}.npy", frame)
    for start in spellings(folder):
        for name in ("", "/p*.npy", "/p[a]_*.npy"):
            model = scan(start + name, angles=DEGREES, center=19.5)
            np.testing.assert_allclose(sinograms(model), depths, atol=1e-6)
