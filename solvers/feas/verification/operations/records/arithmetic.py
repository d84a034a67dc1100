"""Sums, products and quotients."""

import numpy as np

from feas.formulas.graph import Node
from feas.verification.conic.terms import Terms
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations.records.record import (
    OF_A_SUM,
    ConicStep,
    Rules,
    Size,
    Tangent,
    TangentQuery,
    Values,
    folded_steps,
    one_step,
    with_errors,
)
from feas.verification.scalar_steps import ADD, DIVIDE, MULTIPLY, SUBTRACT

_MOST_FACTORS_LISTED = 64  # past this, a product's slopes are quotients: quick, but undefined at 0


def _product_tangent(query: TangentQuery) -> Tangent | None:
    left, right = query.node.operands
    if not left.varies:
        return Tangent(0, (None, query.fixed(left)))
    return None if right.varies else Tangent(0, (query.fixed(right), None))


def _product_form(step: ConicStep) -> Terms | None:
    left, right = step.node.operands
    if not left.varies:
        return step.last.times(*with_errors(step.fixed(left)))
    return None if right.varies else step.first.times(*with_errors(step.fixed(right)))


def _scaled_size(node: Node, sizes: list[np.ndarray], values: Values) -> np.ndarray | None:
    return None if all(each.varies for each in node.operands) else sizes[0] * sizes[1]


def _quotient_tangent(query: TangentQuery) -> Tangent | None:
    below = query.node.operands[1]
    return None if below.varies else Tangent(0, (1 / query.fixed(below), None))


def _quotient_form(step: ConicStep) -> Terms | None:
    if step.node.operands[1].varies:
        return None
    divisor = step.fixed(step.node.operands[1])
    if divisor.hi is divisor.lo:
        return step.first.over(divisor.lo)
    return step.first.times(*with_errors(1 / divisor))


def _divided_size(node: Node, sizes: list[np.ndarray], values: Values) -> np.ndarray | None:
    return None if node.operands[1].varies else sizes[0] / sizes[1]


def product_of_entries(a: Interval) -> Interval:
    while (half := a.shape[-1] // 2) > 0:
        a = concatenate([a[:, :half] * a[:, half : 2 * half], a[:, 2 * half :]])
    return a


def _products_of_the_others(a: Interval, result: Interval) -> Interval:
    if a.shape[-1] > _MOST_FACTORS_LISTED:
        return result / a
    before, after = [a.like(np.ones((1, 1)))], [a.like(np.ones((1, 1)))]
    for k in range(a.shape[-1] - 1):
        before.append(before[-1] * a[:, [k]])
        after.append(after[-1] * a[:, [-1 - k]])
    return concatenate(before) * concatenate(after[::-1])


RECORDS = (
    Rules(
        "add",
        Interval.__add__,
        (lambda a, b, r: 1.0, lambda a, b, r: 1.0),
        tangent=lambda query: Tangent(0, (1.0, 1.0)),
        conic=lambda step: step.first + step.last,
        screen=one_step(ADD),
        size=OF_A_SUM,
        factored=lambda a, b: a + b,
    ),
    Rules(
        "subtract",
        Interval.__sub__,
        (lambda a, b, r: 1.0, lambda a, b, r: -1.0),
        tangent=lambda query: Tangent(0, (1.0, -1.0)),
        conic=lambda step: step.first - step.last,
        screen=one_step(SUBTRACT),
        size=OF_A_SUM,
        factored=lambda a, b: a - b,
    ),
    Rules(
        "negate",
        Interval.__neg__,
        (lambda a, r: -1.0,),
        tangent=lambda query: Tangent(0, (-1.0,)),
        conic=lambda step: -step.first,
        screen=lambda writer, node, operands: writer.step(SUBTRACT, writer.data(0.0), *operands),
        size=OF_A_SUM,
        factored=lambda a: -a,
    ),
    Rules(
        "multiply",
        Interval.__mul__,
        (lambda a, b, r: b, lambda a, b, r: a),
        tangent=_product_tangent,
        conic=_product_form,
        screen=one_step(MULTIPLY),
        size=Size(_scaled_size, lambda node, sizes, values: sizes[0] * sizes[1]),
        factored=lambda a, b: a * b,
    ),
    Rules(
        "divide",
        Interval.__truediv__,
        (lambda a, b, r: 1 / b, lambda a, b, r: -r / b),
        tangent=_quotient_tangent,
        conic=_quotient_form,
        screen=one_step(DIVIDE),
        size=Size(
            _divided_size,
            lambda node, sizes, values: np.where(sizes[1] > 0, sizes[0] / sizes[1], 0),
        ),
        factored=lambda a, b: a / b,
    ),
    Rules(
        "sum",
        lambda a: a.sum()[:, None],
        (lambda a, r: 1.0,),
        is_reduction=True,
        tangent=lambda query: Tangent(0, (1.0,)),
        conic=lambda step: step.first.sum(),
        screen=folded_steps(ADD),
        size=OF_A_SUM,
    ),
    Rules(
        "prod",
        product_of_entries,
        (_products_of_the_others,),
        is_reduction=True,
        screen=folded_steps(MULTIPLY),
    ),
)
