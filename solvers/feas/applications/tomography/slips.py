"""Likely slips in measured data, each with a message that names its cause."""

import math
from collections.abc import Collection

import numpy as np

from feas.stop import meaningful_tolerance, tiny_below

_EDGE_SHARE = 0.05  # of the detector, on each side


class Cautions:
    """What is assumed of a scan. Once a key that settles it is given, it is no longer a caveat."""

    def __init__(self, given_keys: Collection[str]) -> None:
        self._given = set(given_keys)
        self.caveats: list[str] = []
        self.advice: list[str] = []

    def assume(self, text: str, *settled_by: str) -> None:
        if self._given.isdisjoint(settled_by):
            self.caveats.append(text)

    def suspect(self, texts: list[str], *settled_by: str) -> None:
        """What looks like a slip is still worth a warning when the user has stated it."""
        (self.caveats if self._given.isdisjoint(settled_by) else self.advice).extend(texts)


def edge_width(columns: int) -> int:
    return max(1, round(_EDGE_SHARE * columns))


def edges_and_middle(sinogram: np.ndarray) -> tuple[float, float, float]:
    """The mean at the left edge of the detector, at the right edge, and between them."""
    width, profile = edge_width(sinogram.shape[1]), sinogram.mean(axis=0, dtype=float)
    middle = profile[width:-width] if len(profile) > 2 * width else profile
    return float(profile[:width].mean()), float(profile[-width:].mean()), float(middle.mean())


def casts_a_shadow(sinogram: np.ndarray) -> bool:
    """Whether the object is darker than its surroundings, as it is before the logarithm."""
    left, right, middle = edges_and_middle(sinogram)
    contrast = 0.1 * float(sinogram.mean(axis=0, dtype=float).std())
    # One edge may lie within the object, so the edge that differs more from the middle decides.
    return max(left, right) - middle > max(middle - min(left, right), contrast)


def looks_like_radians(angles: np.ndarray) -> bool:
    return len(angles) > 2 and np.ptp(angles) > 0 and np.abs(angles).max() <= 2.05 * math.pi


def radians_caution(degrees: np.ndarray, remedy: str) -> list[str]:
    if not looks_like_radians(degrees):
        return []
    span = f"{degrees.min():.3g} to {degrees.max():.3g}"
    return [f"the angles run from {span} degrees, so they look like radians; {remedy}"]


def is_signed(sinogram: np.ndarray) -> bool:
    """Whether too many values are negative for counts, even less a dark field."""
    return bool(np.mean(sinogram < 0) > 0.1)


def counts_caution(sinogram: np.ndarray, remedy: str) -> list[str]:
    if not casts_a_shadow(sinogram) or is_signed(sinogram):
        return []
    return [
        "the data are largest at the detector's edges, so they look like counts or transmission, "
        f"not line integrals; {remedy}"
    ]


def transposed_caution(sinogram: np.ndarray, remedy: str) -> list[str]:
    """Every projection of an object has nearly the same sum; a detector pixel's sums differ."""
    by_angle, by_ray = (sinogram.mean(axis=axis, dtype=float).std() for axis in (1, 0))
    if min(sinogram.shape) < 8 or not by_angle > max(4 * by_ray, 0.2 * abs(sinogram.mean())):
        return []
    return [f"the sinogram looks transposed, with a column for each angle; {remedy}"]


def small_data_caution(largest: float, tolerance: float) -> list[str]:
    if not 0 < largest < tiny_below(tolerance):
        return []
    effect = "an image of zeros meets it" if largest <= tolerance else "a poor image meets it"
    return [
        f"the data are at most {largest:.3g}, so small beside the tolerance of {tolerance:g} that "
        f"{effect}; set stop.tolerance to {meaningful_tolerance(largest):.0e}, or rescale the data"
    ]
