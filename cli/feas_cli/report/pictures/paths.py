"""The path of the iterates over the sets, in the plane."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from feas.hosting import DOMAIN_LABEL, Plane
from feas_cli.report.curves import histories_of
from feas_cli.report.figures import Plot, Results, label_text, new_axes, side_legend
from feas_cli.report.pictures.exhibits import exhibits_of
from feas_cli.report.summary import Summary


def _draw_set(axes: Any, plane: Plane, values: np.ndarray, color: str, filled: bool) -> None:
    grid = plane.x, plane.y, values
    # A line has no inside, and a distance is flat within its set: draw those a hair wide.
    rises = np.concatenate([abs(np.diff(values, axis=axis)).ravel() for axis in (0, 1)])
    level = 0.6 * np.median(rises[rises > 0]) if values.min() >= 0 and rises.any() else 0.0
    if filled and values.min() <= level:
        axes.contourf(*grid, levels=[-2e30, level], colors=[color], alpha=0.15)
    if values.min() < level < values.max():
        axes.contour(*grid, levels=[level], colors=[color], linewidths=1)


def _path_plot(results: Results, summary: Summary, plane: Plane) -> Figure:
    figure, axes = new_axes("x1", "x2")
    for place, (values, label) in enumerate(zip(plane.values, plane.labels, strict=True)):
        color, filled = ("gray", False) if label == DOMAIN_LABEL else (f"C{place}", True)
        _draw_set(axes, plane, values, color, filled)
        axes.fill([], [], color=color, fill=filled, alpha=0.5, label=label_text(label))
    path = np.array(histories_of(results, summary)[0]["points"]).clip(-1e100, 1e100)
    axes.plot(*path.T, ".-", color="black", linewidth=0.8, markersize=3, label="iterates")
    axes.plot(*path[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*path[-1], "*", color="crimson", markersize=11, label="end")
    axes.set(
        aspect="equal",
        xlim=plane.x[[0, -1]],
        ylim=plane.y[[0, -1]],
        title=results.label(summary),
    )
    side_legend(figure, axes)
    return figure


def path_plots(results: Results) -> Iterator[Plot]:
    for summary, plane in exhibits_of(results, Plane):
        number = summary.case.number
        yield Plot(
            f"path-{number}",
            f"The path of case {number} over the sets.",
            _path_plot(results, summary, plane),
        )
