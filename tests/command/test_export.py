"""Results as arrays, and the files that hold the large ones."""

import contextlib
import sqlite3
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io
import tifffile

import feas_cli
from support.command import PROBE, query

IMAGE = """\
problem: {type: tomography, size: 12, angles: 8}
solver: kaczmarz
stop: {max_sweeps: 2}
"""
LARGE = """\
problem: {dim: 40000, start: random, domain: {type: box, lower: 0, upper: 1}, constraints: [{type: halfspace, normal: 1, offset: 9000}]}
solver: pocs
trials: 3
"""  # noqa: E501


def from_hdf5(name):
    with h5py.File(name) as file:
        return file["image"][()]


READERS = {
    "npy": np.load,
    "tif": tifffile.imread,
    "h5": from_hdf5,
    "mrc": lambda name: mrcfile.read(name)[0],
    "mat": lambda name: scipy.io.loadmat(name)["image"],
    "npz": lambda name: np.load(name)["image"],
}


@pytest.mark.parametrize("ending", READERS)
def test_an_image_is_upright_in_every_format(cli, ending):
    point = np.array(cli.trial(IMAGE, "--out=out")["point"])
    assert "image (12 x 12)" in cli("export", "out", f"image.{ending}").stderr
    image = READERS[ending](f"image.{ending}")
    assert image.dtype == np.float32
    np.testing.assert_array_equal(image, point.reshape(12, 12).T.astype(np.float32))


def test_other_problems_export_their_points(cli):
    cases = cli.json(PROBE, "--out=out", "--grid=problem.rho=2.5,3", command="sweep")["cases"]
    points = [trial["point"] for trial in cases[1]["trials"]]
    assert "--case: 1 (rho = 2.5), 2" in cli("export", "out", "x.npy", status=2).stderr
    cli("export", "out", "x.npy", "--case=2")
    assert np.load("x.npy").tolist() == points
    cli("export", "out", "x.h5", "--case=2")
    with h5py.File("x.h5") as file:
        assert file["point"][()].tolist() == points
    cli("export", "out", "x.npy", "--case=2", "--trial=3")
    assert np.load("x.npy").tolist() == points[3]
    for words, said in [
        (["x.tif"], "not an image"),
        (["x.npy", "--trial=4"], "trials 0 to 3"),
        (["x.npy", "--array=pont"], "did you mean 'point'"),
        (["x.csv"], "leave out --case"),
    ]:
        assert said in cli("export", "out", *words, "--case=2", status=2).stderr
    assert not Path("x.tif").exists()


def test_large_points_lie_in_files_that_are_checked_and_made_again(cli):
    points = [trial["point"] for trial in cli.json(LARGE, "--out=out")["cases"][0]["trials"]]
    assert Path("out/results.sqlite").stat().st_size < 100_000
    first, second, _ = sorted(Path("out/arrays").rglob("*.npy"))
    assert np.load(first).tolist() == points[0]
    first.write_bytes(first.read_bytes()[:-1] + b"\x00")
    assert "damaged; delete it" in cli("export", "out", "x.npy", status=2).stderr
    first.unlink()
    second.write_bytes(b"cut short")
    assert "run the config again" in cli("verify", "out", status=2).stderr
    assert "1 of 3 trials are already stored" in cli("run", "config.yaml", "--out=out").stderr
    cli("export", "out", "x.npy")
    assert np.load("x.npy").tolist() == points
    assert "0 of 3 trials failed" in cli("verify", "out").stdout


def test_a_store_of_format_1_exports_unchanged_and_can_be_added_to(cli):
    Path("old").mkdir()
    with contextlib.closing(sqlite3.connect("old/results.sqlite")) as store:
        store.executescript(Path(__file__).with_name("store_format_1.sql").read_text())
    cli("export", "old", "x.npy", "--case=1")
    assert np.load("x.npy").tolist() == [1.0]
    assert query("old", "PRAGMA user_version") == [(1,)]
    cli("run", cli.write(IMAGE), "--out=old")
    assert query("old", "PRAGMA user_version") == [(3,)]
    assert feas_cli.open_results("old", run=1).status.tolist() == ["feasible", "infeasible"]
    assert "0 of 2 trials failed" in cli("verify", "old", "--run=1").stdout
    cli("export", "old", "x.npy")
    assert np.load("x.npy").shape == (12, 12)
