"""A formula as it was understood, with brackets that show its grouping."""

import ast

from feas.formulas.syntax import links_of, syntax_tree

_SIGNS: dict[type, str] = {
    ast.Add: " + ", ast.Sub: " - ", ast.Mult: " * ", ast.MatMult: " * ", ast.Div: " / ",
    ast.Mod: " % ", ast.Pow: "^", ast.UAdd: "+", ast.USub: "-", ast.Not: "not ",
    ast.And: " and ", ast.Or: " or ", ast.Lt: " < ", ast.LtE: " <= ", ast.Gt: " > ",
    ast.GtE: " >= ", ast.Eq: " == ", ast.NotEq: " != ",
}  # fmt: skip
_MOST_NESTED_LINKS = 20  # the brackets of a longer chain are hard to read, and Python allows 200


def _operand(tree: ast.expr) -> str:
    is_closed = isinstance(tree, ast.Constant | ast.Name | ast.Call | ast.List)
    return printed(tree) if is_closed else f"({printed(tree)})"


def _side(tree: ast.expr) -> str:
    """A side of a comparison, which needs no brackets if it is arithmetic."""
    is_signed = isinstance(tree, ast.UnaryOp) and not isinstance(tree.op, ast.Not)
    return printed(tree) if is_signed or isinstance(tree, ast.BinOp) else _operand(tree)


def _rank(sign: str) -> int:
    return {" + ": 0, " - ": 0, "^": 2}.get(sign, 1)


def _chain(tree: ast.expr) -> str:
    """Sums and plain products stay flat, and so does a long run of products and quotients."""
    first, links = links_of(tree)
    signs = [_SIGNS[type(operator)] for operator, _ in links]
    is_long = sum(_rank(sign) > 0 for sign in signs) > _MOST_NESTED_LINKS
    parts, opened = [_operand(first)], 0
    for before, sign, (_, right) in zip([None, *signs], signs, links, strict=False):
        if before and not (
            _rank(before) == _rank(sign) == 0
            or before == sign == " * "
            or (is_long and _rank(before) == _rank(sign) == 1)
        ):
            parts.append(")")
            opened += 1
        parts += [sign, _operand(right)]
    return "(" * opened + "".join(parts)


def printed(tree: ast.expr) -> str:
    match tree:
        case ast.BinOp():
            return _chain(tree)
        case ast.UnaryOp(op=operator, operand=operand):
            return _SIGNS[type(operator)] + _operand(operand)
        case ast.BoolOp(op=operator, values=tests):
            return _SIGNS[type(operator)].join(map(_operand, tests))
        case ast.Compare(left=left, ops=tests, comparators=others):
            rest = (_SIGNS[type(t)] + _side(other) for t, other in zip(tests, others, strict=True))
            return _side(left) + "".join(rest)
        case ast.IfExp(test=test, body=then, orelse=otherwise):
            return f"{_operand(then)} if {_operand(test)} else {_operand(otherwise)}"
        case ast.Call(func=function, args=arguments):
            return f"{printed(function)}({', '.join(map(printed, arguments))})"
        case ast.List(elts=items):
            return f"[{', '.join(map(printed, items))}]"
    return ast.unparse(tree)


def grouped(text: str) -> str:
    """The text of a formula that the parser accepts, in a form that it reads the same way."""
    return printed(syntax_tree(text))
