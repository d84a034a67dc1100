"""Ellipsoids and quadratics. Their definiteness is proved here, whatever the solver found."""

import numpy as np
import scipy.sparse

from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import X, constant, unfolded, variable
from feas.limits import MAX_TREE_ENTRIES
from feas.readers.matrices import AnyMatrix
from feas.verification.claims import Refuted
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.square_roots import square_root_terms
from feas.verification.conic.terms import Terms, stack
from feas.verification.functions import norm, sqrt
from feas.verification.intervals import Interval, maximum
from feas.verification.own_numbers import Numbers, image_reach
from feas.verification.products import product
from feas.verification.rules import CutQuery, SetRules, ValidCut, remembered
from feas.verification.semidefinite import is_proved_semidefinite, whitening
from feas.verification.sharp_sums import weighted_sums

# Between these numbers of entries, a tangent is summed in twice the precision. Plain bounds on its
# rounding often send it to fractions, which are slow on any but a small matrix.
_LEAST_SHARP_ENTRIES, _MOST_SHARP_ENTRIES = 1000, 10_000_000


def _twice_symmetric_product(matrix: AnyMatrix, y: Interval) -> Interval:
    return product(matrix, y) + product(matrix, y, transposed=True)


def _sharp_tangent(matrix: AnyMatrix, v: np.ndarray) -> tuple[Interval, Interval]:
    """(M + Mᵀ) v, and its product with v."""
    rows = scipy.sparse.csr_array(matrix, dtype=float)
    filler = scipy.sparse.csr_array(np.ones((len(v), 1)))  # times 0, so that no row is empty
    rows = scipy.sparse.hstack([rows, rows.T.tocsr(), filler], "csr")
    point = np.concatenate([v, v, [0.0]])
    twice = weighted_sums(Interval(point[rows.indices]), rows.data, rows.indptr[:-1].astype(int))
    return twice, weighted_sums(twice, v, np.zeros(1, int))[0]


@remembered
def _ellipsoid_whitening(ellipsoid: Ellipsoid) -> tuple[np.ndarray, float]:
    if ellipsoid.matrix is None or (found := whitening(ellipsoid.matrix)) is None:
        raise Refuted("an ellipsoid's matrix is too near to singular to be proved definite")
    return found


@remembered
def _is_semidefinite(quadratic: Quadratic) -> bool:
    return is_proved_semidefinite(quadratic.matrix)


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
            inverse, least = _ellipsoid_whitening(ellipsoid)
            v = normal.like(inverse @ (query.normal @ inverse))
            image = _twice_symmetric_product(ellipsoid.matrix, v) / 2
            rest = norm(product(inverse, normal - image, transposed=True)) / sqrt(v.like(least))
            reach = sqrt(maximum((v * image).sum(), 0.0)) + rest
        return ValidCut(normal, (normal * ellipsoid.center).sum() + reach)

    def form(self, ellipsoid: Ellipsoid, form: Form, y: Terms, space: Space) -> None:
        offset = y - ellipsoid.center
        if ellipsoid.semi_axes is None:
            form.norm_at_most(
                square_root_terms(form, ellipsoid.matrix, offset, may_be_singular=False), 1
            )
        else:
            form.norm_at_most(offset.over(ellipsoid.semi_axes), 1)

    def box(self, ellipsoid: Ellipsoid) -> tuple[np.ndarray, np.ndarray]:
        if ellipsoid.matrix is None:
            reach = Interval(ellipsoid.semi_axes)
        else:
            inverse, least = _ellipsoid_whitening(ellipsoid)
            reach = norm(Interval(inverse)) / sqrt(Interval(least))
        return (ellipsoid.center - reach).lower, (ellipsoid.center + reach).upper

    def numbers(self, ellipsoid: Ellipsoid, space: Space) -> Numbers:
        return Numbers(1.0)


class QuadraticRules(SetRules[Quadratic]):
    def value(self, quadratic: Quadratic, y: Interval) -> Interval:
        return (y * (product(quadratic.matrix, y) + quadratic.linear)).sum() + quadratic.constant

    def cut(self, quadratic: Quadratic, query: CutQuery) -> ValidCut:
        """(y - v)ᵀM(y - v) >= 0, for any v."""
        v = query.at.like(query.at.middle)
        if not v.exact and _LEAST_SHARP_ENTRIES < quadratic.matrix.size <= _MOST_SHARP_ENTRIES:
            twice, square = _sharp_tangent(quadratic.matrix, query.at.middle)
        else:
            twice = _twice_symmetric_product(quadratic.matrix, v)
            square = (v * twice).sum()
        return ValidCut(twice + quadratic.linear, square / 2 - quadratic.constant)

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
        root = square_root_terms(form, quadratic.matrix, y, may_be_singular=True)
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
        if _is_semidefinite(quadratic):
            return []
        return ["its matrix is taken as semidefinite, which it is only up to rounding"]
