"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np

from feas.doubt import doubt
from feas.errors import InputError

EXACT_INTEGERS = 2**53  # a double holds every whole number up to here

PLAIN_FORMS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
)
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|\.?inf(inity)?|\.?nan)", re.I)
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(
    rf"\(?\s*(?:([-+]?{_UNSIGNED})\s*(?=[-+]))?(?:\+(?=-))?([-+]?)\s*({_UNSIGNED})\*?[ij]\s*\)?",
    re.I,
)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LONG_INTEGER = re.compile(r"(?<![\d.])(\d{16,308})(?:\.0*)?(?![\d.eEdD])")


def doubt_rounding(integers: Iterable[int]) -> None:
    """Of the first that a double cannot hold."""
    for whole in integers:
        if (held := int(float(whole))) != whole:
            doubt(
                f"the whole number {whole} has too many digits for double precision, and is "
                f"taken as {held}; shift or scale the data, or write it with an exponent"
            )
            return


def doubt_long_integers(values: np.ndarray | float, lines: Iterable[str]) -> None:
    """Of the lines that these values were read from."""
    if np.any(np.abs(values) >= EXACT_INTEGERS):
        doubt_rounding(int(digits) for line in lines for digits in _LONG_INTEGER.findall(line))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number shows, or None if it leaves that open."""
    if "," in text and "." in text:
        return "," if text.rfind(",") > text.rfind(".") else "."
    for mark, other in (",.", ".,"):
        if text.count(mark) > 1:
            return other
        if mark in text and not _AMBIGUOUS.fullmatch(text.replace(mark, ",")):
            return mark
    return None


def parse_complex(text: str) -> complex | None:
    """The value of `1+2j`, `(1-2j)` or `2i`; None if the text is not such a number."""
    if not (parts := _COMPLEX.fullmatch(text.translate(PLAIN_FORMS).strip())):
        return None
    return complex(float(parts[1] or 0), float(parts[2] + parts[3]))


def parse_number(text: str, mark: str | None = None) -> float:
    """Read a number whose decimal mark is `mark`, or else evident from the number itself."""
    plain = text.translate(PLAIN_FORMS).strip()
    if mark is None and _AMBIGUOUS.fullmatch(plain):
        whole, decimal = plain.replace(",", ""), plain.replace(",", ".")
        raise InputError(f"'{text}' is ambiguous; write {whole} or {decimal}")
    mark = mark or decimal_mark(plain) or "."
    for separator in ("." if mark == "," else ",", " ", "'", "’", "_"):
        if re.fullmatch(_GROUPED.format(re.escape(separator), re.escape(mark)), plain):
            plain = plain.replace(separator, "")
    if mark == "," and "." in plain:
        raise InputError(f"'{text}' has a decimal point among decimal commas; use one mark")
    plain = plain.replace(mark, ".")
    if not _PLAIN.fullmatch(plain):
        raise InputError(f"'{text[:40]}' is not a number; write one like 2.5 or 1e-5")
    value = float(re.sub(r"\.(?=[in])", "", plain.lower()).replace("d", "e"))
    if abs(value) >= EXACT_INTEGERS:
        doubt_long_integers(value, [plain])
    return value
