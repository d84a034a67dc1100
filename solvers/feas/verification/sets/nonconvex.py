"""The nonconvex sets. They have values, and no cuts: no proof may rest on them."""

import math

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.nonconvex.finite_set import FiniteSet
from feas.constraints.nonconvex.fourier import FourierMagnitudes
from feas.constraints.nonconvex.magnitudes import Magnitudes
from feas.constraints.nonconvex.one_hot import OneHot
from feas.constraints.nonconvex.rank import Rank
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.nonconvex.sphere import Sphere
from feas.constraints.nonconvex.union import Union
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import unfolded
from feas.spec.fields import spread
from feas.verification.functions import norm, sqrt
from feas.verification.intervals import Interval, concatenate, hull, maximum, minimum, where
from feas.verification.own_numbers import (
    Numbers,
    cone_numbers,
    level_numbers,
)
from feas.verification.rules import (
    SetRules,
    enclosed_values,
    point_caveats,
)
from feas.verification.sets.balls import excess_over_radius
from feas.verification.sets.matrices import semidefinite_distance
from feas.verification.spectra import singular_values_of
from feas.verification.values import values_of

# Of the signal's norm, for each stage: over ten times what a stage of an FFT can lose to rounding.
_TRANSFORM_ERROR = 1e-14


class SparsityRules(SetRules[Sparsity]):
    def value(self, sparse: Sparsity, y: Interval) -> Interval:
        against = minimum(y * sparse.signs, 0.0)  # the entries of the wrong sign must go
        allowed = where(sparse.signs == 0, y, maximum(y * sparse.signs, 0.0))
        squares = allowed.square().reshape(-1, sparse.width).sum().sorted()
        dropped = np.arange(len(squares)) < len(squares) - sparse.nonzeros
        return sqrt(where(dropped, squares, 0.0).sum() + against.square().sum())

    def numbers(self, sparse: Sparsity, space: Space) -> Numbers:
        return cone_numbers()


class RankRules(SetRules[Rank]):
    def value(self, rank: Rank, y: Interval) -> Interval:
        if rank.psd:
            return semidefinite_distance(y, rank.rank)
        values = singular_values_of(y.reshape(*rank.shape_for(len(y))))
        return norm(where(np.arange(len(values)) < rank.rank, 0.0, values))

    def numbers(self, rank: Rank, space: Space) -> Numbers:
        return cone_numbers()


class SphereRules(SetRules[Sphere]):
    def value(self, sphere: Sphere, y: Interval) -> Interval:
        return abs(norm(y - sphere.center) - sphere.radius)

    def formulas(self, sphere: Sphere, dim: int) -> FormulaRows:
        return rows_of([unfolded("abs", excess_over_radius(sphere.center, sphere.radius))], dim)

    def numbers(self, sphere: Sphere, space: Space) -> Numbers:
        return level_numbers(sphere.radius, sphere.center)


class FiniteSetRules(SetRules[FiniteSet]):
    def value(self, finite: FiniteSet, y: Interval) -> Interval:
        """Where an interval holds one of the values, its distance may be anything down to 0."""
        values = np.unique(finite.values)
        below = (np.searchsorted(values, y.lower, "right") - 1).clip(0)
        above = np.searchsorted(values, y.upper).clip(None, len(values) - 1)
        gaps = minimum(abs(y - values[below]), abs(y - values[above]))
        return norm(where(above - below > 1, hull(0.0, gaps), gaps))

    def numbers(self, finite: FiniteSet, space: Space) -> Numbers:
        gaps = np.diff(np.unique(finite.values))
        return level_numbers(gaps.min() if len(gaps) else 0.0, finite.values)

    def finer_numbers(self, finite: FiniteSet, space: Space) -> Numbers:
        """Measure each entry against the value that it is nearest to, unless that is 0."""
        values = np.unique(finite.values)
        sizes = np.where(values != 0, abs(values), np.inf)

        def nearest(y: np.ndarray) -> np.ndarray:
            return np.searchsorted(values[:-1] / 2 + values[1:] / 2, y)

        return Numbers(
            np.full(space.dim, sizes.min()),
            lambda y, reach: sizes[nearest(y)],
            excess=lambda y: abs(y - values[nearest(y)]),
            part="entry",
        )


class OneHotRules(SetRules[OneHot]):
    def value(self, hot: OneHot, y: Interval) -> Interval:
        members, starts = hot.grouping(len(y))
        entries, firsts = y[members], starts[:-1]
        group = np.repeat(np.arange(len(firsts)), np.diff(starts))
        chosen = np.lexsort((-entries.middle, group))[firsts]
        is_on = (entries.middle[chosen] > 0.5) | (not hot.at_most)
        nearest = np.zeros(len(members))
        nearest[chosen[is_on]] = 1.0
        # The guess is a point of the set, and is the nearest one to the middle of the interval.
        width = norm(entries - entries.middle)
        distance = norm(entries - nearest)
        return hull(distance - 2 * width, distance)

    def numbers(self, hot: OneHot, space: Space) -> Numbers:
        return Numbers(1.0)


class MagnitudesRules(SetRules[Magnitudes]):
    def value(self, given: Magnitudes, y: Interval) -> Interval:
        sizes = norm(y.reshape(-1, 2)) if given.pairs else abs(y)
        return norm(where(given.magnitudes < 0, 0.0, sizes - given.magnitudes))

    def numbers(self, given: Magnitudes, space: Space) -> Numbers:
        return level_numbers(max(0.0, given.magnitudes.max()))

    def finer_numbers(self, given: Magnitudes, space: Space) -> Numbers:
        wanted = spread(given.magnitudes, space.dim // given.width)
        return Numbers(
            np.where(wanted > 0, wanted, np.inf),
            excess=lambda y: abs(np.linalg.norm(y.reshape(len(wanted), -1), axis=1) - wanted),
            part="entry",
        )


class FourierMagnitudesRules(SetRules[FourierMagnitudes]):
    def value(self, given: FourierMagnitudes, y: Interval) -> Interval:
        """The transform is unitary, so the distance can be taken there, and is 1-Lipschitz."""
        y, wanted = y.in_doubles(), given.wanted.ravel()
        signal = y.middle.view(complex) if given.pairs else y.middle
        spectrum = np.fft.fftn(signal.reshape(given.wanted.shape), norm="ortho").ravel()
        gaps = np.where(wanted < 0, 0.0, abs(spectrum) - wanted)
        if given.nonnegative_mean:
            gaps[0] = min(spectrum[0].real, 0.0) if wanted[0] < 0 else spectrum[0].real - wanted[0]
        rounding = (norm(y) + norm(Interval(gaps))) * _TRANSFORM_ERROR * math.log2(2 * len(y))
        error = (rounding + norm(y - y.middle)).upper
        return (norm(Interval.reported(gaps)) + Interval(-error, error)) / given.unit

    def numbers(self, given: FourierMagnitudes, space: Space) -> Numbers:
        return level_numbers(max(0.0, given.magnitudes.max()) / given.unit)


class UnionRules(SetRules[Union]):
    def value(self, union: Union, y: Interval) -> Interval:
        return concatenate([enclosed_values(member, y) for member in union.constraints]).min()

    def measured_members(self, union: Union) -> list[Constraint]:
        return union.members()

    def is_decided_by(self, union: Union, member: Constraint, y: np.ndarray) -> bool:
        values = [values_of(each, y).max() for each in union.constraints]
        return union.constraints[int(np.argmin(np.nan_to_num(values, nan=np.inf)))] is member

    def point_caveats(self, union: Union) -> list[str]:
        return [text for member in union.constraints for text in point_caveats(member)]
