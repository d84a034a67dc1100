"""The SQLite file of a store: opening and locking it, and saying what is wrong with it."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from feas_cli.errors import Refusal
from feas_cli.experiment.store_formats import (
    APPLICATION_ID,
    FIRST_SCHEMA,
    FORMAT,
    upgrade,
    view_as_current,
)

FILE_NAME = "results.sqlite"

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


class Database:
    """Whatever the file's format, queries see the current one."""

    def __init__(self, connection: sqlite3.Connection, file: Path | None) -> None:
        self.connection = connection
        self.path: Path | str = file or "memory"
        self.folder = file.parent if file else None

    @classmethod
    @contextlib.contextmanager
    def _opened(cls, file: Path | None, options: str = "") -> Iterator["Database"]:
        address = file.resolve().as_uri() + options if file else ":memory:"
        try:
            with contextlib.closing(
                sqlite3.connect(address, timeout=1, isolation_level=None, uri=True)
            ) as connection:
                yield cls(connection, file)
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            raise Refusal(f"{file or 'memory'}: {_ADVICE.get(code, _DAMAGED)} ({error})") from None

    @classmethod
    @contextlib.contextmanager
    def writing(cls, folder: Path | None) -> Iterator["Database"]:
        if folder:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise Refusal(
                    f"{folder}: cannot be created ({error.strerror}); choose another --out"
                ) from None
        with cls._opened(folder / FILE_NAME if folder else None) as database:
            database.query("PRAGMA locking_mode = EXCLUSIVE")
            with database.transaction():
                if database._is_empty():
                    for statement in FIRST_SCHEMA.split(";"):
                        database.query(statement)
                upgrade(database.connection, database._checked_format())
            yield database

    @classmethod
    @contextlib.contextmanager
    def reading(cls, folder: Path) -> Iterator["Database"]:
        file = folder if folder.is_file() else folder / FILE_NAME
        if not file.is_file():
            raise Refusal(
                f"{folder}: there is no {FILE_NAME} here; give the folder that 'feas run' wrote"
            )
        # Writable if it may be, so that SQLite can roll back what a killed command left half done.
        with cls._opened(file, "?mode=rw") as database:
            database.query("PRAGMA temp_store = MEMORY")
            database.query("BEGIN")
            database._checked_format()
            view_as_current(database.connection)
            yield database

    def query(self, statement: str, *values: Any) -> sqlite3.Cursor:
        return self.connection.execute(statement, values)

    def value(self, statement: str, *values: Any) -> Any:
        return self.query(statement, *values).fetchone()[0]

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        self.query("BEGIN EXCLUSIVE")
        with self.connection:
            yield

    def damaged(self) -> Refusal:
        return Refusal(f"{self.path}: {_DAMAGED}")

    def _is_empty(self) -> bool:
        tables = self.value("SELECT count(*) FROM sqlite_master")
        return not tables and not self.value("PRAGMA application_id")

    def _checked_format(self) -> int:
        version: int = self.value("PRAGMA user_version")
        is_ours = self.value("PRAGMA application_id") == APPLICATION_ID
        if is_ours and version > FORMAT:
            raise Refusal(
                f"{self.path}: it has format {version}, from a newer feas; upgrade feas to read it"
            )
        if not is_ours or version < 1 or self.value("PRAGMA quick_check(1)") != "ok":
            raise self.damaged()
        return version
