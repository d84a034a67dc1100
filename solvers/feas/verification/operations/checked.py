"""The trees of a formula that the verifier may use in place of the written one."""

import numpy as np

from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.formulas.nodes import Node
from feas.verification.intervals import Interval
from feas.verification.operations.rewrites import signs_for
from feas.verification.operations.structure import Unequal
from feas.verification.operations.values import is_nonnegative
from feas.verification.rules import remembered


@remembered
def judged_tree(expression: Expression) -> Node:
    """The formula with its atoms if they pass their check, and otherwise just as written."""
    try:
        signs_for(expression.parsed[0], expression.written)
    except Unequal:
        return expression.written
    return expression.parsed[0]


@remembered
def _judged_forms(expression: Expression) -> dict[tuple[Node, int, bytes], bool]:
    return {}


@np.errstate(all="ignore")
def is_faithful(expression: Expression, form: Node, space: Space) -> bool:
    """Whether a tree equals the written formula wherever that is defined on the box."""
    if form is judged_tree(expression):
        return True
    known = _judged_forms(expression)
    key = form, space.dim, np.append(space.lower, space.upper).tobytes()
    if key not in known:
        index = Interval(*([end] for end in expression.index_range()))
        try:
            signs = signs_for(form, judged_tree(expression), space.dim)
            known[key] = all(is_nonnegative(each, space, index) for each in signs)
        except Unequal:
            known[key] = False
    return known[key]
