"""What both directions of the projector share: one product's arrays, and a ray's weights."""

from feas.native import Integers, Singles, Struct, inline
from feas.native.simd import Vector, where_above

STACK = 4  # slices in one pass, which then share the work of finding the weights
NEGLIGIBLE = 1e-3  # a smaller share of a pixel may be rounding, and is not counted as an entry


class Product(Struct):
    """Arrays have margins, and hold their slices one after another."""

    views: Integers  # the geometry's view for each line of the sinogram
    count: int  # of those
    power: int  # of the weights
    lanes: int
    sinogram: Singles
    sinogram_size: int  # of one slice
    rows: Singles  # the image
    rows_pitch: int
    rows_size: int
    columns: Singles  # its transpose
    columns_pitch: int
    columns_size: int


@inline
def at_least(value: Vector, bound: Vector) -> Vector:
    """NaN gives the bound."""
    return where_above(value, bound, value, bound)


@inline
def clamped(value: Vector, low: Vector, high: Vector) -> Vector:
    value = at_least(value, low)
    return where_above(high, value, value, high)


@inline
def raised(weight: Vector, power: int) -> Vector:
    """weight^power, for a power of 0, 1 or 2."""
    if power == 0:
        return where_above(weight, NEGLIGIBLE, 1.0, 0.0)
    return weight * weight if power == 2 else weight
