"""What nonconvex sets share: the value is the distance, and the cut leads to a nearest point."""

import math
from typing import Any

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.complex_data import as_pairs
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.native import inline
from feas.native.vectors import dot


@inline
def distance_of_offset(cut: Cut, dim: int) -> float:
    """The value and the cut, given x - P(x) at the head of the buffer."""
    distance = math.sqrt(dot(cut.buffer, cut.buffer, dim))
    if distance > 0.0 and wants_cut(cut, distance):
        set_dense(cut, cut.buffer, dim, 1.0 / distance, 1.0)
    return distance


class Nonconvex(Constraint):
    function_class = FunctionClass.NONCONVEX
    needs_restarts = True


class OnNumbers(Nonconvex):
    """A set about the sizes of numbers. With `pairs`, those are complex: (re, im), (re, im), ..."""

    pairs: bool = False

    @property
    def width(self) -> int:
        return 2 if self.pairs else 1

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        return as_pairs(self.pairs)
