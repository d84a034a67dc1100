"""Text to Python's syntax tree. Nothing in the text is ever evaluated as Python."""

import ast
import re
import unicodedata
import warnings

from feas.errors import InputError
from feas.limits import MAX_FORMULA_LENGTH
from feas.readers.numbers import PLAIN_FORMS

# A dot or a cross becomes @, which binds as * does, so that the parser can tell the two apart.
_SPELLINGS = str.maketrans(
    {"^": "**", "≤": "<=", "≥": ">=", "×": "@", "·": "@"}
    | {"\n": " ", "#": "?"}  # so that Python does not drop the rest as a comment
)
_SUPERSCRIPTS, _SUBSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾", "₀₁₂₃₄₅₆₇₈₉"
_ON_THE_LINE = str.maketrans(_SUPERSCRIPTS + _SUBSCRIPTS, "0123456789+-()0123456789")
# Most formulas need no respelling but that of the power, and one quick search shows it.
_PLAIN_TEXT = re.compile(r"(?:[-+*/^(). \w]++|[<>=]=|, )*+", re.ASCII)
_TIGHT_COMMA = re.compile(r"(?<![\w.])\d+,\d+(?![\d.])")


def _exponent(run: re.Match[str]) -> str:
    exponent = run[0].translate(_ON_THE_LINE)
    if not re.fullmatch(r"[-+]?\d+|\([-+]?\d+\)", exponent):
        raise InputError(f"the exponent '{run[0]}' is not one whole number; write it with ^")
    if re.match(rf"\s*(\*\*|[{_SUPERSCRIPTS}])", run.string[run.end() :]):
        raise InputError(f"a second exponent follows '{run[0]}'; put the first power in brackets")
    return f"**({exponent})"


def _python_source(text: str) -> str:
    if "@" in text:
        raise InputError("'@' is not allowed in a formula; write dot(a, b)")
    if _PLAIN_TEXT.fullmatch(text):
        return text.replace("^", "**").strip()
    source = text.translate(PLAIN_FORMS).translate(_SPELLINGS).strip()
    if grouped := re.search(r"\d+,0\d+", source):  # Python would read 1,000 as 1 and 0
        raise InputError(f"'{grouped[0]}' is no number; write decimals with a point, and no commas")
    if not source.isascii():
        source = re.sub(f"[{_SUPERSCRIPTS}]+", _exponent, source)
        numbered = rf"\b(x|log)[{_SUBSCRIPTS}]+\b"
        source = re.sub(numbered, lambda name: name[0].translate(_ON_THE_LINE), source)
        for character in dict.fromkeys(source):  # Python would read the name eˣ as ex
            if unicodedata.decomposition(character).startswith(("<super>", "<sub>", "<fraction>")):
                raise InputError(f"'{character}' cannot be read; write it on the line, with ^ or /")
    return re.sub(r"(?<![<>=!])=(?!=)", "==", source)


def syntax_tree(text: str) -> ast.expr:
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"a formula may have {MAX_FORMULA_LENGTH:,} characters; use vectors")
    source = _python_source(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        if "too many nested" not in error.msg:
            near = (error.text or source)[max(0, (error.offset or 1) - 8) :][:20].strip()
            raise InputError(
                f"the formula cannot be read near '{near.replace('@', '*')}'; check its brackets, "
                "and write products with *"
            ) from None
    except ValueError:
        raise InputError("the formula holds a character or number that cannot be read") from None
    except (RecursionError, MemoryError):
        pass
    raise InputError("the formula is too long or too deeply nested; use sum() and vectors")


def links_of(tree: ast.expr) -> tuple[ast.expr, list[tuple[ast.operator, ast.expr]]]:
    """The first operand of a + b - c + ..., and each operator with the operand after it.

    Python nests such a chain to the left, and a long one is too deep for recursion.
    """
    links = []
    while isinstance(tree, ast.BinOp):
        links.append((tree.op, tree.right))
        tree = tree.left
    return tree, links[::-1]


def names_in(tree: ast.expr) -> list[str]:
    """Those that stand for values, and not for the functions that are called."""
    nodes = list(ast.walk(tree))
    called = {each.func for each in nodes if isinstance(each, ast.Call)}
    return [each.id for each in nodes if isinstance(each, ast.Name) and each not in called]


def words_in(text: str) -> set[str]:
    """The same of a text that may not be readable, as far as a search can tell."""
    on_the_line = re.sub(f"[{_SUPERSCRIPTS}{_SUBSCRIPTS}]", " ", text)
    words = re.findall(r"(?<![\w.])[^\W\d]\w*+(?!\s*\()", on_the_line)
    return set(words) - {"if", "else", "and", "or", "not", "True", "False"}


def tight_comma(text: str) -> str | None:
    """What may be a decimal comma, as in max(x1, 0,5), where any number of items may stand."""
    if "," not in text or not _TIGHT_COMMA.search(text):
        return None
    groups = [""]  # the text of each open bracket, without that of the brackets within
    for part in re.split(r"(\b(?:max|min)\s*\(|[][()])", text):
        if part.endswith(("(", "[")):
            groups.append(part)
        elif part not in (")", "]"):
            groups[-1] += part
        elif len(groups) > 1:
            items = groups.pop()
            groups[-1] += "_"
            is_extreme = items.startswith("m")
            is_uneven = (is_extreme or items.startswith("[")) and re.search(r",\s", items)
            is_needless = is_extreme and re.search(r",-?\d+,\d+$|\(-?\d+,\d+,", items)
            if (is_uneven or is_needless) and (pair := _TIGHT_COMMA.search(items)):
                return pair[0]
    return None
