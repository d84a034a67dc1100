"""The matrix of exact lengths of rays within the pixels of a square image.

The image has unit pixels and is centered at the origin. Pixel (row r from the top, column c from
the left) is entry c * size + r. A pixel owns its left and bottom edges, so a ray along an edge
counts for the pixel to its right or above it.
"""

import math

import numpy as np
import scipy.sparse

from feas.limits import require_memory
from feas.native import Floats, Indices, Integers, Struct, inline, is_null, kernel, shift
from feas.readers.matrices import AnyMatrix

_NEGLIGIBLE = 1e-10  # a shorter length is a corner that rounding has cut


class Rays(Struct):
    lines: Floats  # a point and a unit direction for each ray
    count: int
    size: int
    starts: Integers
    pixels: Indices  # none in the pass that only counts
    lengths: Floats


@inline
def _span(origin: float, direction: float, low: float, high: float) -> tuple[float, float]:
    """The times at which a coordinate is within [low, high)."""
    if direction == 0.0:
        return (-math.inf, math.inf) if low <= origin < high else (math.inf, -math.inf)
    first, second = (low - origin) / direction, (high - origin) / direction
    return min(first, second), max(first, second)


@kernel
def _trace(rays: Rays) -> None:
    """Column by column and downwards, so that each row of the matrix comes out sorted."""
    size, half, entry = rays.size, rays.size / 2, 0
    for ray in range(rays.count):
        line = shift(rays.lines, 4 * ray)
        x, y, dx, dy = line[0] + half, line[1] + half, line[2], line[3]
        inside = _span(y, dy, 0.0, size)
        for column in range(size):
            enter, leave = _span(x, dx, column, column + 1.0)
            enter, leave = max(enter, inside[0]), min(leave, inside[1])
            if not enter < leave:
                continue
            ends = y + enter * dy, y + leave * dy
            for level in range(min(size - 1, int(max(ends))), max(0, int(min(ends))) - 1, -1):
                first, last = _span(y, dy, level, level + 1.0)
                length = min(last, leave) - max(first, enter)
                if length > _NEGLIGIBLE:
                    if not is_null(rays.pixels):
                        rays.pixels[entry] = column * size + size - 1 - level
                        rays.lengths[entry] = length
                    entry += 1
        rays.starts[ray + 1] = entry


def intersection_matrix(lines: np.ndarray, size: int) -> AnyMatrix:
    starts = np.zeros(len(lines) + 1, np.int64)
    rays = Rays(lines=lines, count=len(lines), size=size, starts=starts)
    _trace(rays)
    pixels, lengths = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    rays.assign(pixels=pixels, lengths=lengths)
    _trace(rays)
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    return scipy.sparse.csr_array((lengths, pixels, starts), shape=(len(lines), size * size))


def ray_lines(
    size: int,
    angles: np.ndarray,
    rays: int,
    spacing: float,
    source_distance: float | None,
    center: float,
) -> np.ndarray:
    """The rays of each angle in turn, in degrees. At 0 they run vertically, from left to right.

    A fan's source is then above the image, and `spacing` is measured at the image's center.
    """
    from scipy.special import cosdg, sindg  # exact at right angles, where rays run along edges

    require_memory(
        15.0 * len(angles) * (size * min(rays, size / spacing) + 10 * rays), "this geometry"
    )
    cosine, sine = cosdg(angles)[:, None], sindg(angles)[:, None]
    offsets = spacing * (np.arange(rays) - center)
    across, along = np.zeros(rays), np.ones(rays)
    if source_distance is not None:
        length = np.hypot(offsets, source_distance)
        across, along = -offsets / length, source_distance / length
    parts = (
        cosine * offsets,
        sine * offsets,
        cosine * across - sine * along,
        sine * across + cosine * along,
    )
    return np.stack(parts, axis=-1).reshape(-1, 4)
