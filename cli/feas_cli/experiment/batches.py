"""Running a batch of trials, on whichever thread or machine it lands."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import feas
from feas_cli.config.cases import Settings
from feas_cli.experiment.records import Record, record_of

BATCH_SECONDS = 0.1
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


class Worker:
    """Each thread keeps its last case prepared, since batches of one case come in a row."""

    def __init__(self, settings_of: Callable[[int], Settings], threads: int) -> None:
        self._settings_of, self._threads = settings_of, threads
        self._last = threading.local()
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

    def run(self, batch: Batch) -> tuple[list[Record], float]:
        """The records, and the time taken. It returns early if slow, or on an error."""
        settings, began = self._settings_of(batch.case), perf_counter()
        records: list[Record] = []
        for trial in batch.trials:
            try:
                prepared = self._prepared(batch.case, settings, trial)
                result = prepared.run(
                    settings.seed,
                    trial,
                    history=trial < settings.history,
                    cancel=self.cancel,
                    progress=self._note_share,
                )
                records.append(record_of(prepared, trial, result, batch.case < _MOST_PLANES))
            except feas.Cancelled:
                break
            except Exception as error:
                records.append(_failure(trial, error))
            if records[-1].status == "error" or perf_counter() - began > 2 * BATCH_SECONDS:
                break
        self.shares.pop(threading.get_ident(), None)
        return records, perf_counter() - began
