"""Every trial, as one tidy table."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feas_cli.errors import Refusal, require_extra
from feas_cli.experiment.presentations import findings_of
from feas_cli.experiment.records import caveats_of, point_of
from feas_cli.experiment.store import Store, StoredRun
from feas_cli.report.arrays import WITH_SEVERAL_ARRAYS, WRITERS, stored_arrays
from feas_cli.report.files import replacing
from feas_cli.report.formats import spreadsheet_safe
from feas_cli.report.json_output import FIELDS, strict_json, write_json
from feas_cli.report.summary import summarize
from feas_cli.report.tables import METRICS, parameter_names, parameter_value

if TYPE_CHECKING:
    import pandas


def _parameter_columns(run: StoredRun) -> dict[str, list[Any]]:
    """Each swept key's value by case; as text, where its values are not all of one plain kind."""
    columns = {}
    for key in parameter_names(run.cases).keys() - {"seed"}:
        values = [parameter_value(case, key) for case in run.cases]
        kinds = {type(value) for value in values if value is not None}
        if not (kinds <= {int, float} or kinds == {bool}):
            values = [
                value if value is None or isinstance(value, str) else json.dumps(value)
                for value in values
            ]
        columns[key] = values
    return dict(sorted(columns.items()))


def _has_metrics(store: Store, run: StoredRun) -> bool:
    return any(
        findings_of(findings).metrics is not None
        for case in run.cases
        for (findings,) in store.select(case, "findings", "AND findings IS NOT NULL")
    )


def _table(store: Store, run: StoredRun) -> tuple[list[str], Iterator[list[Any]]]:
    parameters = _parameter_columns(run)
    metrics = METRICS if _has_metrics(store, run) else ()

    def rows() -> Iterator[list[Any]]:
        for place, case in enumerate(run.cases):
            leading = [case.number, *(values[place] for values in parameters.values()), case.seed]
            columns = ", ".join([*FIELDS, "findings", "point", "caveats"])
            for *plain, findings, point, caveats in store.select(case, columns):
                measures = map((findings_of(findings).metrics or {}).get, metrics)
                yield [*leading, *plain, *measures, point_of(point), caveats_of(caveats)]

    return ["case", *parameters, "seed", *FIELDS, *metrics, "point", "caveats"], rows()


def trial_frame(store: Store, run: StoredRun) -> "pandas.DataFrame":
    import pandas

    header, rows = _table(store, run)
    return pandas.DataFrame(rows, columns=header)


def _write_csv(store: Store, run: StoredRun, path: Path) -> None:
    header, rows = _table(store, run)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(spreadsheet_safe, header))
        for *cells, point, caveats in rows:
            safe = (spreadsheet_safe(cell) if isinstance(cell, str) else cell for cell in cells)
            writer.writerow([*safe, strict_json(point.tolist()), strict_json(caveats)])


def _write_json(store: Store, run: StoredRun, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        write_json(store, run, summarize(store, run), file)


def _write_parquet(store: Store, run: StoredRun, path: Path) -> None:
    require_extra("pyarrow", "parquet", "writing Parquet")
    trial_frame(store, run).to_parquet(path)


def export_results(
    store: Store, run: StoredRun, path: Path, case: int | None, trial: int | None, name: str | None
) -> str:
    """Write the file that the ending asks for, and say what is in it."""
    tables = {".csv": _write_csv, ".json": _write_json, ".parquet": _write_parquet}
    if (ending := path.suffix.lower()) in WRITERS:
        arrays, attributes = stored_arrays(store, run, case, trial, name)
        arrays = arrays if ending in WITH_SEVERAL_ARRAYS else arrays[:1]
        with replacing(path) as partial:
            WRITERS[ending](partial, arrays, attributes)
        return ", ".join(f"{each.name} ({' x '.join(map(str, each.shape))})" for each in arrays)
    if ending not in tables:
        endings = ", ".join([*tables, *WRITERS])
        raise Refusal(f"{path}: the format is told by the ending; use {endings}")
    if (case, trial, name) != (None, None, None):
        raise Refusal(f"{path}: a table holds every trial; leave out --case, --trial and --array")
    with replacing(path) as partial:
        tables[ending](store, run, partial)
    return ""
