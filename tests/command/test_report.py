"""Tables, plots and the HTML page."""

import csv
import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.command import EXAMPLES, PROBE

HOSTILE = r"=1+1 <script>document.title='ran'</script> [red]x[/] $\bad{$ _a_ | % ../../up"


@pytest.mark.parametrize(
    ("example", "plots"),
    [
        ("basic", {"path-1", "convergence"}),
        ("solvers", {"sweep", "heat-map", "convergence", "profile-evaluations", "profile-seconds"}),
        ("tomography", {"reconstruction", "error", "residual"}),
        ("radiotherapy", {"dose-volume-1"}),
    ],
)
def test_a_report_needs_the_store_alone(cli, example, plots):
    cli("init", "--template", example)
    cli("run", "experiment.yaml")
    Path("alone").mkdir()
    shutil.move("results/experiment/results.sqlite", "alone")
    Path("experiment.yaml").unlink()
    cli("report", "alone")
    for plot in plots:
        assert np.asarray(Image.open(f"alone/{plot}.png").convert("L")).std() > 5
        assert "<svg" in Path(f"alone/{plot}.svg").read_text()
        assert Path(f"alone/{plot}.pdf").read_bytes().startswith(b"%PDF")
    page = Path("alone/report.html").read_text()
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


def test_statistics_on_request(cli):
    counts = [
        trial["iterations"] for trial in cli.json(PROBE, "--set=trials=9")["cases"][0]["trials"]
    ]
    cli("report", "results/config", "--stats")
    (row,) = csv.DictReader(Path("results/config/table.csv").read_text().splitlines())
    assert float(row["median iter."]) == np.median(counts)
    assert float(row["std. dev."]) == pytest.approx(np.std(counts, ddof=1), abs=0.05)
    assert row["success"] == "100%"


def test_each_prescription_is_met_or_missed(cli):
    config = (EXAMPLES / "radiotherapy.yaml").read_text()
    assert "missed" not in cli("run", cli.write(config)).stdout
    assert "missed by 47.5" in cli("run", "config.yaml", "--set=stop.max_iterations=0").stdout


def test_the_relaxation_sweep_is_not_monotone_near_2(cli):
    cases = cli.json((EXAMPLES / "relaxation.yaml").read_text())["cases"]
    counts = {case["parameters"]["solver.relaxation"]: case["min_iterations"] for case in cases}
    assert (counts[0.01], counts[1.97], counts[1.99]) == (884_772, 252, 308)
    assert min(counts.values()) < counts[1.97]


@pytest.fixture
def hostile_report(cli):
    constraint = {"type": "ball", "center": [0, 0], "radius": 1, "name": HOSTILE}
    grid = {"problem.constraints.0.name": [HOSTILE], "problem.start": [100, 9, 20]}
    config = {"name": HOSTILE, "problem": {"constraints": [constraint]}, "sweep": {"grid": grid}}
    cli("run", cli.write(json.dumps(config)))
    (folder,) = Path("results").iterdir()
    return folder, cli("report", folder).stdout


def test_users_text_stays_text(cli, hostile_report):
    folder, terminal = hostile_report
    assert (folder / "results.sqlite").is_file()
    assert HOSTILE in terminal
    assert list(csv.reader((folder / "table.csv").read_text().splitlines()))[1][1] == f"'{HOSTILE}"
    assert r"\<script\>" in (folder / "table.md").read_text()
    assert r"\$\textbackslash{}bad\{\$ \_a\_ \textbar{} \%" in (folder / "table.tex").read_text()
    assert "<script" not in (folder / "path-1.svg").read_text()


CLICKS = """<script>
const column = () => [...document.querySelector("tbody").rows].map(row => row.cells[2].textContent);
const seen = {title: document.title, drawn: [...document.images].map(each => each.naturalWidth)};
for (const turn of ["rising", "falling"]) {
  document.querySelectorAll("th button")[2].click();
  seen[turn] = column();
}
document.body.textContent = JSON.stringify(seen);
</script>"""


def test_the_page_in_headless_chromium(hostile_report, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    on_load = CLICKS.replace("<script>", "<script>onload = () => {").replace(
        "</script>", "}</script>"
    )
    page = tmp_path / "page.html"
    page.write_text(
        (hostile_report[0] / "report.html").read_text().replace("</body>", on_load + "</body>")
    )
    offline = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"
    words = [
        browser,
        "--headless",
        "--no-sandbox",
        *offline,
        f"--user-data-dir={tmp_path}/profile",
        "--dump-dom",
        page.as_uri(),
    ]
    shown = subprocess.run(words, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.S)[1]))
    assert seen["title"] == HOSTILE
    assert seen["rising"] == seen["falling"][::-1] == ["9", "20", "100"]
    assert min(seen["drawn"]) > 0
