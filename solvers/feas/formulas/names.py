"""The names that a problem gives its variables and its definitions, as formulas look them up."""

import ast
import difflib
import functools
import graphlib
import itertools
import keyword
import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Self

from feas.doubt import Doubt, Noting
from feas.errors import InputError
from feas.formulas.arrays import Array
from feas.formulas.graph import Node, variable
from feas.formulas.lookup import BUILT_IN, NUMBERED, spelling_of
from feas.formulas.parser import Formula
from feas.formulas.syntax import names_in

# A definition of up to this many nodes is as if written out, so that the forms of convexity are
# found through it. A larger one is a single part, which bounds the work on a chain of definitions.
_MOST_WRITTEN_OUT = 64
_MOST_LISTED = 8  # names in a message
_SEVERAL = -1  # the column of a name that is given twice


def _can_be_written(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name)


def _is_small(root: Node) -> bool:
    pending, count = [root], 0
    while pending and count <= _MOST_WRITTEN_OUT:
        node, count = pending.pop(), count + 1
        if node.operation != "reuse":
            pending += node.operands
    return count <= _MOST_WRITTEN_OUT


def _shared(array: Array) -> Array:
    if array.rows:
        array = array._replace(rows=tuple(map(_shared, array.rows)))
    return array if _is_small(array.node) else array.again()


class Names:
    """All the formulas of a problem share one of these."""

    def __init__(self, variables: Sequence[str], definitions: Mapping[str, str] | None) -> None:
        self.variables, self.definitions = variables, definitions
        self.defined: dict[str, Array] = {}
        with Noting() as self.doubts:
            if definitions:
                self._define(definitions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Names, (self.variables, self.definitions)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @functools.cached_property
    def columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for column, name in enumerate(map(spelling_of, self.variables)):
            columns[name] = _SEVERAL if name in columns else column
        return columns

    @functools.cached_property
    def renumbered(self) -> frozenset[str]:
        """Names such as x2 that stand in another place than their number says."""
        numbered = filter(None, map(NUMBERED.fullmatch, self.columns))
        return frozenset(each[0] for each in numbered if int(each[1]) != self.columns[each[0]] + 1)

    @functools.cached_property
    def clashes(self) -> frozenset[str]:
        """The names that mean something else in a formula of a problem without them."""
        return self.renumbered | {name for name in (*BUILT_IN, "g") if name in self}

    @property
    def is_empty(self) -> bool:
        return not self.variables and self.definitions is None

    def __contains__(self, name: str) -> bool:
        return name in self.defined or name in self.columns

    def _checked_spelling(self, name: str) -> str:
        spelling = spelling_of(name)
        if not _can_be_written(spelling):
            raise InputError("a name has only letters, digits and _, and is no keyword of Python")
        if spelling in self.columns or spelling == "x" or NUMBERED.fullmatch(spelling):
            raise InputError(f"'{name}' is the name of a variable; rename the definition")
        return spelling

    def _define(self, definitions: Mapping[str, str]) -> None:
        """Each is read after those that it uses, so that a long chain needs no recursion."""
        ambiguities: dict[Doubt, None] = {}
        parser = Formula({}, None, Scope(self, Precedence.PROBLEM), ambiguities)
        trees: dict[str, tuple[str, ast.expr]] = {}
        for name, text in definitions.items():
            with parser.reading(text, ("definitions", name)):
                if (spelling := self._checked_spelling(name)) in trees:
                    raise InputError(f"two names are both read as '{spelling}'; rename one")
                trees[spelling] = name, parser.tree(text)
        uses = {
            spelling: [each for each in names_in(tree) if each in trees]
            for spelling, (_, tree) in trees.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            first, *others = (trees[each][0] for each in reversed(error.args[1]))
            if len(others) > _MOST_LISTED:
                others[_MOST_LISTED - 2 : -1] = ["..."]
            circle = f"{first} uses {', which uses '.join(others)}"
            raise InputError(
                f"{circle}; no definition may use itself", ("definitions", first)
            ) from None
        for spelling in order:
            name, tree = trees[spelling]
            with parser.reading(definitions[name], ("definitions", name)):
                self.defined[spelling] = _shared(parser.definition(tree))
        self.doubts += [each.about("definitions") for each in ambiguities]

    def unwritable_in(self, text: str) -> str | None:
        """What to say if the text holds a variable's name that no formula can."""
        for column, name in sorted(enumerate(self.variables), key=lambda each: -len(each[1])):
            is_word = name in text and re.search(r"[^\W\d]", name) and not _can_be_written(name)
            if is_word and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text):
                numbered = "" if self.renumbered else f", or write x{column + 1}"
                return (
                    f"the variable '{name}' cannot stand in a formula, where a name has only "
                    f"letters, digits and _, and is no keyword of Python; rename it{numbered}"
                )
        return None

    def suggestion(self, name: str, others: Sequence[str]) -> str:
        known = [*others, *self.defined, *filter(_can_be_written, self.columns)]
        alike = [each for each in known if each.lower() == name.lower()]
        if close := alike or difflib.get_close_matches(name, known, n=1):
            return f"did you mean '{close[0]}'?"
        listed = ", ".join(itertools.islice(known or ["x1", "x2"], _MOST_LISTED))
        return f"choose from {listed}{', ...' * (len(known) > _MOST_LISTED)}"


class Precedence(Enum):
    """What x, x2, e and the like mean, if the problem has a variable of that name too."""

    PROBLEM = auto()
    BUILT_IN = auto()  # for formulas that use none of the problem's other names
    ARGUMENT = auto()  # for a formula on a part or an image of x, which knows no variable by name
    SEALED = auto()  # for a formula of the library's own, which knows none of the problem's names


class Scope(NamedTuple):
    """A problem's names, as one formula sees them."""

    names: Names
    precedence: Precedence

    def meaning(self, name: str) -> Array | None:
        """None leaves the name to its built-in meaning."""
        names, is_on_x = self.names, self.precedence is not Precedence.ARGUMENT
        if self.precedence is Precedence.BUILT_IN:
            return None
        if defined := names.defined.get(name):
            if defined.node.varies and not is_on_x:
                raise self._out_of_reach(name)
            return defined
        if not is_on_x:
            return None
        if (column := names.columns.get(name)) is None:
            if names.renumbered and NUMBERED.fullmatch(name):
                raise InputError(
                    f"{name} is not among 'variable_names', which number the variables in their "
                    "own way; use those names alone"
                )
            return None
        if column == _SEVERAL:
            raise InputError(f"several variables are named '{name}'; give each a name of its own")
        return Array(variable(column))

    def _out_of_reach(self, name: str) -> InputError:
        return InputError(
            f"'{name}' speaks of the problem's variables, but under 'coordinates' or 'map' a "
            "formula has its own x1, x2, ...; use those, or leave that key out"
        )

    def unknown(self, name: str, own: Sequence[str]) -> InputError:
        if self.precedence is Precedence.ARGUMENT and name in self.names:
            return self._out_of_reach(name)
        keys = "list it in 'variable_names', or define it under 'definitions' or 'parameters'"
        return InputError(f"unknown name '{name}' ({keys}); {self.names.suggestion(name, own)}")

    def doubt_of_built_in(self, name: str, meaning: str) -> str | None:
        """The caveat for a name that was given this built-in meaning."""
        if name not in self.names.clashes:
            return None
        if self.precedence is Precedence.BUILT_IN:
            advice = "rename that variable, or add 'definitions: {}' to the problem to mean it"
        elif name == "x" or name in self.names.renumbered:
            return None  # under 'coordinates' or 'map', nothing else could be meant
        else:
            advice = "rename that variable"
        return f"'{name}' is read as {meaning}, and not as the variable of that name; {advice}"
