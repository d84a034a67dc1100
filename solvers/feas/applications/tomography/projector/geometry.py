"""Where the rays of a scan run, and the tables that the kernels read.

Coordinates are (column, row) of the image's array, in pixels from the center of its first pixel.
The weights are those of Joseph's method. A steep ray crosses each row of pixels once, and takes
its value there by linear interpolation between two pixels; any other ray does so with the columns.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from feas.limits import require_memory
from feas.native import Floats, Integers, Singles, Struct
from feas.native.simd import WIDTH

MARGIN = 5 * WIDTH  # zeros beside each line of an array, so that no kernel tests for its ends
VIEW_NUMBERS = 7


class Tables(Struct):
    """For each view, a line of `pitch` numbers whose ray 0 is at `MARGIN`."""

    height: int
    width: int
    rays: int
    pitch: int
    tile: int  # WIDTH; as a constant, LLVM would unroll loops until the registers spill
    starts: Singles  # where the ray crosses row 0; or column 0, if it is not steep
    slopes: Singles  # how far that moves from each row or column to the next
    lengths: Singles  # of the ray within one of them
    spacings: Singles  # its distance from the next ray along one of them, at depth 1
    # A point's ray is (n0 + n1 column + n2 row) / depth, with depth = d0 + d1 column + d2 row.
    views: Floats  # n0, n1, n2, d0, d1, d2, and the least spacing
    first_runs: Integers  # of each view, and the end of the last
    runs: Integers  # first ray, end, and 1 if they are steep


def padded(count: int) -> int:
    """A pitch with margins: an odd number of cache lines, so that lines spread over the cache."""
    return 16 * (-(-(count + 2 * MARGIN) // 16) | 1)


@dataclass(frozen=True, eq=False)
class Geometry:
    """Ray k of a view meets the detector at `firsts + k steps`; these have a row for each view.

    It comes from the point `sources` if `fan`, and otherwise runs in the direction `sources`.
    """

    height: int
    width: int
    rays: int
    sources: np.ndarray
    firsts: np.ndarray
    steps: np.ndarray
    fan: bool
    sums: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # kept by the projector

    @property
    def views(self) -> int:
        return len(self.firsts)

    def transposed(self) -> "Geometry":
        """The same rays, for an image that is stored column by column."""
        sources, firsts, steps = (each[:, ::-1] for each in (self.sources, self.firsts, self.steps))
        return Geometry(self.width, self.height, self.rays, sources, firsts, steps, self.fan)

    @functools.cached_property
    def hits(self) -> np.ndarray:
        """Whether each ray of each view meets the image."""
        corners = [[1, x, y] for x in (-0.5, self.width - 0.5) for y in (-0.5, self.height - 0.5)]
        numerator, depth, _ = self._ray_of_point()
        shadow, rays = (
            (numerator @ np.transpose(corners)) / (depth @ np.transpose(corners)),
            np.arange(self.rays),
        )
        return (shadow.min(axis=1)[:, None] <= rays) & (rays <= shadow.max(axis=1)[:, None])

    def _ray_of_point(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The coefficients n and d of `Tables.views`, and what both were divided by."""

        def homogeneous(pairs: np.ndarray, last: float) -> np.ndarray:
            return np.column_stack([np.full(self.views, last), pairs])

        source = homogeneous(self.sources, self.fan)
        numerator = np.cross(homogeneous(self.firsts, 1), source)
        depth = np.cross(source, homogeneous(self.steps, 0))
        at_center = depth @ [1, (self.width - 1) / 2, (self.height - 1) / 2]
        return numerator / at_center[:, None], depth / at_center[:, None], at_center

    @functools.cached_property
    def tables(self) -> Tables:
        pitch = padded(self.rays)
        require_memory(32.0 * self.views * pitch + 40.0 * self.height * self.width, "this geometry")
        starts, slopes, lengths, spacings = np.zeros((4, self.views, pitch), np.float32)
        numerator, depth, scale = self._ray_of_point()
        rays, inside = np.arange(self.rays), slice(MARGIN, MARGIN + self.rays)
        runs, first_runs = [], [0]
        for view in range(self.views):
            point = self.firsts[view, :, None] + self.steps[view, :, None] * rays
            source = self.sources[view, :, None]
            direction = point - source if self.fan else source + 0.0 * rays
            steep = np.abs(direction[1]) >= np.abs(direction[0])
            across, along = np.where(steep, direction, direction[::-1])
            slope = across / along
            place, line = np.where(steep, point, point[::-1])
            starts[view, inside], slopes[view, inside] = place - line * slope, slope
            lengths[view, inside] = np.hypot(1, slope)
            spacings[view, inside] = np.abs(scale[view] / along)
            edges = [0, *(np.flatnonzero(steep[1:] != steep[:-1]) + 1), self.rays]
            runs += [(edges[k], end, steep[edges[k]]) for k, end in enumerate(edges[1:])]
            first_runs.append(len(runs))
        views = np.column_stack([numerator, depth, spacings[:, inside].min(axis=1)])
        return Tables(
            height=self.height,
            width=self.width,
            rays=self.rays,
            pitch=pitch,
            tile=WIDTH,
            starts=starts,
            slopes=slopes,
            lengths=lengths,
            spacings=spacings,
            views=views,
            first_runs=first_runs,
            runs=runs,
        )


def circular_scan(
    shape: tuple[int, int],
    degrees: np.ndarray,
    rays: int,
    center: float | None = None,
    spacing: float = 1.0,
    source_distance: float | None = None,
) -> Geometry:
    """ASTRA's `parallel` or, with a source, `fanflat` geometry, about the image's center.

    At 0° the rays run upwards and are counted from left to right; angles turn counterclockwise.
    Ray `center` passes through the axis, where rays are `spacing` pixels apart. A source is then
    below the image, or above it if its distance is negative.
    """
    radians = np.radians(np.asarray(degrees, float))
    cosine, sine = (
        np.where(np.abs(each) < 1e-15, 0, each) for each in (np.cos(radians), np.sin(radians))
    )
    axis = np.array([shape[1] - 1, shape[0] - 1]) / 2
    steps, to_source = spacing * np.column_stack([cosine, -sine]), np.column_stack([sine, cosine])
    firsts = axis - ((rays - 1) / 2 if center is None else center) * steps
    sources = to_source if source_distance is None else axis + source_distance * to_source
    return Geometry(*shape, rays, sources, firsts, steps, source_distance is not None)
