"""Pictures of each case's first trial: its path in the plane, its image, or its dose."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from feas.problem import DOMAIN_LABEL
from feas_cli.experiment.records import arrays_of
from feas_cli.report.curves import histories_of
from feas_cli.report.figures import Plot, Results, label_text, new_axes, side_legend
from feas_cli.report.summary import Summary

_MOST_PICTURES = 7

Exhibit = tuple[Summary, dict[str, np.ndarray]]


def _exhibits(results: Results, detail: str, array: str) -> list[Exhibit]:
    found = []
    for summary in results.spread_of_cases(
        [each for each in results.summaries if detail in each.details], _MOST_PICTURES
    ):
        row = results.store.select(
            summary.case, "exhibit", "AND exhibit IS NOT NULL LIMIT 1"
        ).fetchone()
        if row and array in (arrays := arrays_of(row[0])):
            found.append((summary, arrays))
    return found


def _draw_set(
    axes: Any, arrays: dict[str, np.ndarray], values: np.ndarray, color: str, filled: bool
) -> None:
    grid = arrays["plane_x"], arrays["plane_y"], values
    # A line has no inside, and a distance is flat within its set: draw those a hair wide.
    rises = np.concatenate([abs(np.diff(values, axis=axis)).ravel() for axis in (0, 1)])
    level = 0.6 * np.median(rises[rises > 0]) if values.min() >= 0 and rises.any() else 0.0
    if filled and values.min() <= level:
        axes.contourf(*grid, levels=[-2e30, level], colors=[color], alpha=0.15)
    if values.min() < level < values.max():
        axes.contour(*grid, levels=[level], colors=[color], linewidths=1)


def _path_plot(results: Results, summary: Summary, arrays: dict[str, np.ndarray]) -> Figure:
    figure, axes = new_axes("x1", "x2")
    for place, (values, label) in enumerate(
        zip(arrays["plane_values"], summary.details["plane_labels"], strict=True)
    ):
        color, filled = ("gray", False) if label == DOMAIN_LABEL else (f"C{place}", True)
        _draw_set(axes, arrays, values, color, filled)
        axes.fill([], [], color=color, fill=filled, alpha=0.5, label=label_text(label))
    path = np.array(histories_of(results, summary)[0]["points"]).clip(-1e100, 1e100)
    axes.plot(*path.T, ".-", color="black", linewidth=0.8, markersize=3, label="iterates")
    axes.plot(*path[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*path[-1], "*", color="crimson", markersize=11, label="end")
    axes.set(
        aspect="equal",
        xlim=arrays["plane_x"][[0, -1]],
        ylim=arrays["plane_y"][[0, -1]],
        title=results.label(summary),
    )
    side_legend(figure, axes)
    return figure


def _reconstructions(results: Results, exhibits: list[Exhibit]) -> Figure:
    first = exhibits[0][1]
    panels = [("truth", first["truth"])] if "truth" in first else []
    for summary, arrays in exhibits:
        psnr = summary.details["metrics"].get("psnr")
        figures = (
            "" if psnr is None else f"PSNR {psnr:.1f} dB, "
        ) + f"residual {summary.residual or 0:.3g}"
        panels.append(
            (f"{label_text(results.label(summary), 30)}\n{figures}", arrays["reconstruction"])
        )
    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(2.9 * columns + 0.8, 3.5 * rows))
    scale = {"vmin": panels[0][1].min(), "vmax": panels[0][1].max()}
    for place, (title, picture) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        image = axes.imshow(picture, cmap="gray", interpolation="nearest", **scale)
        axes.set_title(title, fontsize="medium")
        axes.axis("off")
    figure.colorbar(image, ax=figure.axes, shrink=0.7)
    return figure


def _histogram(results: Results, summary: Summary, arrays: dict[str, np.ndarray]) -> Figure:
    figure, axes = new_axes("dose", "volume (%)")
    for structure, volumes in zip(
        summary.details["structures"], arrays["dose_volumes"], strict=True
    ):
        (line,) = axes.plot(arrays["dose_levels"], 100 * volumes, label=label_text(structure))
        for name, quantity, sense, limit, _ in summary.details["prescription"]:
            volume = {"minimum dose": 100.0, "maximum dose": 0.0}.get(quantity)
            volume = float(quantity[1:-1]) if quantity.endswith("%") else volume
            if name == structure and volume is not None:
                axes.plot(
                    limit,
                    volume,
                    "<" if sense == "<=" else ">",
                    color=line.get_color(),
                    clip_on=False,
                )
    axes.set(title=results.label(summary) if len(results.summaries) > 1 else "", ylim=(0, 102))
    axes.set_xlim(left=0)
    side_legend(figure, axes)
    return figure


def picture_plots(results: Results) -> Iterator[Plot]:
    for summary, arrays in _exhibits(results, "plane_labels", "plane_values"):
        number = summary.case.number
        yield Plot(
            f"path-{number}",
            f"The path of case {number} over the sets.",
            _path_plot(results, summary, arrays),
        )
    if exhibits := _exhibits(results, "metrics", "reconstruction"):
        yield Plot(
            "reconstruction",
            "Reconstructions, on a common gray scale.",
            _reconstructions(results, exhibits),
        )
    for summary, arrays in _exhibits(results, "prescription", "dose_volumes"):
        number = summary.case.number
        caption = f"Dose-volume histogram of case {number}. Triangles point to the allowed side."
        yield Plot(f"dose-volume-{number}", caption, _histogram(results, summary, arrays))
