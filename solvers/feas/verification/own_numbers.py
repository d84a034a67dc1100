"""The numbers that a constraint's value is measured against, in the units of that value."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.constraints import objectives
from feas.constraints.affine import Affine
from feas.constraints.ball import Ball, RootNorm
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.cone import SecondOrderCone
from feas.constraints.cones import Cones
from feas.constraints.family import Family
from feas.constraints.fractional import LinearFractional
from feas.constraints.linear import RowConstraint
from feas.constraints.matrix.lmi import LMI
from feas.constraints.matrix.norm_balls import NuclearBall, SpectralBall
from feas.constraints.matrix.psd import PSD
from feas.constraints.means import CobbDouglas, PowerMean
from feas.constraints.nonconvex.finite_set import FiniteSet
from feas.constraints.nonconvex.fourier import FourierMagnitudes
from feas.constraints.nonconvex.magnitudes import Magnitudes
from feas.constraints.nonconvex.one_hot import OneHot
from feas.constraints.nonconvex.power_share import PowerShare
from feas.constraints.nonconvex.rank import Rank
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.nonconvex.sphere import Sphere
from feas.constraints.polytopes import L1Ball, Simplex
from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.constraints.quantile import ShareLimit
from feas.constraints.user import Expression
from feas.constraints.voronoi import Voronoi
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.operators.external import as_operator, is_matrix_free
from feas.operators.matrices import row_sums
from feas.spec.fields import spread
from feas.verification import formula_sizes
from feas.verification.intervals import Interval
from feas.verification.operations.values import enclose_nodes
from feas.verification.rules import own_values
from feas.verification.written_rows import own_written_rows

_PROBES = 4  # one alone may fall near the edge of the set
_NOISE = 1e-15  # a bound this small beside the other bounds and beside 1 is a rounded 0


@dataclass(frozen=True)
class Numbers:
    """Sizes for each part of a constraint: its rows or entries, or else the whole of it.

    The functions take the constraint's own argument y, and `reach`, the sizes of y's entries
    before the terms of a `map` cancel.
    """

    stated: Any  # the bound, radius or level; 0 where there is none
    terms: Callable[[np.ndarray, np.ndarray], Any] = lambda y, reach: 0.0  # of the value, at y
    gain: Callable[[np.ndarray], Any] | None = None  # `terms` at a typical y, if they depend on y
    excess: Callable[[np.ndarray], Any] | None = None  # the value, if the parts are not its rows
    part: str = "row"
    is_unitless: bool = False  # it has no coefficients either, so only a point gives it a scale


def image_reach(matrix: Any, reach: np.ndarray) -> np.ndarray:
    """|matrix| @ reach. An operator has no entries, so the larger of two products stands in."""
    if not is_matrix_free(matrix):
        return row_sums(matrix, 1, reach)
    multiply, signs = as_operator(matrix).multiply, np.random.default_rng(0).normal(size=len(reach))
    largest = max(np.abs(multiply(each)).max() for each in (reach, reach * np.sign(signs)))
    return np.full(matrix.shape[0], largest)


def _largest(*values: Any) -> float:
    return max(float(np.abs(each).max()) for each in values)


def _largest_reach(y: np.ndarray, reach: np.ndarray) -> float:
    return float(reach.max())


def _least_bounds(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The smaller of each pair of bounds, leaving out those that are 0 or infinite."""
    sizes = np.abs([lower, upper])
    sizes[np.isinf(sizes)] = 0.0
    sizes[sizes <= _NOISE * min(1.0, sizes.max())] = np.inf
    least = sizes.min(axis=0)
    return np.where(least < np.inf, least, 0.0)


@functools.singledispatch
def own_numbers(constraint: Constraint, space: Space) -> Numbers:
    """Of a Python function or a plug-in's set, only some values and a slope can be known."""
    oracle = Oracle(Pool([packed := constraint.pack_own(space)], space.dim), SUBGRADIENT)

    def sizes_at(y: np.ndarray) -> np.ndarray:
        if ((space.lower <= y) & (y <= space.upper)).all():
            with contextlib.suppress(Exception):  # it need not be defined where no solver went
                return np.nan_to_num(np.abs(own_values(constraint, Interval(y)).middle)).ravel()
        return np.zeros(packed.rows)

    def terms(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
        slopes = (oracle(row, y)[1] for row in range(packed.rows))
        return np.array([np.inf if each is None else np.abs(each) @ reach for each in slopes])

    def gain(reach: np.ndarray) -> np.ndarray:
        probes = np.random.default_rng(0).normal(size=(_PROBES, space.dim)) * reach
        return np.max([sizes_at(each) for each in probes.clip(space.lower, space.upper)], axis=0)

    return Numbers(sizes_at(np.zeros(space.dim)), terms, gain)


def _row_numbers(matrix: Any, lower: np.ndarray, upper: np.ndarray) -> Numbers:
    stated = _least_bounds(lower, upper)
    if is_matrix_free(matrix):  # its rows are one constraint
        return Numbers(stated.max(), lambda y, reach: image_reach(matrix, reach).max())
    return Numbers(
        stated,
        lambda y, reach: image_reach(matrix, reach),
        excess=lambda y: np.maximum((image := matrix @ y) - upper, lower - image),
    )


@own_numbers.register
def _rows(rows: RowConstraint, space: Space) -> Numbers:
    return _row_numbers(*own_written_rows(rows, space.dim))


@own_numbers.register
def _affine(affine: Affine, space: Space) -> Numbers:
    equals = spread(affine.equals, len(affine.matrix))
    return _row_numbers(affine.matrix, equals, equals)


@own_numbers.register
def _box(box: Box, space: Space) -> Numbers:
    lower, upper = spread(box.lower, space.dim), spread(box.upper, space.dim)
    return Numbers(
        _least_bounds(lower, upper),
        lambda y, reach: reach,
        excess=lambda y: np.maximum(y - upper, lower - y),
        part="entry",
    )


def _against(level: Any, center: Any = 0.0) -> Numbers:
    """A value that is a size less a level. At a level of 0 the set is its center."""
    return Numbers(abs(level)) if level else Numbers(_largest(center), _largest_reach)


@own_numbers.register
def _ball(ball: Ball | L1Ball | Sphere | SpectralBall | NuclearBall, space: Space) -> Numbers:
    return _against(ball.radius, ball.center)


@own_numbers.register
def _level(function: RootNorm | CobbDouglas, space: Space) -> Numbers:
    return _against(function.level, getattr(function, "center", 0.0))


@own_numbers.register
def _simplex(simplex: Simplex, space: Space) -> Numbers:
    return _against(simplex.total)


@own_numbers.register
def _mean(mean: PowerMean, space: Space) -> Numbers:
    return _against(mean.upper or mean.lower)


@own_numbers.register
def _share(limit: ShareLimit, space: Space) -> Numbers:
    return _against(limit.side()[1])


@own_numbers.register
def _relative(constraint: Ellipsoid | OneHot | PowerShare, space: Space) -> Numbers:
    return Numbers(1.0)


@own_numbers.register
def _unitless(constraint: PSD | Rank | Sparsity | SecondOrderCone, space: Space) -> Numbers:
    apex = _largest(getattr(constraint, "apex", 0.0))
    return Numbers(apex, _largest_reach, is_unitless=not apex)


@own_numbers.register
def _finite_set(finite: FiniteSet, space: Space) -> Numbers:
    gaps = np.diff(np.unique(finite.values))
    return _against(gaps.min() if len(gaps) else 0.0, finite.values)


@own_numbers.register
def _magnitudes(given: Magnitudes | FourierMagnitudes, space: Space) -> Numbers:
    return _against(max(0.0, given.magnitudes.max()) / getattr(given, "unit", 1.0))


@own_numbers.register
def _voronoi(cell: Voronoi, space: Space) -> Numbers:
    distances = np.abs(cell.sites - cell.center).max(axis=1)
    return Numbers(distances if cell.separate else distances.min())


@own_numbers.register
def _quadratic(quadratic: Quadratic, space: Space) -> Numbers:
    def terms(y: np.ndarray, reach: np.ndarray) -> float:
        return float(reach @ (image_reach(quadratic.matrix, reach) + np.abs(quadratic.linear)))

    return Numbers(abs(quadratic.constant), terms)


@own_numbers.register
def _ratio(ratio: LinearFractional, space: Space) -> Numbers:
    def over(y: np.ndarray, reach: np.ndarray, denominator: Any, offset: float) -> float:
        above = (np.abs(ratio.numerator) * reach).sum() + abs(ratio.numerator_offset)
        return float(above / ((denominator * y).sum() + offset))

    below = ratio.denominator, ratio.denominator_offset
    return Numbers(
        abs(ratio.level),
        lambda y, reach: over(y, reach, *below),
        gain=lambda reach: over(reach, reach, np.abs(below[0]), abs(below[1])),
    )


def _block_numbers(matrix: Any, offset: np.ndarray, firsts: np.ndarray) -> Numbers:
    def by_block(sizes: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(sizes, firsts[:-1])

    stated = by_block(np.abs(spread(offset, firsts[-1])))
    return Numbers(stated, lambda y, reach: by_block(image_reach(matrix, reach)))


@own_numbers.register
def _cones(cones: Cones, space: Space) -> Numbers:
    return _block_numbers(cones.sparse, cones.offset, cones.firsts)


@own_numbers.register
def _lmi(lmi: LMI, space: Space) -> Numbers:
    return _block_numbers(lmi.coefficients, lmi.offset, lmi.firsts)


@own_numbers.register
def _formula(expression: Expression, space: Space) -> Numbers:
    """A family is taken whole, since its members shrink to nothing where, say, t does."""
    root, zero = expression.parsed[0], np.zeros(space.dim)
    index = Interval(expression.checked_values) if isinstance(expression, Family) else None

    def values(y: np.ndarray) -> formula_sizes.Values:
        return {node: each.middle for node, each in enclose_nodes(root, Interval(y), index).items()}

    expanded = functools.partial(formula_sizes.largest_expanded_term, root, fixed := values(zero))
    return Numbers(
        formula_sizes.constant_term(root, fixed) or expanded(zero),
        lambda y, reach: formula_sizes.largest_term(root, values(y)),
        gain=expanded,
        excess=lambda y: own_values(expression, Interval(y)).lower.max(),
    )


@own_numbers.register
def _level_set(level_set: objectives.LevelSet, space: Space) -> Numbers:
    match objective := level_set.objective:
        case _ if level_set.expression:
            return own_numbers(level_set.expression, space)
        case objectives.LinearObjective():
            return own_numbers(objective.at_most(level_set.level), space)
        case objectives.SquaredNorm():
            return _against(level_set.level, objective.center**2)
        case objectives.L1Norm() | objectives.TotalVariation():
            return _against(level_set.level, getattr(objective, "center", 0.0))
    return own_numbers.dispatch(Constraint)(level_set, space)
