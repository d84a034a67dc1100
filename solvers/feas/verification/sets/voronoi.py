"""Voronoi cells."""

import numpy as np

from feas.constraints.voronoi import Voronoi
from feas.verification.functions import norm, shrunk_direction
from feas.verification.intervals import Interval
from feas.verification.rules import CutQuery, ValidCut, closest, own_values, valid_cut

_TIE = 1e-12


def site_radii(cell: Voronoi, y: Interval) -> Interval:
    """In the arithmetic of y."""
    weights = cell.center_weight if cell.weights is None else cell.weights
    return (y.like(weights) - cell.center_weight).spread(len(cell.sites))


@own_values.register
def _value(cell: Voronoi, y: Interval) -> Interval:
    each = norm(y - cell.center) - norm(y - cell.sites) + site_radii(cell, y)
    return each if cell.separate else each.max()


@valid_cut.register
def _cut(cell: Voronoi, query: CutQuery) -> ValidCut:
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
