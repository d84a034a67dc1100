"""Bregman geometries: the seven separable kernels θ of Hu et al. (2023), Example 2.1."""

import math
from typing import Annotated, Literal, get_args

import numpy as np

from feas.cuts.cut import Cut, add_cut
from feas.engine.assembly import Engine
from feas.engine.state import Run
from feas.errors import InputError
from feas.native import Floats, Struct, inline, kernel
from feas.native.vectors import clip
from feas.spec.fields import Fraction, one_of
from feas.spec.registry import Spec

KernelName = Literal[
    "energy", "entropy", "burg", "fermi_dirac", "hellinger", "quasi_norm", "fractional_power"
]
ENERGY, ENTROPY, BURG, FERMI_DIRAC, HELLINGER, QUASI_NORM, FRACTIONAL_POWER = range(7)

# Iterates keep this far inside the open zone, so that θ' and its inverse stay finite.
_TINY, _HUGE, _BELOW_ONE = 1e-100, 1e100, 1 - 2.0**-53
_ZONES = {
    ENERGY: (-math.inf, math.inf),
    FERMI_DIRAC: (_TINY, _BELOW_ONE),
    HELLINGER: (-_BELOW_ONE, _BELOW_ONE),
}

_MOST_NEWTON_STEPS = 500  # A safeguard, with room for the doublings and bisections of a poor start.
_ROUNDING = 4e-16  # An excess below this share of the terms of its sum is only their rounding.


class GeometryData(Struct):
    kind: int
    power: float
    factor: float  # θ'(t) = -factor t^(power - 1) for the last two kernels, up to a constant
    zone_lower: float
    zone_upper: float
    lower: Floats  # the box, within the zone
    upper: Floats
    total: float  # of a simplex domain; 0 for a box
    ones: Floats


@inline
def _to_dual(geometry: GeometryData, t: float) -> float:
    """θ'(t)."""
    kind = geometry.kind
    if kind == ENERGY:
        return t
    if kind == ENTROPY:
        return math.log(t)
    if kind == BURG:
        return -1.0 / t
    if kind == FERMI_DIRAC:
        return math.log(t / (1.0 - t))
    if kind == HELLINGER:
        return t / math.sqrt((1.0 - t) * (1.0 + t))
    return -geometry.factor * t ** (geometry.power - 1.0)


@inline
def _to_primal(geometry: GeometryData, u: float) -> float:
    """The inverse of θ', which is infinite past its range."""
    kind = geometry.kind
    if kind == ENERGY:
        return u
    if kind == ENTROPY:
        return math.exp(u)
    if kind == FERMI_DIRAC:
        return 1.0 / (1.0 + math.exp(-u))
    if kind == HELLINGER:
        return u / math.hypot(1.0, u)
    if u >= 0.0:
        return math.inf
    return -1.0 / u if kind == BURG else (-u / geometry.factor) ** (1.0 / (geometry.power - 1.0))


@inline
def _inverse_curvature(geometry: GeometryData, t: float, u: float) -> float:
    """1 / θ''(t), given u = θ'(t)."""
    kind = geometry.kind
    if kind == ENERGY:
        return 1.0
    if kind in (ENTROPY, BURG):
        return t if kind == ENTROPY else t * t
    if kind == FERMI_DIRAC:
        return t * (1.0 - t)
    if kind == HELLINGER:
        return (1.0 - t * t) ** 1.5
    return t / (u * (geometry.power - 1.0))


@inline
def _multiplier(
    geometry: GeometryData, duals: Floats, normal: Floats, size: int, target: float, floor: float
) -> float:
    """The τ with <normal, primal(duals - τ normal)> = target, by Newton's method in a bracket."""
    tau, low, high, last = 0.0, -math.inf, math.inf, math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        excess, slope, size_of_terms = -target, 0.0, abs(target)
        for k in range(size):
            a = normal[k]
            u = duals[k] - tau * a
            free = _to_primal(geometry, u)
            t = clip(free, floor, geometry.zone_upper)
            excess += a * t
            size_of_terms += abs(a * t)
            slope += a * a * _inverse_curvature(geometry, t, u) if t == free else 0.0
        if not abs(excess) > _ROUNDING * size_of_terms:
            break
        low, high = (tau, high) if excess > 0.0 else (low, tau)
        change = excess / slope
        # Where Newton's step leaves the bracket or stalls, bisect; with no bracket yet, go outward.
        if not (low < tau + change < high and abs(change) < 0.5 * last):
            bracketed = high - low < math.inf
            outward = math.copysign(max(2.0 * abs(tau), min(abs(change), 1.0)), excess)
            change = 0.5 * (low + high) - tau if bracketed else outward
        if not low < tau + change < high:
            break
        tau, last = tau + change, abs(change)
    return tau


@kernel
def bregman_multiplier(
    geometry: GeometryData, run: Run, index: int, value: float, cut: Cut
) -> float:
    """The τ for which θ'(x) - τ t is the dual of the Bregman projection of x onto the cut."""
    duals, target = cut.spare, -value / cut.scale
    for k in range(cut.size):
        entry = run.x[cut.indices[k] if cut.is_sparse else k]
        duals[k] = _to_dual(geometry, entry)
        target += cut.normal[k] * entry
    tau = _multiplier(geometry, duals, cut.normal, cut.size, target, geometry.zone_lower)
    return tau / cut.scale


@kernel
def bregman_move(geometry: GeometryData, run: Run, value: float, cut: Cut, amount: float) -> None:
    """x <- argmin over the domain of <amount t, z> + D(z, x): (2.4) of Hu et al."""
    x = run.x
    if geometry.total == 0.0:
        for k in range(cut.size):
            j = cut.indices[k] if cut.is_sparse else k
            if cut.normal[k] != 0.0:
                dual = _to_dual(geometry, x[j]) - amount * cut.scale * cut.normal[k]
                x[j] = clip(_to_primal(geometry, dual), geometry.lower[j], geometry.upper[j])
        return
    for j in range(run.dim):
        x[j] = _to_dual(geometry, x[j])
    add_cut(x, -amount, cut)
    shift = _multiplier(geometry, x, geometry.ones, run.dim, geometry.total, geometry.lower[0])
    summed = 0.0
    for j in range(run.dim):
        x[j] = clip(_to_primal(geometry, x[j] - shift), geometry.lower[j], geometry.upper[j])
        summed += x[j]
    for j in range(run.dim):  # the root is found to rounding in the dual, which may be coarser
        x[j] = clip(x[j] * (geometry.total / summed), geometry.lower[j], geometry.upper[j])


class Geometry(Spec):
    """A Bregman `kernel`; `power` is the p of the quasi-norm and the fractional power."""

    kernel: Annotated[KernelName, one_of(KernelName)] = "entropy"
    power: Fraction = 0.5

    def _kind(self) -> int:
        return get_args(KernelName).index(self.kernel)

    def _factor(self) -> float:
        return self.power / (1 - self.power if self._kind() == FRACTIONAL_POWER else 1)

    def strong_convexity(self, engine: Engine) -> float:
        """σ, the least θ'' on the domain, which is 0 for some kernels without an upper bound."""
        top, power = float(np.max(engine.problem.space.upper)), self.power
        fixed = {ENERGY: 1.0, FERMI_DIRAC: 4.0, HELLINGER: 1.0}
        if self._kind() in fixed:
            return fixed[self._kind()]
        if self._kind() in (ENTROPY, BURG):
            return top ** (-1.0 if self._kind() == ENTROPY else -2.0)
        return self._factor() * (1 - power) * top ** (power - 2)

    def pack_geometry(self, engine: Engine) -> GeometryData:
        """The kernels' data. The engine is told to start in the zone, and that steps are curved."""
        domain, kind = engine.problem.domain, self._kind()
        total = domain.simplex_total() or 0.0
        if not total and domain.box_bounds() is None:
            raise InputError("Bregman projections need a box or simplex domain", ("kernel",))
        if self.power == 1:
            raise InputError("the power must be below 1", ("power",))
        floor, ceiling = _ZONES.get(kind, (_TINY, _HUGE))
        lower, upper = domain.enclosure(engine.dim)
        lower, upper = np.maximum(lower, floor), np.minimum(upper, ceiling)
        if (lower > upper).any() or (total and total > upper.sum()):
            raise InputError(f"the domain does not meet the zone of '{self.kernel}'", ("kernel",))
        center = total / engine.dim if total else {FERMI_DIRAC: 0.5, HELLINGER: 0.0}.get(kind, 1.0)
        inside = np.clip(center, lower, upper)

        def into_zone(x: np.ndarray) -> None:
            outside = (x < floor) | (x > ceiling)
            x[outside] = inside[outside]
            if total and outside.any():
                x *= total / x.sum()
                x[:] = x if x.max() <= ceiling else inside

        engine.start_adjustment, engine.moves_freely = into_zone, True
        data = GeometryData(kind=kind, power=self.power, factor=self._factor(), total=total)
        data.assign(
            zone_lower=floor, zone_upper=ceiling, lower=lower, upper=upper, ones=np.ones(engine.dim)
        )
        return data
