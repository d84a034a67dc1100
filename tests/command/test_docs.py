"""Every example in the docs runs, and shows what it says.

A block whose first line is `# name.ext` is saved under that name. In a `console` block, each line
below a command must appear in its output.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest
from distributed import LocalCluster

from feas.constraints.base import CONSTRAINTS
from feas.methods.shared.base import SOLVERS
from support.command import ROOT, draw_cheaply

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(yaml|python|console)\n(.*?)^```", re.S | re.M)
REFERENCE_FILE = re.compile(
    r"\b(?:system\.mat|b\.txt|afiro\.mps|1A8O\.pdb|tg119-\w+\.\w+"
    r"|photons_testData\.mat|(?<=case: )cort"
    r"|tooth\.h5|sinogram_360_neutron_image\.tif|ta_category7\.mat)"
)


class LocalQueue(LocalCluster):
    def __init__(self, cores, **_):
        super().__init__(
            n_workers=0,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )

    def scale(self, n=0, jobs=0):
        return super().scale(n or jobs)


@pytest.fixture
def surroundings(cli, monkeypatch):
    monkeypatch.setitem(
        sys.modules, "dask_jobqueue", types.SimpleNamespace(SLURMCluster=LocalQueue)
    )
    draw_cheaply(monkeypatch)
    Path("configs").symlink_to(ROOT / "configs")
    yield
    SOLVERS.members.pop("heavy_ball", None)
    CONSTRAINTS.members.pop("quartic", None)


def run_console(cli, text):
    for command, *shown in (part.splitlines() for part in text.split("$ feas ")[1:]):
        output = " ".join(cli(*shlex.split(command)).stdout.split())
        for line in shown:
            assert " ".join(line.removeprefix("...").removesuffix("...").split()) in output


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_examples(cli, surroundings, request, page):
    text, names = page.read_text(), {}
    for name in set(REFERENCE_FILE.findall(text)):
        Path(name).symlink_to(next(request.getfixturevalue("data").rglob(name)))
    if "netlib/*.mps" in text:
        Path("netlib").mkdir()
        for name in ("netlib/afiro.mps", "netlib/galenet.mps", "netlib/israel.mps"):
            Path(name).symlink_to(request.getfixturevalue("data") / name)
    for language, block in BLOCK.findall(text):
        if named := re.match(r"# (\w+\.\w+)\n", block):
            cli.write(block, named[1])
        if language == "yaml":
            if not re.search(rf"^\$ feas (run|sweep) {named[1]}(?!.*--dry-run)", text, re.M):
                cli("run", named[1], "--out=each")
        elif language == "console":
            run_console(cli, block)
        elif not named:
            exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    "page", sorted((ROOT / "docs" / "reference").iterdir()), ids=lambda page: page.stem
)
def test_the_reference_is_current(cli, page):
    assert page.read_text() == cli("list", page.stem, "--markdown").stdout, "run `make docs`"
