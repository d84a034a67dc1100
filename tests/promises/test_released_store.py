"""The store that release 0.2.0 wrote opens whole, and its verdicts still verify."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

import feas_cli
from feas_cli.experiment.store import Store
from feas_cli.report.figures import Results
from feas_cli.report.pictures import picture_plots
from feas_cli.report.summary import summarize
from support.command import PROBE, query, stored

PINS = Path(__file__).with_name("release_0_2_0")
KINDS = {"farkas", "conic", "cover", "range", "tails", "zero_row", "progress", "highs"}


@pytest.fixture
def old(cli):
    shutil.copytree(PINS / "arrays", "old/arrays")
    with contextlib.closing(sqlite3.connect("old/results.sqlite")) as store:
        store.executescript((PINS / "store.sql").read_text())
    return "old"


def case_with(old, text):
    configs = query(old, "SELECT number, config FROM plans JOIN cases ON id = case_id")
    (number,) = (number for number, config in configs if text in config)
    return number


def test_every_certificate_verifies(cli, old):
    proofs = query(old, "SELECT certificate FROM trials WHERE status = 'infeasible'")
    assert {json.loads(text)["kind"] for (text,) in proofs} == KINDS
    said = cli("verify", old).stdout
    assert f"{len(proofs) - 2} infeasible: confirmed independently" in said
    assert "2 infeasible: reproduced" in said
    assert f"0 of {len(stored(old))} trials failed" in said


def test_every_trial_and_array_is_read(cli, old):
    columns = ["status", "iterations", "max_violation", "method", "message"]
    written = query(old, f"SELECT {', '.join(columns)} FROM trials ORDER BY case_id, trial")
    before = Path(old, "results.sqlite").read_bytes()
    assert list(feas_cli.open_results(old)[columns].itertuples(index=False, name=None)) == written
    cli("export", old, "point.npy", f"--case={case_with(old, '33000')}")
    assert np.array_equal(np.load("point.npy"), np.ones(33_000))
    cli("export", old, "complex.npy", f"--case={case_with(old, '1j')}")
    assert np.load("complex.npy") @ [1, 1j] == pytest.approx(2, abs=1e-4)
    cli("export", old, "volume.npy", f"--case={case_with(old, 'shepp_logan')}")
    assert np.load("volume.npy").ndim == 3
    assert Path(old, "results.sqlite").read_bytes() == before


def test_new_trials_are_stored_beside_the_old(cli, old):
    before = feas_cli.open_results(old).drop(columns="point")
    ((config,),) = query(old, "SELECT config FROM cases WHERE id = 1")
    cli("run", cli.write(config), f"--out={old}")
    assert feas_cli.open_results(old).status.tolist() == ["infeasible"]
    assert feas_cli.open_results(old, run=1).drop(columns="point").equals(before)


def test_a_caveat_in_an_old_message_is_a_caveat_before_and_after_the_upgrade(cli, old):
    declared = "constraints.0 (expression): the proof rests on `convexity: convex`, which is"
    for _ in range(2):
        frame = feas_cli.open_results(old, run=1)
        (caveats,) = (each for each in frame.caveats if each)
        assert caveats == [f"{declared} declared and not checked"]
        cli("run", cli.write(PROBE), f"--out={old}")


def test_old_findings_and_pictures_are_reported_before_and_after_the_upgrade(cli, old):
    scan, plan = case_with(old, "shepp_logan"), case_with(old, "prescription")
    ((details,),) = query(old, "SELECT details FROM trials WHERE details LIKE '%prescription%'")
    for _ in range(2):
        cli("export", old, "trials.json", "--run=1")
        cases = {
            each["case"]: each for each in json.loads(Path("trials.json").read_text())["cases"]
        }
        assert cases[plan]["trials"][0]["prescription"] == json.loads(details)["prescription"]
        assert cases[case_with(old, "1j")]["trials"][0]["complex"] is True
        assert cases[scan]["success_rate"] == 1
        with Store.reading(Path(old)) as store:
            results = Results(store, run := store.run(1), summarize(store, run))
            drawn = {plot.name for plot in picture_plots(results)}
        assert {"slices", "sinogram", f"dose-volume-{plan}"} <= drawn
        with Store.writing(Path(old)):
            pass
