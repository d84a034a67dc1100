"""From dose matrices stored by beamlet to the rows of the voxels that goals need."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from feas.limits import require_memory
from feas.readers.matrices import AnyMatrix

# Reading the file again for the whole dose needs room for it beside the kept rows. So where the
# voxels with no goal hold no more than this share of the entries, keeping them takes less memory.
_SMALL_REST = 0.25


def _kept_voxels(structures: Iterable[np.ndarray], lengths: np.ndarray) -> np.ndarray:
    """The largest structure first, so that it and all that overlap no other are runs of rows."""
    taken, parts = np.zeros(len(lengths), bool), []
    for voxels in sorted(structures, key=len, reverse=True):
        parts.append(voxels[~taken[voxels]])
        taken[voxels] = True
    rest = np.flatnonzero(~taken & (lengths > 0))
    if lengths[rest].sum(dtype=float) <= _SMALL_REST * lengths.sum(dtype=float):
        parts.append(rest)
    return np.concatenate(parts)


def gathered(
    beams: list[Any], structures: Mapping[str, np.ndarray], factor: float
) -> tuple[AnyMatrix, np.ndarray, dict[str, np.ndarray], bool]:
    """The structures' rows of matrices stored by columns, side by side and times the factor.

    Also the voxel of each row, the rows of each structure, and whether any dose was left out. The
    list is emptied. Values go first and columns after, each freeing its source, so that two whole
    copies never exist at once.
    """
    values = [beam.data for beam in beams]
    columns = [np.split(beam.indices, beam.indptr[1:-1]) for beam in beams]
    lengths = np.zeros(beams[0].shape[0], np.int32)
    beams.clear()
    for voxels in (each for beam in columns for each in beam):
        lengths[voxels] += 1
    kept = _kept_voxels(structures.values(), lengths)
    row_of = np.full(len(lengths), len(kept), np.int32)  # one row more takes what is left out
    row_of[kept] = np.arange(len(kept))
    starts = np.append(0, np.cumsum(lengths[kept], dtype=np.int64))
    is_partial = bool(starts[-1] < lengths.sum(dtype=np.int64))
    require_memory(12.0 * starts[-1], "the dose matrix")

    def scattered(entries: Iterable[Any], kind: type) -> np.ndarray:
        target, ends = np.empty(starts[-1] + 1, kind), starts.copy()
        for voxels, entry in zip((each for beam in columns for each in beam), entries, strict=True):
            places = ends[rows := row_of[voxels]]
            target[places], ends[rows] = entry, places + 1
            ends[-1] = starts[-1]
        return target[:-1]

    def column_values() -> Iterable[np.ndarray]:
        for beam in columns:
            cuts = np.cumsum([len(voxels) for voxels in beam[:-1]], dtype=int)
            yield from (
                np.multiply(part, factor, dtype=float) for part in np.split(values.pop(0), cuts)
            )

    width = sum(map(len, columns))
    matrix = scipy.sparse.csr_array((len(kept), width))
    index = np.int32 if starts[-1] < 2**31 else np.int64
    matrix.data = scattered(column_values(), np.float64)
    matrix.indices, matrix.indptr = scattered(range(width), index), starts.astype(index)
    rows = {name: row_of[voxels].astype(np.int64) for name, voxels in structures.items()}
    return matrix, kept, rows, is_partial
