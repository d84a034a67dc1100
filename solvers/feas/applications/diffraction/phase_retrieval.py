"""Phase retrieval: a real image from the intensities of its Fourier transform."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from feas.applications.diffraction.power_share import PowerShare
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.nonconvex.fourier import (
    FourierMagnitudes,
    mirror_gaps,
    mirrored,
    pair_in_words,
    symmetrized,
)
from feas.constraints.nonconvex.magnitudes import UNMEASURED, require_sizes
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.precision import is_whole
from feas.doubt import Doubt
from feas.errors import InputError
from feas.model import Defaults, Model
from feas.presentation import Findings, Image, Presentation
from feas.problem import Problem
from feas.spec.entries import start_image
from feas.spec.fields import ZERO, Count, Fraction, ShapedArray

_GOAL_BY_SIZE, _GOAL_BY_MASK = 0.95, 0.9999
_HIGHEST_GOAL = 1 - 1e-10  # the search's transforms are in single precision
_NOTABLE_ASYMMETRY = 0.1
_RARE = 10  # counting noise passes 2 log(n) + this, in any of n pairs, once in a thousand patterns


class PhaseRetrieval(Model):
    """A real image whose unitary DFT has these `intensities`, its squared magnitudes.

    Zero frequency comes first, or in the middle if `centered`, and -1 marks what was not measured.
    Those at k and -k are averaged, with a caveat if they differ much and `symmetrize` is not set.
    The image is `nonnegative`, and lies on at most `support_size` pixels or on the mask `support`.
    A trial starts at random. It is feasible once an image with these intensities has more than
    `power_goal` of its power on the support: by default 0.95 for a size, and 0.9999 for a mask
    (Elser, Lan and Bendory 2018). Files that are named alone are looked for in any `folder`.
    """

    type = "phase_retrieval"

    folder: str | Path | None = None
    intensities: ShapedArray
    centered: bool = False
    support_size: Count | None = None
    support: ShapedArray | None = None
    nonnegative: bool = True
    power_goal: Fraction | None = None
    symmetrize: bool = False

    @classmethod
    def expand(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(given.get("folder"), str | Path):
            return given
        names = (key for key in ("intensities", "support") if isinstance(given.get(key), str))
        return {**given, **{key: os.path.join(given["folder"], given[key]) for key in names}}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        given, mask = self.intensities, self.support
        require_sizes(given, "intensities")
        if given.size < 2 or not given.max() > 0:
            raise InputError("give an array with some intensity above 0", ("intensities",))
        if (self.support_size is None) == (mask is None):
            raise InputError("give either 'support_size', or a mask as 'support'")
        if (self.support_size or 0) >= given.size:
            message = f"the image has {given.size} pixels; give a number below that"
            raise InputError(message, ("support_size",))
        if mask is not None and mask.shape != given.shape:
            message = f"give a mask of the intensities' shape, {given.shape}, not {mask.shape}"
            raise InputError(message, ("support",))
        if mask is not None and (mask.min() < 0 or not mask.any()):
            raise InputError("a mask is above 0 on the support, and 0 elsewhere", ("support",))
        if self.goal > _HIGHEST_GOAL:
            raise InputError(
                "rounding leaves some power outside; give less than 1", ("power_goal",)
            )
        if isinstance(self.start, np.ndarray) and self.start.shape not in ((), (given.size,)):
            raise InputError(f"give {given.size} numbers, one for each pixel", ("start",))
        if given.squeeze().ndim < 3:
            start_image(self, given.shape)
        return self

    @property
    def goal(self) -> float:
        return self.power_goal or (_GOAL_BY_SIZE if self.support is None else _GOAL_BY_MASK)

    @functools.cached_property
    def _measured(self) -> np.ndarray:
        return np.fft.ifftshift(self.intensities) if self.centered else self.intensities

    def _support_set(self) -> Constraint:
        if self.support is None:
            return Sparsity(nonzeros=self.support_size or 0, signs=np.array(self.nonnegative))
        reach = np.where(self.support.ravel() > 0, np.inf, 0.0)
        return Box(lower=ZERO if self.nonnegative else -reach, upper=reach)

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        intensities = symmetrized(self._measured)
        sizes = np.sqrt(intensities.clip(0))
        magnitudes = FourierMagnitudes(
            name="the magnitudes",
            magnitudes=np.where(intensities < 0, UNMEASURED, sizes),
            nonnegative_mean=self.nonnegative,
            unit=float(np.linalg.norm(sizes)),
        )
        goal = PowerShare(name="the power goal", support=self._support_set(), share=self.goal)
        start = "random" if self.start is None else self.start
        return Problem(constraints=[goal, magnitudes], start=start)

    def defaults(self) -> Defaults:
        return Defaults(solver={"type": "rrr"})

    def own_doubts(self) -> list[Doubt]:
        return list(map(Doubt, self._likely_slips))

    def _uneven_place(self) -> int | None:
        """Where a pair differs most, of those that neither rounding nor counting noise explains."""
        given = self._measured
        gaps, sums = abs(given - mirrored(given)), given + mirrored(given)
        sizes = np.where(given < 0, UNMEASURED, np.sqrt(given.clip(0)))
        uneven = (mirror_gaps(sizes) > 0) & (gaps > _NOTABLE_ASYMMETRY * sums)
        if is_whole(given).all():  # the variance of a count is its mean
            uneven &= gaps**2 > (2 * np.log(given.size / 2) + _RARE) * sums
        return int((gaps * uneven).argmax()) if uneven.any() else None

    @functools.cached_property
    def _likely_slips(self) -> list[str]:
        given, found = self._measured.clip(0), []
        if not self.symmetrize and (place := self._uneven_place()) is not None:
            found.append(
                f"the intensities at k and -k differ, {pair_in_words(self._measured, place)}, and "
                "their mean is used; check that they are the whole pattern of a real image, and "
                "where zero frequency is, or set 'symmetrize: true'"
            )
        low = functools.reduce(
            np.logical_and.outer, [abs(np.fft.fftfreq(n)) < 0.2 for n in given.shape]
        )
        if given[np.fft.ifftshift(low)].sum() > 3 * given[low].sum():
            found.append(
                "the intensities are strongest at the highest frequencies; "
                f"should 'centered' be {str(not self.centered).lower()}?"
            )
        return found

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        return image_presentation(point.reshape(self.intensities.shape))


def image_presentation(image: np.ndarray) -> Presentation:
    """Nothing is measured, since any shift or mirror image of the truth fits as well."""
    pictures = [Image(np.atleast_2d(image))]
    return Presentation({"image": image}, findings=Findings(metrics={}), pictures=pictures)
