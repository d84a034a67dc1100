"""The cut: how every constraint talks to every method.

A family of sets is one kernel, `evaluate(data, row, x, cut) -> g(x)`. Where g(x) > 0 and
`cut.mode` asks for it, the kernel also leaves in `cut` a 0-subgradient t, so that the half-space
{z: g(x) + <t, z - x> <= 0} contains the set (Censor and Reem 2014, (2.1)).
"""

import math

import numpy as np

from feas.native import Floats, Indices, Struct, as_array, inline
from feas.native.vectors import add_multiple, add_sparse_multiple, dot, fill

VALUE = 0  # g(x) alone
CHECK = 1  # g(x) alone, in extra precision where rounding could decide g(x) <= cut.tolerance
SUBGRADIENT = 2  # the family's own cut: a subgradient, if the function is convex
PROJECTION = 3  # the cut through the nearest point of the set
LEVEL_NORMAL = 4  # t is normal to the level set through x, and its length is arbitrary
GRADIENT = 5  # of rows and objectives: a subgradient even where g(x) <= 0


class Cut(Struct):
    """t = scale * normal. `normal` may point into a matrix, so that a row is never copied."""

    mode: int
    tolerance: float
    parameter: float  # the index of the member of a family
    buffer: Floats  # scratch space, which the next evaluation overwrites
    spare: Floats  # room for a point, for the method's own use
    normal: Floats
    indices: Indices
    is_sparse: int
    size: int
    scale: float
    norm2: float  # ‖t‖²; infinite, with a scale of 0, where no step is to be taken


def new_cut(scratch: int, mode: int) -> Cut:
    return Cut(mode=mode, buffer=np.zeros(max(1, scratch)))


def subgradient_of(cut: Cut, dim: int) -> np.ndarray:
    """t as a new dense array."""
    values = cut.scale * as_array(cut.normal, cut.size)  # type: ignore[arg-type]
    if not cut.is_sparse:
        return values
    return np.bincount(as_array(cut.indices, cut.size, "int32"), values, dim)  # type: ignore[arg-type]


def nonzeros_of(cut: Cut) -> tuple[np.ndarray, np.ndarray]:
    """The columns and the values of t's nonzero entries, as new arrays. A column may repeat."""
    values = cut.scale * as_array(cut.normal, cut.size)  # type: ignore[arg-type]
    kept = np.flatnonzero(values)
    if not cut.is_sparse:
        return kept, values[kept]
    return as_array(cut.indices, cut.size, "int32")[kept], values[kept]  # type: ignore[arg-type]


def write_subgradient(cut: Cut, subgradient: np.ndarray) -> None:
    """Leave a dense t in the cut, from Python."""
    buffer = as_array(cut.buffer, len(subgradient))  # type: ignore[arg-type]
    buffer[:] = subgradient
    cut.normal, cut.is_sparse, cut.size = cut.buffer, 0, len(buffer)
    cut.scale, cut.norm2 = 1.0, float(buffer @ buffer)


@inline
def wants_cut(cut: Cut, value: float) -> bool:
    return (value > 0.0 and cut.mode >= SUBGRADIENT) or cut.mode == GRADIENT


@inline
def is_void(cut: Cut) -> bool:
    return cut.scale == 0.0 and cut.norm2 == math.inf


@inline
def set_dense(cut: Cut, normal: Floats, size: int, scale: float, norm2: float) -> None:
    cut.normal = normal
    cut.is_sparse = 0
    cut.size = size
    cut.scale = scale
    cut.norm2 = norm2


@inline
def set_support(cut: Cut, indices: Indices) -> None:
    cut.indices = indices
    cut.is_sparse = 1


@inline
def set_subgradient(cut: Cut, subgradient: Floats, size: int) -> None:
    set_dense(cut, subgradient, size, 1.0, dot(subgradient, subgradient, size))


@inline
def set_separation(cut: Cut, value: float, offset: Floats, size: int) -> None:
    """The 0-subgradient (2.3), given x - m for the nearest point m of a separating hyperplane."""
    squared = dot(offset, offset, size)
    if squared == 0.0:  # x is off the set by rounding alone
        set_dense(cut, offset, size, 0.0, math.inf)
    else:
        set_dense(cut, offset, size, value / squared, value * (value / squared))


@inline
def add_cut(target: Floats, factor: float, cut: Cut) -> None:
    """target += factor * t."""
    if cut.is_sparse:
        add_sparse_multiple(target, factor * cut.scale, cut.normal, cut.indices, cut.size)
    else:
        add_multiple(target, factor * cut.scale, cut.normal, cut.size)


@inline
def write_cut(target: Floats, size: int, cut: Cut) -> None:
    """target = t."""
    fill(target, 0.0, size)
    add_cut(target, 1.0, cut)
