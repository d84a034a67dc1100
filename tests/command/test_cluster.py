"""Runs on Dask, with a scheduler and workers in processes of their own, on loopback."""

import contextlib
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import feas
from feas.hosting import PROBLEMS
from feas.readers import files
from feas_cli.experiment import shipment
from support.command import ENDLESS, forked, started, stored, wait_until
from support.files import saved
from support.hdf5 import linked_scan, put, virtual
from support.nl import nl_bytes
from support.scans import counts, line_integrals

RANDOM = """\
problem: {type: molecular_probe, layout: random, rho: 2, start: start.csv}
solver: {type: ssp, control: almost_cyclic, perturb: true}
stop: {max_iterations: 1e5, prove_infeasible: false}
sweep: {grid: {solver.relaxation: [0.5, 1.9]}}
history: 1
trials: 50
"""
MODEL = """\
from typing import Annotated, Any
from pydantic import PlainValidator
import feas
from feas.hosting import Model

def located(name, info):
    assert info.context.is_many(name)
    return [info.context.locate(each) for each in info.context.matching(name, [".txt"])]

class Digits(Model):
    "The point whose coordinates are in some files."
    type = "digits"
    data: Annotated[Any, PlainValidator(located)]

    def build(self, seed=0, trial=0):
        point = [float(path.read_text()) for path in self.data]
        return feas.Problem(constraints=[feas.Ball(center=point, radius=9)], start=point)
"""
NO_FEAS = "raise ImportError('no such module')"


class Cluster(contextlib.ExitStack):
    """It works in a folder without the data, and its scheduler has no feas."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.file = folder, folder / "scheduler.json"

    def start(self):
        self.scheduler = self.process("scheduler", "--port=0", feas=NO_FEAS)
        wait_until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        address = json.loads(self.file.read_text())["address"]
        self.client = self.enter_context(Client(address, timeout=30, set_as_default=False))
        self.option = f"--scheduler={address}"
        return self

    def process(self, *words, feas=None):
        """`feas` is the source of a stand-in, which hides the installed one."""
        environment = dict(os.environ)
        if feas:
            (site := self.folder / f"site{len(list(self.folder.iterdir()))}").mkdir()
            (site / "feas.py").write_text(feas)
            (site / "feas_cli.py").write_text(NO_FEAS)
            environment["PYTHONPATH"] = str(site)
        local = "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"
        words = sys.executable, "-m", "dask", *words, *local, f"--scheduler-file={self.file}"
        return self.enter_context(started(*words, cwd=self.folder, env=environment))

    @contextlib.contextmanager
    def worker(self, feas=None):
        count = len(self.client.nthreads())
        options = "--nthreads=1", "--no-nanny", f"--local-directory={self.folder}"
        process = self.process("worker", *options, feas=feas)
        try:
            wait_until(lambda: len(self.client.nthreads()) > count)
            yield process
        finally:
            process.kill()
        if self.scheduler.poll() is None:
            wait_until(lambda: len(self.client.nthreads()) == count)

    def executing(self):
        return self.client.run(lambda dask_worker: dask_worker.state.executing_count).values()

    def is_clean(self):
        kept = self.client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.worker_plugins])
        for folder in self.client.run(lambda dask_worker: dask_worker.local_directory).values():
            kept += os.listdir(folder)
        return not any(self.executing()) and not any(name.startswith("feas-") for name in kept)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("elsewhere")) as made, made.start().worker():
        yield made


def test_dask_equals_threads_even_when_a_worker_is_lost(cli, cluster):
    cli.write("4,3,4", "start.csv")
    cli("run", cli.write(RANDOM), "--out=threads")
    cli("run", "config.yaml", cluster.option, "--out=dask")
    with (
        cluster.worker() as doomed,
        forked("run", "config.yaml", cluster.option, "--out=lossy") as driver,
    ):
        wait_until(lambda: all(cluster.client.processing().values()))
        doomed.kill()
        assert driver.ended(120) == 0
    assert stored("threads") == stored("dask") == stored("lossy")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
def test_workers_drop_their_trials_with_the_driver(cli, cluster, number):
    with forked("run", cli.write(ENDLESS), cluster.option) as driver:
        wait_until(lambda: any(cluster.executing()))
        os.kill(driver.pid, number)
        assert driver.ended() == (130 if number == signal.SIGTERM else -number)
    wait_until(cluster.is_clean, 30)


def test_a_worker_with_another_version_ends_the_command(cli, cluster):
    with cluster.worker(feas="__version__ = '0.0.1'"):
        said = cli.refusal(ENDLESS, cluster.option)
    assert f"it has feas 0.0.1; install feaskit=={feas.__version__} there" in said
    wait_until(cluster.is_clean, 30)


def test_a_late_worker_without_feas_ends_the_command(cli, cluster):
    with forked("run", cli.write(ENDLESS), "--set=trials=9", cluster.option) as driver:
        wait_until(lambda: any(cluster.executing()))
        with cluster.worker(feas=NO_FEAS):
            assert driver.ended() == 2
        assert driver.said().startswith("error: the worker tcp://127.0.0.1:")
        assert "it cannot import feas" in driver.said()
    wait_until(cluster.is_clean, 30)


@pytest.fixture
def digits(cli):
    Path("data").mkdir()
    for number in (1, 2, 10):
        cli.write(str(number), f"data/p{number}.txt")
    yield "--plugin=" + cli.write(MODEL, "digits.py")
    PROBLEMS.members.pop("digits", None)
    sys.modules.pop("feas_plugin_digits", None)


@pytest.mark.parametrize("data", ["data", "data/p*.txt"])
def test_workers_get_folders_and_patterns(cli, cluster, digits, data):
    config = f"problem: {{type: digits, data: {data}}}\nsolver: ssp"
    assert cli.trial(config, digits, cluster.option)["point"] == [1, 2, 10]


def test_workers_follow_links_between_folders(cli, cluster):
    name, _ = linked_scan(counts(line_integrals(rows=1)))
    Path("fields").rename("elsewhere")
    Path("fields").symlink_to("elsewhere")
    config = f"problem: {{type: scan, data: {name}}}\nstop: {{max_sweeps: 2}}"
    cli("run", cli.write(config), "--out=threads")
    cli("run", "config.yaml", cluster.option, "--out=dask")
    assert stored("threads") == stored("dask")


def test_workers_get_the_names_beside_a_program(cli, cluster):
    saved("model.nl", nl_bytes("O0 0, n0, O1 0, v0, b, 0 -5 5"))
    saved("model.row", "first\nsecond\n")
    config = "problem: {type: nl, file: model.nl, objective: second, objective_level: -2}"
    assert cli.trial(config, "--set=solver=kaczmarz", cluster.option)["point"] == [-2]


def test_a_source_at_an_absolute_path_needs_no_shared_disk(cli, cluster, monkeypatch):
    put("far/end.h5", A=np.eye(2))
    virtual("top.h5", (2, 2), (np.s_[:], os.path.abspath("far/end.h5")))
    pack = shipment.Shipment.__init__

    def pack_and_hide(*arguments):
        pack(*arguments)
        Path("far").rename("hidden")

    monkeypatch.setattr(shipment.Shipment, "__init__", pack_and_hide)
    config = "problem: {constraints: [{type: linear, matrix: top.h5, equals: [2, 4]}]}"
    assert cli.trial(config, "--set=solver=kaczmarz", cluster.option)["point"] == [2, 4]


def test_large_data_are_read_in_place_and_checked(cli, cluster, digits, monkeypatch):
    monkeypatch.setattr(files, "_LARGEST_HASHED", 0)
    config = "problem: {type: digits, data: data}\nsolver: ssp"
    assert cli.trial(config, digits, cluster.option)["point"] == [1, 2, 10]
    monkeypatch.setattr(files, "_SAMPLES", 2)  # so that the worker seems to see other files
    assert "keep it on a shared disk" in cli.refusal(config, digits, cluster.option)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
def test_a_scheduler_that_dies_ends_the_command(cli, tmp_path_factory, number):
    cli("run", cli.write(ENDLESS), "--set=stop.max_iterations=9")
    before = stored("results/config")
    with (
        Cluster(tmp_path_factory.mktemp("elsewhere")) as cluster,
        forked("run", "config.yaml", cluster.start().option) as driver,
    ):
        cluster.client.close()
        wait_until(lambda: "waiting for a worker" in driver.said())
        cluster.scheduler.send_signal(number)
        assert driver.ended(30) == 2
        _, said, *more = driver.said().splitlines()
        assert not more, driver.said()
        assert "the connection to the scheduler" in said
    assert stored("results/config") == before
