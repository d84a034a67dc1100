"""What each format of the store adds, and how an older store is read as the current one."""

import json
import re
import sqlite3
from typing import NamedTuple

FORMAT = 3


class _Column(NamedTuple):
    since: int  # the format that added it to the table of trials
    name: str
    type: str
    before: str = "NULL"  # its value in an older row, in SQL


_COLUMNS = (
    _Column(2, "layout", "TEXT"),
    _Column(2, "arrays", "BLOB"),
    _Column(3, "caveats", "TEXT", "caveats_in(message)"),
)


def _caveats_in(message: str | None) -> str | None:
    """Before format 3, caveats were only the end of a trial's message."""
    _, *caveats = re.split(r"(?:^|; )caveat: ", message or "")
    return json.dumps(caveats) if caveats else None


def _lacking(connection: sqlite3.Connection, version: int) -> list[_Column]:
    connection.create_function("caveats_in", 1, _caveats_in, deterministic=True)
    return [column for column in _COLUMNS if column.since > version]


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Bring a store of this format up to date, within the caller's transaction."""
    for _, name, kind, before in _lacking(connection, version):
        connection.execute(f"ALTER TABLE trials ADD COLUMN {name} {kind}")
        connection.execute(f"UPDATE trials SET {name} = {before} WHERE {before} IS NOT NULL")
    if version < FORMAT:
        connection.execute(f"PRAGMA user_version = {FORMAT}")


def view_as_current(connection: sqlite3.Connection, version: int) -> None:
    """Let queries see every column, and leave the file as it is."""
    if lacking := _lacking(connection, version):
        added = ", ".join(f"{column.before} AS {column.name}" for column in lacking)
        connection.execute(f"CREATE TEMP VIEW trials AS SELECT *, {added} FROM main.trials")
