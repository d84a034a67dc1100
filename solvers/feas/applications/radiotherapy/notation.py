"""Goals as planners write them: D95 >= 50, V20 <= 35%, mean <= 18."""

import math
import re
import unicodedata
from typing import Any

from feas.applications.radiotherapy.goals import Goal, Kind
from feas.errors import InputError

_FORMS = (
    "D95 >= 50, D2cc <= 60, V20 <= 35%, min >= 45, max <= 60, mean <= 18, EUD(a=4) <= 20 or "
    "mean hottest 10% <= 30"
)
_SPELLINGS = (
    (r"[≤≦⩽]|=<", "<="),
    (r"[≥≧⩾]|=>", ">="),
    ("[−–]", "-"),
    (r"gy\(rbe\)|gyrbe|gye\b|gray", "gy"),
    (r"cm\^?3|ccm|ml", "cc"),
    (r"imum|dose|ofthe|of|_", ""),
)
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)(e[-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})(?P<unit>gy|cgy|%|cc|)")
_PLAIN: dict[str, Kind] = {"min": "min", "max": "max", "mean": "mean", "avg": "mean"}

Amount = tuple[float, str]


def _amount(text: str) -> Amount:
    if re.fullmatch(r"\d+,\d+\D*", text):
        raise InputError("a comma in a number could mark decimals or thousands; write 50.4 or 5040")
    if text.startswith("-"):
        raise InputError("doses and volumes are not negative")
    if not (match := _AMOUNT.fullmatch(text)) or not math.isfinite(float(match[1])):
        raise InputError(f"it is not understood; write goals like {_FORMS}")
    return float(match[1]), match["unit"]


def _dose(amount: Amount) -> float:
    value, unit = amount
    if unit == "%":
        raise InputError(f"{value:g}% is a share of a dose that is not known here; give it in Gy")
    if unit == "cc":
        raise InputError(f"{value:g} cc stands where a dose belongs; write like D2cc <= 60")
    return value / 100 if unit == "cgy" else value


def _volume(amount: Amount, needs_unit: bool) -> dict[str, Any]:
    value, unit = amount
    if unit in ("gy", "cgy"):
        raise InputError("a dose stands where a volume belongs; write like D95 >= 50 or V20 <= 35%")
    if not unit and value and (needs_unit or value < 1):
        choices = [f"{percent:g}%" for percent in (100 * value, value) if percent <= 100]
        raise InputError(
            f"the volume needs its unit; write {' or '.join([*choices, f'{value:g}cc'])}"
        )
    if unit != "cc" and value > 100:
        raise InputError(f"{value:g}% is more than the whole structure; for a volume, write cc")
    return {"volume": value, "in_cc": unit == "cc"}


def _uniform_dose(left: str, is_upper: bool) -> dict[str, Any]:
    match = re.fullmatch(rf"g?eud[(\[]?(?:a=?)?([-+]?{_NUMBER})[)\]]?", left)
    if not match:
        raise InputError(
            "give the exponent: EUD(a=4) for an organ, say, or EUD(a=-10) for a target"
        )
    if is_upper != ((exponent := float(match[1])) >= 1):
        raise InputError("an EUD takes <= with a >= 1, or >= with a < 1; the others are not convex")
    return {"kind": "EUD", "exponent": exponent}


def _tail(left: str, is_upper: bool) -> dict[str, Any] | None:
    end, other = ("hottest", "coldest") if is_upper else ("coldest", "hottest")
    if match := re.fullmatch(rf"(?:upper|lower)?(?:cvar|meantail|mtd)\(?({_NUMBER})?%?\)?", left):
        given = float(match[1] or 10)
        given *= 100 if given < 1 and "%" not in left else 1
        choices = (f"'mean {end} {share:g}%'" for share in sorted({given, 100 - given}))
        raise InputError(f"authors count a tail from either end; write {' or '.join(choices)}")
    if not (match := re.fullmatch(r"(?:(?:mean)?(hot|cold)(?:t?est)?|mo([hc]))([\d.].*)", left)):
        return None
    if (match[1] or match[2])[0] != end[0]:
        sense = ">=" if is_upper else "<="
        raise InputError(f"the mean of the {other} part takes {sense}; this way it is not convex")
    return {"kind": "tail", **_volume(_amount(match[3]), needs_unit=False)}


def _fields(left: str, right: Amount, is_upper: bool) -> dict[str, Any]:
    if kind := _PLAIN.get(left.removeprefix("d")):
        if kind != "mean" and is_upper != (kind == "max"):
            raise InputError(
                "write min >= or max <=; for a part of the volume, write like D2 >= 50"
            )
        return {"kind": kind, "dose": _dose(right)}
    if left.startswith(("eud", "geud")):
        if not _dose(right):
            raise InputError("the limit on an EUD must be above 0")
        return {**_uniform_dose(left, is_upper), "dose": _dose(right)}
    if tail := _tail(left, is_upper):
        return {**tail, "dose": _dose(right)}
    left = "d50" if left in ("median", "dmedian") else left
    if left.startswith("d"):
        return {"kind": "D", **_volume(_amount(left[1:]), needs_unit=False), "dose": _dose(right)}
    if not left.startswith("v"):
        raise InputError(f"it is not understood; write goals like {_FORMS}")
    if not (dose := _dose(_amount(left[1:]))):
        raise InputError("V0 is the whole structure; give a dose above 0")
    return {"kind": "V", "dose": dose, **_volume(right, needs_unit=True)}


def _parsed(text: str) -> Goal:
    if re.search(r"\d\s+\d", text):
        raise InputError("a space splits a number; remove it")
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text).lower())
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    left, *rest = re.split(r"([<>]=?)", text)
    if len(rest) != 2 or _AMOUNT.fullmatch(left):
        raise InputError(
            "a goal is one quantity, then >= or <=, then one limit, as in D95 >= 50; "
            "for a range, write two goals"
        )
    sense, right = rest
    if match := re.fullmatch(r"(.+)\[(gy|cgy|%|cc)\]", left):  # as in D95%[Gy] >= 50
        left, right = match[1], right.removesuffix(match[2]) + match[2]
    is_upper = sense[0] == "<"
    goal = Goal(
        is_upper=is_upper, excludes_limit=len(sense) == 1, **_fields(left, _amount(right), is_upper)
    )
    if goal.excludes_limit and is_upper and not (goal.volume if goal.kind == "V" else goal.dose):
        raise InputError("nothing is below 0; write <=")
    return goal


def parse_goal(text: str) -> Goal:
    try:
        return _parsed(text)
    except InputError as error:
        raise InputError(f"'{text.strip()}': {error}") from None


def parse_goals(given: str | list[Any] | tuple[Any, ...]) -> list[Goal]:
    """A list of goals. One text may hold several, parted by commas, semicolons or lines."""
    goals = []
    for place, item in enumerate([given] if isinstance(given, str) else given):
        try:
            if isinstance(item, Goal):
                goals.append(item)
            elif isinstance(item, str) and not re.fullmatch(r"\d+\s*(c?gy|%|cc)?", item.lower()):
                texts = re.split(r"[;\n]|,(?=\s*[^\s\d])", item)
                goals += [parse_goal(text) for text in texts if text.strip()]
            elif isinstance(item, int | str) and place:
                raise InputError("a comma ends an item of a list; write decimals with a point")
            else:
                raise InputError(f"a goal is a text with no colon, such as {_FORMS}")
        except InputError as error:
            raise error if isinstance(given, str) else error.within(place) from None
    if not goals:
        raise InputError("give at least one goal, such as max <= 60")
    return goals
