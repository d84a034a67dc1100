"""`feas run`, `sweep`, `verify` and `export`, and plug-ins."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pandas
import pytest

import feas_cli
from feas.methods.shared.base import SOLVERS
from support.command import (
    ENDLESS,
    EXAMPLES,
    PROBE,
    draw_cheaply,
    forked,
    query,
    stored,
    wait_until,
)

PLUGIN = """\
import feas

class Mine(feas.PythonMethod):
    "Cyclic projections."
    type = "mine"
    sequential = True
    relaxation: float = 1.0

    def step(self, x, k, sets):
        return x + 1 / (1 / self.relaxation) * (sets.project(k % len(sets), x) - x)
"""


@pytest.fixture
def plugin(cli):
    yield "--plugin=" + cli.write(PLUGIN, "mine.py")
    SOLVERS.members.pop("mine", None)
    for module in ("feas_plugin_mine", "mine"):
        sys.modules.pop(module, None)


def test_the_json_document(cli):
    document = cli.json(PROBE + "sweep: {cases: [{problem.rho: 3}, {problem.rho: 1}]}")
    assert (document["format"], document["name"]) == (1, "config")
    found, none = document["cases"]
    counts = [trial["iterations"] for trial in found["trials"]]
    assert (found["case"], found["parameters"]) == (1, {"problem.rho": 3})
    assert [found[f"{which}_iterations"] for which in ("min", "max", "average")] == [
        min(counts),
        max(counts),
        np.mean(counts),
    ]
    assert found["point"] == found["trials"][np.argmin(counts)]["point"]
    assert {"trial", "status", "iterations", "max_violation", "seconds", "point"} <= set(
        found["trials"][0]
    )
    assert none["point"] is None


def test_the_table_says_how_many_trials_found_no_point(cli):
    words = "--set=trials=40", "--set=stop.max_iterations=200"
    lost = sum(
        trial["status"] == "not_found" for trial in cli.json(PROBE, *words)["cases"][0]["trials"]
    )
    assert 0 < lost < 40
    shown = [cli("run", "config.yaml", *words).stdout]
    shown += [Path(f"results/config/table.{suffix}").read_text() for suffix in ("csv", "md", "tex")]
    assert all(f"{lost} of 40 not found" in text for text in shown)


def test_complex_points_and_a_models_own_lines_are_shown(cli):
    ball = "{type: ball, center: 0, radius: 9}"
    config = f"problem: {{unknowns: complex, start: [1-1j, 2j], constraints: [{ball}]}}"
    assert "(1-1j, 0+2j)" in cli("run", cli.write(config)).stdout
    assert cli.trial(config)["complex"] is True
    query("results/config", """UPDATE trials SET findings = '{"lines": ["1  2", "3  4"]}'""")
    assert "\n1  2\n3  4\n" in cli("run", "config.yaml").stdout


def test_a_remark_on_any_feasible_trial_reaches_the_table(cli):
    cli("run", cli.write(PROBE))
    query("results/config", "UPDATE trials SET message = 'only on a grid' WHERE trial = 2")
    assert "trial 2: only on a grid" in cli("run", "config.yaml").stdout


def test_jobs_and_other_cases_change_no_result(cli):
    cli.write(PROBE.replace("trials: 4", "trials: 300"))
    cli("run", "config.yaml", "--jobs=1", "--out=one")
    cli("run", "config.yaml", "--jobs=2", "--out=two")
    cli("sweep", "config.yaml", "--grid=problem.rho=2.5,3", "--out=more")
    assert len({row[6] for row in stored("one")}) == 300
    assert stored("one") == stored("two")
    assert set(stored("one")) < set(stored("more"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_an_interrupt_stops_an_endless_run(cli, number):
    cli("run", cli.write(ENDLESS), "--set=stop.max_iterations=9")
    with forked("sweep", "config.yaml", "--grid=stop.max_iterations=9,1e15") as process:
        wait_until(lambda: "already stored" in process.said())
        time.sleep(0.2)
        os.kill(process.pid, number)
        assert process.ended() == 130
        assert process.said().endswith("the same command resumes\n")
    assert len(stored("results/config")) == 1


def planned(cli, sweep, *words):
    cases = cli.json(PROBE + sweep, "--dry-run", *words, command="sweep")["cases"]
    assert not Path("results").exists()
    return [tuple(case["parameters"].values()) for case in cases]


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("{grid: {problem.rho: {from: 0.1, to: 0.3, step: 0.1}}}", [(0.1,), (0.2,), (0.3,)]),
        ("{grid: {problem.rho: {from: 1, to: 100, count: 3, scale: log}}}", [(1,), (10,), (100,)]),
        ("{zip: {seed: [1, 2], trials: [3, 4]}}", [(1, 3), (2, 4)]),
        (
            "{cases: [{seed: 1}, {seed: 2}], grid: {trials: [3, 4]},\n"
            "  exclude: {seed: 2, trials: 3}}",
            [(1, 3), (1, 4), (2, 4)],
        ),
        ("{grid: {solver: [auto, {type: ssp}]}}", [("auto",), ({"type": "ssp"},)]),
    ],
)
def test_axes_in_a_config(cli, sweep, expected):
    assert planned(cli, f"sweep: {sweep}") == expected


@pytest.mark.parametrize(
    ("axis", "values"), [("4,7", [4, 7]), ("1:5:2", [1, 3, 5]), ("log:1:100:3", [1, 10, 100])]
)
def test_axes_on_the_command_line(cli, axis, values):
    assert planned(cli, "sweep: {grid: {seed: [99]}}", f"--grid=seed={axis}") == [
        (each,) for each in values
    ]


def test_every_case_is_validated_before_the_first_runs(cli):
    assert "case 2" in cli.refusal(PROBE + "sweep: {grid: {solver: [ssp, kaczmarz]}}")
    assert not Path("results").exists()


def test_ranking_is_by_success_and_then_by_evaluations(cli):
    solvers = "[{type: ssp, relaxation: 0.1}, {type: ssp, relaxation: 1e-9}, auto]"
    config = PROBE + f"stop: {{max_iterations: 1e4}}\nsweep: {{grid: {{solver: {solvers}}}}}"
    assert cli.json(config, command="sweep")["ranking"] == [3, 1, 2]


def test_every_water_is_a_case(cli, data):
    file = data / "structures" / "1A8O.cif"
    config = f"problem: {{type: molecular_probe, structure: {file}, water: all, rho: 2.5}}"
    cases = cli.json(config)["cases"]
    assert (len(cases), cases[0]["parameters"]) == (88, {"problem.water": "A/1000"})


def test_a_plug_in_runs_sweeps_and_reports_like_a_built_in(cli, plugin, monkeypatch):
    draw_cheaply(monkeypatch)
    cases = cli.json(
        PROBE, plugin, "--grid=solver=mine,ssp", "--grid=solver.relaxation=1.5", command="sweep"
    )["cases"]
    assert cases[0]["min_iterations"] == cases[1]["min_iterations"] > 0
    assert cases[0]["point"] == pytest.approx(cases[1]["point"])
    assert "mine" in cli("report", "results/config").stdout
    assert "relaxation = 1" in cli("list", "mine", plugin).stdout


def test_a_plug_in_by_entry_point(cli, plugin, tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[feas.plugins]\nmine = mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert cli.trial(PROBE, "--set=solver=mine")["status"] == "feasible"


def test_a_changed_plug_in_is_not_answered_from_old_results(cli, plugin):
    before = cli.trial(PROBE, plugin, "--set=solver=mine")
    cli.write(PLUGIN.replace("1.0", "0.1"), "mine.py")
    assert cli.trial(PROBE, plugin, "--set=solver=mine")["iterations"] > before["iterations"]


@pytest.mark.parametrize(("words", "finished"), [((), 4), (("--fail-fast", "--jobs=1"), 0)])
def test_a_failing_trial_is_recorded_and_the_rest_go_on(cli, plugin, words, finished):
    config = cli.write(PROBE + "sweep: {grid: {solver.relaxation: [0, 1]}}")
    result = cli("run", config, plugin, "--set=solver=mine", *words, status=1)
    assert "case 1, trial 0: ZeroDivisionError" in result.stderr
    assert "mine.py:10" in result.stderr
    assert [row[2] for row in stored("results/config")].count("feasible") == finished


@pytest.mark.parametrize(
    "change",
    [
        "point = zeroblob(24) WHERE status = 'feasible'",
        "certificate = replace(certificate, 'offset\": ', 'offset\": -9e9, \"_\": ')",
        "status = 'infeasible'",
    ],
)
def test_a_tampered_store_fails_verification(cli, change):
    cli("sweep", cli.write(PROBE), "--set=solver=auto", "--grid=problem.rho=1.5,3", "--out=out")
    assert "4 infeasible: confirmed independently" in cli("verify", "out").stdout
    query("out", f"UPDATE trials SET {change}")
    assert "4 of 8 trials failed" in cli("verify", "out", status=1).stdout


def test_verify_says_what_it_can_only_replay(cli):
    cli("run", cli.write(PROBE), "--set=problem.rho=1", "--out=out")
    assert "4 infeasible: reproduced, not independently checked" in cli("verify", "out").stdout


def test_exports_and_data_frames_agree(cli):
    frame = feas_cli.run_config(EXAMPLES / "solvers.yaml", "out", settings={"trials": 2})
    assert frame.shape[0] == 30
    assert frame.drop(columns="point").equals(feas_cli.open_results("out").drop(columns="point"))
    for suffix in ("csv", "json", "parquet"):
        cli("export", "out", f"trials.{suffix}")
    cases = json.loads(Path("trials.json").read_text())["cases"]
    points = np.stack(frame.point).tolist()
    assert [trial["point"] for case in cases for trial in case["trials"]] == points
    assert list(map(json.loads, pandas.read_csv("trials.csv").point)) == points
    assert np.stack(pandas.read_parquet("trials.parquet").point).tolist() == points
