"""Tables 1-3 of Censor and Reem (2014), recomputed and compared with the published values."""

import dataclasses
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from feas_cli.config.cases import Case
from feas_cli.config.experiment import Experiment, load_experiment
from feas_cli.config.grid import Published
from feas_cli.experiment.agreement import NOT_FOUND, Agreement, agreement
from feas_cli.experiment.runner import Observer, run_experiment
from feas_cli.experiment.store import Store, StoredCase, StoredRun
from feas_cli.shipped import shipped_configs

_CONSTRAINTS = 28
_CUTOFF = 50  # times the published maximum
_POINT_TOLERANCE = 1e-3


class Verdict(StrEnum):
    AGREES = "ok"
    KNOWN = "known difference"
    MISMATCH = "MISMATCH"


@dataclass(frozen=True)
class Computed:
    counts: np.ndarray  # of each trial, as the paper counts them
    point: np.ndarray | None  # of the fastest feasible trial
    failed: bool = False  # whether a trial ended in error


@dataclass(frozen=True)
class Comparison:
    published: Published
    computed: Computed
    tests: Agreement | None  # of a random row
    verdict: Verdict


def is_random(case: Case) -> bool:
    """Whether the row's trials differ. Each row states these keys."""
    row = case.parameters
    varies = row["solver.perturb"] or row["solver.relaxation"] == "random"
    return bool(
        varies or row["solver.control"] != "cyclic" or case.settings.problem.varies_by_trial()
    )


def _for_checking(case: Case, trials: int) -> Case:
    assert case.published
    limit = min(NOT_FOUND, _CUTOFF * max(case.published.max, _CONSTRAINTS))
    stop = case.settings.stop.replace(max_iterations=limit)
    settings = case.settings.replace(trials=trials if is_random(case) else 1, stop=stop, history=0)
    return dataclasses.replace(case, settings=settings, config={**case.config, "stop": dict(stop)})


def load_table(number: int, trials: int) -> Experiment:
    experiment = load_experiment(shipped_configs() / f"table{number}.yaml", [], [], [])
    return dataclasses.replace(
        experiment, cases=[_for_checking(case, trials) for case in experiment.cases]
    )


def _computed(store: Store, case: StoredCase) -> Computed:
    statuses, iterations = map(
        np.array, zip(*store.select(case, "status, iterations"), strict=True)
    )
    # A deterministic row that finds no point must still run as far as the paper's did.
    counts = np.where((statuses == "feasible") | (case.trials == 1), iterations, NOT_FOUND)
    return Computed(counts, store.fastest_point(case), "error" in statuses)


def _same_point(published: Published, point: np.ndarray | None) -> bool:
    expected = published.corrected_point or published.point
    if point is None or expected is None:
        return point is None and expected is None
    return bool(np.abs(point - expected).max() <= _POINT_TOLERANCE)


def compare(case: Case, computed: Computed) -> Comparison:
    published, counts = case.published, computed.counts
    assert published
    tests = agreement(published, counts) if is_random(case) else None
    exact = counts[0] == published.min and _same_point(published, computed.point)
    if computed.failed:
        verdict = Verdict.MISMATCH
    elif tests.holds if tests else exact:
        verdict = Verdict.AGREES
    else:
        verdict = Verdict.KNOWN if (counts == published.we_get).all() else Verdict.MISMATCH
    return Comparison(published, computed, tests, verdict)


def reproduce_table(
    experiment: Experiment, jobs: int | None, observer: Observer | None = None
) -> tuple[StoredRun, list[Comparison]]:
    """Nothing is kept between reproductions, so each one computes everything."""
    with Store.writing(None) as store:
        run = run_experiment(experiment, store, jobs, observer=observer)
        pairs = zip(experiment.cases, run.cases, strict=True)
        return run, [compare(case, _computed(store, stored)) for case, stored in pairs]
