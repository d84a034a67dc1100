"""Beamlet intensities whose dose meets a prescription. For research, not for treatment."""

import dataclasses
import functools
import os
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from feas.applications.radiotherapy import doubts, exhibits
from feas.applications.radiotherapy.anatomy import Anatomy, structure_named
from feas.applications.radiotherapy.cases import Choices
from feas.applications.radiotherapy.conflicts import contradictions, remarks
from feas.applications.radiotherapy.cort_case import CortFolder
from feas.applications.radiotherapy.goals import Goal
from feas.applications.radiotherapy.limits import Limits, Prescribed
from feas.applications.radiotherapy.matrad_case import MatRadFile
from feas.applications.radiotherapy.matrad_goals import goals_in
from feas.applications.radiotherapy.phantom import phantom_anatomy
from feas.applications.radiotherapy.plan import Part, Plan, is_equation, parts_of
from feas.applications.radiotherapy.structures import Structures, rows_of, structures_by_hand
from feas.constraints.box import Box
from feas.doubt import Doubt
from feas.errors import InputError
from feas.model import Model
from feas.presentation import Attributes, Findings, Picture, Presentation
from feas.problem import Problem, listing
from feas.spec.fields import Count, Matrix, Positive, Text, files_of, number, one_of, whole_number

Form = Literal["linear", "split"]
PhantomName = Literal["c_shape"]
Overlap = Literal["priority", "keep"]
OutsideGrid = Literal["ignore"]
Scenarios = Literal["first"]
StructureGrid = Literal["dose"]

_CASE_KEYS = ("beams", "fractions", "rbe", "overlap", "outside_grid", "scenarios", "structure_grid")
_NOTICE = "For research, not for treatment."


def _case(given: Any, info: ValidationInfo) -> MatRadFile | CortFolder | None:
    if given is None or isinstance(given, MatRadFile | CortFolder):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError("expected the name of a matRad file or of a CORT folder")
    files = files_of(info)
    return (CortFolder if files.is_many(given) else MatRadFile)(os.fspath(given), files)


def _beams(given: Any) -> tuple[tuple[float, ...], ...]:
    listed = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    beams = tuple(tuple(map(number, np.ravel(np.array(each, object)))) for each in listed)
    if not beams or not all(1 <= len(angles) <= 2 for angles in beams):
        raise InputError("list gantry angles, such as [0, 72], or pairs, such as [[58, -13]]")
    return beams


def _first_index(given: Any) -> int:
    if (first := whole_number(given)) not in (0, 1):
        raise InputError("give 0, as Python counts, or 1, as MATLAB does")
    return first


def _given(validate: Any) -> PlainValidator:
    return PlainValidator(validate, json_schema_input_type=Any)


class Radiotherapy(Model):
    """Intensities x >= 0 whose dose meets each structure's `prescription`. Research use only.

    Give a `case` (a matRad file or a CORT folder); or a `dose` matrix (voxels by beamlets) and
    `structures` (names with their rows from `first_index`, or a CSV file of structure, first_row
    and rows); or else `phantom: c_shape`. A structure's goals are a list such as [D95 >= 50,
    V20 <= 35%], or keys such as `max`, and are met with no tolerance. The `linear` form has a row
    for each voxel; the `split` form has a set of doses for each limit.
    """

    type = "radiotherapy"

    case: Annotated[MatRadFile | CortFolder, _given(_case)] | None = None
    beams: Annotated[tuple[tuple[float, ...], ...], _given(_beams)] | None = None
    fractions: Count | None = None
    rbe: Positive | None = None
    overlap: Annotated[Overlap, one_of(Overlap)] | None = None
    outside_grid: Annotated[OutsideGrid, one_of(OutsideGrid)] | None = None
    scenarios: Annotated[Scenarios, one_of(Scenarios)] | None = None
    structure_grid: Annotated[StructureGrid, one_of(StructureGrid)] | None = None
    dose: Matrix | None = None
    first_index: Annotated[int, _given(_first_index)] | None = None
    structures: Annotated[Structures, _given(structures_by_hand)] | None = None
    voxel_volume: Positive | None = None
    phantom: Annotated[PhantomName, one_of(PhantomName)] | None = None
    prescription: dict[Text, Prescribed] = {}
    form: Annotated[Form, one_of(Form)] = "linear"
    max_intensity: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sources = (self.case, self.dose, self.phantom)
        by_hand = self.structures is not None
        if sum(each is not None for each in sources) != 1 or by_hand == (self.dose is None):
            raise InputError("give a 'case'; or 'dose' and 'structures'; or 'phantom: c_shape'")
        for key in _CASE_KEYS if not self.case else ():
            if getattr(self, key) is not None:
                raise InputError(f"'{key}' says how to take a 'case'; remove it", (key,))
        if self.first_index is not None and not by_hand and self.first_index != bool(self.case):
            message = "'first_index' is for 'structures'; a 'case' always counts from 1"
            raise InputError(message, ("first_index",))
        if self.overlap == "priority" and isinstance(self.case, CortFolder):
            raise InputError("a CORT folder has no priorities; remove 'overlap'", ("overlap",))
        if not self._parts:
            raise InputError("these goals hold for any dose; add one", ("prescription",))
        return self

    @functools.cached_property
    def _asked(self) -> tuple[dict[str, list[Goal]], list[str]]:
        """Each structure's goals, under its own name; and what was left out of a file's."""
        if not self.prescription:
            goals, left_out = (
                goals_in(self.case.planning) if isinstance(self.case, MatRadFile) else ({}, [])
            )
            if goals:
                return goals, left_out
            reasons = (
                f"the file has no goals (left out: {'; '.join(left_out)}); " if left_out else ""
            )
            example = f"{{{self._names[0]}: [D95 >= 50, max <= 60]}}"
            message = f"{reasons}give a 'prescription', such as {example}; the structures are "
            raise InputError(message + ", ".join(self._names), ("prescription",))
        goals = {}
        for key, given in self.prescription.items():
            if (name := structure_named(key, self._names)) in goals:
                raise InputError(f"'{name}' is prescribed twice; join them", ("prescription", key))
            goals[name] = list(given.goals() if isinstance(given, Limits) else given)
        return goals, []

    @property
    def _names(self) -> list[str]:
        if self.case:
            return self.case.structures
        return list(phantom_anatomy().rows if self.structures is None else self.structures)

    @functools.cached_property
    def _anatomy(self) -> Anatomy:
        if self.case:
            # With the file's goals, pictures also show the structures whose goals are left out.
            planning = getattr(self.case, "planning", None)
            shown = planning.structures if planning and not self.prescription else {}
            names = [*self._asked[0], *(name for name, each in shown.items() if each.objectives)]
            taken = (self.fractions, self.rbe, self.overlap != "keep", self.beams)
            anatomy = self.case.anatomy(Choices(tuple(dict.fromkeys(names)), *taken))
        elif self.structures is not None and self.dose is not None:
            first = self.first_index or 0
            anatomy = Anatomy(self.dose, rows_of(self.structures, first, self.dose.shape[0]), first)
        else:
            anatomy = phantom_anatomy()
        return dataclasses.replace(anatomy, voxel_volume=self.voxel_volume or anatomy.voxel_volume)

    @functools.cached_property
    def _goals(self) -> dict[str, list[Goal]]:
        """A file's goals on an empty structure are left out, as matRad leaves them."""
        asked, empty = self._asked[0], self._anatomy.empty
        goals = {name: listed for name, listed in asked.items() if name not in empty}
        for name in asked.keys() - goals.keys() if self.prescription or not goals else ():
            raise InputError(f"structure '{name}' {empty[name]}", ("prescription", name))
        return goals

    @functools.cached_property
    def _parts(self) -> list[Part]:
        parts: list[Part] = []
        keys = list(self.prescription) or list(self._goals)
        for key, (name, goals) in zip(keys, self._goals.items(), strict=True):
            by_keys = isinstance(self.prescription.get(key), Limits)
            try:
                parts += parts_of(name, goals, self._anatomy, by_keys, self.form == "linear")
            except InputError as error:
                raise InputError(f"{name}: {error}", ("prescription", key)) from None
        return parts

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        return self._plan

    @functools.cached_property
    def _plan(self) -> Plan:
        return Plan(
            constraints=[part.constraint for part in self._parts],
            domain=Box.model_validate({"lower": 0.0, "upper": self.max_intensity or np.inf}),
            start=self.start,
            first_index=self._anatomy.first_index,
        )

    def notes(self) -> list[str]:
        return list(self._notes)

    @functools.cached_property
    def _notes(self) -> list[str]:
        notes = list(self._anatomy.notes)
        if not self.prescription:
            taken = (
                f"{name} [{', '.join(map(str, goals))}]" for name, goals in self._goals.items()
            )
            notes.append(f"goals, from the file, with penalties as limits: {'; '.join(taken)}")
        if equal := [part.structure for part in self._parts if is_equation(part.constraint)]:
            notes.append(f"equal limits, held only to stop.tolerance: {listing(equal)}")
        stated = ((name, goal) for name, goals in self._goals.items() for goal in goals)
        return [*notes, *contradictions(stated, self._anatomy)]

    def own_doubts(self) -> list[Doubt]:
        anatomy, goals = self._anatomy, self._goals
        settled = {key for key in _CASE_KEYS if getattr(self, key) is not None}
        if not self.max_intensity:  # then the intensities make up for any factor
            settled.add("fractions")
        found = [each for key, each in anatomy.doubts.items() if key not in settled]
        if not self.outside_grid:
            found += doubts.outside_grid(anatomy, goals)
        if not self.voxel_volume:
            found += doubts.guessed_volume(anatomy, goals)
        if not self.prescription:
            found += doubts.of_files_goals(anatomy, *self._asked)
        elif isinstance(self.case, MatRadFile):
            found += doubts.namesakes(self._names, goals)
        if self.structures and self.structures.matlab_file and self.first_index is None:
            text = (
                f"the voxels in {self.structures.matlab_file} are taken to count from 0, but "
                "MATLAB counts from 1; add 'first_index: 1', or 'first_index: 0' if that is right"
            )
            found.append(Doubt(text))
        return found

    def remarks_on_conflict(
        self, problem: Problem, members: list[tuple[int, int, int]]
    ) -> list[str]:
        return remarks(self._parts, self._anatomy, members)

    def _arrays(self, point: np.ndarray) -> dict[str, np.ndarray]:
        dose = self._anatomy.whole_dose(point) if self.case else self._anatomy.dose(point)
        if not (self.case and (grid := self._anatomy.grid)):
            return {"intensities": point, "dose": dose}
        axes = {"grid_x": grid.x, "grid_y": grid.y, "grid_z": grid.z}
        return {"intensities": point, "dose": dose.reshape(grid.shape, order="F"), **axes}

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        anatomy, dose = self._anatomy, self._anatomy.dose(point)
        pictures: list[Picture] = [exhibits.histogram(anatomy, dose, self.notes())]
        if anatomy.grid:
            pictures.append(exhibits.dose_slice(self._goals, anatomy, anatomy.grid, point))
        outcomes = exhibits.outcomes(self._goals, anatomy, dose)
        return Presentation(
            self._arrays(point),
            Attributes(notes=" ".join([_NOTICE, *(f"{note}." for note in self._notes)])),
            Findings(goals=outcomes, dose_note=anatomy.dose_note),
            pictures,
        )
