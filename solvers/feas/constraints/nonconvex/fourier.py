"""Signals and images whose Fourier transform has known magnitudes."""

import functools
import math
from typing import Self

import numpy as np
from pydantic import model_validator

from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.matrix.shapes import require_shape
from feas.constraints.nonconvex.base import OnNumbers
from feas.constraints.nonconvex.magnitudes import UNMEASURED, require_sizes
from feas.constraints.precision import is_single, is_whole
from feas.cuts.cut import SUBGRADIENT, Cut, write_subgradient
from feas.cuts.pool import Packed, Space
from feas.doubt import Doubt
from feas.errors import InputError
from feas.native import Callback, as_array
from feas.spec.entries import Shape
from feas.spec.fields import Positive, ShapedArray

_ASYMMETRY = 1e-5  # a larger share of a magnitude is not its rounding, in any precision
_NOISE = 1e-14  # a coefficient this far below the signal's norm has no phase of its own


def mirrored(values: np.ndarray) -> np.ndarray:
    """The value at frequency -k, in the place of k."""
    return np.roll(np.flip(values), 1, tuple(range(values.ndim))) if values.ndim else values


def symmetrized(values: np.ndarray) -> np.ndarray:
    """The mean of what was measured at k and at -k, which for a real signal is the same."""
    opposite = mirrored(values)
    both = (values >= 0) & (opposite >= 0)
    return np.where(both, (values + opposite) / 2, np.maximum(values, opposite))


def mirror_gaps(values: np.ndarray) -> np.ndarray:
    """How far each magnitude is from that at -k; 0 where a transform's rounding explains it."""
    opposite = mirrored(values)
    gaps = np.where((values >= 0) & (opposite >= 0), abs(values - opposite), 0.0)
    if not gaps.any():
        return gaps
    rounding = 1e-15 * np.linalg.norm(values.clip(0))
    if is_single(values):
        rounding = 1e-6 * np.maximum(values, np.sqrt(np.median(values.clip(0) ** 2)))
    return np.where(gaps > rounding, gaps, 0.0)


def pair_in_words(values: np.ndarray, place: int) -> str:
    """The value at a place, counted row by row, and that at the opposite frequency."""
    frequency = ", ".join(map(str, np.unravel_index(place, values.shape)))
    here, there = values.flat[place], mirrored(values).flat[place]
    return f"{here:.10g} and {there:.10g} for k = ({frequency})"


class FourierMagnitudes(OnNumbers):
    """The unitary DFT of x has these `magnitudes`, where they are not -1 (unmeasured).

    They have the shape of the signal, which x holds row by row, with zero frequency first.
    `nonnegative_mean` keeps the coefficient there at 0 or more. The value is the distance to the
    set, over `unit`. A projection gives a coefficient of 0 the phase 0.
    """

    type = "fourier_magnitudes"

    magnitudes: ShapedArray
    nonnegative_mean: bool = False
    unit: Positive = 1.0

    @model_validator(mode="after")
    def _fit_a_signal(self) -> Self:
        given, where = self.magnitudes, ("magnitudes",)
        if not given.ndim:
            raise InputError("give an array of the signal's shape, not one number", where)
        require_sizes(given, "magnitudes")
        if self.pairs and self.nonnegative_mean:
            raise InputError("a complex mean has no sign; leave this out", ("nonnegative_mean",))
        return self

    @functools.cached_property
    def wanted(self) -> np.ndarray:
        """The magnitude of each coefficient."""
        given = self.magnitudes
        if self.pairs:
            return given
        gaps, is_exact = mirror_gaps(given), is_whole(given) & is_whole(mirrored(given))
        # What is not refused here, as it may be the error of a transform, is doubted.
        if (wrong := gaps > 2 * _ASYMMETRY * np.where(is_exact, given.clip(0), given.max())).any():
            raise InputError(
                f"the magnitudes at k and -k differ, {pair_in_words(given, int(wrong.argmax()))}, "
                "which no real signal allows; average them, put zero frequency first, or set "
                "'unknowns: complex'"
            )
        return symmetrized(given)

    def own_doubts(self) -> list[Doubt]:
        if self.pairs or not (gaps := mirror_gaps(self.magnitudes)).any():
            return []
        pair = pair_in_words(self.magnitudes, int(gaps.argmax()))
        text = f"the magnitudes at k and -k differ, {pair}, and their mean is used"
        return [Doubt(f"{text}; give equal 'magnitudes', or set 'unknowns: complex'", "feasible")]

    def reads_a_matrix(self) -> bool:
        return not self.pairs

    def data_shape(self) -> Shape | None:
        sides = self.magnitudes.squeeze().shape
        return (sides[0], sides[1]) if len(sides) == 2 else None

    def stated_shape(self) -> Shape | None:
        return self.data_shape() or (1, self.magnitudes.size)

    def on_matrix(self, shape: Shape) -> Self:
        if self.magnitudes.squeeze().ndim < 3:
            require_shape(self.stated_shape(), shape, "magnitudes")
        return self

    def own_lengths(self) -> dict[str, int]:
        return {"magnitudes": self.width * self.magnitudes.size}

    def convex_cover(self, dim: int) -> Constraint | None:
        if (self.wanted == UNMEASURED).any():
            return None
        return Ball(radius=(1 + 1e-9) * float(np.linalg.norm(self.wanted)))

    def nearest(self, x: np.ndarray) -> np.ndarray:
        import scipy.fft

        shape = self.magnitudes.shape
        if self.pairs:
            spectrum = scipy.fft.fftn(x.view(complex).reshape(shape), norm="ortho")
        else:
            spectrum = scipy.fft.rfftn(x.reshape(shape), norm="ortho")
            # These planes hold both k and -k, whose phases rounding must not part.
            for edge in (0,) if shape[-1] % 2 else (0, -1):
                spectrum[..., edge] += mirrored(spectrum[..., edge]).conj()
                spectrum[..., edge] /= 2
        wanted, sizes = self.wanted[..., : spectrum.shape[-1]], abs(spectrum)
        has_phase = ~(sizes <= _NOISE * np.linalg.norm(x))
        phases = np.divide(spectrum, sizes, out=np.ones_like(spectrum), where=has_phase)
        spectrum = np.where(wanted < 0, spectrum, wanted * phases)
        if self.nonnegative_mean:
            spectrum.flat[0] = max(spectrum.flat[0].real, wanted.flat[0], 0.0)
        if self.pairs:
            return scipy.fft.ifftn(spectrum, norm="ortho").ravel().view(float)
        return scipy.fft.irfftn(spectrum, shape, norm="ortho").ravel()

    def pack_own(self, space: Space) -> Packed:
        def evaluate(data: int, row: int, point: int, address: int) -> float:
            x, cut = as_array(point, space.dim), Cut.from_address(address)
            with np.errstate(all="ignore"):
                offset = x - self.nearest(x)
                distance = math.sqrt(offset @ offset)
            if 0 < distance < math.inf and cut.mode >= SUBGRADIENT:
                write_subgradient(cut, offset / (distance * self.unit))
            return distance / self.unit

        _ = self.wanted
        return Packed(Callback(evaluate), None, space.dim, math.inf, lipschitz=1 / self.unit)
