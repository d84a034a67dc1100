"""Whether a tree that was rewritten for the solvers is the formula that it came from.

A rewritten tree lists its steps, which are only hints. They are taken again here from the leaves
up, each is checked by an identity, and what results must be the tree in question. None of this
calls the code that found the steps.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feas.formulas.nodes import Node, in_order, terms_of
from feas.verification.operations.monomials import signs_for_monomial
from feas.verification.operations.structure import Structure, Unequal, is_number

_MINUS = (0, Node("negate"))  # a minus sign, among the factors of a product


def _is_positive(node: Node) -> bool:
    return node.operation == "constant" and bool((node.value > 0).all())


class _Identities:
    """In each, the new side is defined and equal wherever the old side is defined.

    The two atoms hold the other way too, but for their documented values: 0 for a log a at 0, and
    no overflow within the logarithm of exponentials.
    """

    def __init__(self, structure: Structure) -> None:
        self._key, self._same = structure.key, structure.same

    def _product(self, node: Node, through_divisors: bool = False) -> Counter[tuple[int, Node]]:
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
            elif is_open and part.operation == "negate":
                pending.append((side, part.operands[0]))
                found[_MINUS] ^= 1
            elif not is_number(part, 1):
                found[side, self._key(part)] += 1
        return +found

    def _is_entropy(self, new: Node, old: Node) -> bool:
        """c a log(a / b) = c entropy(a, b) = -c a log(b / a)."""
        new_factors, old_factors = self._product(new), self._product(old)
        for side, entropy in new_factors:
            if side != 1 or entropy.operation != "relative_entropy":
                continue
            a, b = entropy.operands
            expanded = new_factors - Counter([(1, entropy)]) + self._product(a)
            is_negated = (expanded.pop(_MINUS, 0) + old_factors[_MINUS]) % 2
            left = Counter(old_factors)
            del left[_MINUS]
            left.subtract(expanded)
            match [(factor, count) for factor, count in left.items() if count]:
                case [((1, logarithm), 1)] if logarithm.operation == "log":
                    ratio = Node("divide", (b, a) if is_negated else (a, b))
                    if self._product(ratio, True) == self._product(logarithm.operands[0], True):
                        return True
        return False

    def _is_logarithm(self, new: Node, old: Node) -> bool:
        """new = log(old), for an old that is built from exponentials and positive numbers."""
        match old.operation, new.operation:
            case "exp", _:
                return self._same(new, old.operands[0])
            case "constant", "log":
                return _is_positive(old) and self._same(new.operands[0], old)
            case "power", "multiply":
                base, exponent = old.operands
                is_scaled = _is_positive(base) and self._is_logarithm(new.operands[0], base)
                return is_scaled and self._same(new.operands[1], exponent)
            case ("multiply", "add") | ("divide", "subtract") | ("sum", "log_sum_exp"):
                return all(map(self._is_logarithm, new.operands, old.operands))
            case "add", _:
                terms, logs = terms_of(old), _joined(new, old, "log_sum_exp", "log_add_exp")
                return len(logs) == len(terms) and all(map(self._is_logarithm, logs, terms))
        return False

    def _is_root(self, new: Node, old: Node) -> bool:
        """new² = old."""
        match old.operation, new.operation:
            case "square", _:
                return self._same(new, old.operands[0])
            case "constant", "sqrt":
                return bool((old.value >= 0).all()) and self._same(new.operands[0], old)
            case ("multiply", "multiply") | ("divide", "divide") | ("sum", "norm"):
                return all(map(self._is_root, new.operands, old.operands))
            case "add", _:
                terms, roots = terms_of(old), _joined(new, old, "norm", "hypot")
                return len(roots) == len(terms) and all(map(self._is_root, roots, terms))
        return False

    def _is_quotient(self, new: Node, above: Node, below: Node) -> bool:
        match new.operation, new.operands:
            case "negate", (inner,) if above.operation == "negate":
                return self._is_quotient(inner, above.operands[0], below)
            case "square_over", (root, divisor):
                return self._is_root(root, above) and self._same(divisor, below)
            case "multiply", (factor, Node(operation="power", operands=(base, exponent))):
                is_reciprocal = is_number(exponent, -1) and self._same(base, below)
                return is_reciprocal and self._same(factor, above)
        return False

    def _is_log_of_quotient(self, new: Node, old: Node) -> bool:
        """log(c / u) = log c - log u, for c > 0."""
        if new.operation != "subtract" or any(each.operation != "log" for each in new.operands):
            return False
        above, below = (each.operands[0] for each in new.operands)
        is_written = self._same(old, Node("divide", (above, below)))
        return _is_positive(above) and (is_written or self._is_quotient(old, above, below))

    def holds(self, new: Node, old: Node) -> bool:
        first, last = old.operands[0], old.operands[-1]
        match old.operation:
            case "multiply" if new.operation == "square" and self._same(first, last):
                return self._same(new.operands[0], first)
            case "multiply":
                return self._is_entropy(new, old)
            case "divide":
                return self._is_quotient(new, first, last)
            case "log":
                return self._is_logarithm(new, first) or self._is_log_of_quotient(new, first)
            case "sqrt" | "power" if new.operation == "abs":
                is_half = last.operation == "constant" and np.all(last.value == 0.5)
                is_root = old.operation == "sqrt" or bool(is_half)
                return is_root and self._is_root(new.operands[0], first)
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


def signs_for(new_root: Node, old_root: Node, dim: int | None = None) -> list[Node]:
    """The nodes that must be nonnegative for the new tree to equal the old. Raises Unequal.

    Without the dimension, only steps that hold on every box are accepted.
    """
    if new_root is old_root:
        return []
    structure, steps = Structure(), new_root.steps or {}
    identities = _Identities(structure)
    images: dict[Node, Node] = {}
    signs: list[Node] = []
    for old in in_order(old_root):
        operands = tuple(images[each] for each in old.operands)
        updated = old if operands == old.operands else replace(old, operands=operands)
        new = steps.get(old, updated)
        if new is not updated and not (new.size == old.size and identities.holds(new, updated)):
            if dim is None:
                raise Unequal
            signs += signs_for_monomial(new, old, images, structure, dim)
        images[old] = new
    if not structure.same(images[old_root], new_root):
        raise Unequal
    return signs
