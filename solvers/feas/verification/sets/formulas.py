"""Formulas, and families of them."""

import functools
from typing import Any

import numpy as np

from feas.constraints.family import Family
from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.verification import formula_sizes
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.declarations import cut_declarations
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations.checked import is_faithful, judged_tree
from feas.verification.operations.cuts import derived_cut, value_and_gradient
from feas.verification.operations.forms import formula_terms
from feas.verification.operations.values import enclose, enclose_nodes
from feas.verification.own_numbers import (
    Numbers,
)
from feas.verification.rules import (
    CutQuery,
    NoRule,
    SetRules,
    ValidCut,
)
from feas.verification.sets.callables import declared, gradient_cut

_ENTRIES_AT_ONCE = 200_000
_KINK = 1e-7  # a gradient whose enclosure is wider than this share of it spans a kink


def member_values(family: Family, y: Interval, index: Interval) -> Interval:
    step = max(1, _ENTRIES_AT_ONCE // len(y))
    firsts = range(0, len(index), step)
    return concatenate([enclose(judged_tree(family), y, index[k : k + step]) for k in firsts])


class ExpressionRules(SetRules[Expression]):
    def value(self, expression: Expression, y: Interval) -> Interval:
        return enclose(judged_tree(expression), y)

    def cut(self, expression: Expression, query: CutQuery) -> ValidCut:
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

    def form(self, expression: Expression, form: Form, y: Terms, space: Space) -> None:
        form.nonnegative(-formula_terms(expression, form, y, space))

    def numbers(self, expression: Expression, space: Space) -> Numbers:
        """A family is taken whole, since its members shrink to nothing where, say, t does."""
        root, zero = expression.parsed[0], np.zeros(space.dim)
        index = Interval(expression.checked_values) if isinstance(expression, Family) else None

        def values(y: np.ndarray) -> formula_sizes.Values:
            return {
                node: each.middle for node, each in enclose_nodes(root, Interval(y), index).items()
            }

        expanded = functools.partial(
            formula_sizes.largest_expanded_term, root, fixed := values(zero)
        )
        return Numbers(
            formula_sizes.constant_term(root, fixed) or expanded(zero),
            lambda y, reach: formula_sizes.largest_term(root, values(y)),
            gain=expanded,
            excess=lambda y: self.value(expression, Interval(y)).lower.max(),
        )

    def proof_caveats(self, expression: Expression, space: Space) -> list[str]:
        if expression.convexity is None or expression.convex_form(space):
            return cut_declarations(expression)
        return [declared(expression.convexity), *cut_declarations(expression)]


class FamilyRules(ExpressionRules, of=Family):
    def value(self, family: Any, y: Interval) -> Interval:
        return member_values(family, y, Interval(family.checked_values))
