"""How exact given numbers are, and so which differences between them are only rounding."""

from typing import Any

import numpy as np
import scipy.sparse

from feas.readers.matrices import AnyMatrix

_TYPED_DIGITS = 12  # nobody types more, and a widened single has more
_LARGEST_WHOLE_SINGLE = 2.0**20  # past it, one float32 in eight or more is whole by chance
_SAMPLE = 1000


def is_whole(values: np.ndarray) -> np.ndarray:
    """Which are whole numbers, short of the sizes at which rounding would make them so."""
    largest = _LARGEST_WHOLE_SINGLE if values.dtype == np.float32 else 2.0**53
    return (values == np.round(values)) & (abs(values) <= largest)


def is_single(values: AnyMatrix) -> bool:
    """Whether they were rounded to single precision, even if they have been widened since.

    Whole numbers and short decimals fit that type too, but they are exact.
    """
    entries = values.data if scipy.sparse.issparse(values) else values
    inexact = entries[~is_whole(entries)]
    if entries.dtype == np.float32:
        return bool(inexact.size)
    with np.errstate(over="ignore"):
        if (entries.astype(np.float32) != entries).any():
            return False
    sample = inexact[:: 1 + inexact.size // _SAMPLE].tolist()
    return any(float(f"{each:.{_TYPED_DIGITS}g}") != each for each in sample)


def differ(first: np.ndarray, second: np.ndarray, rounding: Any) -> np.ndarray:
    """Which pairs differ by more than their `rounding`. Whole numbers have none."""
    return abs(first - second) > np.where(is_whole(first) & is_whole(second), 0.0, rounding)


def asymmetry(matrix: AnyMatrix) -> str | None:
    """In words, the first entry that is not its mirror image, if there is one.

    A computed entry, as of an inverse, is rounded in proportion to its two diagonal entries.
    No other entry excuses it.
    """
    rows, columns = (matrix != matrix.T).nonzero()
    if not len(rows):
        return None
    here, there = matrix[rows, columns], matrix[columns, rows]
    roots = np.sqrt(abs(matrix.diagonal()))
    sizes = np.maximum(np.maximum(abs(here), abs(there)), roots[rows] * roots[columns])
    uneven = differ(here, there, (1e-5 if is_single(matrix) else 1e-10) * sizes)
    if not uneven.any():
        return None
    at = uneven.argmax()
    i, j = rows[at], columns[at]
    return f"entry ({i}, {j}), from 0, is {here[at]:.15g} and entry ({j}, {i}) is {there[at]:.15g}"


def is_triangle(matrix: AnyMatrix) -> bool:
    """Whether it has entries on one side of the diagonal, and none on the other."""
    rows, columns = matrix.nonzero()
    return bool((rows < columns).any() != (rows > columns).any())
