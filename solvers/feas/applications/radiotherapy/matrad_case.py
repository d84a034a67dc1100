"""A matRad file, taken as matRad's own optimizer takes it."""

import functools
from pathlib import Path

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.cases import Choices, fraction_note, shared
from feas.applications.radiotherapy.files.matrad import (
    Influence,
    Planning,
    read_influence,
    read_planning,
)
from feas.applications.radiotherapy.gathering import gathered
from feas.applications.radiotherapy.matrad_voxels import placed
from feas.doubt import Doubt
from feas.errors import InputError
from feas.readers.files import Files, naming

_CONSTANT_RBE = {"constRBE", "const_RBExD"}
_LINEAR = {*_CONSTANT_RBE, "", "none", "RBExD", "RBExDose"}  # settings that only scale the dose
_USUAL_RBE = 1.1  # matRad's own, where a plan asks for a constant RBE and gives none


class MatRadFile:
    def __init__(self, name: str, files: Files) -> None:
        self.name, self._files = name, files
        self.planning: Planning = files.read(name, read_planning)
        self.structures = list(self.planning.structures)

    def anatomy(self, choices: Choices) -> Anatomy:
        if choices.beams:
            raise InputError("'beams' chooses from a CORT folder; remove it", ("beams",))
        path = self._files.find(self.name)
        try:
            with naming(self.name):
                return shared(self._files, (path, choices), lambda: self._read(path, choices))
        except InputError as error:
            raise error.within("case") from None

    def _rbe(self, dij: Influence, given: float | None) -> tuple[float, str]:
        if given:
            return given, f"RBE: a constant {given:g} (the key 'rbe')"
        settings = self.planning.settings
        if "physicalDose" in settings or dij.has_variable_rbe:
            return 1.0, "RBE: none; doses are physical"
        if dij.rbe:
            return dij.rbe, f"RBE: a constant {dij.rbe:g} (dij.RBE)"
        if settings & _CONSTANT_RBE:
            rbe = self.planning.rbe or _USUAL_RBE
            return rbe, f"RBE: a constant {rbe:g} (the model in pln)"
        return 1.0, "RBE: none in the file, so doses are physical; the key 'rbe' sets one"

    def _doubts(self, dij: Influence, rbe: float) -> dict[str, Doubt]:
        doubts, settings = {}, self.planning.settings
        if "physicalDose" not in settings and (dij.has_variable_rbe or settings - _LINEAR):
            model = "a variable RBE" if dij.has_variable_rbe else "a biological model in pln"
            doubts["rbe"] = Doubt(
                f"{self.name} has {model}, which is not linear in the intensities, so goals are "
                f"held against the physical dose{f' times {rbe:g}' * (rbe != 1)}; give 'rbe' for "
                "a constant one, or 'rbe: 1'"
            )
        if dij.scenarios > 1:
            text = (
                f"{self.name} has {dij.scenarios} scenarios, and goals are held in the first "
                "alone; accept that with 'scenarios: first'"
            )
            doubts["scenarios"] = Doubt(text, "feasible")
        if dij.dose_grid and not dij.ct_grid:
            doubts["structure_grid"] = Doubt(
                f"{self.name} has a dose grid but no CT grid, so cst is taken to list voxels of "
                "the dose grid; save 'ct' too, or accept that with 'structure_grid: dose'"
            )
        if not self.planning.fractions:
            doubts["fractions"] = Doubt(
                f"{self.name} has no pln.numOfFractions, so one fraction must meet the goals "
                "within 'max_intensity'; give 'fractions'"
            )
        return doubts

    def _read(self, path: Path, choices: Choices) -> Anatomy:
        dij = read_influence(path)
        structures = placed(self.planning.structures, dij, choices)
        fractions = choices.fractions or self.planning.fractions
        source = "pln.numOfFractions" if fractions else "the file has no pln.numOfFractions"
        rbe, rbe_note = self._rbe(dij, choices.rbe)
        dose_note = fraction_note(fractions, "the key 'fractions'" if choices.fractions else source)
        notes = [
            dose_note,
            rbe_note,
            *structures.notes,
            *([f"scenarios: the first of {dij.scenarios}, alone"] if dij.scenarios > 1 else []),
        ]
        factor, beams, count = (fractions or 1) * rbe, [dij.matrix], dij.matrix.shape[0]
        dij.matrix = None
        matrix, kept, rows, is_partial = gathered(beams, structures.voxels, factor)
        return Anatomy(
            matrix,
            rows,
            first_index=1,
            voxel_volume=dij.dose_grid.voxel_volume if dij.dose_grid else None,
            grid=dij.dose_grid,
            kept=kept,
            voxel_count=count,
            dose_elsewhere=functools.partial(_matrad_dose, path, factor) if is_partial else None,
            empty=structures.empty,
            notes=notes,
            dose_note=dose_note,
            outside=structures.outside,
            doubts=self._doubts(dij, rbe),
        )


def _matrad_dose(path: Path, factor: float, intensities: np.ndarray) -> np.ndarray:
    with naming(path):
        return factor * (read_influence(path).matrix @ intensities)
