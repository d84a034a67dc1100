"""A product of powers, beside the geometric mean or the exponential that is to stand for it.

The written product is homogeneous in each factor f. Where all are nonnegative, it is therefore its
own value at f = 1, times Π f^e. The exponents e are added up here in fractions.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from feas.formulas.graph import ONE, WHOLE, Node, terms_of, unfolded
from feas.limits import MAX_FORMULA_DEPTH
from feas.verification.exact import EPSILON
from feas.verification.rounding import as_fractions

# The weights of a mean are products of doubles, and its tangent and its cones allow for rounding.
_MEAN_ROUNDING = Fraction(EPSILON)
_OWN_EXPONENTS = {"sqrt": 0.5, "square": 2, "multiply": 1, "divide": 1, "negate": 1, "prod": 1}

Powers = list[tuple[Node, np.ndarray]]  # factors, with one exponent for each entry or one for all


class Unequal(Exception):
    """No identity shows that a rewritten formula is the written one."""


def _exactly(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise Unequal
    return as_fractions(values[:1] if (values == values[0]).all() else values)


def _length(node: Node, dim: int) -> int:
    return dim if node.size == WHOLE else node.size


def _power_in_mean(vector: Node, weights: Node, dim: int) -> tuple[Node, np.ndarray]:
    if not weights.is_constant or weights.size != _length(vector, dim):
        raise Unequal
    if not (weights.value > 0).all():
        raise Unequal
    return vector, _exactly(weights.value)


def _power_in_logarithms(term: Node) -> tuple[Node, np.ndarray]:
    """f and e, of sum(e log f). With e < 0, the written product too is undefined at f = 0."""
    match term.operation, term.operands:
        case "sum", (Node(operation="multiply", operands=(e, Node(operation="log") as log)),):
            if e.is_constant and (e.size == 1 or log.size != 1) and (e.value < 0).all():
                return log.operands[0], _exactly(e.value)
    raise Unequal


class _Written:
    """Takes the written product apart, down to the factors that the new form names."""

    def __init__(self, named: Powers, images: Mapping[Node, Node], dim: int) -> None:
        self._images, self._dim = images, dim
        factors = [factor for factor, _ in named]
        items = [item for each in factors if each.operation == "stack" for item in each.operands]
        self._named = {*factors, *items}
        self.powers: Powers = []
        self.guarded: set[Node] = set()  # a fractional power of these is taken

    def _factors_in(self, node: Node, exponent: np.ndarray, is_guarded: bool) -> bool:
        if (image := self._images.get(node)) is None or image not in self._named:
            return False
        self.powers.append((image, exponent))
        if is_guarded:
            self.guarded.add(image)
        return True

    def coefficient(
        self, node: Node, exponent: np.ndarray, is_guarded: bool = False, depth: int = 0
    ) -> Node:
        """The node with 1 for each factor. Its entries enter the whole to the `exponent`."""
        if not node.varies:
            return node
        if self._factors_in(node, exponent, is_guarded):
            return ONE
        operation, operands = node.operation, node.operands
        is_power = operation == "power" and operands[1].is_constant
        if depth > MAX_FORMULA_DEPTH or not (is_power or operation in _OWN_EXPONENTS):
            raise Unequal
        own = _exactly(
            operands[1].value if is_power else np.array([_OWN_EXPONENTS[operation]], float)
        )
        parts = []
        for side, operand in enumerate(operands[:1] if is_power else operands):
            inner = exponent * own * (-1 if operation == "divide" and side else 1)
            if operand.size == 1 != node.size:  # it is repeated for each entry
                inner = inner.sum(keepdims=True) * (_length(node, self._dim) // len(inner))
            parts.append(self.coefficient(operand, inner, all(own % 1), depth + 1))
        if operation != "negate" and all(part is ONE for part in parts):
            return ONE
        if operation == "prod":
            raise Unequal
        return unfolded(operation, *parts, *operands[len(parts) :])


def _totals(powers: Powers) -> dict[Node, np.ndarray]:
    """The exponent of each factor, with a list taken as its items."""
    totals: dict[Node, np.ndarray] = {}
    pending = list(powers)
    while pending:
        factor, exponent = pending.pop()
        if factor.operation == "stack":
            ends = np.cumsum([item.size for item in factor.operands])
            shares = np.split(np.broadcast_to(exponent, factor.size), ends[:-1])
            pending += zip(factor.operands, shares, strict=True)
        else:
            totals[factor] = totals.get(factor, 0) + exponent
    return totals


def signs_for_monomial(new: Node, old: Node, images: Mapping[Node, Node], dim: int) -> list[Node]:
    """The factors that must be nonnegative for new = old. Raises Unequal.

    `images` has, for each node below the old one, a node that is known to equal it.
    """
    coefficient, core = new.operands if new.operation == "multiply" else (ONE, new)
    if old.size != 1 or core.operation not in ("geometric_mean", "exp"):
        raise Unequal
    if is_mean := core.operation == "geometric_mean":
        named = [_power_in_mean(core.operands[0], core.operands[1], dim)]
    else:
        named = list(map(_power_in_logarithms, terms_of(core.operands[0])))
    written = _Written(named, images, dim)
    if written.coefficient(old, _exactly(np.ones(1))) is not coefficient:
        raise Unequal
    stated, true = _totals(named), _totals(written.powers)
    room: Any = _MEAN_ROUNDING if is_mean else 0
    if stated.keys() != true.keys() or not all(
        np.all(abs(stated[factor] - exponent) <= abs(exponent) * room)
        for factor, exponent in true.items()
    ):
        raise Unequal
    return [factor for factor in dict(written.powers) if factor not in written.guarded]
