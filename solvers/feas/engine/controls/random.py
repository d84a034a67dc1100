"""Independent random choices (Kolobov, Reich and Zalas 2019, Definition 4.1)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from feas.constraints.linear import system_of
from feas.engine.assembly import Engine
from feas.engine.controls.base import Control, Visits, check_cover, refilled
from feas.engine.state import Run, Schedule
from feas.errors import InputError
from feas.native import Floats, Struct, is_null, kernel
from feas.native.random import CONTROL, below, uniform
from feas.readers.names import normal_name
from feas.spec.fields import require_length, spread, vector

# In an infinite family, this share of the draws goes to members that the stopping test does not
# check. Any share gives them all a chance; a larger one slows the work on those that it checks.
_SHARE_OF_UNCHECKED = 0.25


class Distribution(Struct):
    cumulative: Floats  # none for equal weights


@kernel
def _refill_random(distribution: Distribution, schedule: Schedule, run: Run) -> None:
    rows, cumulative = run.pool.rows, distribution.cumulative
    schedule.length = rows
    for place in range(rows):
        if run.pool.endless_count and uniform(run.streams, CONTROL) < _SHARE_OF_UNCHECKED:
            index = int(min(rows / (1.0 - uniform(run.streams, CONTROL)), 2.0**53))
        elif is_null(cumulative):
            index = below(run.streams, CONTROL, rows)
        else:
            drawn, index, last = uniform(run.streams, CONTROL), 0, rows - 1
            while index < last:
                middle = (index + last) // 2
                index, last = (index, middle) if drawn < cumulative[middle] else (middle + 1, last)
        schedule.order[place] = index


def _weights(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str) and normal_name(given) in ("uniform", "row_norm"):
        return normal_name(given)
    return vector(given, info)


Weights = Annotated[
    Literal["uniform", "row_norm"] | np.ndarray,
    PlainValidator(_weights, json_schema_input_type=Any),
]


class Random(Control):
    """Independent draws: `uniform`, by squared `row_norm`, or by given `weights`.

    Every member of an infinite family has a chance.
    """

    type = "random"

    weights: Weights = "uniform"

    def visits(self, engine: Engine) -> Visits:
        rows, distribution = engine.pool.rows, Distribution()
        if (weights := self._weights(engine)) is not None:
            if weights.min() < 0 or not weights.any():
                raise InputError("the control's weights must be 0 or more, and not all 0")
            cumulative = np.cumsum(weights)
            distribution.assign(cumulative=cumulative / cumulative[-1])
        order = np.zeros(rows, np.int64)
        return Visits(refilled(engine, _refill_random, distribution, order), rows, rows)

    def _weights(self, engine: Engine) -> np.ndarray | None:
        if not isinstance(self.weights, str):
            require_length(self.weights, engine.pool.rows, "weights", "constraints")
            weights = spread(self.weights, engine.pool.rows)
            if weights.any():
                check_cover(engine, np.flatnonzero(weights), "the random control")
            return weights
        if self.weights == "uniform":
            return None
        norms2 = []
        for place, constraint in enumerate(engine.problem.constraints):
            if not (system := system_of(constraint, engine.dim)):
                label = engine.problem.label(place)
                raise InputError(f"{label} has no row norms; give the control 'weights'")
            norms2.append(system.norms2)
        return np.concatenate(norms2)
