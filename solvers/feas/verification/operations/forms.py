"""Formulas whose convexity is derived.

Each nonlinear operation gets a new variable, which its cones hold above a convex function or below
a concave one. The true values always satisfy them, so the form is a relaxation; under the rules of
composition it is also tight (Grant and Boyd 2008).
"""

import math

import numpy as np

from feas.constraints.family import Family
from feas.constraints.user import Expression
from feas.cuts.pool import Space
from feas.formulas.nodes import Node, in_order
from feas.verification import functions
from feas.verification.conic.program import WEIGHT_ERROR, Form, Kind
from feas.verification.conic.terms import Terms, alike, constant, stack
from feas.verification.conic.writing import write_geometric_mean
from feas.verification.intervals import Interval
from feas.verification.operations.checked import is_faithful
from feas.verification.operations.values import enclose_nodes, is_nonnegative
from feas.verification.rules import NoForm

_MOST_REPEATED_TERMS = 4  # of a number that is spread over a vector
_REDUCTIONS = ("max", "min", "norm", "log_sum_exp", "geometric_mean")


def _number(node: Node) -> Interval:
    """Of a node that does not vary with x."""
    if node.operation == "constant" and np.isfinite(node.value).all():
        return Interval(node.value)
    value = enclose_nodes(node, Interval(np.zeros(1)))[node][0]
    if not np.isfinite([value.lower, value.upper]).all():
        raise NoForm
    return value


def _with_errors(value: Interval) -> tuple[np.ndarray, np.ndarray]:
    if value.hi is value.lo:
        return value.lo, np.zeros(value.shape)
    return value.middle, abs(value - value.middle).upper


def _exactly(node: Node) -> np.ndarray:
    values, errors = _with_errors(_number(node))
    if errors.any():
        raise NoForm
    return values


def _exponent(node: Node) -> float:
    """Near enough that p, 1 - p and p - 1 will do as the weights of a power cone."""
    (value,), (error,) = _with_errors(_number(node))
    if error > WEIGHT_ERROR / 2 * min(abs(value), abs(value - round(value))):
        raise NoForm
    return float(value)


def _exp(form: Form, exponent: Terms) -> Terms:
    t = form.auxiliaries(len(exponent))
    form.each(Kind.EXPONENTIAL, t, 1, exponent)
    return t


def _power(form: Form, base: Terms, exponent: float) -> Terms:
    """The base is nonnegative, unless the exponent is even and positive."""
    if exponent in (0, 1):
        return base if exponent else constant(np.ones(len(base)))
    t = form.auxiliaries(len(base))
    if exponent == 2:
        form.each(Kind.ROTATED, t, 0.5, base)
    elif exponent == -1:
        form.each(Kind.ROTATED, t, base.over(2), 1)
    elif exponent > 1:
        form.mean_at_least(t, 1, base, (1, exponent - 1))
        if exponent % 2:
            form.nonnegative(base)
    elif exponent > 0:
        form.mean_at_least(base, 1, t, (exponent, 1 - exponent))
    else:
        form.mean_at_least(t, base, 1, (1, -exponent))
    return t


def _geometric_mean(form: Form, bases: Terms, weights: np.ndarray) -> Terms:
    """Π bases^weights. Weights that add up to less than 1 leave the rest to a base of 1."""
    t, rest = form.auxiliaries(1), math.fsum([1, *-weights])
    if abs(rest) > 2e-15:
        write_geometric_mean(form, stack(bases, 1), np.append(weights, rest), t)
        return t
    # The value is t to the power 1 - rest, which differs from t by less than this over all doubles.
    write_geometric_mean(form, bases, weights, t)
    return t.times(1, 2e-12) + constant(0, 1e-290) if rest else t


def _bound(form: Form, operation: str, first: Terms, last: Terms) -> Terms:
    t = form.auxiliaries(1 if operation in _REDUCTIONS else len(first))
    match operation:
        case "larger":
            form.nonnegative(stack(t - first, t - last))
        case "smaller":
            form.nonnegative(stack(first - t, last - t))
        case "max":
            form.nonnegative(t - first)
        case "min":
            form.nonnegative(first - t)
        case "norm":
            form.norm_at_most(first, t)
        case "sqrt":
            form.each(Kind.ROTATED, first, 0.5, t)
        case "log":
            form.each(Kind.EXPONENTIAL, first, 1, t)
        case "log_sum_exp":
            form.nonnegative(1 - _exp(form, first - t).sum())
        case "log_add_exp":
            form.nonnegative(1 - _exp(form, first - t) - _exp(form, last - t))
        case "hypot":
            form.each(Kind.SECOND_ORDER, t, first, last)
        case "relative_entropy":
            form.each(Kind.EXPONENTIAL, last, first, -t)
        case "square_over":
            form.each(Kind.ROTATED, t, last.over(2), first)
        case _:
            raise NoForm
    return t


def _of_one_size(form: Form, parts: list[Terms]) -> list[Terms]:
    if max(map(len, parts)) == 1:
        return parts
    return alike(
        *(
            form.named(part) if len(part) == 1 and len(part.rows) > _MOST_REPEATED_TERMS else part
            for part in parts
        )
    )


def _operation(form: Form, node: Node, parts: list[Terms]) -> Terms:
    if node.operation == "stack":
        return stack(*parts)
    parts, left, right = _of_one_size(form, parts), node.operands[0], node.operands[-1]
    first, last = parts[0], parts[-1]
    match node.operation:
        case "add":
            return first + last
        case "subtract":
            return first - last
        case "negate":
            return -first
        case "sum":
            return first.sum()
        case "multiply" if not left.varies:
            return last.times(*_with_errors(_number(left)))
        case "multiply" if not right.varies:
            return first.times(*_with_errors(_number(right)))
        case "divide" if not right.varies:
            divisor = _number(right)
            if divisor.hi is divisor.lo:
                return first.over(divisor.lo)
            return first.times(*_with_errors(1 / divisor))
        case "power" if not right.varies and right.size == 1:
            return _power(form, first, _exponent(right))
        case "power" if not left.varies:
            return _exp(form, last.times(*_with_errors(functions.log(_number(left)))))
        case "square":
            return _power(form, first, 2)
        case "abs":
            return form.magnitudes(first)
        case "exp":
            return _exp(form, first)
        case "cosh":
            return (_exp(form, first) + _exp(form, -first)).over(2)
        case "geometric_mean":
            return _geometric_mean(form, first, np.broadcast_to(_exactly(right), len(first)))
    return _bound(form, node.operation, first, last)


def _needs_sign(node: Node) -> list[Node]:
    """What the form takes to be nonnegative, although the operation is defined otherwise too."""
    if node.operation in ("square_over", "relative_entropy"):
        return [node.operands[1]]
    if node.operation == "power" and not node.operands[1].varies:
        exponents = _number(node.operands[1]).middle
        is_plain = (exponents == 1) | ((exponents >= 0) & (exponents % 2 == 0))
        if ((exponents % 1 == 0) & ~is_plain).any():
            return [node.operands[0]]
    return []


def formula_terms(expression: Expression, form: Form, y: Terms, space: Space) -> Terms:
    if isinstance(expression, Family) or (root := expression.convex_form(space)) is None:
        raise NoForm
    if not is_faithful(expression, root, space):
        raise NoForm
    terms: dict[Node, Terms] = {}
    for node in in_order(root):
        if not node.varies:
            terms[node] = constant(*_with_errors(_number(node)))
        elif node.operands:
            if not all(is_nonnegative(each, space) for each in _needs_sign(node)):
                raise NoForm
            terms[node] = _operation(form, node, [terms[each] for each in node.operands])
        else:
            terms[node] = y if node.operation == "x" else y[node.value]
    return terms[root]
