"""A long list of expressions as one batch, on which NumPy takes a step for all of them at once."""

from typing import NamedTuple

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.user import Expression
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import Lowering
from feas.formulas.graph import SHORT, kinds
from feas.limits import without_collections
from feas.problem import Problem
from feas.verification.intervals import Interval
from feas.verification.operations.batch_values import enclose_rows
from feas.verification.operations.checked import judged_root
from feas.verification.rules import remembered
from feas.verification.written_rows import own_dimension

_FEWEST = 20  # Fewer take only milliseconds one by one, and a batch has kernels to load.
_LONG_VECTOR, _WHOLE_VECTOR = kinds("long vector"), kinds("x")


class Gathered(NamedTuple):
    """Row k is g of the constraint at `places[k]`, as a function of x."""

    places: np.ndarray
    rows: FormulaRows

    @np.errstate(all="ignore")
    def values(self, x: Interval) -> Interval:
        return enclose_rows(self.rows, x)


def _is_suited(constraint: Constraint, dim: int) -> bool:
    """A formula on long vectors is quicker by itself than as scalars."""
    if type(constraint) is not Expression or constraint.map is not None:
        return False
    holds = constraint.written.holds
    has_long_x = holds & _WHOLE_VECTOR and own_dimension(constraint, dim) > SHORT
    return not (has_long_x or holds & _LONG_VECTOR)


@remembered
def gathered_expressions(problem: Problem) -> Gathered | None:
    """Those that are worth taking together; None if they are too few."""
    dim, constraints = problem.dimension, problem.constraints
    places = [place for place, each in enumerate(constraints) if _is_suited(each, dim)]
    if len(places) < _FEWEST:
        return None
    lowering, roots = Lowering(dim), []
    with without_collections():
        for each in (constraints[place] for place in places):
            columns = None if each.coordinates is None else each.coordinates.tolist()
            roots.append(lowering.add(judged_root(each), columns))
    return Gathered(np.array(places), lowering.rows(roots))
