"""The conic form of a formula whose convexity is derived.

Each nonlinear operation gets a new variable, which its cones hold above a convex function or below
a concave one. The true values always satisfy them, so the form is a relaxation; under the rules of
composition it is also tight (Grant and Boyd 2008).
"""

import numpy as np

from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.passes import fold_as_written
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms, alike, constant
from feas.verification.intervals import Interval
from feas.verification.operations.checked import is_faithful
from feas.verification.operations.records import RULES
from feas.verification.operations.records.record import ConicStep, with_errors
from feas.verification.operations.values import enclose_nodes, is_nonnegative
from feas.verification.rules import NoForm

_MOST_REPEATED_TERMS = 4  # of a number that is spread over a vector; a longer one gets a variable


def _fixed(node: Node) -> Interval:
    """The value of a node that does not vary with x."""
    if node.is_constant and np.isfinite(node.value).all():
        return Interval(node.value)
    value = enclose_nodes(node, Interval(np.zeros(1)))[node][0]
    if not np.isfinite([value.lower, value.upper]).all():
        raise NoForm
    return value


def _of_one_size(form: Form, parts: list[Terms]) -> list[Terms]:
    if max(map(len, parts)) == 1:
        return parts
    is_long = [len(part) == 1 and len(part.rows) > _MOST_REPEATED_TERMS for part in parts]
    return alike(*(form.named(part) if is_long[k] else part for k, part in enumerate(parts)))


def formula_terms(expression: Expression, form: Form, y: Terms, space: Space) -> Terms:
    """Terms that the cones hold above g. A part that is written twice gets its cones twice."""
    rewritten = expression.convex_form(space)
    if rewritten is None or not is_faithful(expression, rewritten, space):
        raise NoForm

    def require_nonnegative(node: Node) -> None:
        if not is_nonnegative(node, space):
            raise NoForm

    def write(node: Node, parts: list[Terms]) -> Terms:
        if not node.varies:
            return constant(*with_errors(_fixed(node)))
        if not parts:
            return y if node.operation == "x" else y[node.value]
        parts = parts if node.operation == "stack" else _of_one_size(form, parts)
        step = ConicStep(form, node, parts, _fixed, require_nonnegative)
        if (terms := RULES[node.operation].conic(step)) is None:
            raise NoForm
        return terms

    return fold_as_written(rewritten.root, write)[rewritten.root]
