"""The domain Ω, onto which every step is projected."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from feas.constraints.ball import Ball
from feas.constraints.base import Region
from feas.constraints.box import Box
from feas.constraints.linear import Halfspace
from feas.constraints.polytopes import Simplex
from feas.errors import InputError
from feas.native import Address, Floats, Struct, inline, invoke, is_null
from feas.native.vectors import clip
from feas.spec.registry import Registry

DOMAINS = Registry("domain", default="box")


class WholeSpace(Box):
    """All of space, the default."""

    type = "space"
    registry = DOMAINS

    @model_validator(mode="after")
    def _has_no_bounds(self) -> Self:
        if not is_whole_space(self):
            raise InputError("the whole space has no bounds; use type 'box'")
        return self


for _region in (Box, Ball, Simplex, Halfspace):
    DOMAINS.add(_region.type, _region)


def _on_x_itself(domain: Any) -> Any:
    if not isinstance(domain, Region):
        raise InputError(f"a domain is one of: {', '.join(DOMAINS.members)}")
    if domain.map is not None or domain.coordinates is not None:
        raise InputError("a domain takes no 'map' or 'coordinates'; list it as a constraint")
    return domain


AnyDomain = Annotated[Region, DOMAINS, AfterValidator(_on_x_itself)]


def is_whole_space(domain: Region) -> bool:
    if (bounds := domain.box_bounds()) is None:
        return False
    lower, upper = bounds
    return bool(lower.max() == -math.inf and upper.min() == math.inf)


class DomainData(Struct):
    """A box, which steps clip to as they go; or a projection; or neither."""

    lower: Floats
    upper: Floats
    is_cube: int  # all coordinates have the same bounds, which a sparse step then need not fetch
    project: Address
    data: Address
    dim: int


def pack_domain(domain: Region, dim: int) -> DomainData:
    if is_whole_space(domain):
        return DomainData(dim=dim)
    if domain.box_bounds():
        lower, upper = domain.enclosure(dim)
        is_cube = bool((lower == lower[0]).all() and (upper == upper[0]).all())
        return DomainData(lower=lower, upper=upper, is_cube=is_cube, dim=dim)
    project, data = domain.pack_projection(dim)
    return DomainData(project=project, data=data, dim=dim)


@inline
def project(domain: DomainData, x: Floats) -> None:
    lower, upper = domain.lower, domain.upper
    if domain.project:
        invoke(domain.project, domain.data, x)
    elif not is_null(lower):
        for j in range(domain.dim):
            x[j] = clip(x[j], lower[j], upper[j])
