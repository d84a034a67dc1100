"""The formula of a set whose comparisons may each fail by an amount."""

import ast

from feas.formulas.printing import printed
from feas.formulas.syntax import syntax_tree


def loosened_formula(text: str, amount: float) -> str | None:
    """It is built as a syntax tree, and printed. None for a chain with no two ends to move."""
    number = ast.Constant(float(amount))
    match syntax_tree(text):
        case ast.Compare(left, [ast.Eq()], [right]):
            gap = ast.Call(ast.Name("abs"), [ast.BinOp(left, ast.Sub(), right)], [])
            return printed(ast.Compare(gap, [ast.LtE()], [number]))
        case ast.Compare(left, [ast.LtE()] | [ast.LtE(), ast.LtE()] as tests, [*middle, right]):
            moves: list[ast.operator] = [ast.Sub(), ast.Add()]
        case ast.Compare(left, [ast.GtE()] | [ast.GtE(), ast.GtE()] as tests, [*middle, right]):
            moves = [ast.Add(), ast.Sub()]
        case _:
            return None
    first = ast.BinOp(left, moves[0], number) if middle else left
    return printed(ast.Compare(first, tests, [*middle, ast.BinOp(right, moves[1], number)]))
