"""Where batches run."""

import contextlib
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from feas.hosting import parts_in_step
from feas_cli.config.experiment import Experiment
from feas_cli.experiment.batches import Batch, Worker
from feas_cli.experiment.records import Record

Outcome = tuple[list[Record], float]

RESUMABLE = "finished trials are stored, and the same command resumes"


def _failure(error: BaseException) -> str:
    return f"the workers failed ({type(error).__name__}: {error})"


@dataclass(frozen=True)
class Backend:
    submit: Callable[[Batch], Future[Outcome]]
    capacity: Callable[[], int]  # batches to keep under way
    cancel: Callable[[], None]
    under_way: Callable[[], float] = float  # the done shares of the trials that are running
    explain: Callable[[BaseException], str] = _failure  # why a batch came to nothing


@contextlib.contextmanager
def on_threads(experiment: Experiment, jobs: int, trials: int) -> Iterator[Backend]:
    """Cores go to trials first, and any that are left to the lanes within each trial.

    Trials that run in step share one worker, and count as that many.
    """
    step = max(parts_in_step(case.settings.problem) for case in experiment.cases)
    workers = max(1, min(jobs // step, math.ceil(trials / step)))
    worker = Worker(lambda case: experiment.cases[case].settings, jobs // workers)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="feas-trial")
    try:
        yield Backend(
            lambda batch: pool.submit(worker.run, batch),
            lambda: workers + (workers > 1),
            worker.cancel.set,
            lambda: sum(list(worker.shares.values())),
        )
    finally:
        worker.cancel.set()
        pool.shutdown(wait=False, cancel_futures=True)
