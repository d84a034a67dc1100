"""An application can be taken out of the library, with its exports, and the rest still works."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.command import ROOT

CONFIG = """\
problem:
  constraints:
    - {type: ball, center: [0, 0], radius: 1}
    - {type: ball, center: [1.5, 0], radius: 1}
"""
PROGRAM = """\
import sys
from pathlib import Path

from click.testing import CliRunner

import feas
from feas.hosting import PROBLEMS
from feas_cli.main import main

assert Path(feas.__file__).is_relative_to(Path.cwd())
assert sys.argv[1] not in PROBLEMS.members and "mps" in PROBLEMS.members

disc = feas.Ball(center=[0, 0], radius=1)
meeting = feas.Problem(constraints=[disc, feas.Ball(center=[1.5, 0], radius=1)])
apart = feas.Problem(constraints=[disc, feas.Ball(center=[3, 0], radius=1)])
for problem, status in ((meeting, "feasible"), (apart, "infeasible")):
    result = feas.solve(problem)
    assert result.status == status and feas.verify(problem, result).holds
assert len(feas.explain(apart).conflict) == 2

for command in ("run config.yaml --out out", "verify out", "report out"):
    outcome = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
"""


@pytest.mark.parametrize(
    ("application", "exports"),
    [("tomography", ["Scan", "Tomography"]), ("radiotherapy", ["Radiotherapy"])],
)
def test_the_library_works_without(application, exports, tmp_path):
    for package in (ROOT / "solvers/feas", ROOT / "cli/feas_cli"):
        shutil.copytree(package, package.name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.rmtree(f"feas/applications/{application}")
    marks = [f"feas.applications.{application}.", *(f'"{name}",' for name in exports)]
    lines = Path("feas/__init__.py").read_text().splitlines()
    kept = [line for line in lines if not any(mark in line for mark in marks)]
    Path("feas/__init__.py").write_text("\n".join(kept))
    Path("config.yaml").write_text(CONFIG)
    outcome = subprocess.run(
        [sys.executable, "-c", PROGRAM, application],
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 0, outcome.stderr
    assert Path("out/report.html").is_file() and Path("out/path-1.png").is_file()
