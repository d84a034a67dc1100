"""Plain and additively weighted Voronoi functions (Censor and Reem 2014, Examples 5 and 6)."""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.base import Constraint, FunctionClass
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.cuts.pool import Packed, Space
from feas.doubt import Doubt
from feas.errors import InputError
from feas.native import Floats, Struct, kernel, shift
from feas.native.vectors import dot, squared_distance
from feas.spec.fields import ZERO, DenseMatrix, Number, Vector, require_length, spread


class VoronoiData(Struct):
    center: Floats
    sites: Floats
    radii: Floats  # w_a - w_p: each site acts as a ball of this radius, by (2.20)
    sites_per_row: int
    dim: int


@kernel
def voronoi_value(cell: VoronoiData, row: int, x: Floats, cut: Cut) -> float:
    """(2.18), with the 0-subgradient (2.12) for the point a of the nearest ball nearest x."""
    dim, center = cell.dim, cell.center
    nearest = row * cell.sites_per_row
    to_site = math.sqrt(squared_distance(x, shift(cell.sites, nearest * dim), dim))
    for other in range(nearest + 1, nearest + cell.sites_per_row):
        to_other = math.sqrt(squared_distance(x, shift(cell.sites, other * dim), dim))
        if to_other - cell.radii[other] < to_site - cell.radii[nearest]:
            nearest, to_site = other, to_other
    to_center = math.sqrt(squared_distance(x, center, dim))
    radius = cell.radii[nearest]
    value = to_center - (to_site - radius)
    if wants_cut(cut, value):
        site, normal = shift(cell.sites, nearest * dim), cut.buffer
        outside = to_site > radius
        share = radius / to_site if outside else 1.0
        for j in range(dim):
            normal[j] = (site[j] - center[j]) + share * (x[j] - site[j])
        # The denominator of (2.12) is (‖x - p‖² - ‖x - a‖²) / 2, and g cancels a factor of it.
        scale = 2.0 / (to_center + to_site - radius) if outside else 2.0 * value / to_center**2
        set_dense(cut, normal, dim, scale, scale * scale * dot(normal, normal, dim))
    return value


class Voronoi(Constraint):
    """The cell of `center`: ‖x - center‖ - center_weight <= ‖x - site‖ - weight for all sites.

    This is one function of all the sites, (2.10) or (2.18) of Censor and Reem (2014), or one
    constraint a site if `separate` is true. The weights must satisfy (2.19).
    """

    type = "voronoi"
    function_class = FunctionClass.ZERO_CONVEX
    exact = False
    vectors = ("center",)

    center: Vector = ZERO
    sites: DenseMatrix
    weights: Vector | None = None
    center_weight: Number = 0.0
    separate: bool = False

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, dict):
            plural = {"site": "sites", "weight": "weights"}
            return {
                key if plural.get(key) in given else plural.get(key, key): value
                for key, value in given.items()
            }
        return given

    def radii(self) -> np.ndarray:
        excess = 0.0 if self.weights is None else self.weights - self.center_weight
        return spread(excess, len(self.sites))

    @model_validator(mode="after")
    def _satisfies_2_19(self) -> Self:
        if self.weights is not None:
            require_length(self.weights, len(self.sites), "weights", "sites")
        radii, distances = self.radii(), np.linalg.norm(self.sites - self.center, axis=1)
        if (radii < 0).any():
            message = "a weight below 'center_weight' breaks (2.19), so the cell is not convex"
            raise InputError(f"site {np.argmin(radii)}: {message}; raise it", ("weights",))
        if (radii >= distances).any():
            site = int(np.argmax(radii >= distances))
            raise InputError(
                f"site {site} breaks (2.19): it is {distances[site]:g} from the center and must be "
                f"more than {radii[site]:g}; move it away or lower its weight",
                ("sites", site),
            )
        return self

    def own_doubts(self) -> list[Doubt]:
        if self.weights is not None or not self.center_weight:
            return []
        return [Doubt("each site is taken to weigh as much as the center; give their 'weights'")]

    def own_lengths(self) -> dict[str, int]:
        return {**super().own_lengths(), "sites": self.sites.shape[1]}

    def row_count(self) -> int:
        return len(self.sites) if self.separate else 1

    def row_name(self, row: int) -> str | None:
        return f"site {row}" if self.separate else None

    def pack_own(self, space: Space) -> Packed:
        dim, rows = space.dim, self.row_count()
        data = VoronoiData(center=spread(self.center, dim), sites=self.sites, radii=self.radii())
        data.assign(sites_per_row=len(self.sites) // rows, dim=dim)
        work = (data.sites_per_row + 1) * (dim + 5)
        return Packed(voronoi_value, data, dim, work, rows, lipschitz=2.0)

    def loosened(self, amount: float) -> Self | None:
        """The weights fall by the amount. Without weights, each face moves outward by it."""
        if self.weights is not None:
            return self.replace_if_valid(weights=self.weights - amount)
        offsets = self.sites - self.center
        directions = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        return self.replace_if_valid(sites=self.sites + 2 * amount * directions)

    def only_rows(self, rows: np.ndarray) -> Self:
        if not self.separate:
            return self
        weights = self.weights
        if weights is not None and weights.ndim:
            weights = weights[rows]
        return self.replace(sites=self.sites[rows], weights=weights)

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        lengths = np.linalg.norm(self.sites - self.center, axis=1)
        return bool(near <= lengths.min() and np.linalg.norm(self.center) + lengths.max() <= far)
