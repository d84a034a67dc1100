"""The tables of the store, and the adapter that reads an older store as the current one.

A new store begins in format 1 and is upgraded as an old one is. Each later format only adds columns
to the table of trials. This is the one place that knows what formats 1 and 2 kept in their stead:
caveats at the end of the `message`, and all of a model's findings and labels in `details`.
"""

import json
import re
import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

FORMAT = 3
APPLICATION_ID = int.from_bytes(b"feas")

FIRST_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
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

_OLD_ARRAY_NAMES = {
    "reconstruction": "Image.pixels",
    "truth": "Image.truth",
    "sinogram": "Sinogram.data",
    "residual": "Sinogram.residual",
    "sinogram_shape": "Sinogram.full_shape",
    "dose_levels": "DoseHistogram.levels",
    "dose_volumes": "DoseHistogram.volumes",
    "dose_slice": "DoseSlice.dose",
    "slice_masks": "DoseSlice.masks",
    "slice_x": "DoseSlice.x",
    "slice_y": "DoseSlice.y",
    "plane_x": "Plane.x",
    "plane_y": "Plane.y",
    "plane_values": "Plane.values",
}
_CAVEAT_START = re.compile(r"(?:^|; )caveat: ")


def current_array_name(name: str) -> str:
    """The name that an array of a picture has in the current format."""
    return _OLD_ARRAY_NAMES.get(name, name)


def _caveats(message: str) -> str | None:
    _, *caveats = _CAVEAT_START.split(message)
    return json.dumps(caveats) if caveats else None


def _bare_message(message: str) -> str | None:
    bare, *caveats = _CAVEAT_START.split(message)
    return bare if caveats else None


def _goal(row: list[Any], added: dict[str, Any] | None) -> list[Any]:
    """Format 1 has only the row. Format 2 adds the goal's text, unit, verdict and mark."""
    structure, quantity, sense, limit, achieved = row
    if added is None:
        volume = {"minimum dose": 100.0, "maximum dose": 0.0}.get(quantity)
        volume = float(quantity[1:-1]) if quantity.endswith("%") else volume
        added = {
            "text": f"{quantity} {sense} {limit:g}",
            "unit": "",
            "met": achieved <= limit if sense == "<=" else achieved >= limit,
            "mark": None if volume is None else (limit, volume),
        }
    rest = (added[key] for key in ("text", "unit", "met", "mark"))
    return [structure, quantity, sense == "<=", limit, achieved, *rest]


def _findings(stored_details: str) -> str:
    details = json.loads(stored_details)
    rows, notes = details.get("prescription", []), details.get("plan_notes", [])
    findings = {
        "metrics": details.get("metrics"),
        "lines": details.get("lines", []),
        "goals": list(map(_goal, rows, details.get("goals") or [None] * len(rows))),
        "dose_note": next((note for note in notes if note.startswith("doses:")), ""),
        "is_complex": "complex" in details,
        "is_reconstruction": "reconstruction" in details,
    }
    return json.dumps(findings)


def _is_reconstruction(stored_details: str) -> bool | None:
    return "reconstruction" in json.loads(stored_details) or None


def _pictures(stored_details: str) -> str | None:
    details, pictures = json.loads(stored_details), dict[str, Any]()
    if "metrics" in details:
        pictures["Image"] = {}
    if "reconstruction" in details:
        pictures["Sinogram"] = {}
    if "structures" in details:
        notes = details.get("plan_notes", [])
        pictures["DoseHistogram"] = {"structures": details["structures"], "notes": notes}
    if "slice" in details:
        pictures["DoseSlice"] = {"structures": details["structures"], **details["slice"]}
    if "plane_labels" in details:
        pictures["Plane"] = {"labels": details["plane_labels"]}
    return json.dumps(pictures) if pictures else None


class _Column(NamedTuple):
    """In an older row it is `derive(source)`, or NULL if the row has nothing to derive it from."""

    name: str
    type: str
    source: str = ""
    derive: Callable[[str], Any] | None = None

    def in_older_row(self) -> str:
        if not self.derive:
            return "NULL"
        return f"CASE WHEN {self.source} != '' THEN older_{self.name}({self.source}) END"


_ADDED_COLUMNS = (
    # Format 2
    _Column("layout", "TEXT"),
    _Column("arrays", "BLOB"),
    # Format 3
    _Column("caveats", "TEXT", "message", _caveats),
    _Column("bare_message", "TEXT", "message", _bare_message),
    _Column("findings", "TEXT", "details", _findings),
    _Column("is_reconstruction", "INTEGER", "details", _is_reconstruction),
    _Column("pictures", "TEXT", "details", _pictures),
)


def _lacking(connection: sqlite3.Connection) -> list[_Column]:
    present = {name for _, name, *_ in connection.execute("PRAGMA main.table_info(trials)")}
    lacking = [column for column in _ADDED_COLUMNS if column.name not in present]
    for column in lacking:
        if column.derive:
            connection.create_function(f"older_{column.name}", 1, column.derive, deterministic=True)
    return lacking


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Bring a store of this format up to date, within the caller's transaction."""
    for column in _lacking(connection):
        name, value = column.name, column.in_older_row()
        connection.execute(f"ALTER TABLE trials ADD COLUMN {name} {column.type}")
        connection.execute(f"UPDATE trials SET {name} = {value} WHERE {value} IS NOT NULL")
    if version < FORMAT:
        connection.execute(f"PRAGMA user_version = {FORMAT}")


def view_as_current(connection: sqlite3.Connection) -> None:
    """Let queries see every column, and leave the file as it is."""
    if lacking := _lacking(connection):
        added = ", ".join(f"{column.in_older_row()} AS {column.name}" for column in lacking)
        connection.execute(f"CREATE TEMP VIEW trials AS SELECT *, {added} FROM main.trials")
