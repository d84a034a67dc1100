"""Voronoi cells."""

import numpy as np

from feas.constraints.voronoi import Voronoi
from feas.cuts.pool import Space
from feas.verification.conic.program import WHOLE, Form
from feas.verification.conic.terms import Terms, constant
from feas.verification.exact import EPSILON
from feas.verification.functions import norm, shrunk_direction
from feas.verification.intervals import Interval
from feas.verification.own_numbers import (
    Numbers,
)
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
    closest,
)

_TIE = 1e-12  # The solver may have taken any site that is relatively this close to the nearest.


def site_radii(cell: Voronoi, y: Interval) -> Interval:
    """Give the radius of each site's ball, in the arithmetic of y."""
    weights = cell.center_weight if cell.weights is None else cell.weights
    return (y.like(weights) - cell.center_weight).spread(len(cell.sites))


class VoronoiRules(SetRules[Voronoi]):
    def value(self, cell: Voronoi, y: Interval) -> Interval:
        each = norm(y - cell.center) - norm(y - cell.sites) + site_radii(cell, y)
        return each if cell.separate else each.max()

    def cut(self, cell: Voronoi, query: CutQuery) -> ValidCut:
        """The cell lies behind the bisector of its center and any point of a site's ball."""
        like, radii = query.at.like, site_radii(cell, query.at).lower
        away = query.at.middle - cell.sites
        distances = np.linalg.norm(away, axis=1)

        def bisector(site: int) -> ValidCut:
            step = like(shrunk_direction(away[site])) * min(radii[site], distances[site])
            normal = like(cell.sites[site]) - cell.center + step
            return ValidCut(normal, (normal * cell.center).sum() + normal.square().sum() / 2)

        if cell.separate:
            return bisector(query.row)
        gaps = distances - radii
        nearest = np.flatnonzero(gaps <= gaps.min() + _TIE * distances)
        return closest(query, map(bisector, nearest.tolist()))

    def form(self, cell: Voronoi, form: Form, y: Terms, space: Space) -> None:
        """With u = y - center and d = site - center, ‖u‖ + r <= ‖u - d‖ squares to
        r ‖u‖ + <d, u> <= (‖d‖² - r²) / 2."""
        offset, radii = y - cell.center, site_radii(cell, Interval(cell.center))
        limits = ((Interval(cell.sites) - cell.center).square().sum() - radii.square()) / 2
        slack = constant(limits.upper) - form.product(cell.sites - cell.center, offset, EPSILON)
        if radii.hi.any():
            length = form.auxiliaries(1)
            form.norm_at_most(offset, length)
            slack -= length.times(radii.lower)
        form.nonnegative(slack, np.arange(len(cell.sites)) if cell.separate else WHOLE)

    def numbers(self, cell: Voronoi, space: Space) -> Numbers:
        distances = np.abs(cell.sites - cell.center).max(axis=1)
        return Numbers(distances if cell.separate else distances.min())
