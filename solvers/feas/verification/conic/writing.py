"""How a constraint writes itself into a conic program.

A form must be a *relaxation*: each point of the set, with suitable auxiliaries, satisfies it in
exact arithmetic. Proofs need no more. It should also be tight, or its points will fail.

Stored certificates list multipliers in the order in which a form writes its cones. To change that
order for a family is to change the format of certificates.
"""

from typing import Any

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.linear import RowConstraint
from feas.cuts.pool import Space
from feas.operators.external import is_matrix_free
from feas.operators.matrices import take_rows
from feas.problem import Problem
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms, variables
from feas.verification.exact import EPSILON
from feas.verification.rules import NoForm, rules_of, supplied_rules
from feas.verification.written_rows import own_written_rows

BOUNDS, CUTS = -1, -2  # in place of a constraint: the box of the domain, and stated half-spaces


def argument_of(constraint: Constraint, form: Form, x: Terms) -> Terms:
    matrix, chosen = constraint.map, constraint.coordinates
    if matrix is None:
        if chosen is None:
            return x
        return variables(chosen.astype(int)) if x is form.x else x[chosen]  # without a pass over x
    if is_matrix_free(matrix):
        raise NoForm
    return form.product(matrix if chosen is None else take_rows(matrix, chosen), x)


def write(constraint: Constraint, form: Form, x: Terms, space: Space) -> None:
    if "form" not in supplied_rules(type(constraint)):
        raise NoForm
    y = argument_of(constraint, form, x)
    rules_of(constraint).form(constraint, form, y, constraint.inner_space(space))


@np.errstate(all="ignore")
def write_constraint(problem: Problem, place: int, form: Form) -> bool:
    """Whether the constraint has a form. If not, nothing is written."""
    count, width, form.place = len(form.pieces), form.width, place
    try:
        write(problem.constraints[place], form, form.x, problem.space)
    except NoForm:
        form.width, form.pieces[count:] = width, []
        return False
    return True


def write_bounds(problem: Problem, form: Form) -> None:
    form.place = BOUNDS
    form.between(form.x, problem.space.lower, problem.space.upper, np.arange(form.dim))


def write_some_rows(rows: RowConstraint, chosen: np.ndarray, form: Form) -> None:
    y = argument_of(rows, form, form.x)
    matrix, lower, upper = own_written_rows(rows, len(y))
    form.between(form.product(matrix[chosen], y), lower[chosen], upper[chosen], chosen)


def write_ball(form: Form, offset: Terms, radius: float) -> None:
    if radius == 0:  # a cone with no interior would stall an interior-point method
        form.zero(offset)
    elif radius < np.inf:
        form.norm_at_most(offset, radius)


def write_geometric_mean(form: Form, y: Terms, weights: np.ndarray, bound: Any) -> None:
    """The weighted geometric mean of y >= 0 is at least the bound t >= 0: Σ w t log(y / t) >= 0.

    The weights may have been rounded once.
    """
    logarithms = form.auxiliaries(len(y))
    form.each(Kind.EXPONENTIAL, y, bound, logarithms)
    form.nonnegative(logarithms.times(weights, EPSILON * weights).sum())
