"""Bounds that cross, stated so that every solver can prove that no point meets them."""

import sys
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from feas.constraints.linear import Linear

NamedBounds = tuple[Sequence[str], np.ndarray, np.ndarray]


def uncrossed(
    rows: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and their bounds. A row whose bounds cross comes twice, with one each time."""
    if not (crossed := lower > upper).any():
        return rows, lower, upper
    return (
        np.r_[rows, rows[crossed]],
        np.r_[lower, np.full(crossed.sum(), -np.inf)],
        np.r_[np.where(crossed, np.inf, upper), upper[crossed]],
    )


def crossed_bounds(variables: NamedBounds, rows: NamedBounds) -> list[Linear]:
    """Subtracting one bound from the other leaves 0 >= lower - upper, which every solver sees."""
    gaps = {
        f"{lower[at]:.15g} <= {names[at]} <= {upper[at]:.15g}": float(lower[at]) - float(upper[at])
        for names, lower, upper in (variables, rows)
        for at in np.flatnonzero(lower > upper).tolist()
    }
    if not gaps:
        return []
    nothing = scipy.sparse.csr_array((len(gaps), len(variables[0])))
    lower = np.minimum(list(gaps.values()), sys.float_info.max)
    return [Linear(name="crossed bounds", matrix=nothing, lower=lower, row_names=list(gaps))]
