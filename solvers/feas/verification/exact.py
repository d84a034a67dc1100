"""Sums of products of floating-point numbers, without rounding."""

from collections.abc import Iterable
from fractions import Fraction

EPSILON = 2.0**-52  # twice the unit roundoff, which leaves room for the rounding of bounds
UNDERFLOW = 1e-300


def exact_dot(first: Iterable[float | Fraction], second: Iterable[float]) -> Fraction:
    numerators: dict[int, int] = {}  # by denominator, which spares a gcd for each term
    for a, b in zip(first, second, strict=True):
        (top, bottom), (other_top, other_bottom) = a.as_integer_ratio(), b.as_integer_ratio()
        numerators[bottom * other_bottom] = (
            numerators.get(bottom * other_bottom, 0) + top * other_top
        )
    return sum((Fraction(top, bottom) for bottom, top in numerators.items()), Fraction())
