"""Pins a release: `PYTHONPATH=tests python tests/promises/record_release.py`, with it installed.

It writes a folder for the version, which the tests beside this file hold every later one to.
"""

import contextlib
import json
import shutil
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse

import feas
from support.command import Feas
from support.json_keys import json_keys
from support.surface import surface
from support.verdicts import OF_EACH_KIND, WITH_A_FORM, WITH_ARRAYS, beside_a_small_ball


def _plain(value):
    array = value.toarray() if scipy.sparse.issparse(value) else value
    return array.tolist()


def _write_lines(path, mapping):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in mapping.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _conic_case(constraint):
    for center in np.random.default_rng(0).uniform(-1.7, 1.7, (200, 3)).round(1):
        case = beside_a_small_ball(constraint, center)
        proof = feas.solve(case["problem"]).certificate or {}
        if 0 in (each["constraint"] for each in proof.get("duals", ())):
            return case
    raise SystemExit(f"no conic proof uses the form of {constraint}")


def _record_store(cli, folder):
    cases = [*OF_EACH_KIND, *WITH_ARRAYS, *map(_conic_case, WITH_A_FORM)]
    config = {"name": "released", "history": 0, "sweep": {"cases": cases}}
    cli.write(json.dumps(config, default=_plain).replace("Infinity", ".inf"))
    cli("run", "config.yaml", "--out=store")
    cli("verify", "store")
    with contextlib.closing(sqlite3.connect("store/results.sqlite")) as store:
        store.execute("UPDATE runs SET folder = '.'")
        marks = (
            f"PRAGMA {name} = {store.execute(f'PRAGMA {name}').fetchone()[0]};"
            for name in ("application_id", "user_version")
        )
        (folder / "store.sql").write_text("\n".join([*marks, *store.iterdump(), ""]))
    shutil.copytree("store/arrays", folder / "arrays")


if __name__ == "__main__":
    pins = Path(__file__).resolve().with_name(f"release_{feas.__version__.replace('.', '_')}")
    pins.mkdir()
    _write_lines(pins / "surface.json", surface())
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_lines(pins / "json_keys.json", json_keys(Feas()))
        _record_store(Feas(), pins)
