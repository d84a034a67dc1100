"""The numbers that a constraint's value is measured against, in the units of that value."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.constraints.base import Constraint
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.operators.external import as_operator, is_matrix_free
from feas.operators.matrices import row_sums
from feas.spec.fields import spread
from feas.verification.intervals import Interval

_PROBES = 4  # one alone may fall near the edge of the set
_NOISE = 1e-15  # a bound this small beside the other bounds and beside 1 is a rounded 0


@dataclass(frozen=True)
class Numbers:
    """Sizes for each part of a constraint: its rows or entries, or else the whole of it.

    The functions take the constraint's own argument y, and `reach`, the sizes of y's entries
    before the terms of a `map` cancel.
    """

    stated: Any  # the bound, radius or level; 0 where there is none
    terms: Callable[[np.ndarray, np.ndarray], Any] = lambda y, reach: 0.0  # of the value, at y
    gain: Callable[[np.ndarray], Any] | None = None  # `terms` at a typical y, if they depend on y
    excess: Callable[[np.ndarray], Any] | None = None  # the value, if the parts are not its rows
    part: str = "row"
    is_unitless: bool = False  # it has no coefficients either, so only a point gives it a scale


def image_reach(matrix: Any, reach: np.ndarray) -> np.ndarray:
    """|matrix| @ reach. An operator has no entries, so the larger of two products stands in."""
    if not is_matrix_free(matrix):
        return row_sums(matrix, 1, reach)
    multiply, signs = as_operator(matrix).multiply, np.random.default_rng(0).normal(size=len(reach))
    largest = max(np.abs(multiply(each)).max() for each in (reach, reach * np.sign(signs)))
    return np.full(matrix.shape[0], largest)


def _largest(values: Any) -> float:
    return float(np.abs(values).max())


def _largest_reach(y: np.ndarray, reach: np.ndarray) -> float:
    return float(reach.max())


def least_bounds(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The smaller of each pair of bounds, leaving out those that are 0 or infinite."""
    sizes = np.abs([lower, upper])
    sizes[np.isinf(sizes)] = 0.0
    sizes[sizes <= _NOISE * min(1.0, sizes.max())] = np.inf
    least = sizes.min(axis=0)
    return np.where(least < np.inf, least, 0.0)


def probed_numbers(
    constraint: Constraint, space: Space, value: Callable[[Interval], Interval]
) -> Numbers:
    """Measure a set that is known only by its code, from its slope and some of its values."""
    oracle = Oracle(Pool([packed := constraint.pack_own(space)], space.dim), SUBGRADIENT)

    def sizes_at(y: np.ndarray) -> np.ndarray:
        if ((space.lower <= y) & (y <= space.upper)).all():
            with contextlib.suppress(Exception):  # it need not be defined where no solver went
                return np.nan_to_num(np.abs(value(Interval(y)).middle)).ravel()
        return np.zeros(packed.rows)

    def terms(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
        slopes = (oracle(row, y)[1] for row in range(packed.rows))
        return np.array([np.inf if each is None else np.abs(each) @ reach for each in slopes])

    def gain(reach: np.ndarray) -> np.ndarray:
        probes = np.random.default_rng(0).normal(size=(_PROBES, space.dim)) * reach
        return np.max([sizes_at(each) for each in probes.clip(space.lower, space.upper)], axis=0)

    return Numbers(sizes_at(np.zeros(space.dim)), terms, gain)


def row_numbers(matrix: Any, lower: np.ndarray, upper: np.ndarray) -> Numbers:
    stated = least_bounds(lower, upper)
    if is_matrix_free(matrix):  # its rows are one constraint
        return Numbers(stated.max(), lambda y, reach: image_reach(matrix, reach).max())
    return Numbers(
        stated,
        lambda y, reach: image_reach(matrix, reach),
        excess=lambda y: np.maximum((image := matrix @ y) - upper, lower - image),
    )


def entry_numbers(lower: np.ndarray, upper: np.ndarray) -> Numbers:
    """Measure each entry against its own bounds."""
    return Numbers(
        least_bounds(lower, upper),
        lambda y, reach: reach,
        excess=lambda y: np.maximum(y - upper, lower - y),
        part="entry",
    )


def level_numbers(level: Any, center: Any = 0.0) -> Numbers:
    """Measure a value that is a size less a level. At a level of 0 the set is its center."""
    return Numbers(abs(level)) if level else Numbers(_largest(center), _largest_reach)


def cone_numbers(apex: Any = 0.0) -> Numbers:
    """Measure a set that looks the same at every scale about its apex."""
    size = _largest(apex)
    return Numbers(size, _largest_reach, is_unitless=not size)


def block_numbers(matrix: Any, offset: np.ndarray, firsts: np.ndarray) -> Numbers:
    """Measure each block of matrix @ y + offset, which begin at `firsts`, by its largest entry."""

    def by_block(sizes: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(sizes, firsts[:-1])

    stated = by_block(np.abs(spread(offset, firsts[-1])))
    return Numbers(stated, lambda y, reach: by_block(image_reach(matrix, reach)))


def diagonal_numbers(matrix: Any, offset: np.ndarray, sides: np.ndarray) -> Numbers:
    """Measure each row of the semidefinite blocks in matrix @ y + offset by its diagonal entry.

    A block is scaled to a unit diagonal, as a covariance is to its correlations. Its most negative
    eigenvalue is then shared among the rows by the squares of its eigenvector.
    """
    firsts = np.cumsum([0, *sides**2])
    diagonals = [
        first + np.arange(side) * (side + 1) for first, side in zip(firsts, sides, strict=False)
    ]
    diagonal = np.concatenate(diagonals)

    def excess(y: np.ndarray) -> np.ndarray:
        entries, shares = matrix @ y + offset, []
        for first, places in zip(firsts, diagonals, strict=False):
            block = entries[first : first + len(places) ** 2].reshape(len(places), -1)
            sizes = np.maximum(abs(entries[places]), abs(offset[places]))
            roots = np.sqrt(np.where(sizes > 0, sizes, sizes.max() or 1.0))
            scaled = np.nan_to_num((block + block.T) / 2 / np.outer(roots, roots))
            values, vectors = np.linalg.eigh(scaled)
            shares.append(-values[0] * vectors[:, 0] ** 2 * sizes)
        return np.concatenate(shares)

    def terms(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
        return image_reach(matrix[diagonal], reach)

    return Numbers(abs(offset[diagonal]), terms, excess=excess, part="diagonal entry")
