"""How the text of a formula is spelled, and how it is printed back."""

import numpy as np
import pytest

import feas
from feas.formulas import interpret


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("-x1^2/2*x2 <= 2³²", "((-(x1^2)) / 2) * x2 <= 2^32"),
        ("a - (x1 - x2) + 2*a*x1 ≥ -1", "a - (x1 - x2) + (2 * a * x1) >= -1"),
        ("0 <= 2^3^x1 <= (2^3)^x1", "0 <= 2^(3^x1) <= (2^3)^x1"),
        ("max([x₁⁻¹, a], 1e-3) = 1", "max([x1^(-1), a], 0.001) == 1"),
        ("(x1 if not a<x2 or a else 0) <= 1", "(x1 if ((not (a < x2)) or a) else 0) <= 1"),
    ],
)
def test_the_grouping_is_made_plain(text, printed):
    assert feas.Expression(formula=text, parameters={"a": 2}).grouped_formula() == printed


@pytest.mark.parametrize("link", [" + x1", " * x1 / 2"])
def test_a_long_chain_is_printed_flat(link):
    text = f"x1{link * 1200} <= 1"
    assert feas.Expression(formula=text).grouped_formula() == text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2³² + 0*x1", 2**32),
        ("x1¹⁰", 3**10),
        ("x1⁴ + x₂⁻¹", 81.5),
        ("-x1⁺² * 10⁻³", -0.009),
        ("2^x1²", 512),
        ("log₂(x2) × π · 𝑥1", 3 * np.pi),
    ],
)
def test_raised_and_lowered_digits(text, value):
    root = feas.Expression(formula=f"{text} <= 0").parsed[0]
    assert interpret(root, np.array([3.0, 2.0])) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x1²^3", "second exponent"),
        ("x1² ³", "second exponent"),
        ("x1²2", "cannot be read"),
        ("x1².5", "cannot be read"),
        ("x1²⁻¹", "not one whole number"),
        ("sin²(x1)", "is a function"),
        ("eˣ + x1", "'ˣ' cannot be read"),
        ("x1₂", "'₂' cannot be read"),
        ("1½ * x1", "'½' cannot be read"),
        ("1\u202f000 * x1", "cannot be read"),
        ("max(x1, 1,000)", "'1,000' is no number"),
        ("x1 ×× 2", "cannot be read"),
        ("x @ x", "write dot"),
    ],
)
def test_what_python_would_misread_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        feas.Expression(formula=f"{text} <= 1", parameters={"ex": 1})
