"""The expressions of .nl files: their values by AMPL's definitions, and their graph."""

import math
from fractions import Fraction

import numpy as np
import pytest

import feas
from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE
from feas.formulas.batch.printing import printed_row
from support.batches import root_values
from support.nl import model_of, one_row, row_values

pytestmark = pytest.mark.usefixtures("cli")

FUNCTIONS = {
    13: "floor", 14: "ceil", 15: "fabs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin",
    42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh",
    51: "asin", 52: "acosh", 53: "acos",
}  # fmt: skip
MEANINGS = {
    **{f"o{k} v0": lambda a, b, c, f=f: getattr(math, f)(a) for k, f in FUNCTIONS.items()},
    "o0 o2 v0 v1 o1 v2 o16 v0": lambda a, b, c: a * b + (c - -a),
    "o3 v0 v1": lambda a, b, c: a / b,
    "o4 v0 v1": lambda a, b, c: math.fmod(a, b),
    "o5 v0 v1": lambda a, b, c: math.pow(a, b),
    "o5 o2 n3 v0 o16 n2": lambda a, b, c: math.pow(3 * a, -2),
    "o6 v0 v1": lambda a, b, c: max(a - b, 0),
    "o11 5 v0 n1 v1 n2 v2": lambda a, b, c: min(a, b, c, 1),
    "o12 3 v0 v1 v2": lambda a, b, c: max(a, b, c),
    "o12 1 o41 v0": lambda a, b, c: math.sin(a),
    "o48 v0 v1": lambda a, b, c: math.atan2(a, b),
    "o55 v0 v1": lambda a, b, c: math.trunc(a / b),
    "o22 v0 v1": lambda a, b, c: a < b,
    "o23 v0 v1": lambda a, b, c: a <= b,
    "o24 v0 v1": lambda a, b, c: a == b,
    "o28 v0 v1": lambda a, b, c: a >= b,
    "o29 v0 v1": lambda a, b, c: a > b,
    "o30 v0 v1": lambda a, b, c: a != b,
    "o20 v0 v1": lambda a, b, c: bool(a or b),
    "o21 v0 v1": lambda a, b, c: bool(a and b),
    "o34 v0": lambda a, b, c: not a,
    "o70 3 v0 v1 v2": lambda a, b, c: all((a, b, c)),
    "o71 3 v0 v1 v2": lambda a, b, c: any((a, b, c)),
    "o72 v0 o22 v1 n1 o22 v2 n1": lambda a, b, c: b < 1 if a else c < 1,
    "o73 v0 v1": lambda a, b, c: bool(a) == bool(b),
    "o35 o29 v0 n0 o43 v0 v1": lambda a, b, c: math.log(a) if a > 0 else b,
    "o21 o29 v0 n0 o29 o43 v0 n0": lambda a, b, c: a > 0 and math.log(a) > 0,
    "o2 n0 o43 v0": lambda a, b, c: 0 * math.log(a),
}


def rows_of(expression, bounds="1 0"):
    return model_of(one_row(expression, bounds)).build().constraints[0].rows


def used(rows):
    """The names of the operations that the rows need."""
    codes = rows.graph.codes[rows.depths > 0]
    return sorted("linear" if code == LINEAR else NAMES[code] for code in codes)


@pytest.mark.parametrize("expression", MEANINGS)
def test_each_operator_has_its_meaning(expression):
    rows = rows_of(expression)
    batch = Batch(rows)
    for x in np.random.default_rng(0).choice([-7.5, -2, -0.25, 0, 0, 0.5, 2, 3.75], (120, 3)):
        try:
            expected = float(MEANINGS[expression](*x.tolist()))
        except (ValueError, ZeroDivisionError):
            expected = math.nan
        assert batch.node_values(x)[rows.roots[0]] == pytest.approx(expected, 1e-14, nan_ok=True)


def random_polynomial(generator, depth):
    """Its items, and the function of exact fractions that they stand for."""
    kind = generator.integers(9 if depth else 2)
    if kind == 0:
        k = generator.integers(3)
        return f"v{k}", lambda x: x[k]
    if kind == 1:
        number = generator.choice([0, 1, -1, 2, 0.1, -0.3, 1e-3, 7])
        return f"n{number}", lambda x: Fraction(number)
    (s, f), (t, g), (u, h) = (random_polynomial(generator, depth - 1) for _ in range(3))
    return [
        (f"o0 {s} {t}", lambda x: f(x) + g(x)),
        (f"o1 {s} {t}", lambda x: f(x) - g(x)),
        (f"o2 {s} {t}", lambda x: f(x) * g(x)),
        (f"o16 {s}", lambda x: -f(x)),
        (f"o54 3 {s} {t} {u}", lambda x: f(x) + g(x) + h(x)),
        (f"o5 {s} n2", lambda x: f(x) ** 2),
        (f"o3 o3 {s} n4 n-3", lambda x: f(x) / -12),
    ][kind - 2]


def exact_value(graph, node, x):
    span, code = slice(*graph.starts[node : node + 2]), graph.codes[node]
    if code in (VARIABLE, CONSTANT):
        return x[int(graph.numbers[node])] if code == VARIABLE else Fraction(graph.numbers[node])
    values = [exact_value(graph, each, x) for each in graph.operands[span]]
    if code == LINEAR:
        return sum(Fraction(w) * v for w, v in zip(graph.weights[span], values, strict=True))
    return values[0] / values[1] if NAMES[code] == "divide" else values[0] * values[-1]


def test_no_number_is_rounded_as_sums_and_products_are_rearranged():
    generator, x = np.random.default_rng(1), [Fraction(3, 7), Fraction(-5, 11), Fraction(13, 3)]
    for _ in range(200):
        items, value = random_polynomial(generator, 4)
        rows = rows_of(f"o0 o2 v0 v1 {items}")
        assert exact_value(rows.graph, rows.roots[0], x) == x[0] * x[1] + value(x), items


def test_sums_are_flat_and_equal_parts_are_one_node():
    rows = rows_of("o1 o0 o2 o2 n3 v0 v1 o16 o2 v1 v0 o54 3 o2 v2 v2 o3 o5 v2 n2 n4 n1")
    assert used(rows) == ["linear", "multiply", "square"]
    assert root_values(rows, [2, 3, 4]) == [18 - 6 - (16 + 4 + 1)]


def test_a_long_list_is_a_shallow_tree():
    rows = rows_of("o12 1000 " + " ".join(f"n{k}" for k in range(999)) + " v0")
    assert rows.depths.max() == 10
    assert root_values(rows, [5]) == [998]


def test_nesting_has_no_limit():
    depth, x = 100_000, np.array([0.5, 2.0, 0.0])
    chain = rows_of("o1 v0 " * depth + "o41 v1")
    assert used(chain) == ["linear", "sin"]
    assert root_values(chain, x) == pytest.approx([math.sin(2)])
    tower = rows_of("o15 " * depth + "o16 v0")
    assert Batch(tower).node_values(x)[tower.roots[0]] == 0.5
    assert printed_row(tower, 0, str).endswith("abs( ... <= 0")


def test_defined_variables_build_on_each_other_and_are_shared():
    doublings = "".join(f"V{k + 1} 0 0, o0, v{k}, v{k}, " for k in range(2, 62))
    segments = f"V2 2 0, 0 3, 1 -1, o2, v0, v1, {doublings} C0, v62, r, 1 0, b, 3, 3"
    assert row_values(model_of(segments).build(), [2, 5])["C0"][1] == 11 * 2.0**60


@pytest.mark.parametrize(
    "spelled", ["0.1", "9007199254740993", "2.2250738585072011e-308", "-.5E+3"]
)
def test_numbers_are_rounded_correctly(spelled):
    assert root_values(rows_of(f"o2 n{spelled} o44 v0"), [0]) == [float(Fraction(spelled))]


def test_a_printed_row_reads_back_as_the_same_function():
    generator, x = np.random.default_rng(2), [0.75, 0.5, 2.0]
    for items in [
        *MEANINGS,
        *(f"o0 o41 v0 {random_polynomial(generator, 3)[0]}" for _ in range(60)),
    ]:
        rows = rows_of(items)
        text = printed_row(rows, 0, lambda k: f"x{k + 1}")
        if "acosh" not in text and "..." not in text:
            again = feas.Formulas(formulas=[text]).rows
            assert root_values(again, x) == pytest.approx(root_values(rows, x)), text


def test_printed_bounds():
    texts = [printed_row(rows_of("o41 v0", each), 0, str) for each in ("0 -1 2", "2 0.5", "4 3")]
    assert texts == ["-1 <= sin(0) <= 2", "sin(0) >= 0.5", "sin(0) == 3"]
