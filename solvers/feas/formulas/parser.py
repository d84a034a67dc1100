"""Python's syntax tree to the graph, as written: nothing here is rewritten for a solver."""

import ast
import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from feas.doubt import Doubt, doubt
from feas.errors import InputError, Place
from feas.formulas import functions
from feas.formulas.arrays import Array, conditional, entrywise, listed, number, reduced
from feas.formulas.functions import COMPARISONS
from feas.formulas.graph import Node
from feas.formulas.lookup import RECALLED_LEAVES, Lookup
from feas.formulas.syntax import links_of, syntax_tree, tight_comma
from feas.limits import MAX_FORMULA_DEPTH

if TYPE_CHECKING:
    from feas.formulas.names import Scope

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.MatMult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "modulo",
}


class _Reading:
    """Says where an error in the block lies, and whether a variable's name is to blame."""

    def __init__(self, text: str, where: Place, scope: "Scope | None") -> None:
        self._text, self._where, self._scope = text, where, scope

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            cause = self._scope and self._scope.names.unwritable_in(self._text)
            raise InputError(cause or str(error), (*self._where, *error.where)) from None


@functools.lru_cache(RECALLED_LEAVES, typed=True)
def _literal(value: float, is_negated: bool = False) -> Array:
    if not abs(value) < 1e308:
        raise InputError("a number is too large for double precision; rescale")
    return number(-value if is_negated else value)


def _neighbours(sides: list[Array]) -> list[tuple[Array, Array]]:
    """The two sides of each comparison in a chain."""
    lefts = [sides[0], *(each.again() for each in sides[1:-1])]
    return list(zip(lefts, sides[1:], strict=True))


def _worst(excesses: list[Array]) -> Node:
    value = functools.reduce(functools.partial(entrywise, "larger"), excesses).node
    if not value.varies:
        raise InputError("the formula has no variable; use x1, x2, ... or the vector x")
    return value


def _excess(comparison: ast.cmpop, left: Array, right: Array) -> Array:
    """By how much the comparison fails, at its worst entry."""
    if isinstance(comparison, ast.GtE):
        left, right = right, left
    elif not isinstance(comparison, ast.LtE | ast.Eq):
        raise InputError("sets are closed: compare with <=, >= or ==")
    is_equation = isinstance(comparison, ast.Eq)
    for side, beyond in ((left, 1), (right, -1)):
        if side.infinities and (is_equation or (beyond in side.infinities and side.is_constant)):
            raise InputError("no number reaches inf; use it only for a bound that always holds")
    excess = left if right.equals(0) and not right.shape else entrywise("subtract", left, right)
    excess = entrywise("abs", excess) if is_equation else excess
    if excess.node.size != 1:
        return reduced("max", excess)
    return excess._replace(shape=()) if excess.shape else excess


class Formula:
    """Parses the texts that share some parameters, a scope and, in a family, an index."""

    def __init__(
        self,
        parameters: Mapping[str, np.ndarray],
        index: str | None = None,
        scope: "Scope | None" = None,
        ambiguities: dict[Doubt, None] | None = None,
    ) -> None:
        self._scope = scope
        self._lookup = Lookup(parameters, index, scope, {} if ambiguities is None else ambiguities)

    def reading(self, text: str, where: Place) -> _Reading:
        return _Reading(text, where, self._scope)

    def tree(self, text: str) -> ast.expr:
        tree = syntax_tree(text)
        if pair := tight_comma(text):
            doubt(f"'{pair}' is read as two numbers; write a decimal with a point, or add a space")
        return tree

    def inequality(self, text: str, where: Place) -> Node:
        """g, for `left <= right`, `left >= right`, an equation, or a chain such as a <= f <= b."""
        with self.reading(text, where):
            tree = self.tree(text)
            if not isinstance(tree, ast.Compare):
                hint = "; put a conditional in brackets" if isinstance(tree, ast.IfExp) else ""
                raise InputError(f"the formula needs a comparison, such as '<= 0'{hint}")
            sides = [self._array(side, 1) for side in (tree.left, *tree.comparators)]
            links = zip(tree.ops, _neighbours(sides), strict=True)
            return _worst([_excess(comparison, *pair) for comparison, pair in links])

    def excess_over(self, text: str, level: float, where: Place) -> Node:
        """g, for the set on which an objective is at most the level."""
        with self.reading(text, where):
            objective = self._array(self.tree(text), 1)
            return _worst([_excess(ast.LtE(), objective, number(float(level)))])

    def objective(self, text: str, where: Place) -> Node:
        with self.reading(text, where):
            tree = self.tree(text)
            if isinstance(tree, ast.Compare):
                raise InputError("an objective has no comparison; state that as a constraint")
            return self._array(tree, 1).node

    def definition(self, tree: ast.expr) -> Array:
        if len((array := self._array(tree, 1)).shape) > 2:
            raise InputError("a definition is a number, a vector or a matrix; this has more axes")
        return array

    def subgradient(self, text: str | Sequence[str], value: Node, where: Place) -> Node:
        """A vector with one entry per coordinate, in which `g` stands for the function's value."""
        self._lookup.function_value = Array(value)
        if isinstance(text, str):
            with self.reading(text, where):
                return self._vector(self.tree(text))
        with self.reading(", ".join(text), where):
            items: list[ast.expr] = []
            for tree in map(self.tree, text):  # a text may hold several, with commas between them
                items += tree.elts if isinstance(tree, ast.Tuple) else [tree]
            return self._vector(ast.List(items))

    def sequence(self, text: str, size: int = 1) -> Node:
        """A number, or a vector of the given size, that depends on the index alone."""
        node = self._vector(self.tree(text))
        if node.varies or node.size not in (1, size):
            wanted = "one number" if size == 1 else f"{size} numbers"
            raise InputError(f"the formula must give {wanted}, from k alone")
        return node

    def _vector(self, tree: ast.expr) -> Node:
        array = self._array(tree, 1)
        if sum(length != 1 for length in array.shape) > 1:
            raise InputError("the formula gives a matrix; give one flat list")
        if array.infinities:
            raise InputError("the formula may give inf; use a finite value")
        return array.node

    def _array(self, tree: ast.expr, depth: int) -> Array:
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(f"a formula may be nested {MAX_FORMULA_DEPTH} deep; simplify it")
        match tree:
            case ast.Name():
                return self._lookup.meaning(tree.id)
            case ast.BinOp():
                return self._chain(tree, depth)
            case ast.Constant(value=float() | int() as value):
                return _literal(value)
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=float() | int() as value)):
                return _literal(value, True)
        return self._compound(tree, depth)

    def _compound(self, tree: ast.expr, depth: int) -> Array:
        def arrays(*trees: ast.expr) -> list[Array]:
            return [self._array(each, depth + 1) for each in trees]

        match tree:
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                self._lookup.note_lone_x(name, arguments)
                return functions.call(name, arrays(*arguments))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return arrays(operand)[0]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return entrywise("negate", *arrays(operand))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return functions.negation(*arrays(operand))
            case ast.List(elts=[_, *_] as items):
                return listed(*arrays(*items))
            case ast.IfExp(test=test, body=then, orelse=otherwise):
                return conditional(*arrays(test, then, otherwise))
            case ast.BoolOp(op=operator, values=tests):
                join = functions.both if isinstance(operator, ast.And) else functions.either
                return functools.reduce(join, arrays(*tests))
            case ast.Compare(ops=tests) if all(type(test) in COMPARISONS for test in tests):
                sides = arrays(tree.left, *tree.comparators)
                links = zip(tests, _neighbours(sides), strict=True)
                held = [COMPARISONS[type(test)](*pair) for test, pair in links]
                return functools.reduce(functions.both, held)
            case ast.Subscript():
                raise InputError("there are no subscripts; write x1 for the first coordinate")
            case ast.Tuple():
                raise InputError(
                    "a comma is out of place; write decimals with a point, lists in []"
                )
        raise _not_allowed(tree)

    def _chain(self, tree: ast.expr, depth: int) -> Array:
        """a + b - c + ..., whose length does not count as depth."""
        first, links = links_of(tree)
        array = self._array(first, depth + 1)
        for operator, right in links:
            if type(operator) not in _OPERATORS:
                raise _not_allowed(ast.BinOp(ast.Name("a"), operator, ast.Name("b")))
            operand = self._array(right, depth + 1)
            if isinstance(operator, ast.MatMult) and 1 not in (array.node.size, operand.node.size):
                doubt("· or × between vectors is read entry by entry; write a*b or dot(a, b)")
            array = entrywise(_OPERATORS[type(operator)], array, operand)
        return array


def _not_allowed(tree: ast.expr) -> InputError:
    return InputError(f"'{ast.unparse(tree)[:40]}' is not allowed in a formula")
