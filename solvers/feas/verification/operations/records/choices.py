"""Operations that choose among their operands or list them, and tests and steps."""

from collections.abc import Callable

import numpy as np

from feas.formulas.graph import Node
from feas.verification.conic.terms import Terms, stack
from feas.verification.functions import floor, sign
from feas.verification.intervals import Interval, concatenate, hull, maximum, minimum, where
from feas.verification.operations.records.record import (
    OF_A_CHOICE,
    OF_A_LENGTH,
    OF_A_SUM,
    ConicStep,
    Rules,
    Size,
    Tangent,
    TangentQuery,
    Values,
    folded_steps,
    one_step,
)
from feas.verification.scalar_steps import ABS, LARGER, SMALLER
from feas.verification.trees.kinds import FLOOR, SIGN
from feas.verification.trees.quantities import Quantity

_MOST_UNMERGED_TERMS = 10_000  # Like terms could double with each link in a chain of definitions.


def _truth(a: Interval, b: Interval, surely: np.ndarray, perhaps: np.ndarray) -> Interval:
    return a.like(Interval(1.0 * surely, 1.0 * perhaps, a.defined & b.defined))


def _equal(a: Interval, b: Interval) -> Interval:
    return _truth(a, b, (a.hi <= b.lo) & (b.hi <= a.lo), (a.lo <= b.hi) & (b.lo <= a.hi))


def _flat(*operands_and_result: Interval) -> Interval:
    """The slope of a step function."""
    result = operands_and_result[-1]
    return result.like(np.zeros(result.shape)).provided(result.lo == result.hi)


def _holds_and_fails(test: Interval) -> tuple[np.ndarray, np.ndarray]:
    return (test.lo > 0) | (test.hi < 0), (test.lo == 0) & (test.hi == 0)


def _select(test: Interval, then: Interval, otherwise: Interval) -> Interval:
    """The branch that is not taken may be undefined."""
    holds, fails = _holds_and_fails(test)
    return where(holds, then, where(fails, otherwise, hull(then, otherwise))).provided(test.defined)


def _taken(test: Interval, branch: bool) -> Interval:
    holds, fails = _holds_and_fails(test)
    return test.like(1.0 * (holds == branch)).provided(holds | fails)


def _select_tangent(query: TangentQuery) -> Tangent | None:
    if query.node.operands[0].varies:
        return None
    test = query.fixed(query.node.operands[0])
    return Tangent(0, (None, _taken(test, True), _taken(test, False)))


def _share(own: Interval, other: Interval) -> Interval:
    """The slope of max(own, other) by `own`."""
    return own.like(Interval(1.0 * (own.lo > other.hi), 1.0 * (own.hi >= other.lo)))


def _top_share(a: Interval, result: Interval) -> Interval:
    may = a.hi >= result.lo
    return a.like(Interval(1.0 * (may & (may.sum(axis=-1, keepdims=True) == 1)), 1.0 * may))


def _extreme_tangent(side: int) -> Callable[[TangentQuery], Tangent]:
    """Of a maximum if `side` is 1, and of a minimum if it is -1."""

    def tangent(query: TangentQuery) -> Tangent:
        a, *others = (side * each for each in query.hints)
        if not others:
            return Tangent(side, (query.like(1.0 * (np.arange(len(a)) == a.argmax())),))
        first = 1.0 * (a >= others[0])
        return Tangent(side, (query.like(first), query.like(1 - first)))

    return tangent


def _extreme_form(side: int) -> Callable[[ConicStep], Terms]:
    def write(step: ConicStep) -> Terms:
        t = step.result(1 if len(step.operands) == 1 else None)
        step.form.nonnegative(stack(*(t - a if side > 0 else a - t for a in step.operands)))
        return t

    return write


def _reused_form(step: ConicStep) -> Terms:
    terms = step.first
    return terms.merged() if len(terms.rows) > _MOST_UNMERGED_TERMS else terms


def _listed_sizes(node: Node, sizes: list[np.ndarray], values: Values) -> np.ndarray:
    return np.hstack([np.broadcast_to(each, (len(values[node]), each.shape[1])) for each in sizes])


RECORDS = (
    # The passes themselves take a list's slopes apart.
    Rules(
        "stack",
        lambda *parts: concatenate(parts),
        conic=lambda step: stack(*step.operands),
        screen=lambda writer, node, operands: np.concatenate(operands),
        size=Size(_listed_sizes),
    ),
    Rules(
        "reuse",
        lambda a: a,
        (lambda a, r: 1.0,),
        tangent=lambda query: Tangent(0, (1.0,)),
        conic=_reused_form,
        screen=lambda writer, node, operands: operands[0],
        size=OF_A_SUM,
    ),
    Rules(
        "select",
        _select,
        (
            lambda test, *_: _taken(test, True) * 0.0,
            lambda test, *_: _taken(test, True),
            lambda test, *_: _taken(test, False),
        ),
        tangent=_select_tangent,
        factored=Quantity.choose,
    ),
    Rules(
        "larger",
        maximum,
        (lambda a, b, r: _share(a, b), lambda a, b, r: _share(b, a)),
        tangent=_extreme_tangent(1),
        conic=_extreme_form(1),
        screen=one_step(LARGER),
        size=OF_A_CHOICE,
        factored=Quantity.larger,
    ),
    Rules(
        "smaller",
        minimum,
        (lambda a, b, r: _share(b, a), lambda a, b, r: _share(a, b)),
        tangent=_extreme_tangent(-1),
        conic=_extreme_form(-1),
        screen=one_step(SMALLER),
        size=OF_A_CHOICE,
        factored=lambda a, b: -(-a).larger(-b),
    ),
    Rules(
        "max",
        lambda a: a.max()[:, None],
        (_top_share,),
        is_reduction=True,
        tangent=_extreme_tangent(1),
        conic=_extreme_form(1),
        screen=folded_steps(LARGER),
        size=OF_A_CHOICE,
    ),
    Rules(
        "min",
        lambda a: a.min()[:, None],
        (lambda a, r: _top_share(-a, -r),),
        is_reduction=True,
        tangent=_extreme_tangent(-1),
        conic=_extreme_form(-1),
        screen=folded_steps(SMALLER),
        size=OF_A_CHOICE,
    ),
    Rules(
        "abs",
        abs,
        (lambda a, r: sign(a),),
        tangent=lambda query: Tangent(1, (query.like(np.sign(query.hints[0])),)),
        conic=lambda step: step.form.magnitudes(step.first),
        screen=one_step(ABS),
        size=OF_A_LENGTH,
        factored=abs,
    ),
    Rules(
        "less",
        lambda a, b: _truth(a, b, a.hi < b.lo, a.lo < b.hi),
        (_flat, _flat),
        factored=lambda a, b: (b - a).is_positive(),
    ),
    Rules(
        "at_most",
        lambda a, b: _truth(a, b, a.hi <= b.lo, a.lo <= b.hi),
        (_flat, _flat),
        factored=lambda a, b: -(a - b).is_positive() + 1,
    ),
    Rules("equal", _equal, (_flat, _flat), factored=lambda a, b: -abs((a - b).curve(SIGN)) + 1),
    Rules("sign", sign, (_flat,), factored=lambda a: a.curve(SIGN)),
    Rules("floor", floor, (_flat,), factored=lambda a: a.curve(FLOOR)),
    Rules("ceil", lambda a: -floor(-a), (_flat,), factored=lambda a: -(-a).curve(FLOOR)),
    Rules(
        "modulo",
        lambda a, b: a - b * floor(a / b),
        (
            lambda a, b, r: _flat(floor(a / b)) + 1,
            lambda a, b, r: _flat(floor(a / b)) - floor(a / b),
        ),
        factored=lambda a, b: a - b * (a / b).curve(FLOOR),
    ),
)
