"""The parts of a formula as NumPy sees them: with a shape, and perhaps Boolean or infinite.

A node is only a flat vector of finite doubles. What else decides the meaning of an operation is
followed here while the graph is built, so that the operation gets NumPy's meaning or is refused.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from feas.doubt import doubt
from feas.errors import InputError
from feas.formulas.graph import WHOLE, Node, apply, constant, on_scalars, reused, unfolded
from feas.formulas.operations import OPERATIONS
from feas.formulas.whole_numbers import exact_result, stands_for, was_rounded
from feas.formulas.zero_logarithms import LOGARITHMS, ZeroLogs, weighted, zero_logs_of

STAND_IN = 1e300  # for `inf`; it leaves room for sums, since an overflow counts as undefined
_TESTS = ("less", "at_most", "equal")
_COUNTING_UNITS = ("add", "subtract", "sum", "modulo", *_TESTS)
_PASSING_ON = ("stack", "select", "larger", "smaller", "max", "min", "negate", "abs")


class Array(NamedTuple):
    node: Node
    whole: int | None = None  # its exact value, if Python would hold it as an int
    shape: tuple[int, ...] = ()
    is_truth: bool = False
    is_rounded: bool = False  # it may be a whole number that its double misses
    infinities: frozenset[int] = frozenset()  # the signs of the stand-ins that it may be
    is_shape_open: bool = False  # a conditional makes it a number or a vector
    rows: tuple["Array", ...] = ()  # of a matrix that is written as a list
    zero_logs: ZeroLogs | None = None

    @property
    def is_constant(self) -> bool:
        return self.node.is_constant

    def again(self) -> "Array":
        """For each use after the first of a part that the text holds once."""
        logs = self.zero_logs and self.zero_logs._replace(twin=reused(self.zero_logs.twin))
        return self._replace(node=reused(self.node), zero_logs=logs)

    def equals(self, value: float) -> bool:
        return self.node.is_constant and self.node.value.tolist() == [value]


_PLAIN = Array(constant(0))[2:]  # the fields, from `shape` on, of a number with nothing to follow


def number(value: Any) -> Array:
    """A literal or a parameter."""
    if type(value) is float:
        return Array(constant(value))
    if not isinstance(value, int):
        return Array(constant(value), shape=np.shape(value))
    double = float(value) if abs(value) < 1e308 else math.nan
    is_truth, is_rounded = isinstance(value, bool), not stands_for(double, value)
    return Array(constant(double), is_truth=is_truth, whole=int(value), is_rounded=is_rounded)


INFINITY = Array(constant(STAND_IN), infinities=frozenset({1}))


def _infinities(operation: str, operands: Sequence[Array]) -> frozenset[int]:
    """The stand-in acts as infinity does only in a bound, a choice, or a sum that cannot cancel."""
    signs = [each.infinities for each in operands]
    if operation in _TESTS or not any(signs):
        return frozenset()
    if operation in ("negate", "subtract"):
        signs[-1] = frozenset(-sign for sign in signs[-1])
    joined = frozenset().union(*(signs[1:] if operation == "select" else signs))
    if operation in ("larger", "smaller"):
        losing = -1 if operation == "larger" else 1
        return joined if all(losing in each for each in signs) else joined - {losing}
    is_sum = operation in ("add", "subtract", "sum")
    cancels = len(joined) > 1 and all(signs)
    if operation in ("negate", "select", "stack", "max", "min") or (is_sum and not cancels):
        return joined
    raise InputError("inf can only be compared, chosen or added to a number; use a finite value")


def _on_whole_numbers(operation: str, operands: Sequence[Array]) -> Array | None:
    values = [each.whole for each in operands if each.whole is not None]
    exact = exact_result(operation, values) if len(values) == len(operands) else None
    return None if exact is None else number(exact)


def _is_rounded(operation: str, operands: Sequence[Array], node: Node) -> bool:
    """Raises a doubt where the units that a large whole number lost could count."""
    is_rounded = any(each.is_rounded for each in operands)
    if not is_rounded and node.is_constant and all(each.is_constant for each in operands):
        is_rounded = was_rounded(operation, [each.node.value for each in operands], node.value)
    if is_rounded and operation in _COUNTING_UNITS:
        doubt("a whole number beyond 2^53 is rounded to double precision; shift or rescale")
    return is_rounded and (node.is_constant or operation in _PASSING_ON)


def _result(
    operation: str, operands: Sequence[Array], node: Node, shape: tuple[int, ...], **facts: Any
) -> Array:
    values = operands[1:] if operation == "select" else operands
    is_truth = OPERATIONS[operation].keeps_truth and all(each.is_truth for each in values)
    signs = _infinities(operation, operands)
    if signs and node.is_constant:
        signs = frozenset(sign for sign in signs if (sign * node.value >= STAND_IN / 2).any())
    facts["is_rounded"] = _is_rounded(operation, operands, node)
    return Array(node, None, shape, is_truth or operation in _TESTS, infinities=signs, **facts)


def _refuse_sum_of_tests(first: Array, second: Array) -> None:
    """Of NumPy's Booleans a sum is `or`, and of Python's it is a count."""
    is_numpys = any(each.node.varies or each.shape for each in (first, second))
    if first.is_truth and second.is_truth and is_numpys:
        raise InputError(
            "a sum of tests means 'or' in NumPy; write 'or', or count with 1*(a > b) + 1*(c > d)"
        )


def _require_known_shape(array: Array) -> None:
    if array.is_shape_open:
        raise InputError("a conditional gives a number or a vector here; use where(test, a, b)")


def _plain_result(operation: str, first: Array, last: Array, count: int) -> Array | None:
    """Most steps of a long model are on plain numbers of which one varies, and need no checks."""
    a, b = first.node, last.node
    if not ((a.varies or b.varies) and first[2:] == _PLAIN == last[2:]):
        return None
    if operation in _TESTS or (operation in LOGARITHMS and a.operands):
        return None
    if operation == "power" and last.equals(2):
        operation, count = "square", 1
    return Array(on_scalars(operation, (a, b) if count == 2 else (a,)))


def entrywise(operation: str, *operands: Array) -> Array:
    count = len(operands)
    if count <= 2 and (plain := _plain_result(operation, operands[0], operands[-1], count)):
        return plain
    if exact := _on_whole_numbers(operation, operands):
        return exact
    shapes = {each.shape for each in operands} - {()}
    if len(shapes) > 1 and any(len(shape) > 1 for shape in shapes):
        raise InputError("a matrix meets an array of another shape; use dot(matrix, vector)")
    if operation == "add":
        _refuse_sum_of_tests(*operands)
    nodes, logs = [each.node for each in operands], [each.zero_logs for each in operands]
    if operation == "multiply":
        nodes, logs = weighted(nodes, logs)
    is_square = operation == "power" and operands[1].equals(2)
    node = apply("square", nodes[0]) if is_square else apply(operation, *nodes)
    shape = max(shapes, key=len, default=())
    vectors = [each for each in operands if each.node.size != 1]
    return _result(
        operation,
        operands,
        node,
        (node.size,) if len(shape) == 1 else shape,
        is_shape_open=bool(vectors) and all(each.is_shape_open for each in vectors),
        zero_logs=zero_logs_of(operation, nodes, logs),
    )


def reduced(operation: str, array: Array) -> Array:
    """Over all entries, of a matrix too."""
    if operation not in ("max", "min"):
        _require_known_shape(array)
    return _result(operation, [array], apply(operation, array.node), ())


def listed(*items: Array) -> Array:
    for each in items:
        _require_known_shape(each)
    node = apply("stack", *(each.node for each in items))
    shapes = {each.shape for each in items}
    if shapes == {(), (1,)}:  # a file with one number gives a vector
        shapes = {()}
    if len(shapes) > 1:
        raise InputError("a list holds numbers, or vectors of one length; it does not join them")
    return _result("stack", items, node, (len(items), *shapes.pop()), rows=items)


def conditional(test: Array, then: Array, otherwise: Array) -> Array:
    """Python's own, which gives one branch as it is and does not broadcast it."""
    chosen, branches = entrywise("select", test, then, otherwise), (then, otherwise)
    differs = then.node.size != otherwise.node.size or any(b.is_shape_open for b in branches)
    return chosen._replace(
        is_truth=then.is_truth or otherwise.is_truth,
        is_shape_open=differs and (test.node.size == 1 or test.is_shape_open),
    )


def dot(first: Array, second: Array) -> Array:
    if not (first.shape and second.shape):
        return entrywise("multiply", first, second)
    if len(first.shape) == 2 and first.rows and len(second.shape) == 1:
        top, *others = first.rows
        return listed(dot(top, second), *(dot(row, second.again()) for row in others))
    if len(first.shape) > 1 or len(second.shape) > 1:
        raise InputError("dot takes two vectors, or a list of rows and then a vector")
    _refuse_sum_of_tests(first, second)
    for each in (first, second):
        _require_known_shape(each)
    total = reduced("sum", entrywise("multiply", first, second))
    sizes = sorted({first.node.size, second.node.size})
    if sizes == [WHOLE, 1] and total.node.dimension is None:
        return total._replace(node=unfolded("sum", *total.node.operands, dimension=1))
    if 1 in sizes and len(sizes) > 1:
        raise InputError("dot takes vectors of one length, and does not repeat a list of one")
    return total
