"""CPLEX's LP format, as CPLEX, Gurobi, GLPK, HiGHS and modelling languages write it."""

import math
import re
from dataclasses import dataclass, field

from feas.applications.programs.files.linear import Draft, LinearProgram, bound_value, lacking
from feas.applications.programs.files.lp_sections import Section, split_sections
from feas.applications.programs.files.lp_tokens import (
    END,
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    SIGN,
    Tokens,
)
from feas.applications.programs.files.writers import (
    COIN_LP,
    LP_WRITERS,
    OR_TOOLS,
    Writer,
    writer_of,
)
from feas.errors import InputError
from feas.readers.records import at_line, finite_number

_FLIPPED = {"<": ">", ">": "<", "=": "="}
_SIDES = {"<": ("upper",), ">": ("lower",), "=": ("lower", "upper")}
_GLPK_CONSTANT = re.compile(r"\\\* constant term = (\S+) \*\\")


@dataclass
class _Sum:
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    squares: list[tuple[int, int, float]] = field(default_factory=list)
    constant: float = 0.0


def _is_value(token: Tokens) -> bool:
    return token.kind == NUMBER or (
        token.kind == NAME and token.text.lower() in ("inf", "infinity")
    )


class _Reader:
    def __init__(self, writer: Writer) -> None:
        self.draft = Draft(writer)
        self.entries: tuple[list[int], list[int], list[float]] = ([], [], [])
        self.binaries: list[int] = []
        self.next = Tokens("", 0)

    def _unexpected(self, wanted: str) -> InputError:
        if self.next.text.endswith("->"):
            return lacking("indicator constraints (->)")
        found = f"'{self.next.text[:40]}'" if self.next.text else "the end of the section"
        return InputError(f"expected {wanted}, not {found}")

    def _sign(self) -> float:
        sign = 1.0
        while self.next.kind == SIGN:
            sign *= -1 if self.next.take() == "-" else 1
        return sign

    def _value(self) -> float:
        sign = self._sign()
        if not _is_value(self.next):
            raise self._unexpected("a number")
        return sign * bound_value(self.next.take())

    def _relation(self) -> str:
        if self.next.kind != RELATION:
            raise self._unexpected("+, -, <=, >= or =")
        return self.next.take().strip("=") or "="

    def _name(self) -> str:
        if self.next.kind != NAME or _is_value(self.next) or self.next.text.lower() == "nan":
            raise self._unexpected("a variable")
        return self.next.take()

    def _squares(self, sign: float) -> list[tuple[int, int, float]]:
        """What follows `[`: terms such as 2 x ^ 2 and 3 x * y, then `]`, and perhaps `/ 2`."""
        terms: list[tuple[int, int, float]] = []
        while not self.next.takes("]"):
            if terms and self.next.kind != SIGN:
                raise self._unexpected("+, - or ]")
            value = self._sign() * (self._value() if self.next.kind == NUMBER else 1)
            first = second = self.draft.column(self._name())
            if self.next.takes("*"):
                second = self.draft.column(self._name())
            elif not (self.next.takes("^") and self.next.takes("2")):
                raise self._unexpected("^ 2, or * and a variable")
            terms.append((first, second, value))
        if self.next.takes("/"):
            if self._value() != 2:
                raise InputError("a quadratic part may be divided by 2 only")
            sign /= 2
        return [(first, second, sign * value) for first, second, value in terms]

    def _sum(self) -> _Sum:
        total, is_first = _Sum(), True
        while self.next.kind == SIGN or (is_first and self.next.kind not in (RELATION, END)):
            is_first, known = False, self.draft.columns
            if terms := self.next.take_plain_terms():
                total.columns += [known.setdefault(name, len(known)) for _, _, name in terms]
                total.values += [float(sign + (number or "1")) for sign, number, _ in terms]
                continue
            value = self._sign()
            if self.next.takes("["):
                total.squares += self._squares(value)
                continue
            if _is_value(self.next):
                value *= bound_value(self.next.take())
                if not self.next.takes("*") and self.next.kind != NAME:
                    total.constant += value
                    continue
            total.columns.append(self.draft.column(self._name()))
            total.values.append(value)
        return total

    def _objective(self) -> None:
        if self.next.kind == LABEL:
            self.next.take()
        total, draft = self._sum(), self.draft
        if self.next.kind != END:
            raise self._unexpected("+, - or Subject To")
        for column, value in zip(total.columns, total.values, strict=True):
            draft.cost[column] = draft.cost.get(column, 0.0) + value
        draft.constant, draft.squares[None] = total.constant, total.squares

    def _row(self) -> None:
        """A sum, a relation and a number; or a number first, with or without one at the end."""
        row = len(self.draft.row_names)
        name = self.next.take() if self.next.kind == LABEL else f"R{row + 1}"
        is_empty = self.next.kind == RELATION
        total, relation, limits = self._sum(), self._relation(), {}
        if total.columns or total.squares or is_empty:
            limits[relation] = self._value()
        else:
            limits[_FLIPPED[relation]], total = total.constant, self._sum()
            if self.next.kind == RELATION:
                if self._relation() != relation or relation == "=":
                    raise InputError("the two relations of a range must both be <=, or both >=")
                limits[relation] = self._value()
        if self.next.kind not in (LABEL, END) and not self.next.starts_line:
            raise self._unexpected("the row to end after one number on its right")
        bounds = {"lower": -math.inf, "upper": math.inf}
        for relation, value in limits.items():
            bounds |= dict.fromkeys(_SIDES[relation], value - total.constant)
        self.draft.row_names.append(name)
        self.draft.row_bounds.append((bounds["lower"], bounds["upper"]))
        if total.squares:
            self.draft.squares[row] = total.squares
        rows, columns, values = self.entries
        rows += [row] * len(total.columns)
        columns += total.columns
        values += total.values

    def _bound(self) -> None:
        limits, line = [], self.next.line
        if self.next.kind == SIGN or _is_value(self.next):
            value = self._value()
            limits.append((_FLIPPED[self._relation()], value))
        name = self._name()
        if not limits and self.next.text.lower() == "free" and self.next.take():
            limits = [(">", -math.inf)]
            if self.draft.writer is not COIN_LP:  # which frees only the lower side by it
                limits.append(("<", math.inf))
        elif not limits or self.next.kind == RELATION:
            limits.append((self._relation(), self._value()))
        if self.next.kind == SIGN and not self.next.starts_line:
            raise self._unexpected("the bound to end")
        for relation, value in limits:
            for side in _SIDES[relation]:
                self.draft.bound(name, side, value, line)

    def _integer(self, is_binary: bool) -> None:
        line, name, self.draft.has_integers = self.next.line, self._name(), True
        if is_binary:
            self.binaries.append(self.draft.bounded_column(name, line))
        else:
            self.draft.column(name)

    def read(self, section: Section) -> None:
        self.next = Tokens(section.body, section.line)
        if section.kind in ("minimize", "maximize"):
            self.draft.maximize = section.kind == "maximize"
            self.draft.states_sense = self.draft.writer is not COIN_LP
            self._objective()
        while self.next.kind != END:
            if section.kind == "rows":
                self._row()
            elif section.kind == "bounds":
                self._bound()
            else:
                self._integer(section.kind == "binaries")


def _complete_bounds(draft: Draft, binaries: list[int]) -> None:
    lower, upper = draft.bounds["lower"], draft.bounds["upper"]
    for column in binaries:
        lower[column], upper[column] = max(lower.get(column, 0), 0), min(upper.get(column, 1), 1)
    if draft.writer is OR_TOOLS:  # it writes every lower bound but -inf, even 0
        lower |= dict.fromkeys(upper.keys() - lower.keys(), -math.inf)
    draft.find_negative_uppers()


def read_lp(text: str) -> LinearProgram:
    reader = _Reader(writer_of(text, LP_WRITERS))
    for section in split_sections(text):
        if section.kind == "piecewise objective":
            reader.draft.unread_objective = "it is piecewise linear (PWLObj)"
        elif section.kind.endswith("imize") and re.match(r"\s*multi-obj", section.body, re.I):
            reader.draft.unread_objective = "the file has several"
        else:
            try:
                reader.read(section)
            except InputError as error:
                raise at_line(reader.next.line, error) from None
    if comment := _GLPK_CONSTANT.search(text):
        reader.draft.constant += finite_number(comment[1])
    _complete_bounds(reader.draft, reader.binaries)
    return reader.draft.finished(*reader.entries)
