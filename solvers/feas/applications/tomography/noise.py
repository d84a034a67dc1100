"""The noise of a simulated experiment."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from feas.errors import InputError
from feas.spec.fields import NonNegative, Positive, one_of
from feas.spec.registry import Spec

NoiseKind = Literal["gaussian", "poisson"]


class Noise(Spec):
    """`gaussian`, whose norm is `level` times the data's; or `poisson`, from `photons` per ray.

    Poisson counts are attenuated as exp(-attenuation * projection); by default the densest ray has
    an optical depth of 2. A number alone is a Gaussian level.
    """

    shorthand = {"type": "number"}

    kind: Annotated[NoiseKind, one_of(NoiseKind)] = "gaussian"
    level: NonNegative | None = None
    photons: Positive | None = None
    attenuation: Positive | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {"kind" if key == "type" else key: value for key, value in given.items()}
        return {"level": given} if isinstance(given, int | float | str) else given

    @model_validator(mode="after")
    def _sized(self) -> Self:
        wanted, other = ("level", "photons") if self.kind == "gaussian" else ("photons", "level")
        if getattr(self, wanted) is None or getattr(self, other) is not None:
            raise InputError(f"{self.kind} noise takes '{wanted}' and not '{other}'")
        if (self.photons or 0) > 1e15:
            raise InputError("give at most 1e15 photons", ("photons",))
        return self

    def added_to(self, clean: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        if self.photons is None:
            noise = generator.standard_normal(len(clean))
            return clean + (self.level or 0) * np.linalg.norm(clean) / np.linalg.norm(noise) * noise
        attenuation = self.attenuation or 2 / (np.abs(clean).max() or 1)
        counts = generator.poisson(self.photons * np.exp(-attenuation * clean))
        return -np.log(np.maximum(counts, 1) / self.photons) / attenuation
