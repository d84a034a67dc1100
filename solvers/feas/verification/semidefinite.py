"""Proofs that a symmetric matrix is semidefinite, and factors that provably bound one.

Each costs about a Cholesky factorization, block by block, which is sparse where the matrix is.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from feas.libraries.failure import LibraryFailure
from feas.limits import MAX_FACTORED_SIZE
from feas.operators.factors import (
    blocks_by,
    cholesky,
    component_labels,
    diagonal_blocks,
    independent_rows,
    shifted,
    solved,
)
from feas.readers.matrices import AnyMatrix
from feas.verification.conic.singular_values import has_rank_at_most
from feas.verification.eigenvalues import norm_bound
from feas.verification.exact import (
    EPSILON,
    UNDERFLOW,
    exact_column_sums,
    exact_dot,
    over_one_denominator,
)
from feas.verification.intervals import Interval, maximum
from feas.verification.products import product

_MOST_EXACT_SIDE = 40  # Elimination in fractions on a larger matrix takes too long.
_MOST_WHITENED_SIDE = 1000  # That proof costs ten factorizations, and gains a digit or so.
_MOST_RANKED_FIRST = 300  # Up to this side, an exact rank costs less than null vectors do.
_MOST_DENOMINATOR = 10_000  # of a null vector's entries; larger ones would fit the solve's errors
_MOST_NULL_ENTRIES = 5_000_000  # of a dense basis of null vectors
_SHIFTS = 4  # that are tried for one factor; the first nearly always serves


class Block(NamedTuple):
    """The symmetric part on these `rows` is diag(scales) matrix diag(scales), rounded once."""

    rows: np.ndarray
    scales: np.ndarray
    matrix: AnyMatrix


def scaled_blocks(matrix: Any) -> Iterator[Block]:
    """The diagonal blocks of a CSR matrix with a positive diagonal, which is brought near 1."""
    scales = np.ldexp(1.0, np.frexp(matrix.diagonal())[1] // 2)  # powers of 2 are exact
    even = scipy.sparse.csr_array(matrix + matrix.T)
    even.data = even.data / np.repeat(scales, np.diff(even.indptr)) / scales[even.indices] / 2
    return (Block(rows, scales[rows], block) for rows, block in diagonal_blocks(even))


def _longest_row(matrix: AnyMatrix) -> int:
    return int((matrix != 0).sum(axis=1).max())


def _times_transpose(factor: AnyMatrix) -> AnyMatrix:
    """L Lᵀ. The last columns of a sparse factor are often full, and BLAS is far quicker there."""
    if not scipy.sparse.issparse(factor):
        return factor @ factor.T
    heights = np.bincount(factor.indices, minlength=factor.shape[1])
    is_full = heights > max(100, heights.max() // 8)
    full = factor[:, is_full]
    rows = np.flatnonzero(np.diff(full.indptr))
    if not 0 < len(rows) <= min(2 * MAX_FACTORED_SIZE, 4 * heights.max()):
        return factor @ factor.T
    dense, rest = full[rows].toarray(), factor[:, ~is_full]
    part = scipy.sparse.coo_array(dense @ dense.T)
    places = rows[part.row], rows[part.col]
    return rest @ rest.T + scipy.sparse.csr_array((part.data, places), factor.shape)


def bounding_factor(matrix: AnyMatrix, side: int, in_order: bool = False) -> AnyMatrix | None:
    """L with L Lᵀ ≺ M for side -1, or L Lᵀ ≻ M for side 1, for any M that rounds to the matrix.

    If M + side s I = L Lᵀ + E for any L at all, then ‖E‖ < s shows it.
    """
    count, size = matrix.shape[0], norm_bound(abs(matrix))
    shift = 8 * (_longest_row(matrix) + 4) * EPSILON * size
    for _ in range(_SHIFTS):
        if (factor := cholesky(moved := shifted(matrix, side * shift), in_order)) is None:
            shift *= 100 if side > 0 else 1 / 8
            continue
        lengths = abs(factor)
        products = (lengths @ lengths.sum(axis=0)).max()  # bounds ‖|L| |L|ᵀ‖
        defect = norm_bound(abs(moved - _times_transpose(factor))) + count**2 * UNDERFLOW
        defect += (_longest_row(factor) + 4) * EPSILON * products + 2 * EPSILON * (size + shift)
        if defect * (1 + (2 * count + 8) * EPSILON) < shift:
            return factor
        shift = 1.5 * defect
    return None


def whitening(matrix: np.ndarray) -> tuple[np.ndarray, float] | None:
    """W, and a λ > 0 with WᵀMW ⪰ λI by Gershgorin's discs. This proves M positive definite."""
    if (factor := cholesky(matrix / 2 + matrix.T / 2)) is None:
        return None
    unit = np.eye(len(matrix))
    inverse = scipy.linalg.solve_triangular(factor, unit, lower=True).T
    start = Interval(inverse)
    for each in (start, start.exactly()) if len(matrix) <= _MOST_EXACT_SIDE else (start,):
        defect = abs(product(inverse, product(matrix, each), transposed=True) - unit)
        least = float((1 - maximum(defect.sum(0), defect.sum(1)).max()).lower)
        if least > 0.99:
            break
    return (inverse, least) if least > 0 else None


def _is_diagonally_dominant(matrix: Any) -> bool:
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


def _rounds_to_null_vector(given: Any, vector: np.ndarray) -> bool:
    """Whether the nearest simple fractions are exactly a null vector. Whole numbers stay."""
    values, places = np.unique(vector.round(9), return_inverse=True)
    fractions = [Fraction(each).limit_denominator(_MOST_DENOMINATOR) for each in values.tolist()]
    nearest = np.array(fractions, float)[places]
    rows = given[support := np.flatnonzero(nearest)]
    # Arbitrary fractions have a huge common denominator, and doubles already show that they fail.
    if (abs(nearest[support] @ rows) > 1e-12 * (abs(nearest[support]) @ abs(rows))).any():
        return False
    whole = over_one_denominator(fractions)[0][places[support]]
    return not exact_column_sums(rows, whole, 1)[0].any()


def _has_null_vectors(given: Any, block: Block, basis: np.ndarray) -> bool:
    """Whether each row outside the basis has an exact null vector, with 0 at the other such rows.

    Rows of different irreducible blocks share one vector.
    """
    others = np.setdiff1d(np.arange(len(block.rows)), basis)
    labels = component_labels(given)[others]
    others, labels = others[np.argsort(labels, kind="stable")], np.sort(labels)
    turns = np.arange(len(others)) - np.searchsorted(labels, labels)
    if len(block.rows) * (turns.max() + 1) > _MOST_NULL_ENTRIES:
        return False
    vectors, scales = np.zeros((len(block.rows), turns.max() + 1)), block.scales[:, None]
    vectors[others, turns] = 1.0
    rows = block.matrix[basis]
    vectors[basis] = -solved(rows[:, basis], rows @ (vectors * scales)) / scales[basis]
    return bool(abs(vectors).max() < 1e15) and all(
        _rounds_to_null_vector(given, each) for each in vectors.T
    )


def _is_definite_on_its_range(given: Any, block: Block) -> bool:
    """A symmetric matrix is semidefinite if a principal submatrix of its own rank is definite."""
    basis = independent_rows(block.matrix)
    if not 0 < len(basis) < len(block.rows) or (given != given.T).nnz:
        return False
    if bounding_factor(block.matrix[basis][:, basis], -1, in_order=True) is None:
        return False
    if len(block.rows) > _MOST_RANKED_FIRST and _has_null_vectors(given, block, basis):
        return True
    return len(block.rows) <= MAX_FACTORED_SIZE and has_rank_at_most(given, len(basis))


def _is_block_semidefinite(matrix: Any, block: Block) -> bool:
    if bounding_factor(block.matrix, -1) is not None:
        return True
    given = matrix[block.rows][:, block.rows]
    if _is_definite_on_its_range(given, block):
        return True
    if (labels := component_labels(given)).any():
        return all(is_proved_semidefinite(part) for _, part in blocks_by(given, labels))
    return _is_diagonally_dominant(given) or (
        len(block.rows) <= _MOST_WHITENED_SIDE and whitening(given.toarray()) is not None
    )


@np.errstate(all="ignore")
def is_proved_semidefinite(given: AnyMatrix) -> bool:
    """Whether the symmetric part is, in exact arithmetic."""
    if isinstance(given, np.ndarray) and np.count_nonzero(given) == (given.diagonal() > 0).sum():
        return True  # a diagonal one, as are most of a program's many small rows
    matrix = scipy.sparse.csr_array(given, dtype=float)
    if _is_diagonally_dominant(matrix):
        return True
    used = np.union1d(*matrix.nonzero())
    matrix = matrix[used][:, used]
    if len(used) <= _MOST_EXACT_SIDE:
        dense = matrix.toarray()
        return whitening(dense) is not None or _is_exactly_semidefinite(dense)
    if not (matrix.diagonal() > 0).all():
        return False
    try:
        return all(_is_block_semidefinite(matrix, block) for block in scaled_blocks(matrix))
    except LibraryFailure:
        return False
