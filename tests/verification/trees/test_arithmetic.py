"""The compiled intervals of a tree, beside fractions, Arb and dense samples."""

import operator
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.special

from feas.verification import functions
from feas.verification.intervals import Interval
from feas.verification.operations.records import RULES
from feas.verification.sharp_sums import weighted_sums
from feas.verification.trees import kinds
from feas.verification.trees.curves import MOST_PIECES, least_of_curve
from support.trees import first_box, of_formulas, range_of

BY_ARB = {
    "exp(x1)": lambda a: a.exp(),
    "log(x1)": lambda a: a.log(),
    "sqrt(x1)": lambda a: a.sqrt(),
    "x1^0.3": lambda a: a ** flint.arb(0.3),
    "x1^-2.5": lambda a: a ** flint.arb(-2.5),
    "x1^7": lambda a: a**7,
    "x1^-4": lambda a: a**-4,
    "x1^-1": lambda a: 1 / a,
    "sin(x1)": lambda a: a.sin(),
    "cos(x1)": lambda a: a.cos(),
    "atan(x1)": lambda a: a.atan(),
    "erf(x1)": lambda a: a.erf(),
    "x1*log(x1)": lambda a: a * a.log(),
}
CURVES = [
    (kinds.EVEN_POWER, 2, np.square),
    (kinds.EVEN_POWER, 1, np.abs),
    (kinds.EVEN_POWER, -2, lambda a: a**-2.0),
    (kinds.ODD_POWER, 3, lambda a: a**3),
    (kinds.ODD_POWER, -1, lambda a: 1 / a),
    (kinds.ROOT_POWER, 0.1, lambda a: a**0.1),
    (kinds.ROOT_POWER, -1.5, lambda a: a**-1.5),
    (kinds.EXP, 0, np.exp),
    (kinds.LOG, 0, np.log),
    (kinds.ENTROPY, 0, lambda a: a * np.log(a)),
    (kinds.SIN, 0, np.sin),
    (kinds.COS, 0, np.cos),
    (kinds.ATAN, 0, np.arctan),
    (kinds.ERF, 0, scipy.special.erf),
    (kinds.FLOOR, 0, np.floor),
    (kinds.SIGN, 0, np.sign),
]


def numbers(count, least, most, seed=0):
    generator = np.random.default_rng(seed)
    return generator.choice([-1, 1], count) * 10.0 ** generator.uniform(least, most, count)


@pytest.mark.parametrize("text", BY_ARB)
def test_a_function_at_a_point_is_enclosed_tightly(text):
    with flint.ctx.workprec(200):
        for a in [*numbers(40, -1, 1), *numbers(20, -12, 2.5), np.pi, np.pi / 2, 1.0]:
            true, found = BY_ARB[text](flint.arb(a)), range_of(text, [a], [a])
            assert (found is None) == (not true.is_finite())
            if found:
                assert flint.arb(found[0]) <= true.mid() <= flint.arb(found[1])
                assert found[1] - found[0] <= 1e-11 * abs(float(true)) + 1e-13


@pytest.mark.parametrize(
    ("sign", "exactly"), [("+", operator.add), ("*", operator.mul), ("/", operator.truediv)]
)
def test_rounding_goes_outward_and_only_where_it_must(sign, exactly):
    pairs = [*zip(numbers(60, -3, 3), numbers(60, -3, 3, 1), strict=True)]
    pairs += [(1e-200, 3e-150), (-1e-160, 7e-160), (1e150, -3e-150), (1.0, 1e-30), (5e-324, 0.3)]
    for a, b in pairs:
        low, high = range_of(f"x1 {sign} x2", [a, b], [a, b])
        assert Fraction(low) <= exactly(Fraction(a), Fraction(b)) <= Fraction(high)
    assert range_of(f"x1 {sign} x2", [3, 0.25], [3, 0.25]) == (exactly(3, 0.25),) * 2


def test_an_overflow_is_no_bound():
    low, high = range_of("-x1*x2 + 0*x1 - 1", [1e200, 1e200], [1e200, 1e200])
    assert low == -np.inf
    assert high < -1e308


@pytest.mark.parametrize(("kind", "exponent", "function"), CURVES)
def test_a_linear_bound_on_a_curve_holds_and_is_close(kind, exponent, function):
    generator, pieces, close = np.random.default_rng(kind), np.zeros(MOST_PIECES + 4), 0
    for _ in range(150):
        low, high = np.sort(generator.choice([0, *generator.normal(1, 3, 4)], 2, replace=False))
        sign, slope, touch = generator.choice([-1.0, 1.0]), *generator.normal(0, 2, 2)
        samples = np.append(np.linspace(low, high, 4001), np.clip(0, low, high))
        with np.errstate(all="ignore"):
            values = sign * (function(samples) - slope * samples)
        if np.isfinite(values).any():
            least = values[np.isfinite(values)].min()
            bound = least_of_curve(kind, exponent, low, high, sign, slope, touch, pieces)
            assert bound <= least + 1e-13 * abs(least)
            close += bound >= least - 0.01 * (1 + abs(least))
    assert close > 60


def test_a_tangent_holds_on_the_whole_line():
    pieces = np.zeros(MOST_PIECES + 4)
    bound = least_of_curve(kinds.EXP, 0, -np.inf, np.inf, 1.0, 2.0, np.log(2), pieces)
    assert 0 <= 2 - 2 * np.log(2) - bound < 1e-8
    assert least_of_curve(kinds.EXP, 0, -np.inf, np.inf, -1.0, 2.0, 0.0, pieces) == -np.inf


@pytest.mark.parametrize(
    ("text", "lower", "upper", "expected"),
    [
        ("x1^2 <= 4", -9, 9, (-2, 2)),
        ("x1^2 >= 4", -1, 9, (2, 9)),
        ("x1^3 <= -8", -9, 9, (-9, -2)),
        ("1/x1 >= 0.5", -9, 9, (0, 2)),
        ("sqrt(x1) <= 2", -9, 9, (0, 4)),
        ("log(x1) >= 0", -9, 9, (1, 9)),
        ("exp(x1) <= 1", -9, 9, (-9, 0)),
        ("floor(x1) == 2", -9, 9, (2, 3)),
        ("sin(x1) >= 0.5", 0, 3, (np.pi / 6, 5 * np.pi / 6)),
        ("x1*x2 >= 3", [-1, -1], [9, 1], (3, 9)),
        ("max(x1, x2) >= 3", [-1, -1], [9, 1], (3, 9)),
        ("(log(x1) if x2 > 0 else 0) <= 9", [-9, -1], [9, 1], (-9, 9)),
        ("(log(x1) if x2 > 0 else 0) <= 9", [-9, 0.5], [9, 1], (0, 9)),
    ],
)
def test_propagation_finds_the_bounds_of_an_operand(text, lower, upper, expected):
    box = first_box(of_formulas(text, lower=lower, upper=upper))
    assert box.lower[0] <= expected[0] < expected[1] <= box.upper[0]
    assert (box.lower[0], box.upper[0]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["sin", "cos", "sinh", "cosh", "tanh"])
def test_many_values_at_once_are_enclosed_as_arb_has_them(name):
    points = np.append(numbers(2100, -3, 2), [0, 1e5, 1e9] if name in ("sin", "cos") else 0)
    assert functions.is_many(Interval(points))
    with np.errstate(all="ignore"), flint.ctx.workprec(200):
        found = RULES[name].enclosure(Interval(points))
        for a, low, high in zip(points, found.lo, found.hi, strict=True):
            assert flint.arb(low) <= (true := getattr(flint.arb(a), name)()) <= flint.arb(high)
            assert high - low <= 1e-12 * (1 + abs(float(true))) or a > 1e5


def test_a_sum_that_cancels_keeps_its_digits():
    values, weights = numbers(300, -2, 0), numbers(300, 8, 10, 1)
    weights[2::3] = -(values[::3] * weights[::3] + values[1::3] * weights[1::3]) / values[2::3]
    sums = weighted_sums(Interval(values), weights, np.arange(0, 300, 3))
    for row, (low, high) in enumerate(zip(sums.lo, sums.hi, strict=True)):
        own = slice(3 * row, 3 * row + 3)
        true = sum(map(operator.mul, map(Fraction, values[own]), map(Fraction, weights[own])))
        assert Fraction(low) <= true <= Fraction(high) < Fraction(low) + Fraction(1e-18)
    unbounded = weighted_sums(Interval([0, 1.0], [np.inf, 1]), np.array([-2.0, 1]), np.array([0]))
    assert (unbounded.lo[0], unbounded.hi[0]) == (-np.inf, 1)
