"""Pictures of a dose."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from feas.hosting import DoseHistogram, DoseSlice
from feas_cli.report.figures import Plot, Results, label_text, new_axes, side_legend
from feas_cli.report.pictures.exhibits import exhibits_of
from feas_cli.report.prescription import NOTICE
from feas_cli.report.summary import Summary

_COLOURS, _DASHES = 10, ("-", "--", ":", "-.")


def _style(place: int) -> dict[str, str]:
    """A structure looks the same in both pictures."""
    return {"color": f"C{place % _COLOURS}", "linestyle": _DASHES[place // _COLOURS % len(_DASHES)]}


def _histogram(summary: Summary, histogram: DoseHistogram, title: str) -> Figure:
    figure, axes = new_axes("dose", "volume (%)")
    places = {name: place for place, name in enumerate(histogram.structures)}
    for (name, place), volumes in zip(places.items(), histogram.volumes, strict=True):
        axes.plot(histogram.levels, 100 * volumes, label=label_text(name), **_style(place))
    for goal in summary.findings.goals:
        if goal.mark:
            colour = _style(places[goal.structure])["color"]
            fill = colour if goal.met else "white"
            marker = "<" if goal.is_upper else ">"
            axes.plot(*goal.mark, marker, color=colour, markerfacecolor=fill, clip_on=False)
    axes.set(title=title, ylim=(0, 102))
    axes.set_xlim(left=0)
    side_legend(figure, axes)
    return figure


def _edges(centres: np.ndarray, spacing: float) -> np.ndarray:
    step = spacing if centres[-1] >= centres[0] else -spacing
    return np.append(centres - step / 2, centres[-1] + step / 2)


def _outline(mask: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[list[tuple[float, float]]]:
    """The sides of the voxels that part the inside from the outside."""
    across = np.argwhere(np.diff(mask, axis=0, prepend=False, append=False))
    down = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    sides = [[(x[j], y[i]), (x[j + 1], y[i])] for i, j in across]
    return sides + [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in down]


def _slice(section: DoseSlice, title: str) -> Figure:
    figure, axes = new_axes("x (mm)", "y (mm)")
    x, y = _edges(section.x, section.spacing[0]), _edges(section.y, section.spacing[1])
    extent = (x[0], x[-1], y[-1], y[0])
    image = axes.imshow(section.dose, cmap="gray", vmin=0, extent=extent, interpolation="nearest")
    for place, mask in enumerate(section.masks):
        if mask.any():
            lines = LineCollection(
                _outline(mask, x, y),
                label=label_text(section.structures[place]),
                linewidth=1.8,
                capstyle="projecting",
                zorder=3 - mask.mean(),  # small structures lie on top
                **_style(place),
            )
            axes.add_collection(lines, autolim=False)
    axes.set_title(title)
    axes.grid(False)
    figure.colorbar(image, ax=axes, label="dose")
    side_legend(figure, axes)
    return figure


def dose_plots(results: Results) -> Iterator[Plot]:
    slices = {summary.case.number: each for summary, each in exhibits_of(results, DoseSlice)}
    for summary, histogram in exhibits_of(results, DoseHistogram):
        number = summary.case.number
        title = results.label(summary) if len(results.summaries) > 1 else ""
        notes = "".join(f"{note[0].upper()}{note[1:]}. " for note in histogram.notes)
        caption = (
            f"Dose-volume histogram of case {number}. Triangles point to the allowed side, and are "
            f"hollow where a goal is missed. {notes}{NOTICE}"
        )
        yield Plot(f"dose-volume-{number}", caption, _histogram(summary, histogram, title))
        if section := slices.get(number):
            caption = (
                f"The dose of case {number} in slice {section.number} (z = {section.z:g} mm), "
                f"with the outlines of the voxels that each structure's goals count. {NOTICE}"
            )
            yield Plot(f"dose-slice-{number}", caption, _slice(section, title))
