"""Conic programs: matrix @ z + offset lies in a product of cones, for z = (x, auxiliaries)."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import scipy.sparse

from feas.verification.conic.terms import CONSTANT, Terms, as_terms, interleave, stack, variables

WEIGHT_ERROR = 1e-12  # relative; allowed to the exponents of a power cone
WHOLE = -1  # in place of a row: the cone serves the whole of its constraint


class Kind(IntEnum):
    """The curved ones are as in the family `cones`. Each linear entry is a cone of its own."""

    ZERO = 0
    NONNEGATIVE = 1
    SECOND_ORDER = 2
    ROTATED = 3
    SEMIDEFINITE = 4  # the lower triangle, row by row
    EXPONENTIAL = 5
    POWER = 6


def side_of_triangle(size: int) -> int:
    return math.isqrt(2 * size)


@dataclass(frozen=True)
class Program:
    """The true matrix and offset lie within `errors` and `offset_errors` of those given."""

    dim: int  # of x
    matrix: Any
    errors: Any
    offset: np.ndarray
    offset_errors: np.ndarray
    weights: np.ndarray  # for each entry: its exponent in a power cone, or 0
    kinds: np.ndarray  # from here on, one for each cone
    sizes: np.ndarray
    places: np.ndarray  # the constraint that it belongs to
    rows: np.ndarray  # and its row there

    @functools.cached_property
    def firsts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @functools.cached_property
    def positions(self) -> np.ndarray:
        """Each entry's place within its cone."""
        return np.arange(len(self.offset)) - self.per_entry(self.firsts)

    def per_entry(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.sizes)

    def per_cone(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        return combine.reduceat(values, self.firsts)

    def entries_of(self, kind: Kind) -> np.ndarray:
        return np.flatnonzero(self.per_entry(self.kinds == kind))

    def triangles(self) -> list[tuple[slice, int]]:
        """The entries and the side of each semidefinite cone."""
        chosen = self.kinds == Kind.SEMIDEFINITE
        pairs = zip(self.firsts[chosen].tolist(), self.sizes[chosen].tolist(), strict=True)
        return [(slice(first, first + size), side_of_triangle(size)) for first, size in pairs]

    def only(self, cones: np.ndarray) -> "Program":
        """Keep just the cones that are marked."""
        if cones.all():
            return self
        kept = np.flatnonzero(self.per_entry(cones))
        by_entry = (self.matrix, self.errors, self.offset, self.offset_errors, self.weights)
        by_cone = (self.kinds, self.sizes, self.places, self.rows)
        return Program(self.dim, *(each[kept] for each in by_entry), *(c[cones] for c in by_cone))


@dataclass(frozen=True)
class Piece:
    """Consecutive cones of one kind, from one constraint."""

    kind: Kind
    terms: Terms
    sizes: np.ndarray
    weights: np.ndarray
    place: int
    rows: np.ndarray


class Form:
    """A program as it is written down. Arguments are terms, or numbers that stand for constants."""

    def __init__(self, dim: int) -> None:
        self.dim = self.width = dim
        self.x = variables(np.arange(dim))
        self.place = 0  # of the constraint that is being written
        self.pieces: list[Piece] = []
        self.pivots: dict[int, list[list[int]]] = {}  # by place, those that it has chosen
        self.stated_pivots: Iterator[list[int]] | None = None  # or a certificate's, to follow

    def pivots_for(self, choose: Callable[[], np.ndarray]) -> np.ndarray | None:
        """The order of elimination of the next large matrix; None if a certificate states none.

        Multipliers fit only the factor of one order, which another library might not choose again.
        """
        if self.stated_pivots is not None:
            stated = next(self.stated_pivots, None)
            return None if stated is None else np.array(stated, int)
        self.pivots.setdefault(self.place, []).append((chosen := choose()).tolist())
        return chosen

    def auxiliaries(self, count: int) -> Terms:
        self.width += count
        return variables(np.arange(self.width - count, self.width))

    def require(
        self, kind: Kind, terms: Any, sizes: Any = None, weights: Any = 0.0, rows: Any = WHOLE
    ) -> None:
        """Add consecutive cones of these sizes, or all of one size; by default, a single cone."""
        terms = as_terms(terms)
        if not len(terms):
            return
        if np.ndim(sizes) == 0:
            size = sizes or len(terms)
            sizes = np.full(len(terms) // size, size)
        weights, rows = np.broadcast_to(weights, len(terms)), np.broadcast_to(rows, len(sizes))
        self.pieces.append(Piece(kind, terms, sizes, weights, self.place, rows))

    def zero(self, terms: Any, rows: Any = WHOLE) -> None:
        self.require(Kind.ZERO, terms, 1, rows=rows)

    def nonnegative(self, terms: Any, rows: Any = WHOLE) -> None:
        self.require(Kind.NONNEGATIVE, terms, 1, rows=rows)

    def between(self, terms: Terms, lower: Any, upper: Any, rows: Any = WHOLE) -> None:
        lower, upper, rows = (np.broadcast_to(each, len(terms)) for each in (lower, upper, rows))
        for add, sign, bound, chosen in (
            (self.zero, 1, lower, lower == upper),
            (self.nonnegative, 1, lower, (lower != upper) & (lower > -np.inf)),
            (self.nonnegative, -1, upper, (lower != upper) & (upper < np.inf)),
        ):
            if chosen.any():
                excess = (terms if chosen.all() else terms[chosen]) - bound[chosen]
                add(excess if sign > 0 else -excess, rows[chosen])

    def norm_at_most(self, terms: Terms, bound: Any) -> None:
        self.require(Kind.SECOND_ORDER, stack(bound, terms))

    def each(self, kind: Kind, *entries: Any) -> None:
        """Add a small cone for each place in these vectors."""
        self.require(kind, interleave(*entries), len(entries))

    def mean_at_least(self, first: Any, second: Any, bound: Any, weights: tuple[Any, Any]) -> None:
        """Entry by entry, the weighted geometric mean of two nonnegative terms is >= |bound|."""
        terms = interleave(first, second, bound)
        triples = np.zeros((len(terms) // 3, 3))
        triples[:, 0], triples[:, 1] = weights
        self.require(Kind.POWER, terms, 3, triples.ravel())

    def magnitudes(self, terms: Terms) -> Terms:
        """New variables that are at least |terms|."""
        bounds = self.auxiliaries(len(terms))
        self.nonnegative(stack(bounds - terms, bounds + terms))
        return bounds

    def named(self, terms: Terms) -> Terms:
        """New variables equal to the terms, which are then cheap to repeat."""
        names = self.auxiliaries(len(terms))
        self.zero(names - terms)
        return names

    def product(self, matrix: Any, terms: Terms, relative_error: float = 0.0) -> Terms:
        """matrix @ terms, through new variables where multiplying out would fill the program."""
        entries = scipy.sparse.coo_array(matrix)
        expanded = np.bincount(terms.rows, minlength=len(terms))[entries.col].sum()
        if expanded > 4 * (entries.nnz + len(terms.rows)) + 10_000:
            terms = self.named(terms)
        return terms.mapped(entries, relative_error)

    def program(self) -> Program:
        pieces = self.pieces
        terms = stack(*(piece.terms for piece in pieces)).merged()
        fixed = terms.columns == CONSTANT
        offset, offset_errors = np.zeros((2, len(terms)))
        offset[terms.rows[fixed]] = terms.values[fixed]
        offset_errors[terms.rows[fixed]] = terms.errors[fixed]

        def matrix_of(values: np.ndarray) -> Any:
            kept = ~fixed & (values != 0)
            starts = np.searchsorted(terms.rows[kept], np.arange(len(terms) + 1))
            parts = (values[kept], terms.columns[kept], starts)
            return scipy.sparse.csr_array(parts, shape=(len(terms), self.width))

        counts = [len(piece.sizes) for piece in pieces]
        return Program(
            self.dim,
            matrix_of(terms.values),
            matrix_of(terms.errors),
            offset,
            offset_errors,
            weights=np.concatenate([piece.weights for piece in pieces]),
            kinds=np.repeat([piece.kind for piece in pieces], counts),
            sizes=np.concatenate([piece.sizes for piece in pieces]),
            places=np.repeat([piece.place for piece in pieces], counts),
            rows=np.concatenate([piece.rows for piece in pieces]),
        )
