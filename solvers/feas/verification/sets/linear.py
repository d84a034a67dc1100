"""Rows, affine subspaces and linear-fractional constraints."""

import numpy as np
import scipy.sparse

from feas.constraints.affine import Affine
from feas.constraints.fractional import LinearFractional
from feas.constraints.linear import RowConstraint
from feas.constraints.rounded_rows import RoundedRows
from feas.cuts.pool import Space
from feas.operators.external import is_matrix_free
from feas.spec.fields import spread
from feas.verification.intervals import Interval, maximum
from feas.verification.products import product
from feas.verification.rules import (
    OWN_PRODUCTS,
    CutQuery,
    ValidCut,
    closest,
    own_point_caveats,
    own_proof_caveats,
    own_values,
    valid_cut,
)
from feas.verification.written_rows import own_written_rows


def row_excess(products: Interval, lower: np.ndarray, upper: np.ndarray) -> Interval:
    return maximum(products - upper, lower - products)


@own_values.register
def _row_values(rows: RowConstraint, y: Interval) -> Interval:
    matrix, lower, upper = own_written_rows(rows, len(y))
    excesses = row_excess(product(matrix, y), lower, upper)
    return excesses.max() if is_matrix_free(matrix) else excesses


def _either_side(query: CutQuery, row: np.ndarray, lower: float, upper: float) -> ValidCut:
    normal, like = query.at.like(row), query.at.like
    return closest(query, [ValidCut(normal, like(upper)), ValidCut(-normal, like(-lower))])


@valid_cut.register
def _row_cut(rows: RowConstraint, query: CutQuery) -> ValidCut:
    matrix, lower, upper = own_written_rows(rows, len(query.at))
    if is_matrix_free(matrix):  # one constraint, whose cut weighs each row by its excess
        products = product(matrix, query.at).middle
        bounds = np.clip(products, lower, upper)
        weights = query.at.like(products - bounds)
        return ValidCut(product(matrix, weights, transposed=True), (weights * bounds).sum())
    row = scipy.sparse.csr_array(matrix[query.row : query.row + 1]).toarray()[0]
    return _either_side(query, row, lower[query.row], upper[query.row])


@own_point_caveats.register(RowConstraint)
@own_proof_caveats.register(RowConstraint)
def _row_caveats(rows: RowConstraint, space: Space | None = None) -> list[str]:
    if isinstance(rows, RoundedRows):
        return ["the verdict is about its matrix rounded to float32; the original was not kept"]
    return [OWN_PRODUCTS] * is_matrix_free(getattr(rows, "matrix", None))


@own_values.register
def _affine_value(affine: Affine, y: Interval) -> Interval:
    return abs(product(affine.matrix, y) - affine.equals).max()


@valid_cut.register
def _affine_cut(affine: Affine, query: CutQuery) -> ValidCut:
    lengths = np.linalg.norm(affine.matrix, axis=1)
    alignments = np.nan_to_num(abs(affine.matrix @ query.normal) / lengths)
    parallel = np.flatnonzero(alignments >= alignments.max() * (1 - 1e-13))
    equals = spread(affine.equals, len(lengths))
    row = parallel[abs(affine.matrix[parallel] @ query.at.middle - equals[parallel]).argmax()]
    return _either_side(query, affine.matrix[row], equals[row], equals[row])


def _denominator(ratio: LinearFractional, y: Interval) -> Interval:
    used = np.flatnonzero(spread(ratio.denominator, len(y)))
    terms = y[used] * spread(ratio.denominator, len(y))[used]
    return (terms.sum() if len(used) else y.like(0.0)) + ratio.denominator_offset


@own_values.register
def _ratio_value(ratio: LinearFractional, y: Interval) -> Interval:
    below = _denominator(ratio, y)
    quotient = ((y * ratio.numerator).sum() + ratio.numerator_offset) / below
    return (quotient - ratio.level).provided(below.lo > 0)


@valid_cut.register
def _ratio_cut(ratio: LinearFractional, query: CutQuery) -> ValidCut:
    """The inequality multiplied out, or else the side on which the denominator is positive."""
    like = query.at.like
    below, offset = like(spread(ratio.denominator, len(query.at))), like(ratio.denominator_offset)
    multiplied = ValidCut(
        ratio.numerator - below * ratio.level, offset * ratio.level - ratio.numerator_offset
    )
    is_violated = (multiplied.normal * query.at).sum().upper > multiplied.offset.lower
    return multiplied if is_violated else ValidCut(-below, offset)


@own_proof_caveats.register
def _ratio_caveats(ratio: LinearFractional, space: Space) -> list[str]:
    box = Interval(spread(space.lower, space.dim), spread(space.upper, space.dim))
    if _denominator(ratio, box).lo >= 0 or _denominator(ratio, box.exactly()).lo >= 0:
        return []
    return ["its set holds only points where the denominator is positive; others were not tried"]
