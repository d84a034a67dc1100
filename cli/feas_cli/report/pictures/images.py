"""Reconstructed images."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from feas.hosting import Image
from feas_cli.report.figures import Plot, Results, label_text
from feas_cli.report.pictures.exhibits import exhibits_of
from feas_cli.report.pictures.scans import scan_plots
from feas_cli.report.summary import Summary


def _reconstructions(results: Results, exhibits: list[tuple[Summary, Image]]) -> Figure:
    first = exhibits[0][1]
    panels = [] if first.truth is None else [("truth", first.truth)]
    for summary, shown in exhibits:
        psnr = (summary.findings.metrics or {}).get("psnr")
        figures = (
            "" if psnr is None else f"PSNR {psnr:.1f} dB, "
        ) + f"residual {summary.residual or 0:.3g}"
        panels.append((f"{label_text(results.label(summary), 30)}\n{figures}", shown.pixels))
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


def image_plots(results: Results) -> Iterator[Plot]:
    yield from scan_plots(results)
    if exhibits := exhibits_of(results, Image):
        yield Plot(
            "reconstruction",
            "Reconstructions, on a common gray scale.",
            _reconstructions(results, exhibits),
        )
