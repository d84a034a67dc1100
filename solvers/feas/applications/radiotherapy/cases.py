"""What matRad files and CORT folders have in common, as the source of an anatomy."""

import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.errors import InputError
from feas.readers.files import Files

_SHARED: weakref.WeakKeyDictionary[Files, dict[Hashable, Anatomy]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Choices:
    """How a case is to be taken. `structures` are those with goals."""

    structures: tuple[str, ...]
    fractions: int | None
    rbe: float | None
    by_priority: bool
    beams: tuple[tuple[float, ...], ...] | None


def shared(files: Files, key: Hashable, make: Callable[[], Anatomy]) -> Anatomy:
    """The cases of a sweep share one matrix."""
    known = _SHARED.setdefault(files, {})
    if key not in known:
        known[key] = make()
    return known[key]


def require_within(name: str, voxels: np.ndarray, count: int, whole: str) -> None:
    if len(voxels) and voxels[-1] >= count:
        raise InputError(
            f"structure '{name}' lists voxel {voxels[-1] + 1}, but {whole} has {count}"
        )


def fraction_note(fractions: float | None, source: str) -> str:
    if not fractions or fractions == 1:
        return f"doses: those of the matrix, as one fraction ({source})"
    return (
        f"doses: totals over {fractions:g} fractions ({source}); the intensities are those of one "
        "fraction"
    )
