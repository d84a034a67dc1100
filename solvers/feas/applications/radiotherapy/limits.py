"""A structure's prescription, as keys with numbers or as written goals."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from feas.applications.radiotherapy.goals import Goal, Kind
from feas.applications.radiotherapy.notation import parse_goals
from feas.errors import InputError
from feas.spec.fields import NonNegative, Number, Positive, Share
from feas.spec.registry import Spec


def _one_or_more(kind: Any) -> BeforeValidator:
    def listed(given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    return BeforeValidator(listed, json_schema_input_type=kind | list[kind])


class UniformDose(Spec):
    """The equivalent uniform dose (mean of dose^a)^(1/a): a `max` for a >= 1, a `min` for a < 1."""

    a: Number
    min: Positive | None = None
    max: Positive | None = None

    @model_validator(mode="after")
    def _convex(self) -> Self:
        if (self.max is None, self.min is None) != (self.a < 1, self.a >= 1):
            raise InputError("give a 'max' for a >= 1, or a 'min' for a < 1")
        return self


class DoseVolume(Spec):
    """At most `max_volume` of the structure exceeds `dose`, or at least `min_volume` reaches it.

    Volumes are shares from 0 to 1. These limits are not convex.
    """

    dose: NonNegative
    min_volume: Share | None = None
    max_volume: Share | None = None

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if (self.min_volume is None) == (self.max_volume is None):
            raise InputError("give either 'min_volume' or 'max_volume'")
        if self.min_volume == 0 or self.max_volume == 1:
            raise InputError("this limit holds for any dose; remove it")
        return self


class Limits(Spec):
    """What one structure is prescribed, in the units of the dose matrix."""

    min: NonNegative | None = None
    max: NonNegative | None = None
    min_mean: NonNegative | None = None
    max_mean: NonNegative | None = None
    eud: Annotated[list[UniformDose], _one_or_more(UniformDose)] = []
    dose_volume: Annotated[list[DoseVolume], _one_or_more(DoseVolume)] = []

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for low, high in ((self.min, self.max), (self.min_mean, self.max_mean)):
            if low is not None and high is not None and low > high:
                raise InputError(
                    f"the minimum {low:g} exceeds the maximum {high:g}; are they swapped?"
                )
        if self == Limits.model_construct():
            raise InputError("give at least one limit, such as 'max'")
        return self

    def goals(self) -> Iterator[Goal]:
        plain: list[tuple[Kind, bool, float | None]] = [
            ("min", False, self.min),
            ("max", True, self.max),
            ("mean", False, self.min_mean),
            ("mean", True, self.max_mean),
        ]
        yield from (Goal(kind, upper, dose) for kind, upper, dose in plain if dose is not None)
        for eud in self.eud:
            yield Goal("EUD", bool(eud.max), eud.max or eud.min or 0.0, exponent=eud.a)
        for limit in self.dose_volume:
            if limit.min_volume:
                yield Goal("D", False, limit.dose, 100 * limit.min_volume)
            else:
                yield Goal("exceeding", True, limit.dose, 100 * (limit.max_volume or 0.0))


def _keys_or_goals(given: Any, as_keys: ValidatorFunctionWrapHandler) -> Any:
    return parse_goals(given) if isinstance(given, str | list | tuple) else as_keys(given)


Prescribed = Annotated[
    Limits, WrapValidator(_keys_or_goals, json_schema_input_type=Limits | list[str] | str)
]
"""`Limits`, or else a list of `Goal`."""
