"""A CORT folder."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.cases import Choices, fraction_note, require_within, shared
from feas.applications.radiotherapy.files import cort
from feas.applications.radiotherapy.gathering import gathered
from feas.doubt import Doubt
from feas.errors import InputError
from feas.readers.files import Files, naming


def _cort_dose(paths: list[Path], factor: float, intensities: np.ndarray) -> np.ndarray:
    dose, first = np.zeros(()), 0
    for path in paths:
        with naming(path):
            beam = cort.read_beam(path)
            dose = dose + beam @ intensities[first : first + beam.shape[1]]
        first += beam.shape[1]
    return factor * dose


class CortFolder:
    def __init__(self, name: str, files: Files) -> None:
        self.name, self._files = name, files
        self._names = files.matching(name)
        self._beams, self._lists = cort.beam_files(self._names), cort.structure_files(self._names)
        for found, pattern in ((self._beams, "Gantry*_Couch*_D"), (self._lists, "*_VOILIST")):
            if not found:
                raise InputError(
                    f"{name} has no {pattern}.mat; 'case' is a CORT folder, or one matRad file"
                )
        self.structures = list(self._lists)

    def _chosen(self, wanted: tuple[tuple[float, ...], ...]) -> list[cort.Beam]:
        chosen: list[cort.Beam] = []
        for place, angles in enumerate(wanted):
            found = [beam for beam in self._beams if beam[: len(angles)] == angles]
            if not found:
                couch = f"{angles[1]:g}" if len(angles) > 1 else "*"
                message = (
                    f"{self.name} has no Gantry{angles[0]:g}_Couch{couch}_D.mat; its beams are "
                    + ", ".join(map(str, self._beams))
                )
            elif len(found) > 1:
                pairs = " or ".join(f"[{gantry:g}, {couch:g}]" for gantry, couch in found)
                message = f"several beams have this gantry angle; write {pairs}"
            elif found[0] in chosen:
                message = f"beam {found[0]} is listed twice; list each once"
            else:
                chosen.append(found[0])
                continue
            raise InputError(message, ("beams", place))
        return sorted(chosen)

    def anatomy(self, choices: Choices) -> Anatomy:
        files = self._files
        beams = self._chosen(choices.beams) if choices.beams else list(self._beams)
        try:
            paths = {beam: files.locate(self._beams[beam]) for beam in beams}
            voxels = {
                name: files.read(self._lists[name], cort.read_voxels) for name in choices.structures
            }
            texts = (name for name in self._names if Path(name).name.lower() == cort.GRID_FILE)
            grids = [files.read(name, cort.read_grid) for name in texts]
            key = (self.name, choices)
            return shared(files, key, lambda: self._read(paths, voxels, grids, choices))
        except InputError as error:
            raise error.within("case") from None

    def _read(
        self,
        paths: dict[cort.Beam, Path],
        voxels: dict[str, Any],
        grids: list[Any],
        choices: Choices,
    ) -> Anatomy:
        beams: list[Any] = []
        for beam, path in paths.items():
            with naming(self._beams[beam]):
                beams.append(cort.read_beam(path))
                if (count := beams[-1].shape[0]) != beams[0].shape[0]:
                    raise InputError(
                        f"it has {count} voxels, but the first beam {beams[0].shape[0]}"
                    )
        for name, listed in voxels.items():
            with naming(self._lists[name]):
                require_within(name, listed, count, "the dose matrix")
        grid = next((each for each in grids if each and each.size == count), None)
        unknown = (
            "CTVOXEL_INFO.txt does not describe it" if grids else "there is no CTVOXEL_INFO.txt"
        )
        widths = ", ".join(
            f"{beam} ({each.shape[1]})" for beam, each in zip(paths, beams, strict=True)
        )
        source = "the key 'fractions'" if choices.fractions else "CORT"
        dose_note = fraction_note(choices.fractions, source)
        notes = [
            f"beams, with their beamlets, in the order of the intensities: {widths}",
            dose_note,
            *([f"RBE: a constant {choices.rbe} (the key 'rbe')"] if choices.rbe else []),
            f"grid: {grid or f'{count:,} voxels, of unknown size as {unknown}'}; they count from 1",
            "overlaps: kept in every structure",
        ]
        lacking = [
            beam for beam in cort.beam_files(self._names, "BEAMINFO") if beam not in self._beams
        ]
        missing = (
            f"{self.name} has BEAMINFO but no dose matrix for {', '.join(map(str, lacking))}; "
            "add the Gantry*_D.mat files, or choose the 'beams'"
        )
        factor = (choices.fractions or 1) * (choices.rbe or 1.0)
        matrix, kept, rows, is_partial = gathered(beams, voxels, factor)
        elsewhere = functools.partial(_cort_dose, list(paths.values()), factor)
        return Anatomy(
            matrix,
            rows,
            first_index=1,
            voxel_volume=grid.voxel_volume if grid else None,
            grid=grid,
            kept=kept,
            voxel_count=count,
            dose_elsewhere=elsewhere if is_partial else None,
            empty={name: "has no voxels" for name, listed in voxels.items() if not len(listed)},
            notes=notes,
            dose_note=dose_note,
            doubts={"beams": Doubt(missing, "infeasible")} if lacking else {},
        )
