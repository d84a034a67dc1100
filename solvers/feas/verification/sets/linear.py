"""Rows, affine subspaces and linear-fractional constraints."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.affine import Affine
from feas.constraints.base import Constraint
from feas.constraints.fractional import LinearFractional
from feas.constraints.linear import Halfspace, Linear, RowConstraint
from feas.constraints.rounded_rows import RoundedRows
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import X, constant, unfolded
from feas.limits import MAX_TREE_ENTRIES
from feas.operators.external import is_matrix_free
from feas.spec.fields import spread
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.intervals import Interval, maximum
from feas.verification.own_numbers import (
    Numbers,
    row_numbers,
)
from feas.verification.products import product
from feas.verification.rules import (
    OWN_PRODUCTS,
    CutQuery,
    NoForm,
    SetRules,
    ValidCut,
    closest,
)
from feas.verification.written_rows import own_written_rows

_PARALLEL = 1e-13  # Rows whose cosines with a normal are this close differ by rounding alone.


def row_excess(products: Interval, lower: np.ndarray, upper: np.ndarray) -> Interval:
    return maximum(products - upper, lower - products)


def _either_side(query: CutQuery, row: np.ndarray, lower: float, upper: float) -> ValidCut:
    normal, like = query.at.like(row), query.at.like
    return closest(query, [ValidCut(normal, like(upper)), ValidCut(-normal, like(-lower))])


def _denominator(ratio: LinearFractional, y: Interval) -> Interval:
    used = np.flatnonzero(spread(ratio.denominator, len(y)))
    terms = y[used] * spread(ratio.denominator, len(y))[used]
    return (terms.sum() if len(used) else y.like(0.0)) + ratio.denominator_offset


class RowRules(SetRules[RowConstraint]):
    def written_rows(self, rows: RowConstraint, dim: int) -> tuple[Any, Any, Any]:
        """Give the matrix and its lower and upper bounds, as the user wrote them."""
        return rows.own_rows(dim)

    def value(self, rows: RowConstraint, y: Interval) -> Interval:
        matrix, lower, upper = own_written_rows(rows, len(y))
        excesses = row_excess(product(matrix, y), lower, upper)
        return excesses.max() if is_matrix_free(matrix) else excesses

    def cut(self, rows: RowConstraint, query: CutQuery) -> ValidCut:
        matrix, lower, upper = own_written_rows(rows, len(query.at))
        if is_matrix_free(matrix):  # one constraint, whose cut weighs each row by its excess
            products = product(matrix, query.at).middle
            bounds = np.clip(products, lower, upper)
            weights = query.at.like(products - bounds)
            return ValidCut(product(matrix, weights, transposed=True), (weights * bounds).sum())
        row = scipy.sparse.csr_array(matrix[query.row : query.row + 1]).toarray()[0]
        return _either_side(query, row, lower[query.row], upper[query.row])

    def form(self, rows: RowConstraint, form: Form, y: Terms, space: Space) -> None:
        if not rows.is_stored():
            raise NoForm
        matrix, lower, upper = own_written_rows(rows, len(y))
        form.between(form.product(matrix, y), lower, upper, np.arange(len(lower)))

    def numbers(self, rows: RowConstraint, space: Space) -> Numbers:
        return row_numbers(*own_written_rows(rows, space.dim))

    def proof_caveats(self, rows: RowConstraint, space: Space) -> list[str]:
        return self.point_caveats(rows)


class HalfspaceRules(RowRules, of=Halfspace):
    def rounding_size(self, domain: Halfspace, point: np.ndarray) -> float:
        return np.abs(domain.normal * point).sum()


class LinearRules(RowRules, of=Linear):
    def written_rows(self, rows: Any, dim: int) -> tuple[Any, Any, Any]:
        if rows.equals is None:
            return rows.matrix, rows.lower, rows.upper
        return rows.matrix, rows.equals, rows.equals

    def unrounded(self, rows: Any) -> Constraint:
        is_stored_single = rows.storage == "float32" and not is_matrix_free(rows.matrix)
        is_rounded = is_stored_single and rows.matrix.dtype != np.float32
        return rows.replace(storage="float64") if is_rounded else rows

    def point_caveats(self, rows: Any) -> list[str]:
        return [OWN_PRODUCTS] if is_matrix_free(rows.matrix) else []


class RoundedRowRules(LinearRules, of=RoundedRows):
    def point_caveats(self, rows: RowConstraint) -> list[str]:
        return ["the verdict is about its matrix rounded to float32; the original was not kept"]


class AffineRules(SetRules[Affine]):
    def value(self, affine: Affine, y: Interval) -> Interval:
        return abs(product(affine.matrix, y) - affine.equals).max()

    def cut(self, affine: Affine, query: CutQuery) -> ValidCut:
        lengths = np.linalg.norm(affine.matrix, axis=1)
        alignments = np.nan_to_num(abs(affine.matrix @ query.normal) / lengths)
        parallel = np.flatnonzero(alignments >= alignments.max() * (1 - _PARALLEL))
        equals = spread(affine.equals, len(lengths))
        row = parallel[abs(affine.matrix[parallel] @ query.at.middle - equals[parallel]).argmax()]
        return _either_side(query, affine.matrix[row], equals[row], equals[row])

    def formulas(self, affine: Affine, dim: int) -> FormulaRows | None:
        if affine.matrix.size > MAX_TREE_ENTRIES:
            return None
        products = (
            unfolded("sum", unfolded("multiply", constant(row), X)) for row in affine.matrix
        )
        equals = spread(affine.equals, len(affine.matrix))
        return replace(rows_of(products, dim), lower=equals, upper=equals)

    def form(self, affine: Affine, form: Form, y: Terms, space: Space) -> None:
        form.zero(form.product(affine.matrix, y) - affine.equals)

    def numbers(self, affine: Affine, space: Space) -> Numbers:
        equals = spread(affine.equals, len(affine.matrix))
        return row_numbers(affine.matrix, equals, equals)


class LinearFractionalRules(SetRules[LinearFractional]):
    def value(self, ratio: LinearFractional, y: Interval) -> Interval:
        below = _denominator(ratio, y)
        quotient = ((y * ratio.numerator).sum() + ratio.numerator_offset) / below
        return (quotient - ratio.level).provided(below.lo > 0)

    def cut(self, ratio: LinearFractional, query: CutQuery) -> ValidCut:
        """The inequality multiplied out, or else the side on which the denominator is positive."""
        like = query.at.like
        below, offset = (
            like(spread(ratio.denominator, len(query.at))),
            like(ratio.denominator_offset),
        )
        multiplied = ValidCut(
            ratio.numerator - below * ratio.level, offset * ratio.level - ratio.numerator_offset
        )
        is_violated = (multiplied.normal * query.at).sum().upper > multiplied.offset.lower
        return multiplied if is_violated else ValidCut(-below, offset)

    def form(self, ratio: LinearFractional, form: Form, y: Terms, space: Space) -> None:
        """A positive denominator is part of the set."""
        below = y.times(ratio.denominator).sum() + ratio.denominator_offset
        form.nonnegative(below)
        form.nonnegative(
            below.times(ratio.level) - y.times(ratio.numerator).sum() - ratio.numerator_offset
        )

    def numbers(self, ratio: LinearFractional, space: Space) -> Numbers:
        def over(y: np.ndarray, reach: np.ndarray, denominator: Any, offset: float) -> float:
            above = (np.abs(ratio.numerator) * reach).sum() + abs(ratio.numerator_offset)
            return float(above / ((denominator * y).sum() + offset))

        below = ratio.denominator, ratio.denominator_offset
        return Numbers(
            abs(ratio.level),
            lambda y, reach: over(y, reach, *below),
            gain=lambda reach: over(reach, reach, np.abs(below[0]), abs(below[1])),
        )

    def proof_caveats(self, ratio: LinearFractional, space: Space) -> list[str]:
        box = Interval(spread(space.lower, space.dim), spread(space.upper, space.dim))
        if _denominator(ratio, box).lo >= 0 or _denominator(ratio, box.exactly()).lo >= 0:
            return []
        return [
            "its set holds only points where the denominator is positive; others were not tried"
        ]
