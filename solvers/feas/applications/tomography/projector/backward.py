"""The transpose, as a gather: each tile of `WIDTH` x `WIDTH` pixels asks which rays weigh on it.

Ray k passes at |k - q| * depth * spacing from a pixel whose own ray would be q, measured along the
line that it interpolates in. Its weight is what that distance leaves of 1, times its length, by
which the sinogram has been multiplied already.
"""

import math

from feas.applications.tomography.projector.geometry import MARGIN, VIEW_NUMBERS, Tables
from feas.applications.tomography.projector.weights import STACK, Product, at_least, clamped, raised
from feas.native import Floats, Singles, inline, kernel, shift
from feas.native.simd import (
    WIDTH,
    Vector,
    fraction,
    gather,
    load,
    magnitude,
    multiply_add,
    pick,
    ramp,
    store,
    zeros,
)

_VIEWS_IN_CACHE = 32
_SLACK = 0.01  # rays, for the rounding of positions
_ROUNDING = 1e-6


@inline
def _add_parallel(
    tables: Tables,
    product: Product,
    view: Floats,
    line: Singles,
    tile: Singles,
    corner: float,
    zero: Vector,
    power: int,
) -> None:
    """Parallel rays a pixel apart or more: two for each pixel, and one window for the tile."""
    across, down, spacing = view[1], view[2], view[6]
    base = math.floor(corner + (WIDTH - 1) * (min(across, 0.0) + min(down, 0.0)) - _SLACK)
    if base < -2 * WIDTH or base >= tables.rays:
        return
    window, size = shift(line, base), product.sinogram_size
    low, high = load(window, size, zero), load(shift(window, WIDTH), size, zero)
    next_low, next_high = (
        load(shift(window, 1), size, zero),
        load(shift(window, WIDTH + 1), size, zero),
    )
    position, step = ramp() * across + (corner - base), zeros(1) + down
    pitch, stride = product.rows_pitch, product.rows_size
    for _ in range(tables.tile):
        share = fraction(position)
        before = raised(at_least(multiply_add(share, -spacing, 1.0), 0.0), power)
        after = raised(at_least(multiply_add(share, spacing, 1.0 - spacing), 0.0), power)
        total = multiply_add(before, pick(low, high, position, 0), load(tile, stride, zero))
        store(tile, stride, multiply_add(after, pick(next_low, next_high, position, 0), total))
        tile, position = shift(tile, pitch), position + step


@inline
def _weight(distance: Vector, descent: Vector, power: int) -> Vector:
    return raised(at_least(multiply_add(magnitude(distance), descent, 1.0), 0.0), power)


@inline
def _add_any(
    tables: Tables,
    product: Product,
    place: int,
    tile: Singles,
    left: int,
    top: int,
    zero: Vector,
    power: int,
) -> None:
    number = product.views[place]
    view = shift(tables.views, VIEW_NUMBERS * number)
    line = shift(product.sinogram, place * tables.pitch + MARGIN)
    spacings = shift(tables.spacings, number * tables.pitch + MARGIN)
    columns, rows = min(WIDTH, tables.width - left), min(WIDTH, tables.height - top)
    numerator = view[0] + view[1] * left + view[2] * top
    depth = view[3] + view[4] * left + view[5] * top
    least, most, nearest = math.inf, -math.inf, math.inf
    for corner in range(4):
        column, row = (corner & 1) * (columns - 1), (corner >> 1) * (rows - 1)
        there = depth + view[4] * column + view[5] * row
        ray = (numerator + view[1] * column + view[2] * row) / there
        least, most, nearest = min(least, ray), max(most, ray), min(nearest, there)
    reach = min(1.0 / (nearest * view[6]), 1e6)  # how many rays away a weight can come from
    if most + reach < 0 or least - reach > tables.rays:
        return
    # Each pixel takes `taps` rays, from the first one after q - reach.
    taps, base = math.ceil(2 * reach - _ROUNDING), math.floor(least - reach - _SLACK)
    origin, size = base + reach, product.sinogram_size
    numerators = ramp() * (view[1] - origin * view[4]) + (numerator - origin * depth)
    depths = ramp() * view[4] + depth
    numerator_step, depth_step = view[2] - origin * view[5], view[5]
    pitch, stride = product.rows_pitch, product.rows_size
    if most + _SLACK - origin + taps < 2 * WIDTH:
        window = shift(spacings, base + 1)
        low, high = (0.0 - load(window, 0, depths), 0.0 - load(shift(window, WIDTH), 0, depths))
        window = shift(line, base + 1)
        lows, highs = load(window, size, zero), load(shift(window, WIDTH), size, zero)
        for _ in range(rows):
            position, total = numerators / depths, load(tile, stride, zero)
            distance = ((1.0 - reach) - fraction(position)) * depths
            for tap in range(taps):
                weight = _weight(distance, pick(low, high, position, tap), power)
                total = multiply_add(weight, pick(lows, highs, position, tap), total)
                distance = distance + depths
            store(tile, stride, total)
            tile, numerators, depths = (
                shift(tile, pitch),
                numerators + numerator_step,
                depths + depth_step,
            )
        return
    for _ in range(rows):
        position, total = numerators / depths, load(tile, stride, zero)
        first = clamped(position + (base + 1), 0.0, tables.rays)
        for tap in range(min(taps, tables.rays)):
            rays = clamped(first - fraction(first) + tap, 0.0, tables.rays)
            distance = (rays - origin - position) * depths
            weight = _weight(distance, 0.0 - gather(spacings, 0, rays, depths), power)
            total = multiply_add(weight, gather(line, size, rays, zero), total)
        store(tile, stride, total)
        tile, numerators, depths = (
            shift(tile, pitch),
            numerators + numerator_step,
            depths + depth_step,
        )


@inline
def _back_project(tables: Tables, product: Product, lane: int, zero: Vector, power: int) -> None:
    """A lane has some bands of rows. Each pixel adds its views in their order."""
    for top in range(lane * WIDTH, tables.height, product.lanes * WIDTH):
        for first in range(0, product.count, _VIEWS_IN_CACHE):
            for left in range(0, tables.width, WIDTH):
                tile = shift(product.rows, top * product.rows_pitch + MARGIN + left)
                for place in range(first, min(first + _VIEWS_IN_CACHE, product.count)):
                    view = shift(tables.views, VIEW_NUMBERS * product.views[place])
                    if view[4] == 0.0 and view[5] == 0.0 and view[6] >= 1.0:
                        line = shift(product.sinogram, place * tables.pitch + MARGIN)
                        corner = view[0] + view[1] * left + view[2] * top
                        _add_parallel(tables, product, view, line, tile, corner, zero, power)
                    else:
                        _add_any(tables, product, place, tile, left, top, zero, power)


@kernel
def back_project_slice(tables: Tables, product: Product, lane: int) -> None:
    _back_project(tables, product, lane, zeros(1), 1)


@kernel
def back_project_stack(tables: Tables, product: Product, lane: int) -> None:
    _back_project(tables, product, lane, zeros(STACK), 1)


@kernel
def back_project_powers(tables: Tables, product: Product, lane: int) -> None:
    _back_project(tables, product, lane, zeros(1), product.power)
