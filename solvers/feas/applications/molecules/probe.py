"""The molecular probe of Censor and Reem (2014), Section 7."""

import itertools
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from feas.applications.molecules.structures import FIRST, Structure, read_structure
from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.linear import Linear
from feas.constraints.voronoi import Voronoi
from feas.doubt import Doubt
from feas.errors import InputError, suggestion
from feas.limits import require_memory
from feas.model import Model
from feas.problem import INSTANCE, Problem, generator_for
from feas.spec.fields import Count, Dimension, NonNegative, Positive, Text, files_of, one_of

Layout = Literal["two_sided", "random"]

_WATERS, _CARBONS = 16, 10
_PROBED_CARBON = (0.0, 0.0, 3.5)


def two_sided_sites() -> np.ndarray:
    """a_0 to a_25 of Section 7.2: three planes of a grid, with waters first."""
    steps = (-3.5, 0.0, 3.5)
    grid = [(x, y, z) for x, z, y in itertools.product((3.5, 0.0, -3.5), steps, steps)]
    return np.array(
        [site for site in grid if any(site) and site != _PROBED_CARBON] + [_PROBED_CARBON]
    )


def _structure(given: Any, info: ValidationInfo) -> Structure:
    choice = info.data.get("model") or 1, info.data.get("conformation") or FIRST
    if isinstance(given, Structure):
        if given.source[1:] == choice:
            return given
        given = given.source[0].absolute()
    return files_of(info).read(given, read_structure, *choice)


class MolecularProbe(Model):
    """A point of a water's weighted Voronoi cell within `rho` of it and of an alpha carbon.

    The sites are the paper's `two_sided` layout, a `random` one for each trial, or the waters and
    alpha carbons of a PDB or mmCIF `structure` (the `structures` extra). There, `water` is
    chain/residue or `all`, and the alpha carbon is the nearest one. The domain is a cube. Choose
    among a file's models by `model`, from 1, and among its alternative locations by `conformation`:
    a label, or `first`. `as_read` accepts a file that seems cut short.
    """

    type = "molecular_probe"

    rho: NonNegative
    layout: Annotated[Layout, one_of(Layout)] | None = None
    dim: Dimension = 3
    model: Count | None = None
    conformation: Text | None = None
    structure: (
        Annotated[Structure, PlainValidator(_structure, json_schema_input_type=str)] | None
    ) = None
    water: Text | None = None
    as_read: bool = False
    water_radius: Positive = 1.4
    carbon_radius: Positive = 1.87
    half_width: Positive = 4.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.structure and self.layout:
            raise InputError("give either 'layout' or 'structure'", ("layout",))
        if bool(self.structure) != bool(self.water):
            raise InputError(
                "'structure' and 'water' (such as A/1000, or all) go together; give both"
            )
        for key in () if self.structure else ("model", "conformation", "as_read"):
            if getattr(self, key):
                raise InputError(f"'{key}' says how to take a 'structure'; remove it", (key,))
        if self.dim != 3 and self.layout != "random":
            raise InputError("only the random layout has a dimension other than 3", ("dim",))
        if isinstance(self.start, np.ndarray) and self.start.shape not in ((), (self.dim,)):
            raise InputError(
                f"the start needs {self.dim} coordinates; give it that many", ("start",)
            )
        if self.carbon_radius < self.water_radius:
            raise InputError(
                "a carbon smaller than a water breaks (2.19); raise it", ("carbon_radius",)
            )
        if self.structure and not self._every_water() and self.water not in self.structure.waters:
            names = list(self.structure.waters)
            hint = suggestion(str(self.water), names).replace(
                ", ".join(sorted(names)), f"{names[0]} to {names[-1]}"
            )
            raise InputError(f"the structure has no water '{self.water}'; {hint}", ("water",))
        require_memory(1000.0 * self.dim, f"dimension {self.dim}")
        return self

    def _every_water(self) -> bool:
        return (self.water or "").lower() == "all"

    def notes(self) -> list[str]:
        if not self.structure or self.structure.models == 1:
            return []
        return [f"the structure has {self.structure.models} models; no. {self.model or 1} is used"]

    def own_doubts(self) -> list[Doubt]:
        if not (structure := self.structure):
            return []
        texts = []
        if structure.models > 1 and not self.model:
            texts.append(
                f"the structure has {structure.models} models, or parts that END divides, and only "
                "the first is used; choose one with 'model'"
            )
        if structure.lacks_end and not self.as_read:
            texts.append(
                "the structure has a HEADER and no END, so it may be cut short; accept it with "
                "'as_read: true'"
            )
        if not self.conformation and self._has_alternatives_in_reach(structure):
            texts.append(
                f"sites near water {self.water} have alternative locations, and the first of each "
                "is used; give 'conformation: first', or a label such as B"
            )
        return list(map(Doubt, texts))

    def _has_alternatives_in_reach(self, structure: Structure) -> bool:
        """A farther site neither cuts the probe about the water, nor is the nearest carbon."""
        if not len(structure.alternatives) or self.water not in structure.waters:
            return False
        center, carbons = structure.waters[self.water], list(structure.alpha_carbons.values())
        nearest_carbon = np.linalg.norm(carbons - center, axis=1).min()
        reach = max(2 * self.rho + self.carbon_radius - self.water_radius, nearest_carbon)
        return bool(np.linalg.norm(structure.alternatives - center, axis=1).min() <= reach)

    def varies_by_trial(self) -> bool:
        return self.layout == "random"

    def variants(self) -> list[dict[str, Any]]:
        if self.structure and self._every_water():
            return [{"water": name} for name in self.structure.waters]
        return [{}]

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        if self.structure:
            return self._in_structure(self.structure)
        sites = self._random_sites(seed, trial) if self.layout == "random" else two_sided_sites()
        return self._problem(np.zeros(self.dim), sites[:_WATERS], sites[_WATERS:], sites[-1])

    def _random_sites(self, seed: int, trial: int) -> np.ndarray:
        """Uniform in the cube; a carbon so near the water as to break (2.19) is drawn again."""
        generator, width = generator_for(seed, trial, INSTANCE), self.half_width
        for _ in range(1000):
            sites = generator.uniform(-width, width, (_WATERS + _CARBONS, self.dim))
            if self.dim == 3:
                sites[-1] = _PROBED_CARBON
            if (
                np.linalg.norm(sites[_WATERS:], axis=1).min()
                > self.carbon_radius - self.water_radius
            ):
                return sites
        raise InputError("the cube is too small for sites that satisfy (2.19)", ("half_width",))

    def _in_structure(self, structure: Structure) -> Problem:
        if self.water not in structure.waters:
            raise InputError("'water: all' is many problems; solve each of variants()", ("water",))
        center = structure.waters[self.water]
        others = [site for name, site in structure.waters.items() if name != self.water]
        carbons = np.array(list(structure.alpha_carbons.values()))
        distances = np.linalg.norm(carbons - center, axis=1)
        if distances.min() <= self.carbon_radius - self.water_radius:
            raise InputError(
                f"water {self.water} is so near an alpha carbon as to break (2.19)", ("water",)
            )
        return self._problem(
            center, np.reshape(others, (-1, 3)), carbons, carbons[distances.argmin()]
        )

    def _problem(
        self, center: np.ndarray, waters: np.ndarray, carbons: np.ndarray, probed: np.ndarray
    ) -> Problem:
        constraints: list[Constraint] = []
        if len(waters):
            distances = np.linalg.norm(waters - center, axis=1)
            if not distances.all():
                raise InputError("two waters coincide, which breaks (2.19); remove one", ("water",))
            normals = (waters - center) / distances[:, None]
            constraints.append(
                Linear(name="waters", matrix=normals, upper=normals @ center + distances / 2)
            )
        constraints += [
            Voronoi(
                name="alpha carbons",
                center=center,
                center_weight=self.water_radius,
                sites=carbons,
                weights=np.array(self.carbon_radius),
                separate=True,
            ),
            Ball(name="probe about the water", center=center, radius=self.rho),
            Ball(name="probe about the alpha carbon", center=probed, radius=self.rho),
        ]
        domain = Box(lower=center - self.half_width, upper=center + self.half_width)
        start = "random" if self.start is None and self.layout == "random" else self.start
        return Problem(constraints=constraints, domain=domain, start=start)
