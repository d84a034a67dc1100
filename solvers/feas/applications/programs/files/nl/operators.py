"""The format's operators by their numbers, and what each is in the operations of a graph."""

from typing import Any, NamedTuple

import numpy as np

from feas.formulas.instructions import CODES

PLUS, MINUS, TIMES, OVER, POWER, NEGATIVE, SUM, PIECEWISE = 0, 1, 2, 3, 5, 16, 54, 64

UNKNOWN, LISTED = -2, -1  # in place of a number of operands; a list states its own

# A meaning is one of these registers, or else an operation with meanings for its operands.
ZERO, ONE, A, B, C = range(5)
FIRST_RESULT = 5


class Operator(NamedTuple):
    """The `meaning` of a list joins two of its entries. Sums and products need none."""

    name: str
    operands: int
    meaning: Any = None


def _truth(test: Any) -> Any:
    return "select", test, ONE, ZERO


def _not(test: Any) -> Any:
    return "select", test, ZERO, ONE


# As in AMPL, the second test may be undefined where the first one decides.
_AND, _OR = ("select", A, _truth(B), ZERO), ("select", A, ONE, _truth(B))
_QUOTIENT = "divide", A, B
_FUNCTIONS = {
    13: "floor", 14: "ceil", 15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin",
    42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh",
    51: "asin", 52: "acosh", 53: "acos",
}  # fmt: skip

OPERATORS = {
    PLUS: Operator("+", 2),
    MINUS: Operator("-", 2),
    TIMES: Operator("*", 2),
    NEGATIVE: Operator("-", 1),
    SUM: Operator("sum", LISTED),
    OVER: Operator("/", 2, _QUOTIENT),
    POWER: Operator("^", 2, ("power", A, B)),
    **{number: Operator(name, 1, (name, A)) for number, name in _FUNCTIONS.items()},
    48: Operator("atan2", 2, ("atan2", A, B)),
    # These two round toward 0, as C does.
    4: Operator("mod", 2, ("multiply", ("sign", A), ("modulo", ("abs", A), ("abs", B)))),
    55: Operator("div", 2, ("multiply", ("sign", _QUOTIENT), ("floor", ("abs", _QUOTIENT)))),
    6: Operator("less", 2, ("larger", ("subtract", A, B), ZERO)),
    11: Operator("min", LISTED, ("smaller", A, B)),
    12: Operator("max", LISTED, ("larger", A, B)),
    22: Operator("<", 2, ("less", A, B)),
    23: Operator("<=", 2, ("at_most", A, B)),
    24: Operator("==", 2, ("equal", A, B)),
    28: Operator(">=", 2, ("at_most", B, A)),
    29: Operator(">", 2, ("less", B, A)),
    30: Operator("!=", 2, _not(("equal", A, B))),
    20: Operator("or", 2, _OR),
    21: Operator("and", 2, _AND),
    34: Operator("not", 1, _not(A)),
    35: Operator("if", 3, ("select", A, B, C)),
    70: Operator("forall", LISTED, _AND),
    71: Operator("exists", LISTED, _OR),
    72: Operator("==>", 3, ("select", A, B, C)),
    73: Operator("<==>", 2, ("select", A, _truth(B), _not(B))),
    # The rest can be passed over, and are refused where their value is needed.
    56: Operator("precision", 2),
    57: Operator("round", 2),
    58: Operator("trunc", 2),
    59: Operator("count", LISTED),
    60: Operator("numberof", LISTED),
    61: Operator("numberof, of strings", LISTED),
    62: Operator("atleast", 2),
    63: Operator("atmost", 2),
    PIECEWISE: Operator("<<...>>, a piecewise-linear term", LISTED),
    65: Operator("if, of strings", 3),
    66: Operator("exactly", 2),
    67: Operator("!atleast", 2),
    68: Operator("!atmost", 2),
    69: Operator("!exactly", 2),
    74: Operator("alldiff", LISTED),
    75: Operator("!alldiff", LISTED),
}

# The items of an expression that are not operators are numbered after them.
OPCODES = max(OPERATORS) + 1
NUMBER, WHOLE_NUMBER, REFERENCE, CALL, STRING = range(OPCODES, OPCODES + 5)

STEP_WIDTH = 5  # an operation's code, its number of operands, and up to three registers


def _steps(meaning: Any) -> list[list[int]]:
    """Step k leaves its result in the register FIRST_RESULT + k."""
    steps: list[list[int]] = []

    def register(part: Any) -> int:
        if isinstance(part, int):
            return part
        name, *operands = part
        steps.append([CODES[name], len(operands), *map(register, operands), 0, 0][:STEP_WIDTH])
        return FIRST_RESULT + len(steps) - 1

    if meaning:
        register(meaning)
    return steps


_ITEMS = [OPERATORS.get(number, Operator("", UNKNOWN)) for number in range(STRING + 1)]
_RECIPES = [_steps(each.meaning) for each in _ITEMS]

OPERAND_COUNTS = np.array([each.operands for each in _ITEMS], np.int32)
STEP_COUNTS = np.array([len(each) for each in _RECIPES])
STEP_STARTS = np.cumsum([0, *STEP_COUNTS])
STEPS = np.array([step for each in _RECIPES for step in each], np.int32)
