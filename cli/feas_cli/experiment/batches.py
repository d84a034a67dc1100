"""Running a batch of trials, on whichever thread or machine it lands."""

import contextlib
import ctypes
import gc
import itertools
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import feas
from feas.hosting import ModelInParts, in_lockstep, one_blas_thread, parts_in_step
from feas_cli.config.cases import Settings
from feas_cli.experiment.records import Record, record_of

BATCH_SECONDS = 0.1
_MOST_UNCOLLECTED = 1 << 20  # pixels of finished slices
_MOST_PLANES = 12  # cases whose sets are sampled for drawing


@dataclass(frozen=True)
class Batch:
    case: int  # its place in the experiment
    trials: range


def _failure(trial: int, error: Exception) -> Record:
    frames = traceback.extract_tb(error.__traceback__)
    users = [frame for frame in frames if frame.name == "step"] or frames
    place = (
        "" if isinstance(error, feas.InputError) else f" ({users[-1].filename}:{users[-1].lineno})"
    )
    return Record(trial, feas.Status.ERROR.value, message=f"{type(error).__name__}: {error}{place}")


def _release_memory() -> None:
    """glibc keeps what one thread has freed for that thread, unless it is asked to give it back."""
    gc.collect()
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


class Worker:
    """Each thread keeps its last case prepared, since batches of one case come in a row."""

    def __init__(self, settings_of: Callable[[int], Settings], threads: int) -> None:
        self._settings_of, self._threads = settings_of, threads
        self._last = threading.local()
        self._uncollected = _MOST_UNCOLLECTED  # checking the config has left a run behind
        self.cancel = threading.Event()
        self.shares: dict[int, float] = {}  # how far each thread's trial is to its limits

    def _prepared(self, case: int, settings: Settings, trial: int) -> feas.Prepared:
        if getattr(self._last, "case", None) != case:
            self._last.case = self._last.prepared = None  # free its memory first
            self._last.prepared, self._last.case = settings.prepared(self._threads, trial), case
        prepared: feas.Prepared = self._last.prepared
        return prepared

    def _note_share(self, share: float) -> None:
        self.shares[threading.get_ident()] = share

    def _records(
        self, batch: Batch, trial: int, prepare: Callable[[], feas.Prepared]
    ) -> list[Record]:
        """That of the trial, or none if it is cancelled."""
        settings = self._settings_of(batch.case)
        try:
            prepared = prepare()
            result = prepared.run(
                settings.seed,
                trial,
                history=trial < settings.history,
                cancel=self.cancel,
                progress=self._note_share,
            )
            return [record_of(prepared, trial, result, batch.case < _MOST_PLANES)]
        except feas.Cancelled:
            return []
        except Exception as error:
            return [_failure(trial, error)]
        finally:
            self.shares.pop(threading.get_ident(), None)

    def _slices(self, batch: Batch, settings: Settings, trials: range) -> list[Record]:
        """Those that run in step, each with its part of the time."""
        self._last.case = self._last.prepared = None
        # A finished run's memory refers to itself, and Python would collect it only much later.
        if self._uncollected >= _MOST_UNCOLLECTED:
            self._uncollected = 0
            _release_memory()
        else:
            gc.collect(1)
        tasks = [
            partial(self._records, batch, trial, partial(settings.prepared, self._threads, trial))
            for trial in trials
        ]
        outcomes = itertools.takewhile(bool, in_lockstep(tasks, self._threads, self.cancel))
        records = [record._replace(seconds=record.seconds / len(trials)) for (record,) in outcomes]
        self._uncollected += sum(len(record.point) for record in records)
        return records

    def run(self, batch: Batch) -> tuple[list[Record], float]:
        """The records, and the time taken. It returns early if slow, or on an error."""
        # With one core for each trial, BLAS's own threads would only compete with the others.
        with one_blas_thread() if self._threads == 1 else contextlib.nullcontext():
            return self._run(batch)

    def _run(self, batch: Batch) -> tuple[list[Record], float]:
        settings, began = self._settings_of(batch.case), perf_counter()
        has_slices = isinstance(settings.problem, ModelInParts)
        step = parts_in_step(settings.problem)
        records: list[Record] = []
        for trial in batch.trials[::step]:
            trials = range(trial, min(trial + step, batch.trials.stop))
            if has_slices:
                new = self._slices(batch, settings, trials)
            else:
                prepare = partial(self._prepared, batch.case, settings, trial)
                new = self._records(batch, trial, prepare)
            records += new
            is_over = len(new) < len(trials) or any(each.status == "error" for each in new)
            if is_over or perf_counter() - began > 2 * BATCH_SECONDS:
                break
        return records, perf_counter() - began
