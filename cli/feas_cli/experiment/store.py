"""One SQLite file per experiment. Rows are added and never changed.

A case is known by a hash of its inputs, so changed inputs make a new case beside the old one. A
run lists the cases and the number of trials that one command asked for. Large arrays are kept in
files beside this one. A new store begins in format 1, and is upgraded as an old one is.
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
from feas_cli.experiment.records import Record, point_of
from feas_cli.experiment.store_formats import FORMAT, upgrade, view_as_current

FILE_NAME = "results.sqlite"

_APPLICATION_ID = int.from_bytes(b"feas")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE cases (
    id INTEGER PRIMARY KEY, key TEXT UNIQUE, config TEXT, inputs TEXT, seed INTEGER, tolerance REAL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, started TEXT, name TEXT, folder TEXT, config TEXT, versions TEXT
);
CREATE TABLE plans (
    run_id INTEGER, number INTEGER, case_id INTEGER, parameters TEXT, trials INTEGER,
    PRIMARY KEY (run_id, number)
);
CREATE TABLE trials (
    case_id INTEGER, run_id INTEGER, trial INTEGER, status TEXT, iterations INTEGER,
    evaluations INTEGER, max_violation REAL, residual REAL, proximity REAL, objective REAL,
    seconds REAL, method TEXT, message TEXT, stopped_by TEXT, point BLOB, certificate TEXT,
    history TEXT, details TEXT, exhibit BLOB,
    PRIMARY KEY (case_id, trial)
)
"""
_ARRAY_COLUMNS = ("point", "exhibit", "arrays")  # text in these refers to a file
_KEPT = "the trials already stored are kept"
_ADVICE = {
    sqlite3.SQLITE_BUSY: "another feas command is using it; wait, or choose another --out",
    sqlite3.SQLITE_FULL: f"the disk is full; {_KEPT}, so free some space and run again",
    sqlite3.SQLITE_IOERR: f"it cannot be written or read, perhaps for lack of space; {_KEPT}",
    sqlite3.SQLITE_READONLY: "it is not writable; change its permissions, or choose another --out",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check permissions, or choose another --out",
}
_DAMAGED = (
    "it is damaged or not a feas store, and is left as it is; move it away, or choose another --out"
)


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
    def __init__(self, connection: sqlite3.Connection, path: Path | str) -> None:
        self._connection, self.path = connection, path
        self._files = None if path == "memory" else ArrayFiles(Path(path).parent)

    @classmethod
    @contextlib.contextmanager
    def _opened(cls, path: Path | str, address: str) -> Iterator["Store"]:
        try:
            with contextlib.closing(
                sqlite3.connect(address, timeout=1, isolation_level=None, uri=True)
            ) as connection:
                yield cls(connection, path)
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            raise Refusal(f"{path}: {_ADVICE.get(code, _DAMAGED)} ({error})") from None

    @classmethod
    @contextlib.contextmanager
    def writing(cls, folder: Path | None) -> Iterator["Store"]:
        """Locked against other commands until it is closed. With no folder, it is in memory."""
        path, address = "memory", ":memory:"
        if folder:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise Refusal(
                    f"{folder}: cannot be created ({error.strerror}); choose another --out"
                ) from None
            path, address = str(folder / FILE_NAME), (folder / FILE_NAME).resolve().as_uri()
        with cls._opened(path, address) as store:
            store._query("PRAGMA locking_mode = EXCLUSIVE")
            with store._transaction():
                if not store._value("PRAGMA application_id") and not store._value(
                    "SELECT count(*) FROM sqlite_master"
                ):
                    for statement in _SCHEMA.split(";"):
                        store._query(statement)
                upgrade(store._connection, store._checked_format())
                store._forget_lost_trials()
            yield store

    @classmethod
    @contextlib.contextmanager
    def reading(cls, folder: Path) -> Iterator["Store"]:
        path = folder if folder.is_file() else folder / FILE_NAME
        if not path.is_file():
            raise Refusal(
                f"{folder}: there is no {FILE_NAME} here; give the folder that 'feas run' wrote"
            )
        # Writable if it may be, so that SQLite can roll back what a killed command left half done.
        with cls._opened(path, path.resolve().as_uri() + "?mode=rw") as store:
            store._query("PRAGMA temp_store = MEMORY")
            store._query("BEGIN")
            view_as_current(store._connection, store._checked_format())
            yield store

    def _query(self, statement: str, *values: Any) -> sqlite3.Cursor:
        return self._connection.execute(statement, values)

    def _value(self, statement: str, *values: Any) -> Any:
        return self._query(statement, *values).fetchone()[0]

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._query("BEGIN EXCLUSIVE")
        with self._connection:
            yield

    def _checked_format(self) -> int:
        version: int = self._value("PRAGMA user_version")
        is_ours = self._value("PRAGMA application_id") == _APPLICATION_ID
        if is_ours and version > FORMAT:
            raise Refusal(
                f"{self.path}: it has format {version}, from a newer feas; upgrade feas to read it"
            )
        if not is_ours or version < 1 or self._value("PRAGMA quick_check(1)") != "ok":
            raise Refusal(f"{self.path}: {_DAMAGED}")
        return version

    def _forget_lost_trials(self) -> None:
        """Those whose files are gone are computed again."""
        for column in _ARRAY_COLUMNS:
            kept = f"SELECT rowid, {column} FROM trials WHERE typeof({column}) = 'text'"
            for row, reference in self._query(kept).fetchall():
                if self._files and not self._files.holds(reference):
                    self._query("DELETE FROM trials WHERE rowid = ?", row)

    def begin_run(self, name: str, folder: Path, config: Any, cases: Iterable[Any]) -> StoredRun:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with self._transaction():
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
        blanks = ", ?" * len(Record._fields)
        with self._transaction():
            for case, rows in records:
                self._connection.executemany(
                    f"INSERT INTO trials VALUES ({case:d}, {run:d}{blanks})",
                    [self._row(case, record) for record in rows],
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
            raise Refusal(f"{self.path}: {_DAMAGED}") from None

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
