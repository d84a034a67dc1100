"""Ellipsoids and quadratics. Their definiteness is proved here, whatever the solver found.

A computed factor is rounded, so a conic form uses it only as a proved bound.
"""

from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import X, constant, unfolded, variable
from feas.limits import MAX_FACTORED_SIZE, MAX_TREE_ENTRIES
from feas.verification.claims import Refuted
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms, stack
from feas.verification.eigenvalues import norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW, exact_dot
from feas.verification.functions import norm, sqrt
from feas.verification.intervals import Interval, maximum
from feas.verification.own_numbers import Numbers, image_reach
from feas.verification.products import product
from feas.verification.rules import CutQuery, NoForm, SetRules, ValidCut, remembered

_MOST_EXACT_SIDE = 40  # Elimination in fractions on a larger matrix takes too long.
_LEAST_PIVOT = 1e-8  # With a diagonal of about 1, a smaller pivot counts as a loss of rank.


def _twice_symmetric_product(matrix: np.ndarray, y: Interval) -> Interval:
    return product(matrix, y) + product(matrix, y, transposed=True)


def _whitening(matrix: np.ndarray) -> tuple[np.ndarray, float] | None:
    """W, and a λ > 0 with WᵀMW ⪰ λI by Gershgorin's discs. This proves M positive definite."""
    try:
        factor = np.linalg.cholesky(matrix / 2 + matrix.T / 2)
    except np.linalg.LinAlgError:
        return None
    unit = np.eye(len(matrix))
    inverse = scipy.linalg.solve_triangular(factor, unit, lower=True).T
    start = Interval(inverse)
    for whitening in (start, start.exactly()) if len(matrix) <= _MOST_EXACT_SIDE else (start,):
        defect = abs(product(inverse, product(matrix, whitening), transposed=True) - unit)
        least = float((1 - maximum(defect.sum(0), defect.sum(1)).max()).lower)
        if least > 0.99:
            break
    return (inverse, least) if least > 0 else None


@remembered
def _ellipsoid_whitening(ellipsoid: Ellipsoid) -> tuple[np.ndarray, float]:
    if ellipsoid.matrix is None or (found := _whitening(ellipsoid.matrix)) is None:
        raise Refuted("an ellipsoid's matrix is too near to singular to be proved definite")
    return found


def _is_diagonally_dominant(matrix: scipy.sparse.csr_array) -> bool:
    """Whether the symmetric part is, as shown by each row and its column together."""
    sizes, diagonal = scipy.sparse.hstack([abs(matrix), abs(matrix.T)], "csr"), matrix.diagonal()
    spare = 4 * Interval(diagonal) - product(sizes, Interval(np.ones(sizes.shape[1])))
    return bool((spare.hi >= 0).all()) and all(
        exact_dot(entries := sizes.data[slice(*sizes.indptr[row : row + 2])], [1.0] * len(entries))
        <= 4 * Fraction(diagonal[row])
        for row in np.flatnonzero(spare.lo < 0)
    )


def _is_exactly_semidefinite(matrix: np.ndarray) -> bool:
    """Whether the symmetric part is, as shown by elimination in fractions."""
    rest = Interval(matrix).exactly().lo
    rest = rest + rest.T
    while len(rest):
        pivot, row = rest[0, 0], rest[0, 1:]
        if pivot < 0 or (pivot == 0 and row.any()):
            return False
        rest = rest[1:, 1:] - np.outer(row, row) / pivot if pivot else rest[1:, 1:]
    return True


@remembered
def _is_proved_semidefinite(quadratic: Quadratic) -> bool:
    matrix = scipy.sparse.csr_array(quadratic.matrix, dtype=float)
    if _is_diagonally_dominant(matrix):
        return True
    used = np.union1d(*matrix.nonzero())
    if len(used) > MAX_FACTORED_SIZE:
        return False
    dense = matrix[used][:, used].toarray()
    return _whitening(dense) is not None or (
        len(used) <= _MOST_EXACT_SIDE and _is_exactly_semidefinite(dense)
    )


def _bounding_factor(matrix: np.ndarray, side: int) -> np.ndarray | None:
    """L with L Lᵀ ⪯ matrix for side -1, or L Lᵀ ⪰ matrix for side 1, for a symmetric matrix."""
    rounding = (len(matrix) + 4) * EPSILON
    shift = 4 * rounding * (matrix.trace() + norm_bound(abs(matrix)))
    shifted = matrix + side * shift * np.eye(len(matrix))
    try:
        factor = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    # The last term covers a product's rounding, since ‖|L| |L|ᵀ‖ <= Σ L², and the matrix's own.
    defect = norm_bound(abs(shifted - factor @ factor.T)) + UNDERFLOW
    defect += rounding * ((factor**2).sum() + norm_bound(abs(shifted)))
    return factor if defect * (1 + rounding) < shift else None


def _square_root_terms(form: Form, matrix: Any, y: Terms, may_be_singular: bool) -> Terms:
    """Terms w with ‖w‖² <= yᵀ matrix y, and nearly equal to it."""
    from scipy.linalg.lapack import dpstrf

    matrix = scipy.sparse.csr_array(matrix, dtype=float)
    used, diagonal = np.union1d(*matrix.nonzero()), matrix.diagonal()
    if not (diagonal[used] > 0).all():
        raise NoForm
    if matrix.nnz == len(used):
        return y[used].times(np.sqrt(diagonal[used]) * (1 - 2 * EPSILON))
    if len(used) > MAX_FACTORED_SIZE:
        raise NoForm
    scales = np.ldexp(1.0, np.frexp(diagonal[used])[1] // 2)  # powers of 2 are exact
    given, y = matrix[used][:, used].toarray() / np.outer(scales, scales), y[used].times(scales)
    even = given / 2 + given.T / 2
    _, pivots, rank, _ = dpstrf(even, _LEAST_PIVOT)
    if (rank == len(used) or not may_be_singular) and (
        factor := _bounding_factor(even, -1)
    ) is not None:
        return form.product(factor.T, y)
    # For Q ⪰ 0 and any rows P, yᵀQy >= vᵀ Q_PP⁻¹ v with v = Q_P y, since a Schur complement is ⪰ 0.
    chosen = np.sort(pivots[:rank] - 1)
    if not may_be_singular or (factor := _bounding_factor(even[chosen][:, chosen], 1)) is None:
        raise NoForm
    root, error = form.auxiliaries(rank), 0.0 if (given == given.T).all() else EPSILON
    form.zero(root.mapped(factor) - form.product(even[chosen], y, error))
    return root


class EllipsoidRules(SetRules[Ellipsoid]):
    def value(self, ellipsoid: Ellipsoid, y: Interval) -> Interval:
        offset = y - ellipsoid.center
        if ellipsoid.semi_axes is not None:
            return norm(offset / ellipsoid.semi_axes) - 1
        return sqrt(maximum((offset * product(ellipsoid.matrix, offset)).sum(), 0.0)) - 1

    def cut(self, ellipsoid: Ellipsoid, query: CutQuery) -> ValidCut:
        """With normal = Mv + r, the set reaches at most sqrt(vᵀMv) + ‖Wᵀr‖ / sqrt(λ) along it."""
        normal = query.at.like(query.normal)
        if ellipsoid.matrix is None:
            reach = norm(normal * ellipsoid.semi_axes)
        else:
            whitening, least = _ellipsoid_whitening(ellipsoid)
            v = normal.like(whitening @ (query.normal @ whitening))
            image = _twice_symmetric_product(ellipsoid.matrix, v) / 2
            rest = norm(product(whitening, normal - image, transposed=True)) / sqrt(v.like(least))
            reach = sqrt(maximum((v * image).sum(), 0.0)) + rest
        return ValidCut(normal, (normal * ellipsoid.center).sum() + reach)

    def form(self, ellipsoid: Ellipsoid, form: Form, y: Terms, space: Space) -> None:
        offset = y - ellipsoid.center
        if ellipsoid.semi_axes is None:
            form.norm_at_most(
                _square_root_terms(form, ellipsoid.matrix, offset, may_be_singular=False), 1
            )
        else:
            form.norm_at_most(offset.over(ellipsoid.semi_axes), 1)

    def box(self, ellipsoid: Ellipsoid) -> tuple[np.ndarray, np.ndarray]:
        if ellipsoid.matrix is None:
            reach = Interval(ellipsoid.semi_axes)
        else:
            whitening, least = _ellipsoid_whitening(ellipsoid)
            reach = norm(Interval(whitening)) / sqrt(Interval(least))
        return (ellipsoid.center - reach).lower, (ellipsoid.center + reach).upper

    def numbers(self, ellipsoid: Ellipsoid, space: Space) -> Numbers:
        return Numbers(1.0)


class QuadraticRules(SetRules[Quadratic]):
    def value(self, quadratic: Quadratic, y: Interval) -> Interval:
        return (y * (product(quadratic.matrix, y) + quadratic.linear)).sum() + quadratic.constant

    def cut(self, quadratic: Quadratic, query: CutQuery) -> ValidCut:
        """(y - v)ᵀM(y - v) >= 0, for any v."""
        v = query.at.like(query.at.middle)
        twice = _twice_symmetric_product(quadratic.matrix, v)
        return ValidCut(twice + quadratic.linear, (v * twice).sum() / 2 - quadratic.constant)

    def formulas(self, quadratic: Quadratic, dim: int) -> FormulaRows | None:
        if quadratic.matrix.size > MAX_TREE_ENTRIES:
            return None
        entries = scipy.sparse.coo_array(quadratic.matrix)
        terms = [constant(quadratic.constant)]
        terms.append(unfolded("sum", unfolded("multiply", constant(quadratic.linear), X)))
        for i, j, entry in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
            pair = unfolded("multiply", variable(i), variable(j))
            terms.append(unfolded("multiply", constant(entry), pair))
        return rows_of([unfolded("sum", unfolded("stack", *terms))], dim)

    def form(self, quadratic: Quadratic, form: Form, y: Terms, space: Space) -> None:
        root = _square_root_terms(form, quadratic.matrix, y, may_be_singular=True)
        bound = -y.times(quadratic.linear).sum() - quadratic.constant
        # The cone is best conditioned where its two sides are alike.
        unit = np.ldexp(
            1.0, np.frexp(max(abs(quadratic.constant), np.sum(quadratic.linear**2)))[1] // 2
        )
        form.require(Kind.ROTATED, stack(bound.over(unit), unit / 2, root))

    def numbers(self, quadratic: Quadratic, space: Space) -> Numbers:
        def terms(y: np.ndarray, reach: np.ndarray) -> float:
            return float(reach @ (image_reach(quadratic.matrix, reach) + np.abs(quadratic.linear)))

        return Numbers(abs(quadratic.constant), terms)

    def proof_caveats(self, quadratic: Quadratic, space: Space) -> list[str]:
        if _is_proved_semidefinite(quadratic):
            return []
        return ["its matrix is taken as semidefinite, which it is only up to rounding"]
