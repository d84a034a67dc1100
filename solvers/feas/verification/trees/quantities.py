"""Formulas taken apart into quantities: sums, products of two, and functions of one number.

Every step here is exact. Where two numbers cannot be combined without rounding, they stay apart.
Certificates name quantities by their numbers, so the order in which they are made must not change.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction

from feas.verification.trees import kinds

Terms = dict[int, float]  # a weight for each quantity
# The kind, the operands, their weights, and the exponent.
Definition = tuple[int, tuple[int, ...], tuple[float, ...], float]

_LONGEST_INLINED = 64  # A longer sum stays one quantity, so that the work stays linear.
_MOST_FACTORS = 16  # of a product that is searched for a repeated factor
_LARGEST_WHOLE = 2.0**53
_BETWEEN_PAUSES = 1000  # quantities, which take some hundredths of a second


def _is_exact_product(a: float, b: float) -> bool:
    if abs(a) == 1 or abs(b) == 1:
        return True
    return math.isfinite(a * b) and Fraction(a) * Fraction(b) == a * b


def _is_exact_sum(a: float, b: float) -> bool:
    return (a + b) - a == b and (a + b) - b == a


class Quantities:
    """The variables come first, and then the number 1. Quantities that are alike are one."""

    def __init__(self, dim: int, pause: Callable[[], None] = lambda: None) -> None:
        """`pause` is called now and then while quantities are made, and may raise."""
        self.one, self._pause = dim, pause
        self.definitions: list[Definition] = [(kinds.GIVEN, (), (), 0.0)] * (dim + 1)
        self.bounds = {self.one: (1.0, 1.0)}  # that hold wherever the quantity is defined
        self.identities: dict[int, list[int]] = {}  # quantities that are defined where the key is
        self._numbers: dict[Definition, int] = {}

    def defined(self, kind: int, operands: tuple[int, ...], exponent: float = 0.0) -> int:
        return self._number_of((kind, operands, (1.0,) * len(operands), exponent))

    def _number_of(self, definition: Definition) -> int:
        number = self._numbers.setdefault(definition, len(self.definitions))
        if number == len(self.definitions):
            self.definitions.append(definition)
            if not number % _BETWEEN_PAUSES:
                self._pause()
        return number

    def named(self, terms: Terms) -> int:
        """The quantity that equals a sum."""
        operands, weights = zip(*sorted((terms or {self.one: 0.0}).items()), strict=True)
        return (
            operands[0] if weights == (1,) else self._number_of((kinds.SUM, operands, weights, 0))
        )

    def variable(self, column: int) -> "Quantity":
        return Quantity(self, {column: 1.0})

    def number(self, value: float) -> "Quantity":
        return Quantity(self, {self.one: value} if value else {})

    def between(self, low: float, high: float) -> "Quantity":
        """A new quantity, of which nothing else is known."""
        self.bounds[len(self.definitions)] = low, high
        self.definitions.append((kinds.GIVEN, (), (), 0.0))
        return self.variable(len(self.definitions) - 1)

    def total(self, parts: Iterable[tuple[float, "Quantity"]]) -> "Quantity":
        total: Terms = {}
        for factor, part in parts:
            terms = part.terms if factor else {}
            if len(terms) > _LONGEST_INLINED or not all(
                _is_exact_product(factor, weight) for weight in terms.values()
            ):
                terms = {self.named(terms): 1.0}
            for number, weight in terms.items():
                weight *= factor
                while number in total and not _is_exact_sum(total[number], weight):
                    number, weight = self._number_of((kinds.SUM, (number,), (weight,), 0)), 1.0
                total[number] = total.get(number, 0.0) + weight
        return Quantity(self, {number: weight for number, weight in total.items() if weight})

    def identity(self, given: int, terms: Terms, high: float) -> None:
        """Note that the sum lies in [0, high]. It tells the cuts more than the definition does."""
        number = self.named(terms)
        self.bounds[number] = 0.0, min(high, self.bounds.get(number, (0.0, high))[1])
        self.identities.setdefault(given, []).append(number)

    def _times(self, factor: int, other: int) -> Terms:
        kind, operands, weights, _ = self.definitions[factor]
        if (kind, operands) == (kinds.SUM, (self.one,)):
            return {other: weights[0]}
        return {self.defined(kinds.PRODUCT, (factor, other)): 1.0}

    def pair(self, a: int, b: int) -> int:
        count = len(self.definitions)
        product = self.defined(kinds.PRODUCT, (min(a, b), max(a, b)))
        for above, other in ((a, b), (b, a)) if product == count else ():
            kind, below, _, exponent = self.definitions[other]
            if (kind, exponent) == (kinds.ODD_POWER, -1):  # (a / b) b = a
                self.identity(product, self._times(below[0], product) | {above: -1.0}, 0.0)
        return product

    def power(self, base: int, exponent: float) -> int:
        is_whole = exponent % 1 == 0
        kind = (
            (kinds.EVEN_POWER, kinds.ODD_POWER)[exponent % 2 == 1] if is_whole else kinds.ROOT_POWER
        )
        return base if exponent == 1 else self.defined(kind, (base,), exponent)

    def product(self, a: int, b: int) -> int:
        """A factor that is repeated becomes a power, whose range is far narrower."""
        if a == b:
            return self.power(a, 2.0)
        for base, other in ((a, b), (b, a)):
            if self.definitions[other][:2] == (kinds.LOG, (base,)):
                return self.defined(kinds.ENTROPY, (base,))
        factors: list[int] = []
        pending = [a, b]
        while pending and len(pending) + len(factors) <= _MOST_FACTORS:
            kind, operands, _, exponent = self.definitions[factor := pending.pop()]
            if kind == kinds.PRODUCT:
                pending += operands
            elif kind in (kinds.EVEN_POWER, kinds.ODD_POWER) and 1 < exponent <= _MOST_FACTORS:
                factors += operands * int(exponent)
            else:
                factors.append(factor)
        counts = Counter(factors)
        if pending or not self._factors_of(a) & self._factors_of(b):
            return self.pair(a, b)
        product, *others = (self.power(base, float(counts[base])) for base in sorted(counts))
        for other in others:
            product = self.pair(product, other)
        return product

    def _factors_of(self, number: int) -> set[int]:
        kind, operands, _, exponent = self.definitions[number]
        if kind == kinds.PRODUCT:
            return self._factors_of(operands[0]) | self._factors_of(operands[1])
        is_whole_power = kind in (kinds.EVEN_POWER, kinds.ODD_POWER) and exponent > 1
        return {operands[0] if is_whole_power else number}

    def larger(self, a: int, b: int) -> int:
        if a == b:
            return a
        count = len(self.definitions)
        if (result := self.defined(kinds.LARGER, (min(a, b), max(a, b)))) == count:
            for operand in (a, b):
                self.identity(result, {result: 1.0, operand: -1.0}, math.inf)
        return result


class Quantity:
    """A weighted sum of quantities, with the arithmetic in which an operation states its rule."""

    __slots__ = ("owner", "terms")

    def __init__(self, owner: Quantities, terms: Terms) -> None:
        self.owner, self.terms = owner, terms

    @property
    def number(self) -> int:
        return self.owner.named(self.terms)

    @property
    def constant(self) -> float | None:
        one = self.owner.one
        return self.terms.get(one, 0.0) if self.terms.keys() <= {one} else None

    def apart(self) -> tuple[float, int]:
        """A factor and a quantity, whose product this is."""
        if len(self.terms) == 1:
            ((number, weight),) = self.terms.items()
            return weight, number
        return 1.0, self.number

    def like(self, other: "Quantity | float") -> "Quantity":
        return other if isinstance(other, Quantity) else self.owner.number(float(other))

    def __add__(self, other: "Quantity | float") -> "Quantity":
        return self.owner.total([(1.0, self), (1.0, self.like(other))])

    def __sub__(self, other: "Quantity | float") -> "Quantity":
        return self.owner.total([(1.0, self), (-1.0, self.like(other))])

    def __neg__(self) -> "Quantity":
        return self * -1.0

    def __mul__(self, other: "Quantity | float") -> "Quantity":
        owner, other = self.owner, self.like(other)
        for first, second in ((other, self), (self, other)):
            if (factor := first.constant) is not None:
                return owner.total([(factor, second)])
        (a, first_number), (b, second_number) = self.apart(), other.apart()
        return owner.variable(owner.product(first_number, second_number)) * a * b

    def __truediv__(self, other: "Quantity") -> "Quantity":
        return self * other**-1.0

    def __pow__(self, exponent: float) -> "Quantity":
        if exponent in (0, 1, 2):
            return self * self if exponent == 2 else self if exponent else self.like(1.0)
        base = self.constant
        if base and exponent == -1 and base * (1 / base) == 1 and _is_exact_product(base, 1 / base):
            return self.like(1 / base)
        if abs(exponent) >= _LARGEST_WHOLE:
            return self.unknown()
        return self.owner.variable(self.owner.power(self.number, float(exponent)))

    def __abs__(self) -> "Quantity":
        return self.owner.variable(self.owner.defined(kinds.EVEN_POWER, (self.number,), 1.0))

    def curve(self, kind: int) -> "Quantity":
        return self.owner.variable(self.owner.defined(kind, (self.number,)))

    def exp(self) -> "Quantity":
        return self.curve(kinds.EXP)

    def log(self) -> "Quantity":
        return self.curve(kinds.LOG)

    def larger(self, other: "Quantity | float") -> "Quantity":
        return self.owner.variable(self.owner.larger(self.number, self.like(other).number))

    def is_positive(self) -> "Quantity":
        """1 where it is positive, and 0 elsewhere."""
        return self.curve(kinds.SIGN).larger(0.0)

    def choose(self, then: "Quantity", otherwise: "Quantity") -> "Quantity":
        """`then` where this test is not 0. The branch that is not taken may be undefined."""
        operands = self.number, then.number, otherwise.number
        return self.owner.variable(self.owner.defined(kinds.CHOICE, operands))

    def quarter_turn(self) -> "Quantity":
        return self.like(1.0).curve(kinds.ATAN) * 2.0

    def unknown(self, low: float = -math.inf, high: float = math.inf) -> "Quantity":
        return self.owner.between(low, high)
