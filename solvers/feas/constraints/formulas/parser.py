"""Text to tree. Python's grammar reads the text, and nothing in it is ever evaluated as Python."""

import ast
import contextlib
import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from feas.constraints.formulas.atoms import with_atoms
from feas.constraints.formulas.nodes import WHOLE, Node, apply, constant
from feas.constraints.formulas.syntax import syntax_tree
from feas.errors import InputError, Place, suggestion
from feas.limits import MAX_DIMENSION, MAX_FORMULA_DEPTH

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.MatMult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "modulo",
}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


def _bound(node: Node) -> Node:
    """A bound of `inf` is one that no number reaches; anywhere else it is undefined."""
    if node.operation == "constant" and np.isinf(node.value).any():
        return constant(np.where(np.isinf(node.value), np.sign(node.value) * 1e300, node.value))
    return node


def _extreme(reduction: str, pairwise: str, first: Node, *others: Node) -> Node:
    if not others:
        return apply(reduction, first)
    return functools.reduce(functools.partial(apply, pairwise), map(_bound, (first, *others)))


def _norm(vector: Node, order: Node | None = None) -> Node:
    if order is None or _is(order, 2):
        return apply("norm", vector)
    if not (_is(order, 1) or _is(order, math.inf)):
        raise InputError("the order of a norm is 1, 2 or inf")
    return apply("sum" if _is(order, 1) else "max", apply("abs", vector))


def _is(node: Node, number: float) -> bool:
    return node.operation == "constant" and node.value.tolist() == [number]


def _unary(operation: str) -> Callable[[Node], Node]:
    return lambda operand: apply(operation, operand)


_PLAIN = "abs sqrt exp log sin cos tan asin acos atan sinh cosh tanh sign floor sum prod"
FUNCTIONS: dict[str, Callable[..., Node]] = {name: _unary(name) for name in _PLAIN.split()} | {
    "ln": _unary("log"),
    "log2": lambda x: apply("divide", apply("log", x), constant(math.log(2))),
    "log10": lambda x: apply("divide", apply("log", x), constant(math.log(10))),
    "max": functools.partial(_extreme, "max", "larger"),
    "min": functools.partial(_extreme, "min", "smaller"),
    "norm": _norm,
    "hypot": lambda x, y: apply("norm", apply("stack", x, y)),
    "dot": lambda x, y: apply("sum", apply("multiply", x, y)),
    "where": lambda test, then, otherwise: apply("select", test, _bound(then), _bound(otherwise)),
}


def _not(test: Node) -> Node:
    return apply("equal", test, constant(0))


_COMPARISONS: dict[type, Callable[[Node, Node], Node]] = {
    ast.Lt: lambda a, b: apply("less", a, b),
    ast.LtE: lambda a, b: apply("at_most", a, b),
    ast.Gt: lambda a, b: apply("less", b, a),
    ast.GtE: lambda a, b: apply("at_most", b, a),
    ast.Eq: lambda a, b: apply("equal", a, b),
    ast.NotEq: lambda a, b: _not(apply("equal", a, b)),
}


@contextlib.contextmanager
def _at(where: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(*where) from None


class Formula:
    """Parses the texts that share some parameters and, in a family, an index."""

    def __init__(self, parameters: Mapping[str, np.ndarray], index: str | None = None) -> None:
        self._names = {
            name: constant(value) for name, value in {**_CONSTANTS, **parameters}.items()
        }
        self._names["inf"] = constant(math.inf)
        for name in (*parameters, index or ""):
            if re.fullmatch(r"x_?\d*", name) or name in FUNCTIONS:
                raise InputError(f"the name '{name}' is taken by a variable or function; rename it")
        if index in parameters:
            raise InputError(f"'{index}' is both the index and a parameter; rename one")
        self._names["x"] = Node("x", size=WHOLE, varies=True)
        if index:
            self._names[index] = Node("index")

    def inequality(self, text: str, where: Place) -> Node:
        """g, for `left <= right`, `left >= right`, an equation, or a chain such as a <= f <= b."""
        with _at(where):
            tree = syntax_tree(text)
            if not isinstance(tree, ast.Compare):
                hint = "; put a conditional in brackets" if isinstance(tree, ast.IfExp) else ""
                raise InputError(f"the formula needs a comparison, such as '<= 0'{hint}")
            sides = [_bound(self._node(side, 1)) for side in (tree.left, *tree.comparators)]
            excesses = list(map(self._excess, tree.ops, sides, sides[1:]))
            worst = [each if each.size == 1 else apply("max", each) for each in excesses]
            value = _extreme("max", "larger", *worst) if len(worst) > 1 else worst[0]
            if not value.varies:
                raise InputError("the formula has no variable; use x1, x2, ... or the vector x")
            return with_atoms(value)

    def subgradient(self, text: str, value: Node, where: Place) -> Node:
        """A vector with one entry per coordinate, in which `g` stands for the function's value."""
        self._names.setdefault("g", value)
        with _at(where):
            node = self._node(syntax_tree(text), 1)
        return node if node.size == WHOLE else dataclasses.replace(node, dimension=node.size)

    def sequence(self, text: str, size: int = 1) -> Node:
        """A number, or a vector of the given size, that depends on the index alone."""
        node = self._node(syntax_tree(text), 1)
        if node.varies or node.size not in (1, size):
            wanted = "one number" if size == 1 else f"{size} numbers"
            raise InputError(f"the formula must give {wanted}, from k alone")
        return node

    @staticmethod
    def _excess(comparison: ast.cmpop, left: Node, right: Node) -> Node:
        if isinstance(comparison, ast.GtE):
            left, right = right, left
        elif not isinstance(comparison, ast.LtE | ast.Eq):
            raise InputError("sets are closed: compare with <=, >= or ==")
        excess = left if _is(right, 0) else apply("subtract", left, right)
        return apply("abs", excess) if isinstance(comparison, ast.Eq) else excess

    def _name(self, name: str) -> Node:
        if name not in self._names and (variable := re.fullmatch(r"x_?(\d{1,10})", name)):
            number = int(variable[1])
            if not 1 <= number <= MAX_DIMENSION:
                raise InputError(f"there is no {name}; variables are numbered from x1")
            return Node("variable", value=number - 1, highest_variable=number, varies=True)
        if name in FUNCTIONS:
            raise InputError(f"'{name}' is a function; write {name}(a), or {name}(a)^2")
        if name not in self._names:
            hint = suggestion(name, [*self._names, "x1", "x2"])
            raise InputError(f"unknown name '{name}' (define it under 'parameters'); {hint}")
        return self._names[name]

    def _node(self, tree: ast.expr, depth: int) -> Node:
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(f"a formula may be nested {MAX_FORMULA_DEPTH} deep; simplify it")

        def nodes(*trees: ast.expr) -> list[Node]:
            return [self._node(each, depth + 1) for each in trees]

        match tree:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return constant(value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return self._chain(tree, depth)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return nodes(operand)[0]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply("negate", *nodes(operand))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _not(*nodes(operand))
            case ast.List(elts=[_, *_] as items):
                return apply("stack", *nodes(*items))
            case ast.IfExp(test=test, body=then, orelse=otherwise):
                return FUNCTIONS["where"](*nodes(test, then, otherwise))
            case ast.BoolOp(op=operator, values=tests):
                joined = "smaller" if isinstance(operator, ast.And) else "larger"
                return _extreme("", joined, *(_not(_not(test)) for test in nodes(*tests)))
            case ast.Compare(ops=tests) if all(type(test) in _COMPARISONS for test in tests):
                sides = list(map(_bound, nodes(tree.left, *tree.comparators)))
                held = [_COMPARISONS[type(test)](*sides[k : k + 2]) for k, test in enumerate(tests)]
                return functools.reduce(functools.partial(apply, "smaller"), held)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return _call(name, nodes(*arguments))
            case ast.Subscript():
                raise InputError("there are no subscripts; write x1 for the first coordinate")
            case ast.Tuple():
                raise InputError(
                    "a comma is out of place; write decimals with a point, lists in []"
                )
        raise InputError(f"'{ast.unparse(tree)[:40]}' is not allowed in a formula")

    def _chain(self, tree: ast.expr, depth: int) -> Node:
        """a + b - c + ..., which Python nests to the left, without counting as depth."""
        links = []
        while isinstance(tree, ast.BinOp) and type(tree.op) in _OPERATORS:
            links.append((_OPERATORS[type(tree.op)], tree.right))
            tree = tree.left
        node = self._node(tree, depth + 1)
        for operation, right in reversed(links):
            operand = self._node(right, depth + 1)
            squares = operation == "power" and _is(operand, 2)
            node = apply("square", node) if squares else apply(operation, node, operand)
        return node


def _call(name: str, arguments: list[Node]) -> Node:
    if name not in FUNCTIONS:
        raise InputError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
    try:
        return FUNCTIONS[name](*arguments)
    except TypeError:
        raise InputError(f"{name}() does not take {len(arguments)} arguments") from None
