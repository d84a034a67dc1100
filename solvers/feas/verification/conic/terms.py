"""Vectors of affine functions, whose coefficients carry bounds on their rounding errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.verification.exact import EPSILON, UNDERFLOW

CONSTANT = -1  # the column of a constant term


def _is_short(values: np.ndarray) -> np.ndarray:
    """Mark the multiples of 2^-10 below 2^15, whose products and sums are exact."""
    scaled = values * 1024
    return (scaled == np.rint(scaled)) & (abs(scaled) < 2**25)


def _is_power_of_two(values: np.ndarray) -> np.ndarray:
    return abs(np.frexp(values)[0]) == 0.5


def _runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """range(start, start + length) for each pair, joined."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


@dataclass(frozen=True)
class Terms:
    """Entry i is the sum of values * z[columns] over the terms whose row is i.

    Each true coefficient lies within `errors` of its value. An error of 0 means that no rounding
    has happened, which lets a proof rely on exact cancellation.
    """

    size: int
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    __array_ufunc__ = None  # so that `array - terms` comes here

    def __len__(self) -> int:
        return self.size

    def spread(self, size: int) -> "Terms":
        """One entry, repeated; or a vector that has this size already."""
        return self if self.size == size else self[np.zeros(size, int)]

    def _kept(self, kept: np.ndarray, rows: np.ndarray, size: int) -> "Terms":
        return Terms(size, rows, self.columns[kept], self.values[kept], self.errors[kept])

    def __getitem__(self, chosen: Any) -> "Terms":
        chosen = np.atleast_1d(np.arange(self.size)[chosen])
        counts = np.bincount(self.rows, minlength=self.size)
        runs = _runs((np.cumsum(counts) - counts)[chosen], counts[chosen])
        rows = np.repeat(np.arange(len(chosen)), counts[chosen])
        return self._kept(np.argsort(self.rows, kind="stable")[runs], rows, len(chosen))

    def summed_into(self, groups: np.ndarray, size: int) -> "Terms":
        """Each entry is added to the entry of the result that `groups` names."""
        return Terms(size, groups[self.rows], self.columns, self.values, self.errors)

    def sum(self) -> "Terms":
        return self.summed_into(np.zeros(self.size, int), 1)

    def __neg__(self) -> "Terms":
        return Terms(self.size, self.rows, self.columns, -self.values, self.errors)

    def __add__(self, other: Any) -> "Terms":
        parts = alike(self, other)
        return _joined(parts, [part.rows for part in parts], len(parts[0]))

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Terms":
        return self + -other

    def __rsub__(self, other: Any) -> "Terms":
        return -self + other

    def times(self, factors: Any, errors: Any = 0.0) -> "Terms":
        """Multiply entry by entry, by factors that are known to within `errors`."""
        own = self.spread(np.size(factors)) if np.size(factors) > 1 else self
        factors, errors = (
            np.broadcast_to(np.asarray(each, float), own.size)[own.rows]
            for each in (factors, errors)
        )
        products = own.values * factors
        exact = _is_power_of_two(factors) | _is_power_of_two(own.values)
        exact |= _is_short(factors) & _is_short(own.values)
        exact &= (abs(products) > UNDERFLOW) & (errors == 0) & (own.errors == 0)
        bounds = abs(factors) * own.errors + errors * (abs(own.values) + own.errors)
        bounds = (bounds + EPSILON * abs(products)) * (1 + 4 * EPSILON) + UNDERFLOW
        product = Terms(own.size, own.rows, own.columns, products, np.where(exact, 0.0, bounds))
        kept = (factors != 0) | (errors != 0)
        return product if kept.all() else product._kept(kept, own.rows[kept], own.size)

    def over(self, divisors: Any) -> "Terms":
        factors = 1 / np.asarray(divisors, float)
        rounded = EPSILON * abs(factors) + UNDERFLOW
        return self.times(factors, np.where(_is_power_of_two(divisors), 0.0, rounded))

    def mapped(self, matrix: Any, relative_error: float = 0.0) -> "Terms":
        """matrix @ self."""
        entries = scipy.sparse.coo_array(matrix, dtype=float)
        errors = relative_error * abs(entries.data) + UNDERFLOW if relative_error else 0.0
        return (
            self[entries.col].times(entries.data, errors).summed_into(entries.row, matrix.shape[0])
        )

    def merged(self) -> "Terms":
        """Add up like terms, leaving one for each row and column, in rising order."""
        if not len(self.rows):
            return self
        keys = self.rows.astype(np.int64) * (self.columns.max() + 2) + self.columns
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-2))
        own = self._kept(order, self.rows[order], self.size)
        if len(starts) == len(order):
            return own
        counts = np.diff(starts, append=len(order))
        values, sizes, errors = (
            np.add.reduceat(each, starts) for each in (own.values, abs(own.values), own.errors)
        )
        exact = np.logical_and.reduceat(_is_short(own.values), starts) & (counts < 2**27)
        exact |= (counts == 1) | ((counts == 2) & (values == 0))
        errors = errors * (1 + counts * EPSILON)
        errors += np.where(exact, 0.0, counts * EPSILON * sizes + UNDERFLOW)
        kept = (values != 0) | (errors != 0)
        first = starts[kept]
        return Terms(self.size, own.rows[first], own.columns[first], values[kept], errors[kept])


def constant(values: Any, errors: Any = 0.0) -> Terms:
    values = np.atleast_1d(np.asarray(values, float))
    errors = np.broadcast_to(errors, values.shape)
    rows = np.flatnonzero((values != 0) | (errors != 0))
    return Terms(len(values), rows, np.full(len(rows), CONSTANT), values[rows], errors[rows])


def variables(columns: np.ndarray) -> Terms:
    size = len(columns)
    return Terms(size, np.arange(size), columns, np.ones(size), np.zeros(size))


def as_terms(given: Any) -> Terms:
    return given if isinstance(given, Terms) else constant(given)


def alike(*given: Any) -> list[Terms]:
    """Terms, numbers or vectors, as terms of one size."""
    parts = list(map(as_terms, given))
    (size,) = np.broadcast_shapes(*((len(part),) for part in parts))
    return [part.spread(size) for part in parts]


def _joined(parts: list[Terms], rows: list[np.ndarray], size: int) -> Terms:
    fields = zip(*((part.columns, part.values, part.errors) for part in parts), strict=True)
    return Terms(size, np.concatenate(rows), *map(np.concatenate, fields))


def stack(*given: Any) -> Terms:
    parts = list(map(as_terms, given))
    firsts = np.cumsum([0, *map(len, parts)])
    rows = [part.rows + first for part, first in zip(parts, firsts, strict=False)]
    return _joined(parts, rows, int(firsts[-1]))


def interleave(*given: Any) -> Terms:
    """The first entry of each, then the second of each, and so on."""
    parts = alike(*given)
    rows = [part.rows * len(parts) + place for place, part in enumerate(parts)]
    return _joined(parts, rows, len(parts) * len(parts[0]))
