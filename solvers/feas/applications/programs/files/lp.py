"""CPLEX's LP format, as CPLEX, Gurobi, GLPK, HiGHS and modelling languages write it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from feas.applications.programs.files.draft import LOWER, UPPER, Draft, index_type, names_in
from feas.applications.programs.files.ledger import Ledger
from feas.applications.programs.files.linear import LinearProgram, bound_value, lacking
from feas.applications.programs.files.lp_sections import READ, Section, split_sections
from feas.applications.programs.files.lp_tokens import (
    END,
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    SIGN,
    Run,
    Tokens,
)
from feas.applications.programs.files.pieces import Piece, Sections
from feas.applications.programs.files.writers import (
    COIN_LP,
    LP_WRITERS,
    OR_TOOLS,
    UNKNOWN,
    Writer,
    writer_of,
)
from feas.errors import InputError
from feas.readers.records import at_line, finite_number
from feas.readers.text_blocks import TextBlocks

if TYPE_CHECKING:
    from feas.applications.programs.files.bulk.lp import BulkLP
    from feas.applications.programs.files.bulk.names import NameList

_FLIPPED = {"<": ">", ">": "<", "=": "="}
_SIDES = {"<": (UPPER,), ">": (LOWER,), "=": (LOWER, UPPER)}
_SEVERAL = re.compile("multi-obj", re.I)
_GLPK_CONSTANT = re.compile(r"\\\* constant term = (\S+) \*\\")


@dataclass
class _Sum:
    """Its linear terms are the latest among the reader's entries."""

    has_terms: bool = False
    squares: Ledger | None = None
    constant: float = 0.0


def _is_value(token: Tokens) -> bool:
    return token.kind == NUMBER or (
        token.kind == NAME and token.text.lower() in ("inf", "infinity")
    )


class _Reader:
    """In a large file, a kernel takes what is ordinary, and these methods take the rest."""

    def __init__(self, writer: Writer, is_large: bool) -> None:
        self._bulk: BulkLP | None = None
        if is_large:
            from feas.applications.programs.files.bulk import lp

            self._bulk = lp.BulkLP(frees_both=writer is not COIN_LP)
        self.draft = Draft(writer, self._bulk.columns if self._bulk else {})
        self._row_names: list[str] | NameList = self._bulk.rows if self._bulk else []
        self._entries = Ledger("id")  # column, value
        self._rows = Ledger("idd")  # the count of its entries, its lower and its upper bound
        self._bounds = Ledger("ibdi")  # column, side, value, line; until the draft has them
        self._binaries = Ledger("i")
        self._cost: np.ndarray = np.zeros(0)
        self.next = Tokens(iter(()))

    def require_room(self) -> None:
        for each in (self._entries, self._rows, self._binaries):
            each.settle()
        self._state_bounds()
        self.draft.require_room(len(self._entries) + len(self._binaries), self._row_names)

    def _state_bounds(self) -> None:
        if self._bounds:
            self.draft.bound(*self._bounds.take())

    def _takes_in_bulk(self, run: Run, ledger: Ledger, *fields: int, may_add: bool = True) -> bool:
        """These `fields` of the kernel's records go to the ledger."""
        records = self._bulk.take(self.next, run, may_add) if self._bulk else []
        if records:
            ledger.extend(*(records[field] for field in fields))
        return bool(records)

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

    def _squares(self, sign: float) -> list[np.ndarray]:
        """What follows `[`: terms such as 2 x ^ 2 and 3 x * y, then `]`, and perhaps `/ 2`."""
        terms, before = Ledger("iid"), self.draft.square_terms
        while not self.next.takes("]"):
            if terms and self.next.kind != SIGN:
                raise self._unexpected("+, - or ]")
            self.draft.square_terms = before + len(terms)
            if self._takes_in_bulk(Run.SQUARES, terms, 0, 1, 2):
                continue
            value = self._sign() * (self._value() if self.next.kind == NUMBER else 1)
            first = second = self.draft.column(self._name())
            if self.next.takes("*"):
                second = self.draft.column(self._name())
            elif not (self.next.takes("^") and self.next.takes("2")):
                raise self._unexpected("^ 2, or * and a variable")
            terms.add((first, second, value))
        if self.next.takes("/"):
            if self._value() != 2:
                raise InputError("a quadratic part may be divided by 2 only")
            sign /= 2
        self.draft.square_terms = before + len(terms)
        firsts, seconds, values = terms.take()
        return [firsts, seconds, sign * values]

    def _sum(self) -> _Sum:
        total, is_first, entries, before = _Sum(), True, self._entries, len(self._entries)
        while self.next.kind == SIGN or (is_first and self.next.kind not in (RELATION, END)):
            is_first, known = False, self.draft.columns
            if self._takes_in_bulk(Run.TERMS, entries, 0, 2):
                continue
            if terms := self.next.take_plain_terms():
                for sign, number, name in terms:
                    entries.add((known.setdefault(name, len(known)), float(sign + (number or "1"))))
                continue
            value = self._sign()
            if self.next.takes("["):
                total.squares = total.squares or Ledger("iid")
                total.squares.extend(*self._squares(value))
                continue
            if _is_value(self.next):
                value *= bound_value(self.next.take())
                if not self.next.takes("*") and self.next.kind != NAME:
                    total.constant += value
                    continue
            entries.add((self.draft.column(self._name()), value))
        total.has_terms = len(entries) > before
        return total

    def _objective(self) -> None:
        if self.next.kind == LABEL:
            self.next.take()
        total, draft = self._sum(), self.draft
        if self.next.kind != END:
            raise self._unexpected("+, - or Subject To")
        self._cost, draft.constant = np.bincount(*self._entries.take()), total.constant
        if total.squares:
            draft.squares[None] = total.squares

    def _takes_rows(self) -> bool:
        if self._bulk and self._takes_in_bulk(Run.ROWS, self._entries, 0, 2):
            self._rows.extend(*self._bulk.row_counts_and_bounds())
            return True
        return False

    def _row(self) -> None:
        """A sum, a relation and a number; or a number first, with or without one at the end."""
        row, before = len(self._row_names), len(self._entries)
        name = self.next.take() if self.next.kind == LABEL else f"R{row + 1}"
        is_empty = self.next.kind == RELATION
        total, relation, limits = self._sum(), self._relation(), {}
        if total.has_terms or total.squares or is_empty:
            limits[relation] = self._value()
        else:
            limits[_FLIPPED[relation]], total = total.constant, self._sum()
            if self.next.kind == RELATION:
                if self._relation() != relation or relation == "=":
                    raise InputError("the two relations of a range must both be <=, or both >=")
                limits[relation] = self._value()
        if self.next.kind not in (LABEL, END) and not self.next.starts_line:
            raise self._unexpected("the row to end after one number on its right")
        bounds = {LOWER: -math.inf, UPPER: math.inf}
        for relation, value in limits.items():
            bounds |= dict.fromkeys(_SIDES[relation], value - total.constant)
        self._row_names.append(name)
        self._rows.add((len(self._entries) - before, bounds[LOWER], bounds[UPPER]))
        if total.squares:
            self.draft.squares[row] = total.squares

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
        column = self.draft.bounded_column(name, line)
        for relation, value in limits:
            for side in _SIDES[relation]:
                self._bounds.add((column, side, value, line))

    def _integers(self, are_binary: bool) -> None:
        draft, listed = self.draft, self._binaries if are_binary else Ledger("i")
        draft.has_integers, may_add = True, not are_binary or draft.writer is not UNKNOWN
        if not self._takes_in_bulk(Run.NAMES, listed, 0, may_add=may_add):
            line, name = self.next.line, self._name()
            listed.add((draft.column(name) if may_add else draft.bounded_column(name, line),))

    def read(self, section: Section, pieces: Iterator[Piece]) -> None:
        kind, draft, self.next = section.kind, self.draft, Tokens(pieces)
        if kind == "piecewise objective":
            draft.unread_objective = "it is piecewise linear (PWLObj)"
        elif kind.endswith("imize") and _SEVERAL.match(self.next.body, self.next.start):
            draft.unread_objective = "the file has several"
        elif kind.endswith("imize"):
            draft.maximize, draft.states_sense = kind == "maximize", draft.writer is not COIN_LP
            self._objective()
        else:
            while self.next.kind != END:
                self._read_items(kind)

    def _read_items(self, kind: str) -> None:
        if kind == "rows":
            if not self._takes_rows():
                self._row()
        elif kind == "bounds":
            may_add = self.draft.writer is not UNKNOWN
            if not self._takes_in_bulk(Run.BOUNDS, self._bounds, 0, 1, 2, 3, may_add=may_add):
                self._bound()
        else:
            self._integers(kind == "binaries")

    def finished(self) -> LinearProgram:
        draft, names = self.draft, names_in(self._row_names)
        self._state_bounds()
        draft.close_columns()
        self._bulk = None
        (lower, upper), (binaries,) = draft.stated_bounds(), self._binaries.take()
        lower[binaries] = np.fmax(lower[binaries], 0)
        upper[binaries] = np.fmin(upper[binaries], 1)
        if draft.writer is OR_TOOLS:  # it writes every lower bound but -inf, even 0
            lower[np.isnan(lower) & ~np.isnan(upper)] = -math.inf
        draft.find_negative_uppers()
        (columns, values), (counts, *limits) = self._entries.take(), self._rows.take()
        starts: np.ndarray = np.zeros(len(counts) + 1, index_type(len(values)))
        np.cumsum(counts, dtype=starts.dtype, out=starts[1:])
        del counts
        matrix = scipy.sparse.csr_array((values, columns, starts), (len(names), len(lower)))
        matrix.sum_duplicates()
        cost = np.zeros(len(lower))
        cost[: len(self._cost)], self._cost = self._cost, cost
        return draft.finished(matrix, limits[0], limits[1], names, cost)


class _NotingConstant:
    """The blocks of a file, and the constant that GLPK gives in a comment."""

    def __init__(self, text: TextBlocks) -> None:
        self._text, self.constant = text, ""

    def __iter__(self) -> Iterator[str]:
        for block in self._text:
            if not self.constant and "\\" in block and (found := _GLPK_CONSTANT.search(block)):
                self.constant = found[1]
            yield block


def read_lp(text: TextBlocks) -> LinearProgram:
    reader, blocks = _Reader(writer_of(text.head, LP_WRITERS), text.is_large), _NotingConstant(text)
    sections = Sections(split_sections(blocks), reader.require_room)
    try:
        for section, pieces in sections:
            if section.kind in READ:
                reader.read(section, pieces)
    except InputError as error:
        sections.finish()
        raise at_line(reader.next.line, error) from None
    sections.finish()
    if blocks.constant:
        reader.draft.constant += finite_number(blocks.constant)
    return reader.finished()
