"""Computing the trials that a store lacks. Only this thread writes."""

import collections
import contextlib
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from time import perf_counter

from feas.hosting import core_count, parts_in_step
from feas_cli.config.experiment import Experiment
from feas_cli.errors import Refusal, require_extra
from feas_cli.experiment.backends import RESUMABLE, Backend, Outcome, on_threads
from feas_cli.experiment.batches import BATCH_SECONDS, Batch
from feas_cli.experiment.records import Record
from feas_cli.experiment.store import Store, StoredRun

_COMMIT_SECONDS = 0.25  # the most work that a crash loses, besides the trials under way
_GRACE_SECONDS = 0.3


class Observer:
    """Told how a run goes."""

    def planned(self, missing: int, stored: int) -> None:
        pass

    def advanced(self, done: float) -> None:
        pass

    def failed(self, case: int, record: Record) -> None:
        pass


class _Dispatcher:
    def __init__(
        self, store: Store, run: StoredRun, steps: list[int], work: list[Batch], observer: Observer
    ) -> None:
        """`steps` has, for each case, the number of its trials that run in step."""
        self._store, self._run, self._steps, self._observer = store, run, steps, observer
        self._waiting = collections.deque(work)
        self._running: dict[Future[Outcome], Batch] = {}
        self._sizes: dict[int, int] = {}
        self._unsaved: list[tuple[int, list[Record]]] = []
        self._done = 0
        self._failed = False

    def _submit(self, submit: Callable[[Batch], Future[Outcome]]) -> None:
        """A case starts with one trial to a batch, and then has as many as take a moment."""
        whole = self._waiting.popleft()
        step = self._steps[whole.case]
        size = step * max(1, self._sizes.get(whole.case, 1) // step)
        if whole.trials[size:]:
            self._waiting.appendleft(Batch(whole.case, whole.trials[size:]))
        batch = Batch(whole.case, whole.trials[:size])
        self._running[submit(batch)] = batch

    def _collect(self, future: Future[Outcome], backend: Backend) -> None:
        batch = self._running.pop(future)
        try:
            records, seconds = future.result()
        except (Exception, CancelledError) as error:
            raise Refusal(f"{backend.explain(error)}; {RESUMABLE}") from None
        case = self._run.cases[batch.case]
        self._unsaved.append((case.id, records))
        self._done += len(records)
        self._sizes[batch.case] = max(1, int(len(records) * min(BATCH_SECONDS / seconds, 100)))
        if batch.trials[len(records) :]:
            self._waiting.appendleft(Batch(batch.case, batch.trials[len(records) :]))
        if records and records[-1].status == "error":
            self._failed = True
            self._observer.failed(case.number, records[-1])

    def _save(self) -> None:
        unsaved, self._unsaved = self._unsaved, []
        if unsaved:
            self._store.add(self._run.id, unsaved)

    def work_off(self, backend: Backend, fail_fast: bool) -> None:
        saved_at, capacity = perf_counter(), backend.capacity()
        try:
            while (self._waiting or self._running) and not (fail_fast and self._failed):
                while self._waiting and len(self._running) < capacity:
                    self._submit(backend.submit)
                for future in wait(self._running, _COMMIT_SECONDS, FIRST_COMPLETED).done:
                    self._collect(future, backend)
                if perf_counter() - saved_at >= _COMMIT_SECONDS:
                    self._save()
                    saved_at, capacity = perf_counter(), backend.capacity()
                    self._observer.advanced(self._done + backend.under_way())
        finally:
            backend.cancel()
            for future in wait(self._running, _GRACE_SECONDS).done:
                with contextlib.suppress(Refusal):
                    self._collect(future, backend)
            self._save()


def _distinct_places(run: StoredRun) -> list[int]:
    """Cases with the same inputs share their trials, so the largest of them stands for all."""
    largest: dict[int, int] = {}
    for place, case in enumerate(run.cases):
        if case.trials > run.cases[largest.setdefault(case.id, place)].trials:
            largest[case.id] = place
    return list(largest.values())


def run_experiment(
    experiment: Experiment,
    store: Store,
    jobs: int | None = None,
    scheduler: str | None = None,
    fail_fast: bool = False,
    observer: Observer | None = None,
) -> StoredRun:
    if scheduler:
        require_extra("distributed", "cluster", "--scheduler")
    run = store.begin_run(
        experiment.name, experiment.files.folder, experiment.document.data, experiment.cases
    )
    places, observer = _distinct_places(run), observer or Observer()
    work = [Batch(place, gap) for place in places for gap in store.missing(run.cases[place])]
    missing = sum(len(batch.trials) for batch in work)
    observer.planned(missing, sum(run.cases[place].trials for place in places) - missing)
    if not work:
        return run
    if scheduler:
        from feas_cli.experiment.cluster import on_cluster

    place = (
        on_cluster(experiment, scheduler)
        if scheduler
        else on_threads(experiment, jobs or core_count(), missing)
    )
    steps = [parts_in_step(case.settings.problem) for case in experiment.cases]
    with place as backend:
        _Dispatcher(store, run, steps, work, observer).work_off(backend, fail_fast)
    return run
