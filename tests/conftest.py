import os
import signal
from pathlib import Path

import hypothesis
import pytest
import threadpoolctl

from support.command import ROOT, Feas

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
hypothesis.settings.load_profile("seeded")

# The tests' own processes fill the cores. This reaches the commands that they start, too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpoolctl.threadpool_limits(1, "blas")

# A shell's background job ignores SIGINT, and so would every process that a test of Ctrl-C starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.name != "test_reproduce.py")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("FEAS_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("the reference data are absent; set FEAS_DATA to their folder")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The `feas` command, in an empty working directory."""
    monkeypatch.chdir(tmp_path)
    return Feas()
