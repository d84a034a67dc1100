"""The user's Python functions, whose answers can only be taken on trust."""

import numpy as np

from feas.constraints.base import Holder
from feas.constraints.user import Cutter, Function
from feas.cuts.pool import Space
from feas.verification.declarations import cut_declarations, rests_on
from feas.verification.functions import norm, power
from feas.verification.intervals import Interval
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
)

AS_COMPUTED = "its value is taken as your function computes it"


def declared(convexity: str | None) -> str:
    return rests_on(f"`convexity: {convexity}`")


def gradient_cut(
    holder: Holder | None, at: Interval, value: Interval, normal: Interval
) -> ValidCut:
    """g + <normal, y - at> <= 0; or, by Hölder constants, the cut that lies (g / L)^(1/β) away."""
    if holder:
        value = power(at.like(value) / holder.constant, 1 / at.like(holder.degree)) * norm(normal)
    return ValidCut(normal, (normal * at).sum() - value)


class FunctionRules(SetRules[Function]):
    def value(self, function: Function, y: Interval) -> Interval:
        return Interval.reported(float(function.value(y.middle)))

    def cut(self, function: Function, query: CutQuery) -> ValidCut:
        normal = query.at.like(Interval.reported(np.ravel(function.subgradient(query.at.middle))))
        holder = function.holder if function.convexity == "quasiconvex" else None
        return gradient_cut(holder, query.at, self.value(function, query.at), normal)

    def point_caveats(self, function: Function) -> list[str]:
        return [AS_COMPUTED]

    def proof_caveats(self, function: Function, space: Space) -> list[str]:
        return [declared(function.convexity), *cut_declarations(function)]


class CutterRules(SetRules[Cutter]):
    def value(self, cutter: Cutter, y: Interval) -> Interval:
        return norm(y - Interval.reported(cutter.operator(y.middle)))

    def cut(self, cutter: Cutter, query: CutQuery) -> ValidCut:
        """The definition of a cutter: <y - Ty, z - Ty> <= 0 for each fixed point z."""
        image = Interval.reported(cutter.operator(query.at.middle))
        return ValidCut(query.at - image, ((query.at - image) * image).sum())

    def point_caveats(self, cutter: Cutter) -> list[str]:
        return [AS_COMPUTED]

    def proof_caveats(self, cutter: Cutter, space: Space) -> list[str]:
        return [rests_on("its operator being a cutter")]
