"""Semidefinite matrices, matrix inequalities, and balls in the matrix norms."""

import dataclasses

import numpy as np
import scipy.sparse

from feas.constraints.matrix.lmi import LMI
from feas.constraints.matrix.norm_balls import NuclearBall, SpectralBall
from feas.constraints.matrix.psd import PSD
from feas.constraints.matrix.shapes import side_of
from feas.cuts.pool import Space
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms
from feas.verification.functions import norm
from feas.verification.intervals import Interval, concatenate, maximum, minimum, where
from feas.verification.own_numbers import (
    Numbers,
    block_numbers,
    cone_numbers,
    diagonal_numbers,
    level_numbers,
)
from feas.verification.products import product
from feas.verification.rules import CutQuery, SetRules, ValidCut
from feas.verification.spectra import (
    eigenvalues_of,
    enclosed_product,
    least_eigenvalue_of,
    singular_values_of,
)


def semidefinite_distance(y: Interval, rank: int | None = None) -> Interval:
    """Enclose the distance to the semidefinite matrices of at most this rank.

    It is the norm of the skew part and of the eigenvalues that are negative or beyond the rank.
    """
    side = side_of(len(y))
    matrix = y.reshape(side, side)
    transposed = matrix.rearranged(np.transpose)
    symmetric = (matrix + transposed) * 0.5
    values = eigenvalues_of(symmetric)
    if y.exact:
        values = maximum(values, least_eigenvalue_of(symmetric))
    dropped = where(np.arange(side) < side - (rank or side), values, minimum(values, 0.0))
    return norm(concatenate([((matrix - transposed) * 0.5).reshape(-1), dropped]))


def _singular_values(ball: SpectralBall | NuclearBall, y: Interval) -> Interval:
    return singular_values_of(y.reshape(*ball.shape_for(len(y))))


def _bordered(corner: Terms, shape: tuple[int, int]) -> tuple[Terms, np.ndarray, np.ndarray]:
    """The lower triangle of [[0, X], [Xᵀ, 0]], with each entry's row and column."""
    rows, columns = np.divmod(np.arange(len(corner)), shape[1])
    i, j = np.tril_indices(sum(shape))
    below = columns + shape[0]
    return corner.summed_into(below * (below + 1) // 2 + rows, len(i)), i, j


class PSDRules(SetRules[PSD]):
    def value(self, psd: PSD, y: Interval) -> Interval:
        return semidefinite_distance(y)

    def cut(self, psd: PSD, query: CutQuery) -> ValidCut:
        """Any skew matrix less any G Gᵀ lies in the polar cone."""
        hint = query.normal.reshape(side_of(len(query.normal)), -1)
        values, vectors = np.linalg.eigh((hint + hint.T) / 2)
        root = vectors * np.sqrt(np.maximum(-values, 0))
        normal = (hint - hint.T) / 2 - enclosed_product(root, root.T)
        return ValidCut(query.at.like(normal.reshape(-1)), query.at.like(0.0))

    def form(self, cone: PSD, form: Form, y: Terms, space: Space) -> None:
        side = side_of(len(y))
        i, j = np.tril_indices(side)
        form.zero(y[(i * side + j)[i > j]] - y[(j * side + i)[i > j]])
        form.require(Kind.SEMIDEFINITE, y[i * side + j])

    def numbers(self, psd: PSD, space: Space) -> Numbers:
        return cone_numbers()

    def finer_numbers(self, psd: PSD, space: Space) -> Numbers:
        identity = scipy.sparse.eye_array(space.dim, format="csr")
        numbers = diagonal_numbers(identity, np.zeros(space.dim), np.array([side_of(space.dim)]))
        return dataclasses.replace(numbers, is_unitless=True)


class LMIRules(SetRules[LMI]):
    def value(self, lmi: LMI, y: Interval) -> Interval:
        entries = product(lmi.coefficients, y) + lmi.offset
        spans = zip(lmi.firsts, lmi.sides, strict=False)
        blocks = (entries[first : first + side**2].reshape(side, side) for first, side in spans)
        return -concatenate([least_eigenvalue_of(block) for block in blocks])

    def cut(self, lmi: LMI, query: CutQuery) -> ValidCut:
        """vᵀ F(y) v >= 0 on the set, for any v."""
        span, side = slice(*lmi.firsts[query.row : query.row + 2]), lmi.sides[query.row]
        rows, constant = lmi.coefficients[span], lmi.offset[span]
        v = np.linalg.eigh((rows @ query.at.middle + constant).reshape(side, side))[1][:, 0]
        weights = (query.at.like(v[:, None]) * v).reshape(-1)
        return ValidCut(-product(rows, weights, transposed=True), (weights * constant).sum())

    def form(self, lmi: LMI, form: Form, y: Terms, space: Space) -> None:
        """Each lower triangle is read from the upper one, as the kernel reads it."""
        blocks = np.repeat(np.arange(len(lmi.sides)), lmi.sides**2)
        sides, firsts = lmi.sides[blocks], lmi.firsts[blocks]
        i, j = np.divmod(np.arange(len(blocks)) - firsts, sides)
        upper = (firsts + j * sides + i)[i >= j]
        entries = form.product(lmi.coefficients[upper], y) + lmi.offset[upper]
        sizes = lmi.sides * (lmi.sides + 1) // 2
        form.require(Kind.SEMIDEFINITE, entries, sizes, rows=np.arange(len(sizes)))

    def numbers(self, lmi: LMI, space: Space) -> Numbers:
        return block_numbers(lmi.coefficients, lmi.offset, lmi.firsts)

    def finer_numbers(self, lmi: LMI, space: Space) -> Numbers:
        return diagonal_numbers(lmi.coefficients, lmi.offset, lmi.sides)


class SpectralBallRules(SetRules[SpectralBall]):
    def value(self, ball: SpectralBall, y: Interval) -> Interval:
        return _singular_values(ball, y - ball.center)[0] - ball.radius

    def cut(self, ball: SpectralBall, query: CutQuery) -> ValidCut:
        normal = query.at.like(query.normal)
        dual_norm = _singular_values(ball, normal).sum()
        return ValidCut(normal, (normal * ball.center).sum() + dual_norm * ball.radius)

    def form(self, ball: SpectralBall, form: Form, y: Terms, space: Space) -> None:
        triangle, i, j = _bordered(y - ball.center, ball.shape_for(len(y)))
        form.require(Kind.SEMIDEFINITE, triangle + ball.radius * (i == j))

    def numbers(self, ball: SpectralBall, space: Space) -> Numbers:
        return level_numbers(ball.radius, ball.center)


class NuclearBallRules(SetRules[NuclearBall]):
    def value(self, ball: NuclearBall, y: Interval) -> Interval:
        return _singular_values(ball, y - ball.center).sum() - ball.radius

    def cut(self, ball: NuclearBall, query: CutQuery) -> ValidCut:
        normal = query.at.like(query.normal)
        dual_norm = _singular_values(ball, normal)[0]
        return ValidCut(normal, (normal * ball.center).sum() + dual_norm * ball.radius)

    def form(self, ball: NuclearBall, form: Form, y: Terms, space: Space) -> None:
        """The norm is the least (tr U + tr V) / 2 with [[U, X], [Xᵀ, V]] semidefinite."""
        shape = ball.shape_for(len(y))
        triangle, i, j = _bordered(y - ball.center, shape)
        free = np.flatnonzero((i < shape[0]) | (j >= shape[0]))
        triangle += form.auxiliaries(len(free)).summed_into(free, len(i))
        form.require(Kind.SEMIDEFINITE, triangle)
        form.nonnegative(2 * ball.radius - triangle[i == j].sum())

    def numbers(self, ball: NuclearBall, space: Space) -> Numbers:
        return level_numbers(ball.radius, ball.center)
