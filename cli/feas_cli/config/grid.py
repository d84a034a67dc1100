"""A sweep's cases: explicit ones, times the grid, times the zipped axes, less the exclusions."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from feas.hosting import (
    Count,
    InputError,
    Natural,
    Number,
    Place,
    Spec,
    fits,
    normal_name,
    one_of,
    suggestion,
)
from feas_cli.config.diagnostics import first_cause
from feas_cli.config.document import parse
from feas_cli.config.overrides import Override, canonical, split_option
from feas_cli.config.patterns import expanded, is_pattern
from feas_cli.errors import Refusal

MAX_CASES = 100_000

Scale = Literal["linear", "log"]
Axis = list[list[Override]]


def _too_many(count: float) -> InputError:
    return InputError(
        f"this makes {count:,.0f} cases, and {MAX_CASES:,} is the most; use fewer values"
    )


class Range(Spec):
    """Numbers `from` one `to` another, both included: `count` of them, or a `step` apart."""

    first: Number = Field(alias="from")
    last: Number = Field(alias="to")
    step: Number | None = None
    count: Count | None = None
    scale: Annotated[Scale, one_of(Scale)] = "linear"

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise InputError("a range takes either 'step' or 'count'")
        if self.scale == "log" and (self.count is None or min(self.first, self.last) <= 0):
            raise InputError("a logarithmic range takes a 'count', and ends above 0")
        if self.step is not None and (self.step == 0 or (self.last - self.first) / self.step < 0):
            raise InputError("the step does not lead from the first value to the last", ("step",))
        return self

    def values(self) -> list[float]:
        count = self.count or (self.last - self.first) / (self.step or 1) + 1 + 1e-9
        if count > MAX_CASES + 1:
            raise _too_many(count)
        if self.step is not None:
            values = self.first + self.step * np.arange(int(count))
        else:
            values = (np.geomspace if self.scale == "log" else np.linspace)(
                self.first, self.last, int(count)
            )
        if self.scale == "linear":
            values[abs(values) < 1e-13 * abs(values).max()] = 0
        # Rounded, so that 0.1 + 0.2 is the case that a list would call 0.3.
        rounded = (float(f"{value:.13g}") for value in values)
        return [
            int(value) if value.is_integer() and abs(value) < 2**53 else value for value in rounded
        ]


def axis_values(given: Any) -> list[Any]:
    if isinstance(given, dict) and "from" in map(normal_name, given):
        return Range.model_validate(given).values()
    if given in ([], None):
        raise InputError("an axis needs at least one value")
    return given if isinstance(given, list) else [given]


Values = Annotated[list[Any], BeforeValidator(axis_values, json_schema_input_type=Any)]
_Listed = BeforeValidator(
    lambda given: [given] if isinstance(given, dict) else given or [], json_schema_input_type=Any
)


class Published(Spec):
    """What a paper prints for a case, which `feas reproduce` checks.

    `not_found` is how many of its ten trials the average shows to have found no point. `we_get`
    marks a known difference: it is the count that every trial takes here instead.
    """

    min: Natural
    max: Natural
    average: Number
    point: list[Number] | None = None
    corrected_point: list[Number] | None = None
    not_found: Annotated[Natural, Field(lt=10)] = 0
    we_get: Natural | None = None
    note: str | None = None


class Sweep(Spec):
    """Keys are dotted paths into the config. An axis is a list, a range or a file pattern."""

    cases: Annotated[list[dict[str, Any]], _Listed] = []
    grid: dict[str, Values] = {}
    zip: Annotated[list[dict[str, Values]], _Listed] = []
    exclude: Annotated[list[dict[str, Any]], _Listed] = []


def parse_axis(text: str) -> Axis:
    """KEY=V1,V2 or KEY=FIRST:LAST:STEP or KEY=log:FIRST:LAST:COUNT or KEY=PATTERN."""
    key, listed = split_option("--grid", text)
    origin, number = f"--grid {key}", r"([^:,{}\[\]]+)"
    items = [each.strip() for each in listed.split(",")]
    given: Any
    if span := re.fullmatch(rf"(log:)?{number}:{number}:{number}", listed.strip()):
        spacing = {"count": span[4], "scale": "log"} if span[1] else {"step": span[4]}
        given = {"from": span[2], "to": span[3], **spacing}
    elif not re.search(r"""[{"']|^\s*\[.*\]\s*$""", listed) and any(
        is_pattern(key, each) for each in items
    ):
        given = items  # YAML has its own uses for the wildcards
    else:
        given = parse(f"[{listed}]", origin, numbered=False).data
    try:
        return [[Override(key, value, origin)] for value in axis_values(given)]
    except (InputError, ValidationError) as error:
        raise Refusal(f"{origin}: {first_cause(error)[1]}") from None


@dataclass(frozen=True)
class Combination:
    overrides: list[Override]
    published: Any
    origin: Place

    @property
    def parameters(self) -> dict[str, Any]:
        return {canonical(each.key): each.value for each in self.overrides}


def _zipped(columns: list[list[Override]], where: Place) -> Axis:
    """With no columns, the axis has one empty value."""
    if len(set(map(len, columns))) > 1:
        counts = ", ".join(f"{column[0].key} has {len(column)}" for column in columns)
        raise InputError(f"zipped axes need the same number of values each; {counts}", where)
    return [list(row) for row in zip(*columns, strict=True)] or [[]]


def _axes(sweep: Sweep, extra_axes: list[Axis], pinned: set[str], folder: Path) -> list[Axis]:
    replaced = pinned | {canonical(axis[0][0].key) for axis in extra_axes}
    groups: list[tuple[Place, dict[str, list[Any]]]] = [
        *((("sweep", "grid"), {key: values}) for key, values in sweep.grid.items()),
        *((("sweep", "zip", place), group) for place, group in enumerate(sweep.zip)),
    ]
    axes = []
    for where, group in groups:
        columns = [
            [Override(key, value, (*where, key, k)) for k, value in enumerate(values)]
            for key, values in group.items()
            if canonical(key) not in replaced
        ]
        axes.append(_zipped([expanded(column, folder) for column in columns], where))
    for axis in extra_axes:
        if canonical(axis[0][0].key) not in pinned:
            axes.append([[each] for each in expanded([row[0] for row in axis], folder)])
    return axes


def _matches(key: str, value: Any, wanted: Any) -> bool:
    return any(
        normal_name(value) == normal_name(each)
        or (is_pattern(key, each) and fits(str(value), each))
        for each in (wanted, *(wanted if isinstance(wanted, list) else ()))
    )


def combinations(
    sweep: Sweep, extra_axes: list[Axis], settings: list[Override], folder: Path
) -> Iterator[Combination]:
    """Command-line axes replace the config's on the same key, and a `--set` pins its key."""
    pinned = {canonical(each.key) for each in settings}
    axes = _axes(sweep, extra_axes, pinned, folder)
    keys = [canonical(each.key) for axis in axes for each in axis[0]]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"'{twice[0]}' is on two axes; keep one", ("sweep",))
    if (count := max(1, len(sweep.cases)) * math.prod(map(len, axes))) > MAX_CASES:
        raise _too_many(min(count, 10**30)).within("sweep")
    exclusions = [{canonical(key): value for key, value in rule.items()} for rule in sweep.exclude]
    swept = {*keys, *pinned, *(canonical(key) for case in sweep.cases for key in case)}
    for place, rule in enumerate(exclusions):
        for key in rule.keys() - swept:
            raise InputError(
                f"'{key}' is not swept; {suggestion(key, swept)}", ("sweep", "exclude", place)
            )
    for place, case in enumerate(sweep.cases or [{}]):
        origin, overruled = ("sweep", "cases", place), {*pinned, *keys, "published"}
        own = [
            Override(key, value, (*origin, key))
            for key, value in case.items()
            if canonical(key) not in overruled
        ]
        for rows in itertools.product(*axes):
            combination = Combination(
                [*own, *itertools.chain(*rows)], case.get("published"), origin
            )
            values = combination.parameters
            if not any(
                all(key in values and _matches(key, values[key], rule[key]) for key in rule)
                for rule in exclusions
            ):
                yield combination
