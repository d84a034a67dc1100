"""The import contracts of pyproject.toml catch what they are there to catch."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.command import ROOT


def test_an_import_that_goes_upward_or_sideways_or_round_the_runners_interface_fails(tmp_path):
    pytest.importorskip("importlinter", reason="import-linter comes with the dev extra")
    for package in ("solvers/feas", "cli/feas_cli"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / Path(package).name, ignore=skipped)
    (tmp_path / "feas/cuts/hidden.py").write_text("def late():\n    import feas.engine.state\n")
    (tmp_path / "feas_cli/inner.py").write_text("import feas.cuts.pool\n")
    (tmp_path / "feas/applications/puzzles/borrowed.py").write_text(
        "import feas.applications.signals.sparse_recovery\n"
    )
    linter = Path(sys.executable).with_name("lint-imports")
    outcome = subprocess.run(
        [linter, "--no-cache", "--config", ROOT / "pyproject.toml"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 1
    assert "feas.cuts.hidden -> feas.engine.state" in outcome.stdout
    assert "feas_cli.inner -> feas.cuts.pool" in outcome.stdout
    assert "feas.applications.puzzles is not allowed to import" in outcome.stdout
    assert "1 kept, 3 broken" in outcome.stdout
