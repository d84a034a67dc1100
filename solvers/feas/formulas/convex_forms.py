"""A formula, rewritten so that the composition rules can see its curvature.

The new root equals the old one wherever that is defined on the box. The verifier checks each step
by its own rules, in `verification/operations/rewrites.py`; a new kind of step needs a rule there.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from feas.formulas.atoms import rewritten_logarithm
from feas.formulas.curvature import Curvature
from feas.formulas.graph import ONE, WHOLE, Node, constant, kinds, terms_of, unfolded
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import unknown_shape
from feas.formulas.passes import Rewrite, rewrite

_DEEPEST = 64  # of the products that are searched, which keeps within Python's recursion
WEIGHT_ROUNDING = 1e-15  # five weights of 0.2 add up to a little more than 1
_OWN_EXPONENTS = {"sqrt": 0.5, "square": 2, "multiply": 1, "divide": 1, "negate": 1, "prod": 1}
# No rule gives these a curvature, and no rewrite removes them.
_UNCURVED = kinds(
    *(name for name, each in OPERATIONS.items() if each.shape is unknown_shape and name != "prod")
)
_FIXED = kinds("index")  # Only with an index can an operation be left that does not vary with x.


def _root_of_squares(node: Node, depth: int = 0) -> Node | None:
    """r with node = r², if the node is a sum of squares with constant weights."""
    operation, operands = node.operation, node.operands
    if operation == "constant":
        return unfolded("sqrt", node) if (node.value >= 0).all() else None
    if operation == "square":
        return operands[0]
    is_scaled = (operation == "multiply" and not all(each.varies for each in operands)) or (
        operation == "divide" and operands[1].is_positive_constant
    )
    if depth == _DEEPEST or not (is_scaled or operation in ("add", "sum")):
        return None
    parts = terms_of(node) if operation == "add" else operands
    roots = [root for part in parts if (root := _root_of_squares(part, depth + 1))]
    if len(roots) < len(parts):
        return None
    if operation != "add":
        return unfolded("norm" if operation == "sum" else operation, *roots)
    if node.size == 1:
        return unfolded("norm", unfolded("stack", *roots))
    return functools.reduce(functools.partial(unfolded, "hypot"), roots)


def _log_of_reciprocal(node: Node) -> Node | None:
    """log c - log u, if the node is c / u or has been rewritten as c u^-1."""
    match node.operation, node.operands:
        case "divide", (above, below):
            pass
        case "multiply", (above, Node(operation="power", operands=(below, exponent))):
            if exponent is not constant(-1):
                return None
        case _:
            return None
    if not above.is_positive_constant:
        return None
    return unfolded("subtract", unfolded("log", above), unfolded("log", below))


class _Factor(NamedTuple):
    node: Node
    exponent: np.ndarray
    is_guarded: bool  # a fractional power of it is taken, so the formula demands it be >= 0
    is_exact: bool  # the exponent is a product that was not rounded


def _monomial(
    node: Node, outer: _Factor, curvature: Curvature, depth: int = 0
) -> tuple[Node, list[_Factor]]:
    """node = coefficient * Π factors, as far as its products and constant powers go."""
    operation, operands = node.operation, node.operands
    if not node.varies:
        return node, []
    is_power = operation == "power" and operands[1].is_constant
    whole = ONE, [outer._replace(node=node)]
    if (
        depth == _DEEPEST
        or not (is_power or operation in _OWN_EXPONENTS)
        or curvature.of(node).affine
    ):
        return whole
    own = operands[1].value if is_power else np.array([_OWN_EXPONENTS[operation]], float)
    is_scaling = any((abs(np.frexp(each)[0]) == 0.5).all() for each in (own, outer.exponent))
    inner = _Factor(node, outer.exponent * own, (own % 1 != 0).all(), outer.is_exact and is_scaling)
    entries = curvature.dim if node.size == WHOLE else node.size

    def part(operand: Node, sign: int = 1) -> tuple[Node, list[_Factor]]:
        factor = inner._replace(exponent=sign * inner.exponent)
        if operand.size == 1 != node.size:  # a number that meets a vector counts for each entry
            total = math.fsum(np.broadcast_to(factor.exponent, entries)) if entries else np.nan
            factor = factor._replace(exponent=np.array([total]), is_exact=False)
        return _monomial(operand, factor, curvature, depth + 1)

    coefficient, factors = part(operands[0])
    if operation in ("multiply", "divide"):
        other, more = part(operands[1], 1 if operation == "multiply" else -1)
        is_bare = coefficient is ONE and other is ONE
        return ONE if is_bare else unfolded(operation, coefficient, other), factors + more
    if operation == "prod" and coefficient is not ONE:
        return whole
    if operation != "negate" and not curvature.of(coefficient).nonnegative:
        return whole
    if coefficient is ONE and operation != "negate":
        return ONE, factors
    return unfolded(operation, coefficient, *operands[1:]), factors


class _Rewriting:
    def __init__(self, curvature: Curvature) -> None:
        self._curvature = curvature
        self._new: dict[Node, Node] = {}

    def __call__(self, node: Node, original: Node) -> Node:
        if not self._is_curved(node):
            simple = self._simple(node)
            node = simple if simple and self._is_curved(simple) else self._product(original) or node
        self._new[original] = node
        return node

    def _is_curved(self, node: Node) -> bool:
        shape = self._curvature.of(node)
        return shape.convex or shape.concave

    def _simple(self, node: Node) -> Node | None:
        first, last = node.operands[0], node.operands[-1]
        if node.operation == "multiply" and first is last:
            return unfolded("square", first)
        if node.operation == "sqrt" or (
            node.operation == "power" and last.is_constant and (last.value == 0.5).all()
        ):
            root = _root_of_squares(first)
            return unfolded("abs", root) if root and root.size == node.size else None
        if logarithm := rewritten_logarithm(node, _log_of_reciprocal):
            return logarithm
        if node.operation != "divide" or not self._curvature.of(last).nonnegative:
            return None
        if not first.varies:
            return unfolded("multiply", first, unfolded("power", last, constant(-1)))
        is_negated = first.operation == "negate"
        if not (root := _root_of_squares(first.operands[0] if is_negated else first)):
            return None
        quotient = unfolded("square_over", root, last)
        return unfolded("negate", quotient) if is_negated else quotient

    def _product(self, original: Node) -> Node | None:
        """A geometric mean, or a product of negative powers."""
        if original.size != 1 or original.operation not in ("power", *_OWN_EXPONENTS):
            return None
        coefficient, found = _monomial(
            original, _Factor(original, np.ones(1), False, True), self._curvature
        )
        if any(each.node is original for each in found):
            return None
        factors = [self._new.get(each.node, each.node) for each in found]
        assumes = tuple(new for new, old in zip(factors, found, strict=True) if not old.is_guarded)
        sizes = [self._curvature.dim or 0 if each.size == WHOLE else each.size for each in factors]
        if not all(sizes) or not all(self._curvature.of(each).nonnegative for each in assumes):
            return None
        exponents = [np.broadcast_to(f.exponent, n) for f, n in zip(found, sizes, strict=True)]
        weights = np.concatenate(exponents)
        if (weights < 0).all() and all(each.is_exact for each in found):
            logs = (
                unfolded("sum", unfolded("multiply", constant(each.exponent), unfolded("log", new)))
                for new, each in zip(factors, found, strict=True)
            )
            core = unfolded("exp", functools.reduce(functools.partial(unfolded, "add"), logs))
        elif (weights > 0).all() and math.fsum(weights) <= 1 + WEIGHT_ROUNDING / 2:
            if len(factors) > 1 and any(each.size == WHOLE for each in factors):
                return None
            vector = unfolded("stack", *factors) if len(factors) > 1 else factors[0]
            core = unfolded("geometric_mean", vector, constant(weights))
        else:
            return None
        return core if coefficient is ONE else unfolded("multiply", coefficient, core)


def convex_form(root: Node, curvature: Curvature) -> Rewrite | None:
    """None if convexity cannot be derived."""
    if root.holds & _UNCURVED and not root.holds & _FIXED:
        return None
    is_settled = curvature.is_curved_throughout(root)
    form = Rewrite(root, {}) if is_settled else rewrite(root, _Rewriting(curvature))
    return form if curvature.of(form.root).convex else None
