"""Closing the open columns of a proof with the variable bounds that single rows imply.

Such a row, like a maximum dose over x >= 0, leans on finite bounds alone, so more weight on it
opens no other column.
"""

import numpy as np

from feas.auto.cuts import Cuts, row_cuts
from feas.auto.search import Setting
from feas.cuts.cut import GRADIENT, Cut, new_cut
from feas.cuts.pool import PoolData, evaluate
from feas.native import Floats, Integers, Struct, kernel
from feas.verification.farkas import column_sums, least_terms, open_columns

_FIRST_ROWS = 4  # for each variable; the other rows are read only if these leave one unbounded


class Implied(Struct):
    pool: PoolData
    cut: Cut
    origin: Floats
    lower: Floats
    upper: Floats
    tightness: Floats  # for each column, 1 / the least range that a row leaves it
    rows: Integers
    candidates: Integers
    count: int


@kernel
def _find_tightest(data: Implied, offsets: Floats, sign: float) -> None:
    """For each column, find the candidate row sign <a, x> <= offset that confines it most."""
    cut = data.cut
    for place in range(data.count):
        index = data.candidates[place]
        room = offsets[index]
        evaluate(data.pool, index, data.origin, cut)
        for k in range(cut.size):
            j, entry = cut.indices[k] if cut.is_sparse else k, sign * cut.normal[k]
            room -= entry * (data.lower[j] if entry > 0.0 else data.upper[j]) if entry else 0.0
        inverse = 1.0 / max(room, 1e-300)
        for k in range(cut.size if inverse > 0.0 else 0):
            j = cut.indices[k] if cut.is_sparse else k
            if abs(cut.normal[k]) * inverse > data.tightness[j]:
                data.tightness[j], data.rows[j] = abs(cut.normal[k]) * inverse, index


def bounding_rows(setting: Setting) -> Cuts:
    """For each variable with an infinite bound, a linear row that confines it tightly."""
    found, is_open = [], np.isinf(setting.lower) | np.isinf(setting.upper)
    for sign, offsets in ((1, setting.row_upper), (-1, -setting.row_lower)):
        rows = np.full(setting.dim, -1)
        data = Implied(
            pool=setting.pool.data, cut=new_cut(setting.pool.scratch, GRADIENT), rows=rows
        )
        data.assign(lower=setting.lower, upper=setting.upper)
        data.assign(origin=np.zeros(setting.dim), tightness=np.zeros(setting.dim))
        # The rows nearest the origin are likely the tightest, and spare a pass over the others.
        ranked = np.flatnonzero(offsets < np.inf)
        ranked = ranked[np.argsort((offsets * setting.inverse_norms)[ranked], kind="stable")]
        for candidates in np.split(ranked, [_FIRST_ROWS * setting.dim + 1000]):
            if (rows[is_open] < 0).any():
                data.assign(candidates=candidates, count=len(candidates))
                _find_tightest(data, offsets, float(sign))
        rows = np.unique(rows[is_open & (rows >= 0)])
        found.append(row_cuts(setting, rows, np.full(len(rows), sign)))
    return found[0] + found[1]


def covering(cuts: Cuts, y: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
    """The weight to add to each cut so that no column is open, chosen greedily."""
    normals = cuts.normals
    columns, heights = normals.indices, np.diff(normals.indptr)
    terms = least_terms(normals.data, lower[columns], upper[columns])
    room = cuts.safe_offsets - np.bincount(np.repeat(np.arange(len(y)), heights), terms, len(y))
    bounding = np.flatnonzero(np.isfinite(room) & (heights > 0))
    if not len(bounding):
        return None
    rows, room = normals[bounding], np.maximum(room[bounding], 1e-300)
    combined, sizes = column_sums(normals, y)
    margin = 1e-9 * sizes
    direction = np.where(upper == np.inf, 1.0, -1.0)
    needy = np.flatnonzero(open_columns(combined - margin, combined + margin, lower, upper))
    owners = np.repeat(np.arange(len(room)), np.diff(rows.indptr))
    reach, best = abs(rows.data) / room[owners], np.zeros(len(lower))
    tightest = np.zeros(len(lower), int)
    np.maximum.at(best, rows.indices, reach)
    if not best[needy].all():
        return None
    is_best, extra = reach == best[rows.indices], np.zeros(len(y))
    tightest[rows.indices[is_best]] = owners[is_best]
    for column in needy[np.argsort((direction * combined)[needy] / best[needy])]:
        if (lack := margin[column] - direction[column] * combined[column]) > 0:
            row = tightest[column]
            amount = lack * (1 + 1e-6) / (best[column] * room[row])
            span = slice(rows.indptr[row], rows.indptr[row + 1])
            combined[rows.indices[span]] += amount * rows.data[span]
            extra[bounding[row]] += amount
    return extra
