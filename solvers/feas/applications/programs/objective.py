"""A program's objective, as a constraint and in words."""

from typing import Any, Literal

import numpy as np
import scipy.sparse

from feas.constraints.linear import Linear

OBJECTIVE = "objective"

Sense = Literal["minimize", "maximize"]


def linear_level(cost: np.ndarray, constant: float, maximize: bool, level: float) -> Linear:
    """<cost, x> + constant is at least as good as the level."""
    side: dict[str, Any] = {"lower" if maximize else "upper": level - constant}
    return Linear(name=OBJECTIVE, matrix=scipy.sparse.csr_array(cost[None]), **side)


def in_words(
    maximize: bool, terms: dict[str, int], constant: float, level: float | None
) -> str | None:
    """The sense, the number of `terms` of each kind, the constant, and what is asked of them."""
    counts = [f"{count} {kind} term{'s' * (count > 1)}" for kind, count in terms.items() if count]
    if not counts and not constant and level is None:
        return None
    total = " + ".join(counts) or f"the constant {constant:.15g}"
    if counts and constant:
        total += f" {'+' if constant > 0 else '-'} {abs(constant):.15g}"
    return asked_of(maximize, total, level)


def asked_of(maximize: bool, objective: str, level: float | None) -> str:
    sense, side = ("maximize", "at least") if maximize else ("minimize", "at most")
    asked = "it is ignored" if level is None else f"{side} {level:.15g} is asked"
    return f"{sense} {objective}; {asked}"
