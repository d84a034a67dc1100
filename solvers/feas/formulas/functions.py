"""The functions and tests that a formula may use, in terms of the graph's operations."""

import ast
import functools
from collections.abc import Callable

from feas.errors import InputError, suggestion
from feas.formulas.arrays import (
    STAND_IN,
    Array,
    conditional,
    dot,
    entrywise,
    listed,
    number,
    reduced,
)
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import Operation


def _extreme(reduction: str, pairwise: str, first: Array, *others: Array) -> Array:
    """Of one array's entries, or entry by entry of several."""
    if not others:
        return reduced(reduction, first)
    return functools.reduce(functools.partial(entrywise, pairwise), others, first)


def _norm(vector: Array, order: Array | None = None) -> Array:
    if order is not None and len(vector.shape) > 1:
        raise InputError("the norm of a matrix takes no order; it is that of all the entries")
    if order is None or order.equals(2):
        return reduced("norm", vector)
    if not (order.equals(1) or order.equals(STAND_IN)):
        raise InputError("the order of a norm is 1, 2 or inf")
    return reduced("sum" if order.equals(1) else "max", entrywise("abs", vector))


def _hypot(a: Array, b: Array) -> Array:
    """Two numbers are a norm, since stored conic certificates follow the cones of that form."""
    return entrywise("hypot", a, b) if a.shape or b.shape else reduced("norm", listed(a, b))


def _unary(record: Operation) -> Callable[[Array], Array]:
    apply = reduced if record.is_reduction else entrywise
    return lambda operand: apply(record.name, operand)


FUNCTIONS: dict[str, Callable[..., Array]] = {
    **{name: _unary(record) for record in OPERATIONS.values() for name in record.spellings},
    "max": functools.partial(_extreme, "max", "larger"),
    "min": functools.partial(_extreme, "min", "smaller"),
    "norm": _norm,
    "hypot": _hypot,
    **dict.fromkeys(["atan2", "arctan2"], lambda y, x: entrywise("atan2", y, x)),
    "dot": dot,
    "where": lambda test, then, otherwise: entrywise("select", test, then, otherwise),
}


def call(name: str, arguments: list[Array]) -> Array:
    if name not in FUNCTIONS:
        raise InputError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
    try:
        return FUNCTIONS[name](*arguments)
    except TypeError:
        raise InputError(f"{name}() does not take {len(arguments)} arguments") from None


def negation(test: Array) -> Array:
    return entrywise("equal", test, number(0))


def both(first: Array, second: Array) -> Array:
    """Python's `and`, which gives an operand and does not look at the second without need."""
    return conditional(first, second, number(False if first.is_truth else 0))


def either(first: Array, second: Array) -> Array:
    return conditional(first, number(True) if first.is_truth else first.again(), second)


COMPARISONS: dict[type, Callable[[Array, Array], Array]] = {
    ast.Lt: lambda a, b: entrywise("less", a, b),
    ast.LtE: lambda a, b: entrywise("at_most", a, b),
    ast.Gt: lambda a, b: entrywise("less", b, a),
    ast.GtE: lambda a, b: entrywise("at_most", b, a),
    ast.Eq: lambda a, b: entrywise("equal", a, b),
    ast.NotEq: lambda a, b: negation(entrywise("equal", a, b)),
}
