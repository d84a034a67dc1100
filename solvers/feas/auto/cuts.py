"""Collections of half-spaces that contain the sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.search import Search, Setting
from feas.cuts.cut import nonzeros_of


@dataclass(frozen=True)
class Cuts:
    """normals @ z <= offsets. A linear row is itself, times its sign; any other has sign 0."""

    indices: np.ndarray  # of their rows among all those of the problem
    signs: np.ndarray
    normals: Any
    offsets: np.ndarray
    safe_offsets: np.ndarray  # offsets for proofs; infinite for a cut that no proof may use
    points: np.ndarray  # where each nonlinear cut was taken, or a dict of hints for the verifier

    def lengths(self) -> np.ndarray:
        rows = np.repeat(np.arange(len(self)), np.diff(self.normals.indptr))
        return np.sqrt(np.bincount(rows, self.normals.data**2, len(self)))

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, chosen: np.ndarray) -> "Cuts":
        return Cuts(*(part[chosen] for part in vars(self).values()))

    def __add__(self, other: "Cuts") -> "Cuts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Cuts(
            *(
                np.concatenate(pair)
                if isinstance(pair[0], np.ndarray)
                else scipy.sparse.vstack(pair, "csr")
                for pair in pairs
            )
        )


def row_cuts(setting: Setting, indices: np.ndarray, signs: np.ndarray, rows: Any = None) -> Cuts:
    """Linear rows in rising order, at their upper bounds for sign 1 and their lower for -1."""
    rows = setting.rows(indices) if rows is None else rows
    parts = (rows.data * np.repeat(signs, np.diff(rows.indptr)), rows.indices, rows.indptr)
    offsets = np.where(signs > 0, setting.row_upper[indices], -setting.row_lower[indices])
    normals = scipy.sparse.csr_array(parts, shape=rows.shape)
    return Cuts(indices, signs, normals, offsets, offsets, np.full(len(indices), None))


def _nonlinear_cuts(setting: Setting, indices: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, Any]:
    """Values and sparse subgradients. Both are 0 where there is no finite cut."""
    values, sizes = np.zeros(len(indices)), np.zeros(len(indices) + 1, int)
    entries, columns = [np.zeros(0)], [np.zeros(0, int)]
    for place, index in enumerate(indices):
        value = setting.oracle.value(index, x)
        if value > 0:
            support, normal = nonzeros_of(setting.oracle.cut)
            if np.isfinite(value + normal @ normal):
                values[place], sizes[place + 1] = value, len(normal)
                entries.append(normal)
                columns.append(support)
    parts = np.concatenate(entries), np.concatenate(columns), np.cumsum(sizes)
    normals = scipy.sparse.csr_array(parts, shape=(len(indices), setting.dim))
    normals.sum_duplicates()
    normals.eliminate_zeros()
    return values, normals


def cuts_at(search: Search, indices: np.ndarray, x: np.ndarray) -> Cuts:
    """The cuts of violated constraints, given in rising order; the linear ones come first."""
    setting = search.setting
    linear, others = indices[setting.is_linear[indices]], indices[~setting.is_linear[indices]]
    rows = setting.rows(linear)
    middles = (
        np.maximum(setting.row_lower[linear], -1e300) / 2
        + np.minimum(setting.row_upper[linear], 1e300) / 2
    )
    cuts = row_cuts(setting, linear, np.where(rows @ x > middles, 1, -1), rows)
    if not len(others):
        return cuts
    values, normals = _nonlinear_cuts(setting, others, x)
    search.evaluations += len(others)
    offsets = normals @ x - values
    safe = np.where(np.diff(normals.indptr) > 0, offsets, np.inf)
    points = np.full(len(others), None)
    points.fill(x)
    return cuts + Cuts(others, np.zeros(len(others), int), normals, offsets, safe, points)
