"""Formulas, and families of them."""

import functools
from typing import Any

import numpy as np

from feas.constraints.family import Family
from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import Lowering, rows_of
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.declarations import cut_declarations
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations import sizes
from feas.verification.operations.checked import is_faithful, judged_root
from feas.verification.operations.cuts import derived_cut
from feas.verification.operations.forms import formula_terms
from feas.verification.operations.records.record import Values
from feas.verification.operations.slopes import value_and_gradient
from feas.verification.operations.values import enclose, enclose_nodes
from feas.verification.own_numbers import Numbers
from feas.verification.rules import CutQuery, NoForm, NoRule, SetRules, ValidCut
from feas.verification.sets.callables import declared, gradient_cut

_ENTRIES_AT_ONCE = 200_000  # of each node, which bounds the memory that a large family takes
_MEMBERS_IN_A_TREE = 200  # Each member of a family adds to the work on every box.
_KINK = 1e-7  # a gradient whose enclosure is wider than this share of it spans a kink


def member_values(family: Family, y: Interval, index: Interval) -> Interval:
    step = max(1, _ENTRIES_AT_ONCE // len(y))
    firsts = range(0, len(index), step)
    return concatenate([enclose(judged_root(family), y, index[k : k + step]) for k in firsts])


def _declared_cut(expression: Expression, at: Interval, index: Interval) -> ValidCut:
    """The cut that the user vouches for: by the stated subgradient, or else by the gradient."""
    root, stated = expression.parsed
    if stated:
        normal = enclose_nodes(stated, at, index)[stated][0].spread(len(at))
        return gradient_cut(None, at, enclose(root, at, index)[0], normal)
    value, normal = value_and_gradient(root, at, index)
    if not (normal.upper - normal.lower).max() <= _KINK * np.abs(normal.middle).max():
        raise NoRule
    is_quasiconvex = expression.convexity == "quasiconvex"
    return gradient_cut(expression.holder if is_quasiconvex else None, at, value, normal)


class ExpressionRules(SetRules[Expression]):
    def _indices(self, expression: Any) -> np.ndarray:
        """The value of the index in each row."""
        return np.zeros(1)

    def value(self, expression: Expression, y: Interval) -> Interval:
        return enclose(judged_root(expression), y)

    def cut(self, expression: Expression, query: CutQuery) -> ValidCut:
        member = self._indices(expression)[query.row]
        at, index, space = query.at, Interval([member]), query.space
        convex = expression.convex_form(space)
        used = convex or expression.with_atoms
        if not is_faithful(expression, used, space):
            # Only 0 <= 0 is granted. NoRule would have the kernel replay the very same fault.
            return ValidCut(at.like(np.zeros(len(at))), at.like(0.0))
        if convex or expression.program(space):
            trace = expression.own_program(space).trace(at.middle, member)
            if convex or trace.edge:
                return derived_cut(used.root, trace, at, space, index)
        if not query.declared and expression.convexity in (None, "nonconvex"):
            raise NoRule
        return _declared_cut(expression, at, index)

    def form(self, expression: Expression, form: Form, y: Terms, space: Space) -> None:
        form.nonnegative(-formula_terms(expression, form, y, space))

    def formulas(self, expression: Expression, dim: int) -> FormulaRows:
        return rows_of([judged_root(expression)], dim)

    def numbers(self, expression: Expression, space: Space) -> Numbers:
        """A family is taken whole, since its members shrink to nothing where, say, t does."""
        root, index = expression.with_atoms.root, Interval(self._indices(expression))

        def values(y: np.ndarray) -> Values:
            enclosures = enclose_nodes(root, Interval(y), index)
            return {node: each.middle for node, each in enclosures.items()}

        zero = np.zeros(space.dim)
        at_zero = values(zero)
        expanded = functools.partial(sizes.largest_expanded_term, root, at_zero)
        return Numbers(
            sizes.constant_term(root, at_zero) or expanded(zero),
            lambda y, reach: sizes.largest_term(root, values(y)),
            gain=expanded,
            excess=lambda y: self.value(expression, Interval(y)).lower.max(),
        )

    def proof_caveats(self, expression: Expression, space: Space) -> list[str]:
        if expression.convexity is None or expression.convex_form(space):
            return cut_declarations(expression)
        return [declared(expression.convexity), *cut_declarations(expression)]


class FamilyRules(ExpressionRules, of=Family):
    def _indices(self, family: Any) -> np.ndarray:
        return family.checked_values

    def value(self, family: Any, y: Interval) -> Interval:
        return member_values(family, y, Interval(family.checked_values))

    def form(self, family: Expression, form: Form, y: Terms, space: Space) -> None:
        raise NoForm

    def formulas(self, family: Any, dim: int) -> FormulaRows:
        """Some of the members that it was given with, and none that a run has added."""
        lowering, given = Lowering(dim), family.replace().checked_values
        chosen = given[
            np.unique(np.linspace(0, len(given) - 1, _MEMBERS_IN_A_TREE).round()).astype(int)
        ]
        return lowering.rows([lowering.add(judged_root(family), None, t) for t in chosen.tolist()])

    def has_unlisted_members(self, family: Any) -> bool:
        return family.values is None

    def with_member(self, family: Any, index: float) -> Family | None:
        return family.with_members([index]) if family.has_member(index) else None

    def supplied(self, family: type[Expression]) -> frozenset[str]:
        return super().supplied(family) - {"form"}
