"""The slices of a scan, its sinogram, and what the reconstruction leaves of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from feas.hosting import Sinogram
from feas_cli.experiment.store import StoredCase
from feas_cli.report.arrays import export_of_trial
from feas_cli.report.figures import Plot, Results, label_text
from feas_cli.report.pictures.exhibits import exhibits_of
from feas_cli.report.summary import Summary

_MOST_CASES, _MOST_COLUMNS = 9, 3
_LARGEST_SIDE = 1200
_SECTION_SLICES = range(16, 257)  # the fewest for a vertical section, and the most that it reads
_CLIPPED_PERCENT = 0.3  # at each end of the gray scale, so that a few pixels do not set it

Panel = tuple[str, np.ndarray, tuple[int, int]]  # a title, a picture, and its size before thinning


def _finished(results: Results, case: StoredCase) -> list[int]:
    rest = "AND layout IS NOT NULL ORDER BY trial"
    return [trial for (trial,) in results.store.select(case, "trial", rest)]


def _slice(results: Results, case: StoredCase, trial: int) -> np.ndarray:
    volume, *_ = export_of_trial(results.store, case, trial).arrays.values()
    return volume[0]


def _panel(title: str, image: np.ndarray) -> Panel:
    step = -(-max(image.shape) // _LARGEST_SIDE)
    return title, image[::step, ::step].copy(), (image.shape[0], image.shape[1])


def _interior(picture: np.ndarray) -> np.ndarray:
    """Without the rim, which is bright if the object is wider than the detector."""
    down, across = (np.linspace(-1, 1, side + 2)[1:-1] for side in picture.shape)
    return picture[np.hypot(down[:, None], across) < 0.9]


def _gray_scale(pictures: list[np.ndarray]) -> dict[str, Any]:
    values = np.concatenate([each.ravel() for each in pictures])
    low, high = np.percentile(values, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT])
    low, high = (low, high) if low < high else (values.min(), values.max())
    return {"cmap": "gray", "vmin": low, "vmax": high}


def _show(axes: Any, panel: Panel, **style: Any) -> Any:
    title, picture, (height, width) = panel
    axes.set_title(title, fontsize="medium")
    axes.grid(False)
    return axes.imshow(picture, extent=(-0.5, width - 0.5, height - 0.5, -0.5), **style)


def _on_one_scale(panels: list[Panel]) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), _MOST_COLUMNS)
    rows, side = -(-len(panels) // columns), (6.5, 4.6, 3.8)[columns - 1]
    tallest = max(height / width for _, _, (height, width) in panels)
    figure = Figure(figsize=(side * columns + 1, rows * (side * min(max(tallest, 0.3), 1.5) + 0.4)))
    scale = _gray_scale([_interior(picture) for _, picture, _ in panels])
    for place, panel in enumerate(panels):
        image = _show(figure.add_subplot(rows, columns, place + 1), panel, **scale)
    figure.colorbar(image, ax=figure.axes, shrink=0.7)
    return figure


def _through_the_volume(results: Results, case: StoredCase) -> list[Panel]:
    trials = _finished(results, case)
    shown = sorted({trials[len(trials) * sixth // 6] for sixth in (1, 3, 5)})
    panels = [_panel(f"slice {trial}", _slice(results, case, trial)) for trial in shown]
    if len(trials) == case.trials >= _SECTION_SLICES[0]:
        (height, width), step = panels[0][2], -(-len(trials) // _SECTION_SLICES[-1])
        lines = [_slice(results, case, trial)[height // 2].copy() for trial in trials[::step]]
        panels.append((f"row {height // 2} of every slice", np.array(lines), (len(trials), width)))
    return panels


def _middle_slice(results: Results, summary: Summary) -> Panel:
    trials = _finished(results, summary.case)
    trial = trials[len(trials) // 2]
    title = label_text(results.label(summary), 36) + f"\nslice {trial}" * (summary.case.trials > 1)
    return _panel(title, _slice(results, summary.case, trial))


def _data_and_residual(shown: Sinogram) -> Figure:
    figure, sinogram, residual = Figure(figsize=(11, 4.4)), shown.data, shown.residual
    reach = float(np.percentile(np.abs(residual), 100 - _CLIPPED_PERCENT)) or 1.0
    share = np.linalg.norm(residual) / (np.linalg.norm(sinogram) or 1.0)
    pictures = (
        ("line integrals", sinogram, _gray_scale([sinogram])),
        (
            f"residual: {share:.1%} of their norm",
            residual,
            {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach},
        ),
    )
    for place, (title, picture, scale) in enumerate(pictures):
        axes = figure.add_subplot(1, 2, place + 1, xlabel="column", ylabel="projection")
        panel = title, picture, tuple(shown.full_shape)
        figure.colorbar(_show(axes, panel, aspect="auto", **scale), ax=axes)
    return figure


def scan_plots(results: Results) -> Iterator[Plot]:
    scans = [
        each
        for each in results.summaries
        if each.findings.is_reconstruction and _finished(results, each.case)
    ]
    if len(scans) == 1:
        panels = _through_the_volume(results, scans[0].case)
    else:
        panels = [
            _middle_slice(results, each) for each in results.spread_of_cases(scans, _MOST_CASES)
        ]
    if panels:
        caption = (
            f"Slices, on one gray scale that clips {_CLIPPED_PERCENT}% of the interior at each end."
        )
        yield Plot("slices", caption, _on_one_scale(panels))
    for summary, shown in exhibits_of(results, Sinogram)[:1]:
        case = f", in case {summary.case.number}" * (len(scans) > 1)
        caption = f"The sinogram of the middle slice, and what its image leaves unexplained{case}."
        yield Plot("sinogram", caption, _data_and_residual(shown))
