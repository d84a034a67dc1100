"""Ellipsoids and quadratics. Their definiteness is proved here, whatever the solver found."""

from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.sparse

from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.cuts.pool import Space
from feas.limits import MAX_FACTORED_SIZE
from feas.verification.claims import Refuted
from feas.verification.exact import exact_dot
from feas.verification.functions import norm, sqrt
from feas.verification.intervals import Interval, maximum
from feas.verification.products import product
from feas.verification.rules import (
    CutQuery,
    ValidCut,
    own_box,
    own_proof_caveats,
    own_values,
    remembered,
    valid_cut,
)

_MOST_EXACT_SIDE = 40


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


@own_values.register
def _ellipsoid_value(ellipsoid: Ellipsoid, y: Interval) -> Interval:
    offset = y - ellipsoid.center
    if ellipsoid.semi_axes is not None:
        return norm(offset / ellipsoid.semi_axes) - 1
    return sqrt(maximum((offset * product(ellipsoid.matrix, offset)).sum(), 0.0)) - 1


@valid_cut.register
def _ellipsoid_cut(ellipsoid: Ellipsoid, query: CutQuery) -> ValidCut:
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


@own_box.register
def _ellipsoid_box(ellipsoid: Ellipsoid) -> tuple[np.ndarray, np.ndarray]:
    if ellipsoid.matrix is None:
        reach = Interval(ellipsoid.semi_axes)
    else:
        whitening, least = _ellipsoid_whitening(ellipsoid)
        reach = norm(Interval(whitening)) / sqrt(Interval(least))
    return (ellipsoid.center - reach).lower, (ellipsoid.center + reach).upper


@own_values.register
def _quadratic_value(quadratic: Quadratic, y: Interval) -> Interval:
    return (y * (product(quadratic.matrix, y) + quadratic.linear)).sum() + quadratic.constant


@valid_cut.register
def _quadratic_cut(quadratic: Quadratic, query: CutQuery) -> ValidCut:
    """(y - v)ᵀM(y - v) >= 0, for any v."""
    v = query.at.like(query.at.middle)
    twice = _twice_symmetric_product(quadratic.matrix, v)
    return ValidCut(twice + quadratic.linear, (v * twice).sum() / 2 - quadratic.constant)


def _is_diagonally_dominant(matrix: scipy.sparse.csr_array) -> bool:
    """Of the symmetric part, by rows and columns together."""
    sizes, diagonal = scipy.sparse.hstack([abs(matrix), abs(matrix.T)], "csr"), matrix.diagonal()
    spare = 4 * Interval(diagonal) - product(sizes, Interval(np.ones(sizes.shape[1])))
    return bool((spare.hi >= 0).all()) and all(
        exact_dot(entries := sizes.data[slice(*sizes.indptr[row : row + 2])], [1.0] * len(entries))
        <= 4 * Fraction(diagonal[row])
        for row in np.flatnonzero(spare.lo < 0)
    )


def _is_exactly_semidefinite(matrix: np.ndarray) -> bool:
    """By elimination in fractions."""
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


@own_proof_caveats.register
def _quadratic_caveats(quadratic: Quadratic, space: Space) -> list[str]:
    if _is_proved_semidefinite(quadratic):
        return []
    return ["its matrix is taken as semidefinite, which it is only up to rounding"]
