"""Expressions that mean more than their parts: a log a at 0, and the log of a sum of exponentials.

They are recognised in every formula, since they decide where it is defined. The verifier checks
each against what was written.
"""

import math
from collections.abc import Callable, Iterator

from feas.formulas.graph import ONE, Node, constant, kinds, terms_of, unfolded
from feas.formulas.operations.exponentials import LOG_BASES
from feas.formulas.passes import Rewrite, rewrite
from feas.formulas.zero_logarithms import LOGARITHMS

_DEEPEST = 8  # of the products that are searched, which bounds the work on a long one
_LOGARITHMS = kinds(*LOGARITHMS)


def _times(first: Node, second: Node) -> Node:
    if ONE in (first, second):
        return second if first is ONE else first
    return unfolded("multiply", first, second)


def _in_base(natural: Node, operation: str) -> Node:
    """From a natural logarithm to that of the operation. The divisor is rounded to a double."""
    if operation == "log":
        return natural
    return unfolded("divide", natural, constant(math.log(LOG_BASES[operation])))


def rewritten_logarithm(node: Node, natural_log_of: Callable[[Node], Node | None]) -> Node | None:
    """If the node is a logarithm to any base, the form that `natural_log_of` finds for it."""
    if node.operation != "log" and node.operation not in LOG_BASES:
        return None
    natural = natural_log_of(node.operands[0])
    return natural and _in_base(natural, node.operation)


def _factorings(node: Node, depth: int = 0) -> Iterator[tuple[Node, Node]]:
    """Each (factor, rest) with node = factor * rest."""
    yield node, ONE
    if node.operation in LOG_BASES:
        yield unfolded("log", *node.operands), _in_base(ONE, node.operation)
    if depth == _DEEPEST or node.operation not in ("multiply", "divide", "negate"):
        return
    first, last = node.operands[0], node.operands[-1]
    for factor, rest in _factorings(first, depth + 1):
        if node.operation == "multiply":
            yield factor, _times(rest, last)
        else:
            yield factor, unfolded(node.operation, rest, *node.operands[1:])
    if node.operation == "multiply":
        for factor, rest in _factorings(last, depth + 1):
            yield factor, _times(first, rest)


def _times_log(a: Node, argument: Node) -> Node | None:
    """a log(argument), if the argument is a, a multiple of it, a / b or b / a."""
    if argument.operation == "divide":
        above, below = argument.operands
        if above is a:
            return unfolded("relative_entropy", a, below)
        if below is a:
            return unfolded("negate", unfolded("relative_entropy", a, above))
    for factor, rest in _factorings(argument):
        if not rest.varies and factor is a:
            below = ONE if rest is ONE else unfolded("divide", ONE, rest)
            return unfolded("relative_entropy", a, below)
    return None


def _entropy(product: Node) -> Node | None:
    for one, other in (product.operands, product.operands[::-1]):
        for logarithm, rest in _factorings(one):
            for a, more in _factorings(other) if logarithm.operation == "log" else ():
                if not a.is_constant and (found := _times_log(a, logarithm.operands[0])):
                    return _times(_times(rest, more), found)
    return None


def _logarithm(node: Node, depth: int = 0) -> Node | None:
    """log(node), without forming the node, if that is built from exponentials."""
    if node.is_positive_constant:
        return unfolded("log", node)
    if node.operation == "exp":
        return node.operands[0]
    if node.operation == "power" and node.operands[0].is_positive_constant:
        return unfolded("multiply", unfolded("log", node.operands[0]), node.operands[1])
    joined = {"add": "log_add_exp", "sum": "log_sum_exp", "multiply": "add", "divide": "subtract"}
    if node.operation not in joined or depth == _DEEPEST:
        return None
    parts = terms_of(node) if node.operation == "add" else node.operands
    logs = [log for part in parts if (log := _logarithm(part, depth + 1))]
    if len(logs) < len(parts):
        return None
    if node.operation == "add" and all(log.size == 1 for log in logs):
        return unfolded("log_sum_exp", unfolded("stack", *logs))
    result = unfolded(joined[node.operation], *logs[:2])
    for log in logs[2:]:
        result = unfolded("log_add_exp", result, log)
    return result


def _atom(node: Node, original: Node) -> Node | None:
    if not node.holds & _LOGARITHMS:
        return None
    if node.operation == "multiply":
        return _entropy(node)
    return rewritten_logarithm(node, _logarithm) if node.varies else None


def with_atoms(root: Node) -> Rewrite:
    return rewrite(root, _atom) if root.holds & _LOGARITHMS else Rewrite(root, {})
