"""The rewrites of a formula that the verifier may use in place of the written one."""

import numpy as np

from feas.constraints.user import Expression, Memo
from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.passes import Rewrite
from feas.verification.intervals import Interval
from feas.verification.operations.monomials import Unequal
from feas.verification.operations.rewrites import signs_for
from feas.verification.operations.values import is_nonnegative
from feas.verification.rules import remembered


def checked_root(with_atoms: Rewrite, written: Node) -> Node:
    """The formula with its atoms if they pass their check, and otherwise just as written."""
    if with_atoms.root is not written:
        try:
            signs_for(with_atoms, written)
        except Unequal:
            return written
    return with_atoms.root


@remembered
def judged_root(expression: Expression) -> Node:
    return checked_root(expression.with_atoms, expression.written)


@remembered
def _judged_forms(expression: Expression) -> Memo:
    return Memo()


@np.errstate(all="ignore")
def is_faithful(expression: Expression, form: Rewrite, space: Space) -> bool:
    """Whether a rewrite equals the written formula wherever that is defined on the box."""
    if form.root is judged_root(expression):
        return True
    known = _judged_forms(expression)
    key = form.root, space.fingerprint
    if key not in known:
        index = Interval(*([end] for end in expression.index_range()))
        try:
            signs = signs_for(form, judged_root(expression), space.dim)
            known[key] = all(is_nonnegative(each, space, index) for each in signs)
        except Unequal:
            known[key] = False
    return known[key]
