"""Formulas, and families of them."""

import numpy as np

from feas.constraints.family import Family
from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations.checked import is_faithful, judged_tree
from feas.verification.operations.cuts import derived_cut, value_and_gradient
from feas.verification.operations.values import enclose, enclose_nodes
from feas.verification.rules import (
    CutQuery,
    NoRule,
    ValidCut,
    own_proof_caveats,
    own_values,
    valid_cut,
)
from feas.verification.sets.callables import declared, gradient_cut

_ENTRIES_AT_ONCE = 200_000
_KINK = 1e-7  # a gradient whose enclosure is wider than this share of it spans a kink


def member_values(family: Family, y: Interval, index: Interval) -> Interval:
    step = max(1, _ENTRIES_AT_ONCE // len(y))
    firsts = range(0, len(index), step)
    return concatenate([enclose(judged_tree(family), y, index[k : k + step]) for k in firsts])


@own_values.register
def _value(expression: Expression, y: Interval) -> Interval:
    return enclose(judged_tree(expression), y)


@own_values.register
def _family_values(family: Family, y: Interval) -> Interval:
    return member_values(family, y, Interval(family.checked_values))


@valid_cut.register
def _cut(expression: Expression, query: CutQuery) -> ValidCut:
    member = expression.checked_values[query.row] if isinstance(expression, Family) else 0.0
    at, index, (root, stated) = query.at, Interval([member]), expression.parsed
    form = expression.convex_form(query.space)
    if not is_faithful(expression, form or root, query.space):
        # Only 0 <= 0 is granted. NoRule would have the kernel replay the very same fault.
        return ValidCut(at.like(np.zeros(len(at))), at.like(0.0))
    if form or expression.program(query.space):
        trace = expression.own_program(query.space).trace(at.middle, member)
        if form or trace.edge:
            return derived_cut(form or root, trace, at, query.space, index)
    if not query.declared and expression.convexity in (None, "nonconvex"):
        raise NoRule
    if stated:
        normal = enclose_nodes(stated, at, index)[stated][0].spread(len(at))
        return gradient_cut(None, at, enclose(root, at, index)[0], normal)
    value, normal = value_and_gradient(root, at, index)
    if not (normal.upper - normal.lower).max() <= _KINK * np.abs(normal.middle).max():
        raise NoRule
    is_quasiconvex = expression.convexity == "quasiconvex"
    return gradient_cut(expression.holder if is_quasiconvex else None, at, value, normal)


@own_proof_caveats.register
def _caveats(expression: Expression, space: Space) -> list[str]:
    if expression.convexity is None or expression.convex_form(space):
        return []
    return [declared(expression.convexity)]
