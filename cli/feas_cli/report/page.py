"""The whole report: every plot in three formats, and one HTML page that needs no other file."""

import base64
import io
import warnings
from pathlib import Path

import jinja2
import matplotlib

from feas_cli.console import printable
from feas_cli.report.axes import axis_plots
from feas_cli.report.curves import convergence_plots, profile_plots
from feas_cli.report.figures import STYLE, Plot, Results
from feas_cli.report.files import write_file
from feas_cli.report.formats import numeric_columns
from feas_cli.report.pictures import picture_plots
from feas_cli.report.tables import ALARMS, Caveat, Table

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _save(plot: Plot, folder: Path) -> str:
    """Write the plot's files, and return the PNG as a data address."""
    contents = {}
    for kind, metadata in _UNDATED.items():
        plot.figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata)
        contents[kind] = buffer.getvalue()
        write_file(folder / f"{plot.name}.{kind}", contents[kind])
    return "data:image/png;base64," + base64.b64encode(contents["png"]).decode()


def write_report(results: Results, tables: list[Table], folder: Path) -> Path:
    pictures = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for plots in (picture_plots, axis_plots, convergence_plots, profile_plots):
            pictures += [(plot.caption, _save(plot, folder)) for plot in plots(results)]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("feas_cli.report", ""), autoescape=True, finalize=printable
    )
    environment.tests["caveat"] = lambda note: isinstance(note, Caveat)
    page = environment.get_template("page.html").render(
        run=results.run,
        tables=tables,
        pictures=pictures,
        numeric_columns=numeric_columns,
        alarms=ALARMS,
    )
    write_file(path := folder / "report.html", page.encode())
    return path
