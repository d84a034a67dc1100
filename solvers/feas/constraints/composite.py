"""Constraints built from other constraints."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from feas.constraints.ball import BallData, outward, set_ball_cut
from feas.constraints.base import AnyConstraint, BoxBounds, Constraint, FunctionClass, Holder
from feas.constraints.complex_data import real_forms
from feas.cuts.cut import CHECK, SUBGRADIENT, VALUE, Cut, wants_cut
from feas.cuts.pool import Block, Packed, Pool, PoolData, Space, evaluate, new_block
from feas.errors import InputError
from feas.native import Floats, Struct, invoke, kernel
from feas.native.vectors import squared_distance
from feas.operators.complex_maps import is_complex
from feas.spec.fields import ZERO, Positive, Vector, spread


@kernel
def maximum_value(members: PoolData, row: int, x: Floats, cut: Cut) -> float:
    mode, largest, value = cut.mode, 0, -math.inf
    cut.mode = CHECK if mode == CHECK else VALUE
    for index in range(members.rows):
        candidate = evaluate(members, index, x, cut)
        if candidate > value or math.isnan(candidate):
            largest, value = index, candidate
    cut.mode = mode
    return evaluate(members, largest, x, cut) if wants_cut(cut, value) else value


class OfMembers(Constraint):
    """One set made of several, on the same argument."""

    constraints: Annotated[list[AnyConstraint], Field(min_length=1)]

    def own_lengths(self) -> dict[str, int]:
        return {
            f"constraints.{place}.{field}": length
            for place, member in enumerate(self.constraints)
            for field, length in member.lengths().items()
        }

    def own_least_dimension(self) -> int:
        return max(member.least_dimension() for member in self.constraints)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        return {"constraints": real_forms(self.constraints, size, is_paired)}

    def has_complex_data(self) -> bool:
        return is_complex(self.map) or any(each.has_complex_data() for each in self.constraints)

    def with_size(self, dim: int) -> Self:
        members = [each.with_size(each.inner_space(Space(dim)).dim) for each in self.constraints]
        return self.replace(constraints=members)

    def loosened(self, amount: float) -> Self | None:
        members = [member.loosened(amount) for member in self.constraints]
        if any(member is None for member in members):
            return None
        return self.replace_if_valid(constraints=members)


class Maximum(OfMembers):
    """The largest of some constraints, as one (Censor and Reem 2014, Proposition 2(c))."""

    type = "max"
    exact = False

    def classify(self) -> FunctionClass:
        return max(member.classify() for member in self.constraints)

    def own_class_on(self, space: Space) -> FunctionClass:
        return max(member.class_on(space) for member in self.constraints)

    def pack_own(self, space: Space) -> Packed:
        pool = Pool([member.pack(space) for member in self.constraints], space.dim)
        if pool.endless:
            raise InputError("an infinite family cannot be inside 'max'; list it on its own")
        lipschitz = pool.per_row([part.lipschitz for part in pool.parts]).max()
        return Packed(maximum_value, pool.data, pool.scratch, pool.work, lipschitz=lipschitz)


class EnclosedData(Struct):
    inner: Block
    ball: BallData
    convex_radius: float


@kernel
def enclosed_value(enclosed: EnclosedData, row: int, x: Floats, cut: Cut) -> float:
    inner, ball, mode = enclosed.inner, enclosed.ball, cut.mode
    distance = math.sqrt(squared_distance(x, ball.center, ball.dim))
    far = distance >= enclosed.convex_radius
    cut.mode = VALUE if far and mode >= SUBGRADIENT else mode
    value = invoke(inner.evaluate, inner.data, row, x, cut)
    cut.mode = mode
    if far and wants_cut(cut, value):
        set_ball_cut(cut, ball, x, distance, value / (distance - ball.radius))  # (2.9)
    return value


class Enclosed(Constraint):
    """A function whose set lies within `radius` of `center`, convex within `convex_radius`.

    Near the center the cut is the function's gradient, and farther out it is the tangent plane of
    the enclosing ball (Censor and Reem 2014, Example 4 and Proposition 4). Both radii are your
    declaration.
    """

    type = "enclosed"
    function_class = FunctionClass.ZERO_CONVEX
    exact = False
    vectors = ("center",)

    constraint: AnyConstraint
    center: Vector = ZERO
    radius: Positive
    convex_radius: Positive

    @model_validator(mode="after")
    def _nested(self) -> Self:
        if self.convex_radius <= self.radius:
            raise InputError("'convex_radius' must exceed 'radius'; raise it", ("convex_radius",))
        if self.constraint.row_count() > 1 or getattr(self.constraint, "values", 0) is None:
            raise InputError("give one function; join several with 'max'", ("constraint",))
        return self

    def own_lengths(self) -> dict[str, int]:
        inner = {f"constraint.{field}": size for field, size in self.constraint.lengths().items()}
        return {**super().own_lengths(), **inner}

    def own_least_dimension(self) -> int:
        return self.constraint.least_dimension()

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def own_holder(self, space: Space) -> Holder | None:
        return self.constraint.holder

    def pack_own(self, space: Space) -> Packed:
        inner, dim = self.constraint.pack(space), space.dim
        ball = BallData(center=spread(self.center, dim), radius=self.radius, dim=dim)
        data = EnclosedData(inner=new_block(inner), ball=ball, convex_radius=self.convex_radius)
        return Packed(enclosed_value, data, max(inner.scratch, dim), inner.work + dim)
