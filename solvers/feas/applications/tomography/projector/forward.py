"""The forward product. `WIDTH` neighbouring rays go together down a band of `WIDTH` lines.

They stay within a short window of each line, so their pixels come from two loads and a permutation.
"""

import math

from feas.applications.tomography.projector.geometry import MARGIN, Tables
from feas.applications.tomography.projector.weights import STACK, Product, clamped, raised
from feas.native import Singles, inline, kernel, shift
from feas.native.simd import (
    WIDTH,
    Vector,
    fraction,
    gather,
    load,
    multiply_add,
    pick,
    prefetch,
    ramp,
    store,
    where_above,
    zeros,
)

_SLACK = 0.01  # pixels, for the rounding of positions


@inline
def _interpolated(left: Vector, right: Vector, share: Vector, power: int) -> Vector:
    if power == 1:
        return multiply_add(share, right - left, left)
    return left * raised(1.0 - share, power) + right * raised(share, power)


@inline
def _through_windows(
    window: Singles,
    lines: int,
    ahead: int,
    step: int,
    size: int,
    position: Vector,
    drift: Vector,
    total: Vector,
    power: int,
) -> Vector:
    for _ in range(lines):
        prefetch(shift(window, ahead), size, total)
        low, high = load(window, size, total), load(shift(window, WIDTH), size, total)
        left, right = pick(low, high, position, 0), pick(low, high, position, 1)
        total = total + _interpolated(left, right, fraction(position), power)
        window, position = shift(window, step), position + drift
    return total


@inline
def _through_lines(
    band: Singles,
    lines: int,
    pitch: int,
    size: int,
    length: int,
    position: Vector,
    slope: Vector,
    total: Vector,
    power: int,
) -> Vector:
    """For rays that lie too far apart for a window."""
    for line in range(lines):
        before = shift(band, line * pitch - 1)
        place = clamped(position + slope * line + 1.0, 0.0, length + 1)
        left = gather(before, size, place, total)
        right = gather(shift(before, 1), size, place, total)
        total = total + _interpolated(left, right, fraction(place), power)
    return total


@inline
def _add_band(
    tables: Tables, product: Product, place: int, run: int, top: int, zero: Vector, power: int
) -> None:
    """Add what one run of rays meets in the lines from `top`."""
    first, end, steep = tables.runs[3 * run], tables.runs[3 * run + 1], tables.runs[3 * run + 2]
    if top >= (tables.height if steep else tables.width):
        return
    length = tables.width if steep else tables.height
    pitch = product.rows_pitch if steep else product.columns_pitch
    size = product.rows_size if steep else product.columns_size
    band = shift(product.rows if steep else product.columns, top * pitch + MARGIN)
    line = product.views[place] * tables.pitch + MARGIN
    starts, slopes = shift(tables.starts, line), shift(tables.slopes, line)
    lengths = shift(tables.lengths, line)
    sums, stride = shift(product.sinogram, place * tables.pitch + MARGIN), product.sinogram_size
    ahead = (
        4 * WIDTH
        if starts[end - 1] + top * slopes[end - 1] > starts[first] + top * slopes[first]
        else -2 * WIDTH
    )
    for ray in range(first, end, WIDTH):
        last = min(ray + WIDTH, end) - 1
        one, other = starts[ray] + top * slopes[ray], starts[last] + top * slopes[last]
        if max(one, other) < -WIDTH or min(one, other) > length + WIDTH:
            continue
        # The window moves by a whole number of pixels from line to line, and the rays drift in it.
        move = (slopes[ray] > 0.5) - (slopes[ray] < -0.5)
        one_end = one + (WIDTH - 1) * (slopes[ray] - move)
        other_end = other + (WIDTH - 1) * (slopes[last] - move)
        base = math.floor(min(min(one, other), min(one_end, other_end)) - _SLACK)
        span = max(max(one, other), max(one_end, other_end)) + _SLACK - base
        slope = load(shift(slopes, ray), 0, ramp())
        position = multiply_add(slope, top, load(shift(starts, ray), 0, slope) - base)
        if span < 2 * WIDTH - 1:
            window = shift(band, base)
            total = _through_windows(
                window, tables.tile, ahead, pitch + move, size, position, slope - move, zero, power
            )
        else:
            total = _through_lines(
                band, tables.tile, pitch, size, length, position + base, slope, zero, power
            )
        total = total * raised(load(shift(lengths, ray), 0, slope), power)
        if last < ray + WIDTH - 1:
            total = where_above(ramp(), last - ray, 0.0, total)
        store(shift(sums, ray), stride, load(shift(sums, ray), stride, zero) + total)


@inline
def _project(tables: Tables, product: Product, lane: int, zero: Vector, power: int) -> None:
    """A lane has some views. A band stays in the cache while they all cross it."""
    first, end = lane * product.count // product.lanes, (lane + 1) * product.count // product.lanes
    for top in range(0, max(tables.height, tables.width), WIDTH):
        for place in range(first, end):
            view = product.views[place]
            for run in range(tables.first_runs[view], tables.first_runs[view + 1]):
                _add_band(tables, product, place, run, top, zero, power)


@kernel
def project_slice(tables: Tables, product: Product, lane: int) -> None:
    _project(tables, product, lane, zeros(1), 1)


@kernel
def project_stack(tables: Tables, product: Product, lane: int) -> None:
    _project(tables, product, lane, zeros(STACK), 1)


@kernel
def project_powers(tables: Tables, product: Product, lane: int) -> None:
    _project(tables, product, lane, zeros(1), product.power)
