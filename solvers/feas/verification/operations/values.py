"""Enclosures of a formula's nodes. Each has a row for each member, and a column for each entry."""

from collections.abc import Callable

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.nodes import Node, in_order
from feas.spec.fields import spread
from feas.verification import functions
from feas.verification.functions import floor, log, norm
from feas.verification.intervals import Interval, concatenate, hull, maximum, minimum, where


def _truth(a: Interval, b: Interval, surely: np.ndarray, perhaps: np.ndarray) -> Interval:
    return a.like(Interval(1.0 * surely, 1.0 * perhaps, a.defined & b.defined))


def _equal(a: Interval, b: Interval) -> Interval:
    return _truth(a, b, (a.hi <= b.lo) & (b.hi <= a.lo), (a.lo <= b.hi) & (b.lo <= a.hi))


def _select(test: Interval, then: Interval, otherwise: Interval) -> Interval:
    """The branch that is not taken may be undefined."""
    holds, fails = (test.lo > 0) | (test.hi < 0), (test.lo == 0) & (test.hi == 0)
    return where(holds, then, where(fails, otherwise, hull(then, otherwise))).provided(test.defined)


def _product(a: Interval) -> Interval:
    while (half := a.shape[-1] // 2) > 0:
        a = concatenate([a[:, :half] * a[:, half : 2 * half], a[:, 2 * half :]])
    return a


def _relative_entropy(a: Interval, b: Interval) -> Interval:
    """a log(a / b) = b h(r) for the ratio r, and h(r) = r log r is convex with h(0) = 0."""
    ratio = a / b
    inside = maximum(ratio, 0.0)
    low, high = (Interval(end) * log(Interval(end)) for end in (inside.lo, inside.hi))
    ends = hull(low, high).where_defined()
    turns = (inside.lo < 0.368) & (inside.hi > 0.367) & (inside.lo != inside.hi)
    lowest = maximum((inside * log(inside)).where_defined(), -0.368)
    curve = where(turns, Interval(lowest.lo, ends.hi), ends)
    return (curve * b).provided(ratio.defined & (ratio.lo >= 0))


def _log_sum_exp(a: Interval) -> Interval:
    top = np.nan_to_num(a.where_defined().upper.max(axis=-1, keepdims=True))
    return log(functions.exp(a - top).sum()[:, None]) + top


def _log_add_exp(a: Interval, b: Interval) -> Interval:
    top = np.nan_to_num(maximum(a, b).where_defined().upper)
    return log(functions.exp(a - top) + functions.exp(b - top)) + top


_PLAIN = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh sign floor power"
OPERATIONS: dict[str, Callable[..., Interval]] = {
    **{name: getattr(functions, name) for name in _PLAIN.split()},
    "add": Interval.__add__,
    "subtract": Interval.__sub__,
    "multiply": Interval.__mul__,
    "divide": Interval.__truediv__,
    "negate": Interval.__neg__,
    "square": Interval.square,
    "abs": abs,
    "modulo": lambda a, b: a - b * floor(a / b),
    "larger": maximum,
    "smaller": minimum,
    "less": lambda a, b: _truth(a, b, a.hi < b.lo, a.lo < b.hi),
    "at_most": lambda a, b: _truth(a, b, a.hi <= b.lo, a.lo <= b.hi),
    "equal": _equal,
    "select": _select,
    "relative_entropy": _relative_entropy,
    "square_over": lambda a, b: a.square() / b,
    "hypot": lambda a, b: functions.sqrt(a.square() + b.square()),
    "log_add_exp": _log_add_exp,
    "stack": lambda *parts: concatenate(parts),
    "sum": lambda a: a.sum()[:, None],
    "norm": lambda a: norm(a)[:, None],
    "max": lambda a: a.max()[:, None],
    "min": lambda a: a.min()[:, None],
    "prod": _product,
    "log_sum_exp": _log_sum_exp,
    "geometric_mean": lambda a, weights: _product(functions.power(a, weights)),
}


def enclose_nodes(root: Node, x: Interval, index: Interval | None = None) -> dict[Node, Interval]:
    """Over a point or a box x, and for each entry of `index`. Overflow counts as undefined."""
    values: dict[Node, Interval] = {}
    for node in in_order(root):
        if node.operands:
            value = OPERATIONS[node.operation](*(values[each] for each in node.operands))
            value = value.provided((value.lo > -np.inf) & (value.hi < np.inf))
        elif node.operation == "constant":
            finite = np.isfinite(node.value).all()
            value = x.like(node.value if finite else Interval.reported(node.value))[None]
        elif node.operation == "index":
            value = x.like(index).reshape(-1, 1)
        else:
            value = x[None] if node.operation == "x" else x[None, node.value : node.value + 1]
        values[node] = value
    return values


def enclose(root: Node, x: Interval, index: Interval | None = None) -> Interval:
    """The formula's value, for each entry of `index`."""
    return enclose_nodes(root, x, index)[root][:, 0].spread(1 if index is None else len(index))


def is_nonnegative(node: Node, space: Space, index: Interval | None = None) -> bool:
    """Whether it surely is, wherever it is defined on the box."""
    box = Interval(spread(space.lower, space.dim), spread(space.upper, space.dim))
    return any(
        (enclose_nodes(node, each, index)[node].lo >= 0).all() for each in (box, box.exactly())
    )
