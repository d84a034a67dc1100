"""Iterations over the swept axes: lines, or a heat map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from feas_cli.report.figures import (
    MOST_CURVES,
    Plot,
    Results,
    label_text,
    new_axes,
    plain_log_ticks,
    side_legend,
)
from feas_cli.report.summary import Summary
from feas_cli.report.tables import case_label, parameter_names, parameter_value, value_text

_MOST_TICKS = 14


class _Measure:
    """Iterations, unless the cases differ in method, whose iterations do not compare."""

    def __init__(self, summaries: list[Summary]) -> None:
        self._mixed = len({each.method.partition(":")[0] for each in summaries}) > 1
        self.label = "average constraint evaluations" if self._mixed else "average iterations"

    def __call__(self, summary: Summary) -> float:
        return (summary.evaluations if self._mixed else summary.average) or 0.0


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) and np.isfinite(value) for value in values)


def _distinct(summaries: list[Summary], key: str) -> list[Any]:
    values = list(
        {
            value_text(value): value
            for value in (parameter_value(each.case, key) for each in summaries)
        }.values()
    )
    return sorted(values) if _is_numeric(values) else values


def _name_ticks(axis: Any, values: list[Any]) -> None:
    places = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
    labels = [label_text(value_text(values[place]) or "default", 28) for place in places]
    crowded = (
        axis.axis_name == "x" and len(labels) * max(map(len, "\n".join(labels).split("\n"))) > 65
    )
    axis.set_ticks(places, labels, **({"rotation": 30, "ha": "right"} if crowded else {}))


def _is_logarithmic(values: list[float]) -> bool:
    """Whether the values are spread more evenly by ratio than by difference."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 20 * values[0]:
        return False
    return bool(
        np.diff(np.log(values)).max() / np.log(values[-1] / values[0])
        < np.diff(values).max() / np.ptp(values)
    )


def _lines(summaries: list[Summary], key: str, names: dict[str, str]) -> Figure:
    measure, values = _Measure(summaries), _distinct(summaries, key)
    numeric = _is_numeric(values)
    places = {value_text(value): place for place, value in enumerate(values)}
    others = {other: name for other, name in names.items() if other != key}
    series: dict[str, list[Summary]] = {}
    for each in summaries:
        series.setdefault(case_label(each.case, others), []).append(each)
    joined = len(series) <= MOST_CURVES
    figure, axes = new_axes(names[key], measure.label)
    for label, members in series.items() if joined else [("", summaries)]:
        order = np.array([places[value_text(parameter_value(each.case, key))] for each in members])
        members, order = [members[k] for k in np.argsort(order)], np.sort(order)
        xs = np.array(values)[order] if numeric else order
        ys = np.array([measure(each) for each in members])
        (line,) = axes.plot(
            xs,
            ys,
            "o-" if numeric and joined else "o",
            markersize=3 if numeric else 6,
            label=label_text(label) or None,
        )
        if numeric and joined and "iterations" in measure.label:
            band = [each.least for each in members], [each.most for each in members]
            axes.fill_between(xs, *band, color=line.get_color(), alpha=0.2, linewidth=0)
        undecided = np.array([each.success < 1 for each in members])
        axes.plot(xs[undecided], ys[undecided], "x", color="black")
    heights = [measure(each) for each in summaries]
    if 0 < 20 * min(heights) < max(heights):
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)
    if not numeric:
        _name_ticks(axes.xaxis, values)
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif _is_logarithmic(values):
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    side_legend(figure, axes)
    return figure


def _heat_map(summaries: list[Summary], keys: list[str], names: dict[str, str]) -> Figure:
    measure, sides = _Measure(summaries), [_distinct(summaries, key) for key in keys]
    places = [{value_text(value): place for place, value in enumerate(side)} for side in sides]
    totals, counts, undecided = np.zeros((3, len(sides[1]), len(sides[0])))
    for each in summaries:
        column, row = (
            place[value_text(parameter_value(each.case, key))]
            for place, key in zip(places, keys, strict=True)
        )
        totals[row, column] += measure(each)
        counts[row, column] += 1
        undecided[row, column] += each.success < 1
    means = np.ma.masked_where(counts == 0, totals / np.maximum(counts, 1))
    logarithmic = 0 < 20 * means.min() < means.max()
    figure, axes = new_axes(names[keys[0]], names[keys[1]])
    image = axes.imshow(
        means,
        origin="lower",
        aspect="auto",
        norm=LogNorm() if logarithmic else None,
        interpolation="nearest",
    )
    axes.plot(*np.nonzero(undecided)[::-1], "x", color="red")
    axes.grid(False)
    _name_ticks(axes.xaxis, sides[0])
    _name_ticks(axes.yaxis, sides[1])
    bar = figure.colorbar(image, label=measure.label)
    if logarithmic:
        plain_log_ticks(bar.ax.yaxis)
    return figure


def axis_plots(results: Results) -> Iterator[Plot]:
    summaries = [each for each in results.summaries if each.average is not None]
    names = parameter_names(results.run.cases)
    values = {key: _distinct(summaries, key) for key in names}
    keys = sorted(
        (key for key in names if len(values[key]) > 1),
        key=lambda key: (not _is_numeric(values[key]), -len(values[key])),
    )
    crosses = "A cross marks a case in which some trial did not succeed."
    if keys:
        varying = {key: names[key] for key in keys}
        yield Plot(
            "sweep",
            f"Cost against {names[keys[0]]}. {crosses}",
            _lines(summaries, keys[0], varying),
        )
    if len(keys) > 1 and len(values[keys[0]]) * len(values[keys[1]]) <= 2 * len(summaries):
        over = ", averaged over the other axes" if len(keys) > 2 else ""
        yield Plot(
            "heat-map",
            f"Cost over {names[keys[0]]} and {names[keys[1]]}{over}. {crosses}",
            _heat_map(summaries, keys[:2], names),
        )
