"""Identities that tie a sum's powers and products together, so that cuts see which one dominates.

Without them no box on which x^4 - x^3 or x^2 - x y + y^2 is unbounded could be shown empty. Each
is exact whatever the numbers that are chosen here, and those are the same on every machine.
"""

import itertools
import math
from collections.abc import Callable, Iterator

from feas.verification.trees import kinds
from feas.verification.trees.quantities import Quantities, Terms

Form = dict[tuple[int, int], float]  # the weight of a b, for quantities a <= b

_MOST_BASES = 10  # of a quadratic form that gets squares, of which it needs their number squared
_FACTOR_BITS = 16  # Products of such short numbers are exact.
_LEAST_PIVOT = 1e-12  # of the largest weight


def _readings(quantities: Quantities, number: int) -> Iterator[tuple[int, float, int]]:
    """Each way to see a quantity as a base to a whole degree, times a coefficient."""
    kind, factors, _, _ = quantities.definitions[number]
    pairs = (factors, factors[::-1]) if kind == kinds.PRODUCT else [(number, quantities.one)]
    for power, coefficient in pairs:
        kind, operands, _, exponent = quantities.definitions[power]
        is_power = kind in (kinds.EVEN_POWER, kinds.ODD_POWER) and exponent > 1
        yield (operands[0], exponent, coefficient) if is_power else (power, 1.0, coefficient)


def _nest_polynomials(
    quantities: Quantities, total: int, is_bounded: Callable[[int], bool]
) -> None:
    """Restate the sum with each polynomial in Horner's form, whose intervals show its growth."""
    _, operands, weights, _ = quantities.definitions[total]
    readings = [list(_readings(quantities, operand)) for operand in operands]
    degrees: dict[int, float] = {}
    for base, degree, _ in itertools.chain(*readings):
        degrees[base] = max(degree, degrees.get(base, 0.0)) if not is_bounded(base) else 0.0
    polynomials: dict[int, list[tuple[float, int, float, int]]] = {}
    for operand, weight, own in zip(operands, weights, readings, strict=True):
        base, degree, coefficient = max(own, key=lambda each: degrees[each[0]])
        polynomials.setdefault(base, []).append((degree, operand, weight, coefficient))
    parts = [(-1.0, quantities.variable(total))]
    for base, terms in polynomials.items():
        last = max(terms)[0]
        if last == min(terms)[0] or is_bounded(base):
            parts += [(weight, quantities.variable(operand)) for _, operand, weight, _ in terms]
            continue
        nested, x = quantities.number(0.0), quantities.variable(base)
        for degree, _, weight, coefficient in sorted(terms, reverse=True):
            nested, last = (
                nested * x ** (last - degree) + quantities.variable(coefficient) * weight,
                degree,
            )
        parts.append((1.0, nested * x**last))
    if len(parts) <= len(operands):
        quantities.identity(total, quantities.total(parts).terms, 0.0)


def _forms(quantities: Quantities, total: int) -> Iterator[Form]:
    """The quadratic terms of a sum, in groups that have no base in common."""
    groups: dict[int, Form] = {}
    _, operands, weights, _ = quantities.definitions[total]
    for operand, weight in zip(operands, weights, strict=True):
        kind, bases, _, exponent = quantities.definitions[operand]
        if kind == kinds.PRODUCT or (kind, exponent) == (kinds.EVEN_POWER, 2):
            group, other = (groups.setdefault(base, {}) for base in (bases[0], bases[-1]))
            if len(group) < len(other):
                group, other = other, group
            if other is not group:
                group |= other
                groups |= dict.fromkeys([*bases, *itertools.chain(*other)], group)
            group[min(bases), max(bases)] = weight
    return iter({id(each): each for each in groups.values()}.values())


def _short(number: float) -> float:
    digits, exponent = math.frexp(number)
    return math.ldexp(round(digits * 2**_FACTOR_BITS), exponent - _FACTOR_BITS)


def _factors(form: Form, bases: list[int]) -> list[Terms]:
    """The rows of a Cholesky factor, roughly; none unless the form is convex or concave."""
    sign = math.copysign(1 / max(map(abs, form.values())), sum(form.get((a, a), 0) for a in bases))
    matrix = {
        (a, b): sign * form.get((min(a, b), max(a, b)), 0.0) * (1 if a == b else 0.5)
        for a, b in itertools.product(bases, bases)
    }
    rows = []
    while matrix[(pivot := max(bases, key=lambda a: matrix[a, a])), pivot] > _LEAST_PIVOT:
        size, row = (
            matrix[pivot, pivot],
            {a: matrix[pivot, a] / matrix[pivot, pivot] for a in bases},
        )
        matrix = {(a, b): entry - size * row[a] * row[b] for (a, b), entry in matrix.items()}
        rows.append({a: _short(entry) for a, entry in row.items() if abs(entry) > _LEAST_PIVOT})
    return rows if max(map(abs, matrix.values())) <= _LEAST_PIVOT else []


def _expand_square(quantities: Quantities, given: int, terms: Terms) -> None:
    square = quantities.variable(quantities.power(quantities.named(terms), 2.0))
    parts = [(-1.0, square)]
    for (a, first), (b, second) in itertools.combinations_with_replacement(terms.items(), 2):
        product = quantities.power(a, 2.0) if a == b else quantities.pair(a, b)
        parts.append((first * second * (1 if a == b else 2), quantities.variable(product)))
    quantities.identity(given, quantities.total(parts).terms, 0.0)


def add_lemmas(quantities: Quantities, is_bounded: Callable[[int], bool]) -> None:
    """`is_bounded` tells whether the domain bounds a quantity."""
    for total, (kind, *_) in enumerate(quantities.definitions[:]):
        if kind != kinds.SUM:
            continue
        _nest_polynomials(quantities, total, is_bounded)
        for form in _forms(quantities, total):
            bases = sorted(set(itertools.chain(*form)))
            if not (1 < len(bases) <= _MOST_BASES and any((a, a) in form for a in bases)):
                continue
            squares = _factors(form, bases)
            if not all(map(is_bounded, bases)):
                pairs = itertools.combinations(bases, 2) if squares else form
                squares += [{a: 1.0, b: sign} for a, b in pairs if a != b for sign in (1.0, -1.0)]
            for terms in squares:
                if len(terms) > 1:
                    _expand_square(quantities, total, terms)
