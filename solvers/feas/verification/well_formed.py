"""A claim is checked as it was made, or refused. Nothing in it is rounded, dropped or reshaped."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feas.operators.complex_maps import as_pairs
from feas.verification.claims import Refuted

_INTEGERS = (int, np.integer)
_REALS = (*_INTEGERS, float, np.float32, np.float16)
_SEQUENCES = (list, tuple, np.ndarray)


def claimed_point(given: Any, is_complex: bool = False) -> np.ndarray:
    """The same numbers as a vector of doubles; in pairs, if the unknowns are complex."""
    if np.ma.is_masked(given):
        raise Refuted("the point has masked entries")
    try:
        array = np.asarray(given)
        numbers = array.astype(complex) if array.dtype.kind in "biufcO" else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or not array.ndim:
        raise Refuted("the point is not a vector of numbers")
    if array.ndim > 1:
        raise Refuted(f"the point has the shape {array.shape}, and is not a vector")
    if not np.isfinite(numbers).all():
        raise Refuted("the point is not finite")
    # Python compares its own numbers exactly, while NumPy would first round a long integer.
    if array.dtype not in (float, complex) and array.tolist() != numbers.tolist():
        raise Refuted("the point has entries that are not doubles; convert it first")
    if is_complex:
        return as_pairs(numbers)
    if numbers.imag.any():
        raise Refuted("the point is complex, but the unknowns are real")
    return numbers.real.copy()


def _are(values: Any, types: tuple[type, ...]) -> bool:
    return isinstance(values, _SEQUENCES) and all(
        issubclass(each, types) and each is not bool for each in set(map(type, values))
    )


def _are_indices(values: Any) -> bool:
    return _are(values, _INTEGERS) and min(values, default=0) >= 0


def _is_tail(tail: Any) -> bool:
    return len(tail) == 3 and _are_indices(tail[:2] if tail[2] is None else tail)


def _is_face(face: Any) -> bool:
    return face is None or all(_are(row, _INTEGERS) for row in face)


def _fits(key: str, value: Any) -> bool:
    match key:
        case "kind":
            return isinstance(value, str)
        case "constraint" | "row":  # the `row` of a "zero_row" is a pair
            return _are_indices(value if isinstance(value, _SEQUENCES) else [value])
        case "rows" | "enclosures":
            return _are_indices(value)
        case "multiplier":
            return _are([value], (*_REALS, str))
        case "offset" | "index":
            return _are([value], _REALS)
        case "normal" | "own_normal" | "at" | "multipliers" | "bounds":
            return _are(value, _REALS)
        case "tails":
            return all(map(_is_tail, value))
        case "faces":
            return all(map(_is_face, value))
    return True


def require_well_formed(part: Any) -> None:
    """Raises Refuted unless the indices of a certificate count from 0, and its numbers are real."""
    if not isinstance(part, Mapping):
        raise Refuted(f"the certificate is malformed: {part!r:.60} is not a mapping")
    for key, value in part.items():
        if key == "proof":
            require_well_formed(value)
        elif key in ("cuts", "duals"):
            for entry in value:
                require_well_formed(entry)
        elif not _fits(key, value):
            raise Refuted(f"the certificate is malformed: its '{key}' cannot be {value!r:.60}")
