"""The length of a gradient step."""

import math
from typing import Any

from feas.engine.assembly import Engine
from feas.methods.shared.base import warn_outside
from feas.methods.shared.sequences import follow
from feas.native import Struct
from feas.operators.combined import NORM_MARGIN

_DEFAULT_STEP = 1.9  # Over L. The slowest components converge fastest just below the limit of 2.


def gradient_step(
    engine: Engine, terms: Any, lipschitz: float, field: str, target: tuple[Struct, str]
) -> None:
    """Have `target` follow the given step lengths, and warn unless they lie in (0, 2 / L).

    `lipschitz` is L raised by `NORM_MARGIN`, as `squared_norm_bound` gives it.
    """
    high = 2 * NORM_MARGIN / lipschitz if lipschitz else math.inf
    default = float(_DEFAULT_STEP / (lipschitz or 1.0))
    survey = follow(engine, default if terms is None else terms, field, target, high)
    name = "the relaxation" if field == "relaxation" else field
    if survey.most >= high:
        warn_outside(engine, f"{name} is not below 2 / L = {2 / lipschitz:.3g}")
    elif not survey.stays_within(high):
        warn_outside(engine, f"{name} keeps no margin from 0")
