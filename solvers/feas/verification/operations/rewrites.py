"""Whether a formula that was rewritten for the solvers is the one that it came from.

A rewrite lists its steps, which are only hints. They are taken again here from the leaves up, each
is checked by an identity, and what results must be the root in question. None of this calls the
code that found the steps. Parts that are written alike are one node, so `is` compares them.

In each identity, the new side is defined and equal wherever the old side is defined. The two atoms
hold the other way too, but for their documented values: 0 for a log a at 0, and no overflow within
the logarithm of exponentials.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from feas.formulas.graph import ONE, Node, constant, terms_of, unfolded
from feas.formulas.passes import Rewrite, fold
from feas.verification.operations.monomials import Unequal, signs_for_monomial
from feas.verification.operations.records.exponentials import LOG_BASES

_MINUS = (0, ONE)  # a minus sign, among the factors of a product


def _natural(logarithm: Node) -> Node:
    """A logarithm to another base, as a natural one over a constant.

    That constant is a double, as all others of a formula are. With an irrational one, no two cuts
    could cancel exactly on an unbounded variable.
    """
    divisor = constant(math.log(LOG_BASES[logarithm.operation]))
    return unfolded("divide", unfolded("log", *logarithm.operands), divisor)


def _product(node: Node, through_divisors: bool = False) -> Counter[tuple[int, Node]]:
    """Each factor with its side, 1 above the line and -1 below."""
    found: Counter[tuple[int, Node]] = Counter()
    pending = [(1, node)]
    while pending:
        side, part = pending.pop()
        is_open = side > 0 or through_divisors
        if is_open and part.operation == "multiply":
            pending += [(side, each) for each in part.operands]
        elif is_open and part.operation == "divide":
            pending += [(side, part.operands[0]), (-side, part.operands[1])]
        elif is_open and part.operation in LOG_BASES:
            pending.append((side, _natural(part)))
        elif is_open and part.operation == "negate":
            pending.append((side, part.operands[0]))
            found[_MINUS] ^= 1
        elif part is not ONE:
            found[side, part] += 1
    return +found


def _is_entropy(new: Node, old: Node) -> bool:
    """c a log(a / b) = c entropy(a, b) = -c a log(b / a)."""
    new_factors, old_factors = _product(new), _product(old)
    for side, entropy in new_factors:
        if side != 1 or entropy.operation != "relative_entropy":
            continue
        a, b = entropy.operands
        expanded = new_factors - Counter([(1, entropy)]) + _product(a)
        is_negated = (expanded.pop(_MINUS, 0) + old_factors[_MINUS]) % 2
        left = Counter(old_factors)
        del left[_MINUS]
        left.subtract(expanded)
        match [(factor, count) for factor, count in left.items() if count]:
            case [((1, logarithm), 1)] if logarithm.operation == "log":
                ratio = unfolded("divide", *((b, a) if is_negated else (a, b)))
                if _product(ratio, True) == _product(logarithm.operands[0], True):
                    return True
    return False


def _is_logarithm(new: Node, old: Node) -> bool:
    """new = log(old), for an old that is built from exponentials and positive numbers."""
    match old.operation, new.operation:
        case "exp", _:
            return new is old.operands[0]
        case "constant", "log":
            return old.is_positive_constant and new.operands[0] is old
        case "power", "multiply":
            base, exponent = old.operands
            is_scaled = base.is_positive_constant and _is_logarithm(new.operands[0], base)
            return is_scaled and new.operands[1] is exponent
        case ("multiply", "add") | ("divide", "subtract") | ("sum", "log_sum_exp"):
            return all(map(_is_logarithm, new.operands, old.operands))
        case "add", _:
            terms, logs = terms_of(old), _joined(new, old, "log_sum_exp", "log_add_exp")
            return len(logs) == len(terms) and all(map(_is_logarithm, logs, terms))
    return False


def _is_root(new: Node, old: Node) -> bool:
    """new² = old."""
    match old.operation, new.operation:
        case "square", _:
            return new is old.operands[0]
        case "constant", "sqrt":
            return bool((old.value >= 0).all()) and new.operands[0] is old
        case ("multiply", "multiply") | ("divide", "divide") | ("sum", "norm"):
            return all(map(_is_root, new.operands, old.operands))
        case "add", _:
            terms, roots = terms_of(old), _joined(new, old, "norm", "hypot")
            return len(roots) == len(terms) and all(map(_is_root, roots, terms))
    return False


def _is_quotient(new: Node, above: Node, below: Node) -> bool:
    match new.operation, new.operands:
        case "negate", (inner,) if above.operation == "negate":
            return _is_quotient(inner, above.operands[0], below)
        case "square_over", (root, divisor):
            return _is_root(root, above) and divisor is below
        case "multiply", (factor, Node(operation="power", operands=(base, exponent))):
            is_reciprocal = exponent is constant(-1) and base is below
            return is_reciprocal and factor is above
    return False


def _is_log_of_quotient(new: Node, old: Node) -> bool:
    """log(c / u) = log c - log u, for c > 0."""
    if new.operation != "subtract" or any(each.operation != "log" for each in new.operands):
        return False
    above, below = (each.operands[0] for each in new.operands)
    is_written = old is unfolded("divide", above, below)
    return above.is_positive_constant and (is_written or _is_quotient(old, above, below))


def _is_identity(new: Node, old: Node) -> bool:
    first, last = old.operands[0], old.operands[-1]
    match old.operation:
        case "multiply" if new.operation == "square" and first is last:
            return new.operands[0] is first
        case "multiply":
            return _is_entropy(new, old)
        case "divide":
            return _is_quotient(new, first, last)
        case "log":
            return _is_logarithm(new, first) or _is_log_of_quotient(new, first)
        case name if name in LOG_BASES and new.operation == "divide":
            logarithm, divisor = _natural(old).operands
            return new.operands[1] is divisor and _is_identity(new.operands[0], logarithm)
        case "sqrt" | "power" if new.operation == "abs":
            is_half = last.is_constant and np.all(last.value == 0.5)
            is_root = old.operation == "sqrt" or bool(is_half)
            return is_root and _is_root(new.operands[0], first)
    return False


def _joined(new: Node, total: Node, of_list: str, pairwise: str) -> Sequence[Node]:
    """What stands in the new node for each term of a sum: a list of numbers, or a chain."""
    count = len(terms_of(total))
    if new.operation == of_list and new.operands[0].operation == "stack" and total.size == 1:
        return new.operands[0].operands
    parts: list[Node] = []
    while len(parts) < count - 1 and new.operation == pairwise:
        new, last = new.operands
        parts.append(last)
    return [new, *reversed(parts)]


def signs_for(rewritten: Rewrite, old_root: Node, dim: int | None = None) -> list[Node]:
    """The nodes that must be nonnegative for the new root to equal the old. Raises Unequal.

    Without the dimension, only steps that hold on every box are accepted.
    """
    images: dict[Node, Node] = {}
    signs: list[Node] = []

    def image(old: Node, operands: list[Node]) -> Node:
        updated = old.with_operands(operands)
        new = rewritten.steps.get(old, updated)
        if new is not updated and not (new.size == old.size and _is_identity(new, updated)):
            if dim is None:
                raise Unequal
            signs.extend(signs_for_monomial(new, old, images, dim))
        return new

    if (
        rewritten.root is not old_root
        and fold(old_root, image, images)[old_root] is not rewritten.root
    ):
        raise Unequal
    return signs
