"""Random formulas, and what Python makes of them on NumPy arrays. Nothing here uses feas."""

import ast
import functools
import re
import warnings

import numpy as np
import scipy.special

PARAMETERS = {
    "a": np.float64(1.5),
    "e": np.float64(0.75),  # in place of Euler's number
    "c": np.array([0.5, -1, 2]),
    "w": np.array([0.2, 0.1, 0.3]),
    "one": np.array([2.0]),
}
_UNARY = "abs sqrt exp log ln log2 log10 sin cos tan asin acos atan sinh cosh tanh sign floor"
_UNARY += " asinh acosh atanh ceil erf"
_INVERTED = "sin", "cos", "tan", "sinh", "cosh", "tanh"
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")

# In a template, S is a number, V a vector, A either, and T a test of numbers.
_ENTRYWISE = [
    *(f"{name}(_)" for name in _UNARY.split()),
    *(f"_ {sign} A" for sign in "+-*/%^"),
    *(f"(A) {sign} (_)" for sign in "+-*/%^"),
    *("-_", "+_", "(_)^2", "_**3", "_^-1", "(_)^-2", "(_)^0.5", "2^_", "(_)^{raised}"),
    *("atan2(_, A)", "arctan2(A, _)"),
    *("hypot(_, A)", "hypot(A, _)", "max(_, A)", "min(A, _, S)", "max(_, -inf)", "min(inf, _)"),
    *("where(A > S, _, A)", "where(_, A, S)", "where(T, A, _)", "dot(S, _)", "dot(_, S)"),
    *("(_ <= A)", "(A != _)", "(_ > 0)*(A)", "(_ < inf)", "(_ if T else _)", "(_ if T else A)"),
]
_WHOLE_GRAMMAR = {
    "S": [
        *(each.replace("_", "S").replace("A", "S") for each in _ENTRYWISE),
        *(f"{name}(A)" for name in ("sum", "prod", "max", "min", "norm") * 2),
        *("norm(V, 1)", "norm(V, 2)", "norm(V, inf)", "dot(V, V)", "dot(V, V)", "sum([S, S])"),
        *("(T)", "(S and S)", "(S or S)", "sum([L, L])", "norm([L, L])", "max([L, L])"),
    ],
    "V": [
        *(each.replace("_", "V") for each in _ENTRYWISE),
        *["[S, S, S]"] * 6,
        *("dot([c, w, L], V)", "V * one", "[S] + V"),
    ],
    "T": ["S < S", "S >= S", "S == S", "S < S <= S", "not T", "T and T", "T or T", "S"],
}
# Here P and Q are a number and a vector that are mostly positive, and E is a small exponent.
_REWRITTEN = {
    "S": [
        *("S + S", "2*(S)", "max(S, S)", "-(P)", "-(P)", "-3*(P)", "P", "P", "sum(V)"),
        *("sqrt(R)", "(R)^0.5", "(R)/(P)", "log(X)", "log2(X)", "-log(P)", "log(a/(P))"),
        *("x1*log(x1)", "2*x2*log(x2/(P))/3", "-log((P)/x3)*x3", "x1*log2(2*x1)", "dot(x, ln(x))"),
    ],
    "V": ["sqrt(x^2 + R)", "hypot(x, S)", "log(exp(x) + X)", "x*log(x/(Q))", "w*log(w/(Q))"],
    "P": [
        *("(P)^E", "(P)^E*(P)^E", "sqrt((P)*(P))", "(P)*(P)", "(P)/(P)", "1/(P)", "a*(P)", "P + 1"),
        *(
            "prod(Q)",
            "prod(Q)^E",
            "prod((Q)^E)",
            "prod((Q)^E*prod((Q)^E))",
            "prod((P)^w)",
            "sum(Q)",
        ),
    ],
    "Q": ["(Q)^E", "(Q)^w", "(Q)*(P)", "(Q)^E*(P)^E", "(Q)/(Q)", "[P, P, P]", "Q + 1", "w*(Q)"],
    "R": ["R + R", "2*(R)", "(R)/a", "sum(x^2)", "sum(w*(x - c)^2)", "sum(x^2 + R)", "x1*x1"],
    "X": ["X + X", "(X)*(X)", "(X)/(X)", "sum(exp(x))", "sum(w*exp(x) + X)", "2^(S)", "exp(S)"],
}
_LEAVES = {
    "S": ["x1", "x2", "x3", "x1", "x2", "a", "e", "pi", "2", "3", "0", "0.5", "1e-1"],
    "V": ["x", "x", "c", "w"],
    "L": ["c", "w", "[x1, 2, x3]"],
    "T": ["x1 < x2", "x3 > 0", "True"],
    "P": ["x1", "x2", "x3", "x1 + 2"],
    "Q": ["x", "x", "[x1, x2, x3]", "[x2, 2, x2]", "x + 2"],
    "R": ["x1^2", "(x2 - 1)^2", "1"],
    "X": ["exp(x1)", "exp(x2 - x3)", "3"],
    "E": ["0.1", "0.1", "0.05", "0.25", "0.5", "(1/3)", "-1", "-0.5", "2"],
}


def _grown(generator, grammar, kind, depth):
    kind = "SV"[generator.integers(2)] if kind == "A" else kind
    is_leaf = depth == 0 or kind not in grammar or generator.random() < 0.15
    choices = _LEAVES[kind] if is_leaf else grammar[kind]
    template = choices[generator.integers(len(choices))]
    return re.sub(
        r"\b[A-Z]\b", lambda slot: _grown(generator, grammar, slot[0], depth - 1), template
    )


def random_formula(generator, is_for_rewrites):
    """As it is given to feas, and as it is given to Python."""
    grammar, kind = (_REWRITTEN, "S") if is_for_rewrites else (_WHOLE_GRAMMAR, "A")
    text = _grown(generator, grammar, kind, generator.integers(2, 5))
    exponent = str(generator.choice([2, 4, 10, -1, -12]))
    python = text.replace("{raised}", exponent).replace("^", "**")
    return text.replace("^{raised}", exponent.translate(_RAISED)), python


class _Lists(ast.NodeTransformer):
    def visit_List(self, node):
        self.generic_visit(node)
        return ast.Call(ast.Name("array", ast.Load()), [node], [])


def _extreme(reduction, pairwise):
    return lambda *parts: functools.reduce(pairwise, parts) if parts[1:] else reduction(*parts)


def _in_doubles(function):
    """NumPy would take the function of a Boolean in half precision."""
    return lambda *parts: function(*(np.asarray(each, float) for each in parts))


_NAMES = {
    **{name: _in_doubles(getattr(np, name, np.log)) for name in (*_UNARY.split(), "hypot")},
    **{f"a{name}": _in_doubles(getattr(np, f"arc{name}")) for name in _INVERTED},
    **{name: getattr(np, name) for name in ("abs", "sum", "prod", "dot", "where", "array")},
    "erf": _in_doubles(scipy.special.erf),
    # In a formula, 0 has no sign.
    **dict.fromkeys(["atan2", "arctan2"], _in_doubles(lambda y, x: np.arctan2(y + 0.0, x + 0.0))),
    "max": _extreme(np.max, np.maximum),
    "min": _extreme(np.min, np.minimum),
    "norm": np.linalg.norm,
    "pi": np.pi,
    "inf": np.inf,
}


def by_python(text, x):
    """The value, and whether every step was finite. None if Python has no real value for it."""
    tree = ast.fix_missing_locations(_Lists().visit(ast.parse(text, mode="eval")))
    names = {**_NAMES, **PARAMETERS, "x": x, "x1": x[0], "x2": x[1], "x3": x[2]}
    faults = []
    try:
        with (
            np.errstate(all="call", under="ignore", call=lambda *fault: faults.append(fault)),
            warnings.catch_warnings(action="error"),
        ):
            value = np.asarray(eval(compile(tree, "formula", "eval"), names))
            return value.astype(float), not faults
    except (ArithmeticError, TypeError, ValueError, Warning):
        return None
