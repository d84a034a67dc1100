"""What a CBF or SDPA file states, and the parts that the two formats share."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse


class Cone(NamedTuple):
    """`size` consecutive values from `first`, in the cone that CBF calls `kind`."""

    kind: str
    first: int
    size: int
    exponents: tuple[float, ...] = ()


class Affine(NamedTuple):
    """matrix @ x + offset."""

    matrix: Any
    offset: np.ndarray


@dataclass(frozen=True)
class ConicProgram:
    """Cones on x and on `rows`, and semidefinite `blocks` of the given `sides`.

    `blocks` gives each entry of each block, row by row.
    """

    variable_cones: list[Cone]
    rows: Affine
    row_cones: list[Cone]
    row_names: list[str]
    blocks: Affine
    sides: np.ndarray
    block_names: list[str]
    variable_names: list[str]
    cost: np.ndarray
    constant: float = 0.0
    maximize: bool = False
    states_sense: bool = True
    integers: int = 0
    has_sequels: bool = False


def block_matrix(
    sides: np.ndarray,
    width: int,
    places: np.ndarray,
    values: np.ndarray,
) -> Any:
    """A row for each entry of each block, from one triangle's (block, i, j, column)."""
    block, i, j, column = places
    firsts, off = np.concatenate([[0], np.cumsum(sides**2)]), i != j
    rows, mirrored = (firsts[block] + a * sides[block] + b for a, b in ((i, j), (j, i)))
    entries = (np.r_[values, values[off]], (np.r_[rows, mirrored[off]], np.r_[column, column[off]]))
    return scipy.sparse.csr_array(entries, shape=(firsts[-1], width))
