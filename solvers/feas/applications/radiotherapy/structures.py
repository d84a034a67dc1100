"""Structures given by hand, as lists of the rows of a dose matrix."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationInfo

from feas.applications.radiotherapy.files.organs import read_organs
from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.options import reading_options
from feas.readers.text import format_of
from feas.spec.fields import files_of, index_list, vector


class Structures(dict[str, np.ndarray]):
    """Each one's voxels, as the user numbered them."""

    matlab_file: str | None = None  # one that any of them came from


def _file_of(given: Any) -> str | None:
    is_name = isinstance(given, str) and not re.fullmatch(r"[\d\s:.]*", given)
    if is_name or isinstance(given, Mapping | os.PathLike):
        return str(reading_options(given)["file"])
    return None


def _unmasked(given: Any, info: ValidationInfo, first: int) -> Any:
    """The voxels of a mask. Anything else is returned as it is."""
    is_logical, dose = getattr(given, "dtype", None) == np.bool_, info.data.get("dose")
    if dose is None or not (is_logical or _file_of(given)):
        return given
    values = np.atleast_1d(vector(given, info))
    has_repeats = len(np.unique(values)) < len(values)
    if not (is_logical or (has_repeats and np.isin(values, (0, 1)).all())):
        return values
    if len(values) != dose.shape[0]:
        raise InputError(
            f"it is a mask of {len(values):,} voxels, but the dose matrix has {dose.shape[0]:,}"
        )
    return np.flatnonzero(values) + first


def _voxels(name: str, given: Any, info: ValidationInfo) -> np.ndarray:
    first = info.data.get("first_index") or 0
    if first and isinstance(given, str) and (span := re.fullmatch(r" *(\d+) *: *(\d+) *", given)):
        given = f"{span[1]}:{int(span[2]) + 1}"  # with its end, as in MATLAB
    try:
        listed = index_list(_unmasked(given, info, first), info)
    except InputError as error:
        if "no numbers" in str(error):
            raise InputError("it has no voxels; list at least one, or remove it") from None
        raise InputError(str(error).replace("from 0", f"from {first}")) from None
    if len(voxels := np.unique(listed)) < len(listed):
        doubt(
            f"the {len(listed):,} entries of structure '{name}' are taken as the numbers of "
            f"{len(voxels):,} voxels, not as a mask, labels or weights; list each voxel once "
            "under 'structures'"
        )
    return voxels


def structures_by_hand(given: Any, info: ValidationInfo) -> Structures:
    if isinstance(given, Structures):
        return given
    listed = given if isinstance(given, Mapping) else files_of(info).read(given, read_organs)
    if not listed:
        raise InputError("name at least one structure, with its voxels")
    structures = Structures()
    for name, rows in listed.items():
        try:
            structures[str(name)] = _voxels(name, rows, info)
        except InputError as error:
            raise InputError(f"structure '{name}': {error}", (name,)) from None
        if (file := _file_of(rows)) and format_of(Path(file)) == ".mat":
            structures.matlab_file = file
    return structures


def rows_of(structures: Structures, first_index: int, count: int) -> dict[str, np.ndarray]:
    for name, numbers in structures.items():
        if numbers[0] < first_index:
            fault = "lists voxel 0, but 'first_index' is 1; if the voxels count from 0, remove it"
        elif numbers[-1] - first_index >= count:
            fault = (
                f"lists voxel {numbers[-1]}, but the dose matrix has only voxels {first_index} to "
                f"{count - 1 + first_index}"
            )
            if numbers[-1] == count:
                fault += "; if they count from 1, add 'first_index: 1'"
        else:
            continue
        raise InputError(f"structure '{name}' {fault}", ("structures",))
    return {name: numbers - first_index for name, numbers in structures.items()}
