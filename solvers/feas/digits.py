"""Numbers in sentences: a value as it was used, or a bound that is rounded to its safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_POSITIONAL = range(-4, 16)  # the powers of ten that Python itself writes without an exponent


def rounded_down(value: float, digits: int) -> Decimal:
    return Context(digits, ROUND_FLOOR).create_decimal(value)


def rounded_up(value: float, digits: int) -> Decimal:
    return Context(digits, ROUND_CEILING).create_decimal(value)


def in_full(value: float | Decimal) -> str:
    """Every digit of a decimal, or the fewest that read back as the same double."""
    if not isinstance(value, Decimal):
        return repr(float(value) + 0.0).removesuffix(".0")
    value = value.normalize(Context(len(value.as_tuple().digits))) or Decimal(0)
    is_positional = value.adjusted() in _POSITIONAL and not f"{value:f}".endswith("0" * 6)
    return f"{value:f}" if is_positional else f"{value:e}"
