"""A file that another leads to belongs to the case, in the store and in `verify`."""

import json
import os
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from support.hdf5 import put, virtual

CONFIG = (
    "problem: {constraints: [{type: linear, matrix: top.h5, equals: [2, 4]}]}\nsolver: kaczmarz"
)


@pytest.fixture
def run(cli):
    put("raw/end.h5", A=np.eye(2))
    virtual("raw/mid.h5", (2, 2), (np.s_[:], "end.h5"))
    virtual("top.h5", (2, 2), (np.s_[:], os.path.abspath("raw/mid.h5")))
    assert cli.trial(CONFIG, "--out=out")["point"] == [2, 4]


def test_a_changed_source_is_noticed(cli, run):
    put("raw/end.h5", A=2 * np.eye(2))
    assert "raw/end.h5 has changed" in cli("verify", "out", status=2).stderr
    assert cli.trial(CONFIG, "--out=out")["point"] == [1, 2]


def test_a_source_at_an_absolute_path_is_known_from_another_folder(cli, run):
    Path("moved").mkdir()
    shutil.move("top.h5", "moved")
    assert "caveat" not in cli("verify", "out", "--data=moved").stdout
    put("raw/end.h5", A=2 * np.eye(2))
    cli("verify", "out", "--data=moved", status=2)


def test_a_file_that_has_left_a_series_is_noticed(cli):
    for number in range(6):
        np.save(f"p{number}.npy", np.array([[0.0, 1, 2, 1, 0]] * 2))
    config = "problem: {type: scan, data: p*.npy, angles: {from: 0, to: 150}}"
    cli("run", cli.write(config), "--out=out")
    Path("p5.npy").unlink()
    assert "p5.npy has gone" in cli("verify", "out", status=2).stderr


def test_a_store_of_a_release_that_recorded_fewer_files_still_verifies(cli, run):
    (path,) = Path("out").glob("*.sqlite*")
    with sqlite3.connect(path) as store:
        inputs = json.loads(store.execute("SELECT inputs FROM cases").fetchone()[0])
        inputs["files"] = {"top.h5": inputs["files"]["top.h5"]}
        store.execute("UPDATE cases SET inputs = ?", [json.dumps(inputs)])
        store.execute("""UPDATE runs SET versions = '{"feas": "0.2.0"}'""")
    store.close()
    assert "kept no fingerprint of raw/end.h5" in cli("verify", "out").stdout
