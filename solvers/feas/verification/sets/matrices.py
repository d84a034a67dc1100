"""Semidefinite matrices, matrix inequalities, and balls in the matrix norms."""

import numpy as np

from feas.constraints.matrix.lmi import LMI
from feas.constraints.matrix.norm_balls import NuclearBall, SpectralBall
from feas.constraints.matrix.psd import PSD
from feas.constraints.matrix.shapes import side_of
from feas.verification.functions import norm
from feas.verification.intervals import Interval, concatenate, maximum, minimum, where
from feas.verification.products import product
from feas.verification.rules import CutQuery, ValidCut, own_values, valid_cut
from feas.verification.spectra import (
    eigenvalues_of,
    enclosed_product,
    least_eigenvalue_of,
    singular_values_of,
)


def semidefinite_distance(y: Interval, rank: int | None = None) -> Interval:
    """The skew part, the negative eigenvalues, and any that are not among the `rank` largest."""
    side = side_of(len(y))
    matrix = y.reshape(side, side)
    transposed = matrix.rearranged(np.transpose)
    symmetric = (matrix + transposed) * 0.5
    values = eigenvalues_of(symmetric)
    if y.exact:
        values = maximum(values, least_eigenvalue_of(symmetric))
    dropped = where(np.arange(side) < side - (rank or side), values, minimum(values, 0.0))
    return norm(concatenate([((matrix - transposed) * 0.5).reshape(-1), dropped]))


@own_values.register
def _psd_value(psd: PSD, y: Interval) -> Interval:
    return semidefinite_distance(y)


@valid_cut.register
def _psd_cut(psd: PSD, query: CutQuery) -> ValidCut:
    """Any skew matrix less any G Gᵀ lies in the polar cone."""
    hint = query.normal.reshape(side_of(len(query.normal)), -1)
    values, vectors = np.linalg.eigh((hint + hint.T) / 2)
    root = vectors * np.sqrt(np.maximum(-values, 0))
    normal = (hint - hint.T) / 2 - enclosed_product(root, root.T)
    return ValidCut(query.at.like(normal.reshape(-1)), query.at.like(0.0))


@own_values.register
def _lmi_values(lmi: LMI, y: Interval) -> Interval:
    entries = product(lmi.coefficients, y) + lmi.offset
    spans = zip(lmi.firsts, lmi.sides, strict=False)
    blocks = (entries[first : first + side**2].reshape(side, side) for first, side in spans)
    return -concatenate([least_eigenvalue_of(block) for block in blocks])


@valid_cut.register
def _lmi_cut(lmi: LMI, query: CutQuery) -> ValidCut:
    """vᵀ F(y) v >= 0 on the set, for any v."""
    span, side = slice(*lmi.firsts[query.row : query.row + 2]), lmi.sides[query.row]
    rows, constant = lmi.coefficients[span], lmi.offset[span]
    v = np.linalg.eigh((rows @ query.at.middle + constant).reshape(side, side))[1][:, 0]
    weights = (query.at.like(v[:, None]) * v).reshape(-1)
    return ValidCut(-product(rows, weights, transposed=True), (weights * constant).sum())


def _singular_values(ball: SpectralBall | NuclearBall, y: Interval) -> Interval:
    return singular_values_of(y.reshape(*ball.shape_for(len(y))))


@own_values.register
def _spectral_value(ball: SpectralBall, y: Interval) -> Interval:
    return _singular_values(ball, y - ball.center)[0] - ball.radius


@valid_cut.register
def _spectral_cut(ball: SpectralBall, query: CutQuery) -> ValidCut:
    normal = query.at.like(query.normal)
    dual_norm = _singular_values(ball, normal).sum()
    return ValidCut(normal, (normal * ball.center).sum() + dual_norm * ball.radius)


@own_values.register
def _nuclear_value(ball: NuclearBall, y: Interval) -> Interval:
    return _singular_values(ball, y - ball.center).sum() - ball.radius


@valid_cut.register
def _nuclear_cut(ball: NuclearBall, query: CutQuery) -> ValidCut:
    normal = query.at.like(query.normal)
    dual_norm = _singular_values(ball, normal)[0]
    return ValidCut(normal, (normal * ball.center).sum() + dual_norm * ball.radius)
