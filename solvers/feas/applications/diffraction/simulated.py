"""Simulated diffraction from atoms, to try phase retrieval without a file."""

from typing import Self

import numpy as np
from pydantic import model_validator

from feas.applications.diffraction.phase_retrieval import PhaseRetrieval, image_presentation
from feas.errors import InputError
from feas.limits import require_memory
from feas.model import Defaults, Model
from feas.presentation import Presentation
from feas.problem import INSTANCE, Problem, generator_for
from feas.spec.entries import start_image
from feas.spec.fields import Count, Fraction, Positive

_ATOM_WIDTH = 0.7  # the standard deviation, in pixels
_PIXELS_PER_ATOM = 8


class SimulatedDiffraction(Model):
    """`phase_retrieval` of Gaussian `atoms` at random in a periodic image of `size` x `size`.

    The intensities are Poisson counts with a mean of `photons` for each frequency, and zero
    frequency is not measured. The support is 8 pixels for each atom. Each trial has its own atoms.
    """

    type = "simulated_diffraction"

    size: Count = 64
    atoms: Count = 30
    photons: Positive = 100.0
    power_goal: Fraction = 0.95

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if _PIXELS_PER_ATOM * self.atoms >= self.size**2:
            raise InputError("the atoms fill the image; give fewer, or raise 'size'", ("atoms",))
        require_memory(200.0 * self.size * (self.size + self.atoms), "the image")
        return self

    def varies_by_trial(self) -> bool:
        return True

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        generator, angles = (
            generator_for(seed, trial, INSTANCE),
            2 * np.pi * np.fft.fftfreq(self.size),
        )
        places = generator.uniform(0, self.size, (2, self.atoms, 1))
        down, across = np.exp(-1j * angles * places - (_ATOM_WIDTH * angles) ** 2 / 2)
        expected = abs(down.T @ across) ** 2
        expected[0, 0] = 0.0
        counts = generator.poisson(expected * self.photons / expected.mean()).astype(float)
        counts[0, 0] = -1
        return PhaseRetrieval(
            intensities=counts,
            support_size=_PIXELS_PER_ATOM * self.atoms,
            power_goal=self.power_goal,
            start=start_image(self, (self.size, self.size)),
        ).build()

    def defaults(self) -> Defaults:
        return Defaults(solver={"type": "rrr"})

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        return image_presentation(point.reshape(self.size, self.size))
