"""The files of a CORT case (Craft et al. 2014): one for each beam, and one for each structure."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from feas.applications.radiotherapy.files.treatment_cases import Grid, dose_columns, voxels_from_one
from feas.errors import InputError
from feas.readers.matlab.variables import open_matlab
from feas.readers.text import read_text
from feas.readers.trees import numeric_array

GRID_FILE = "ctvoxel_info.txt"

_ANGLE = r"([-+]?\d+(?:\.\d+)?)"
_BEAM_FILE = re.compile(rf"Gantry{_ANGLE}_Couch{_ANGLE}_(D|BEAMINFO)\.mat", re.IGNORECASE)
_STRUCTURE_FILE = re.compile(r"(.+)_VOILIST\.mat", re.IGNORECASE)


class Beam(NamedTuple):
    gantry: float
    couch: float

    def __str__(self) -> str:
        return f"[{self.gantry:g}, {self.couch:g}]" if self.couch else f"{self.gantry:g}"


def beam_files(names: Iterable[str], kind: str = "D") -> dict[Beam, str]:
    """In the order of the gantry's angle, and then of the couch's."""
    found: dict[Beam, str] = {}
    for name in names:
        base = Path(name).name
        if (match := _BEAM_FILE.fullmatch(base)) and match[3].upper() == kind:
            if (beam := Beam(float(match[1]), float(match[2]))) in found:
                raise InputError(f"{found[beam]} and {name} are the same beam; remove one")
            found[beam] = name
        elif kind == "D" and re.fullmatch(r"gantry.*_d\.mat", base.lower()):
            raise InputError(f"{name} is not named like Gantry52_Couch0_D.mat; rename it")
    return dict(sorted(found.items()))


def structure_files(names: Iterable[str]) -> dict[str, str]:
    matches = ((_STRUCTURE_FILE.fullmatch(Path(name).name), name) for name in names)
    return {match[1]: name for match, name in matches if match}


def _variable(path: Path, name: str, vector: bool) -> Any:
    with open_matlab(path) as tree:
        return numeric_array(tree, name if name in tree else None, vector)


def read_beam(path: Path) -> Any:
    return dose_columns(_variable(path, "D", vector=False), "D")


def read_voxels(path: Path) -> np.ndarray:
    return voxels_from_one(_variable(path, "v", vector=True))


def read_grid(path: Path) -> Grid | None:
    """From the lines `number of voxels ... = n` and `... voxel size ... = s`, each for x, y, z.

    Sizes with no unit are in cm if all are below 1, and else in mm.
    """
    counts, sizes, units = [], [], set()
    for line in (" ".join(each.split()) for each in read_text(path).lower().splitlines()):
        if not (match := re.fullmatch(r"(.*)=\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*(?:[cm]m)?\s*", line)):
            continue
        if "number of voxels" in match[1]:
            counts.append(int(float(match[2])))
        elif "voxel size" in match[1]:
            sizes.append(float(match[2]))
            units |= set(re.findall(r"(?<![a-z])[cm]m\b", line))
    if min(len(counts), len(sizes)) < 3 or len(units) > 1 or not all(counts[:3] + sizes[:3]):
        return None
    in_cm = "cm" in units if units else max(sizes[:3]) < 1
    steps = tuple(size * (10 if in_cm else 1) for size in sizes[:3])
    x, y, z = (step * np.arange(count) for step, count in zip(steps, counts, strict=False))
    return Grid(x, y, z, steps, is_unit_guessed=not units)
