"""The runs, cases and trials of an experiment. Rows are added and never changed.

A case is known by a hash of its inputs, so changed inputs make a new case beside the old one. A
run lists the cases and the number of trials that one command asked for. Large arrays are kept in
files beside the database.
"""

import contextlib
import functools
import json
import platform
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from feas_cli.errors import Refusal
from feas_cli.experiment.array_files import LARGEST_INLINE, ArrayFiles
from feas_cli.experiment.database import Database
from feas_cli.experiment.records import Record, point_of

_ARRAY_COLUMNS = ("point", "exhibit", "arrays")  # text in these refers to a file
# Tiny trials have nothing from this column on, and binding each NULL would slow them noticeably.
_FIRST_EXTRA = Record._fields.index("caveats")


@dataclass(frozen=True)
class StoredCase:
    id: int
    number: int
    parameters: dict[str, Any]
    trials: int
    config: dict[str, Any]
    inputs: dict[str, dict[str, str]]
    seed: int
    tolerance: float


@dataclass(frozen=True)
class StoredRun:
    id: int
    started: str
    name: str
    folder: Path  # of the config, which its paths are relative to
    versions: dict[str, str]
    cases: list[StoredCase]


@functools.cache
def _versions() -> dict[str, str]:
    import numba
    import numpy
    import scipy

    import feas

    modules = {module.__name__: module.__version__ for module in (feas, numpy, scipy, numba)}
    return {**modules, "python": platform.python_version(), "machine": platform.machine()}


class Store:
    def __init__(self, database: Database) -> None:
        self.path = database.path
        self._query, self._value, self._database = database.query, database.value, database
        self._files = ArrayFiles(database.folder) if database.folder else None

    @classmethod
    @contextlib.contextmanager
    def writing(cls, folder: Path | None) -> Iterator["Store"]:
        """Locked against other commands until it is closed. With no folder, it is in memory."""
        with Database.writing(folder) as database:
            store = cls(database)
            with database.transaction():
                store._forget_lost_trials()
            yield store

    @classmethod
    @contextlib.contextmanager
    def reading(cls, folder: Path) -> Iterator["Store"]:
        with Database.reading(folder) as database:
            yield cls(database)

    def _forget_lost_trials(self) -> None:
        """Those whose files are gone are computed again."""
        for column in _ARRAY_COLUMNS:
            kept = f"SELECT rowid, {column} FROM trials WHERE typeof({column}) = 'text'"
            for row, reference in self._query(kept).fetchall():
                if self._files and not self._files.holds(reference):
                    self._query("DELETE FROM trials WHERE rowid = ?", row)

    def begin_run(self, name: str, folder: Path, config: Any, cases: Iterable[Any]) -> StoredRun:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with self._database.transaction():
            row = (started, name, str(folder), json.dumps(config), json.dumps(_versions()))
            run = self._query("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", *row).lastrowid
            for case in cases:
                key, settings = case.key, case.settings
                described = (
                    json.dumps(case.config),
                    json.dumps(case.inputs),
                    settings.seed,
                    settings.stop.tolerance,
                )
                self._query(
                    "INSERT OR IGNORE INTO cases VALUES (NULL, ?, ?, ?, ?, ?)", key, *described
                )
                planned = (
                    self._value("SELECT id FROM cases WHERE key = ?", key),
                    json.dumps(case.parameters),
                    settings.trials,
                )
                self._query("INSERT INTO plans VALUES (?, ?, ?, ?, ?)", run, case.number, *planned)
        return self.run(run)

    def _row(self, case: int, record: Record) -> Record:
        """With its large arrays in files, and any other point as doubles."""
        point = record.point
        if isinstance(point, bytes) and not (record.exhibit or record.arrays):
            return record
        placed: dict[str, Any] = {}
        for column in _ARRAY_COLUMNS:
            value = getattr(record, column)
            if self._files and value is not None and memoryview(value).nbytes > LARGEST_INLINE:
                placed[column] = self._files.write(f"{case}/{record.trial:06}-{column}", value)
        if isinstance(point, np.ndarray) and "point" not in placed:
            placed["point"] = point.astype("<f8").tobytes()
        return record._replace(**placed)

    def add(self, run: int, records: Iterable[tuple[int, Iterable[Record]]]) -> None:
        """Store (case id, its records) pairs, all or none."""
        with self._database.transaction():
            for case, batch in records:
                rows = [self._row(case, record) for record in batch]
                has_extras = any(any(row[_FIRST_EXTRA:]) for row in rows)
                names = Record._fields if has_extras else Record._fields[:_FIRST_EXTRA]
                self._database.connection.executemany(
                    f"INSERT INTO trials (case_id, run_id, {', '.join(names)}) "
                    f"VALUES ({case:d}, {run:d}{', ?' * len(names)})",
                    [row[: len(names)] for row in rows],
                )

    def run(self, number: int | None = None) -> StoredRun:
        """The latest run, or that of the given number."""
        latest = self._value("SELECT max(id) FROM runs")
        found = self._query(
            "SELECT id, started, name, folder, versions FROM runs WHERE id = ?",
            latest if number is None else number,
        ).fetchone()
        if not found:
            raise Refusal(
                f"{self.path}: "
                + (f"it holds runs 1 to {latest}" if latest else "it holds no run yet")
            )
        plans = self._query(
            "SELECT id, number, parameters, trials, config, inputs, seed, tolerance "
            "FROM plans JOIN cases ON id = case_id WHERE run_id = ? ORDER BY number",
            found[0],
        )
        try:
            cases = [
                StoredCase(
                    case,
                    place,
                    json.loads(parameters),
                    trials,
                    json.loads(config),
                    json.loads(inputs),
                    *rest,
                )
                for case, place, parameters, trials, config, inputs, *rest in plans
            ]
            return StoredRun(
                found[0], found[1], found[2], Path(found[3]), json.loads(found[4]), cases
            )
        except (TypeError, ValueError):
            raise self._database.damaged() from None

    def fastest_point(self, case: StoredCase) -> np.ndarray | None:
        """That of the feasible trial with the fewest iterations."""
        first = "AND status = 'feasible' ORDER BY iterations, trial LIMIT 1"
        found = self.select(case, "point", first).fetchone()
        return point_of(found[0]) if found else None

    def select(
        self, case: StoredCase, columns: str, rest: str = "ORDER BY trial"
    ) -> sqlite3.Cursor:
        """Columns of the trials that the run asked of a case; `rest` goes on from WHERE."""
        rows = self._query(
            f"SELECT {columns} FROM trials WHERE case_id = ? AND trial < ? {rest}",
            case.id,
            case.trials,
        )
        places = [k for k, (name, *_) in enumerate(rows.description) if name in _ARRAY_COLUMNS]
        if places and (files := self._files):
            rows.row_factory = lambda _, row: tuple(
                files.read(value) if place in places and isinstance(value, str) else value
                for place, value in enumerate(row)
            )
        return rows

    def missing(self, case: StoredCase) -> list[range]:
        gaps, following = [], 0
        for (trial,) in self.select(case, "trial"):
            if trial > following:
                gaps.append(range(following, trial))
            following = trial + 1
        return [*gaps, range(following, case.trials)] if following < case.trials else gaps
