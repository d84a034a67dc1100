"""What a name in a formula stands for."""

import ast
import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from feas.doubt import Doubt
from feas.errors import InputError, suggestion
from feas.formulas.arrays import INFINITY, Array, number
from feas.formulas.functions import FUNCTIONS
from feas.formulas.graph import INDEX, WHOLE, X, variable
from feas.formulas.syntax import names_in
from feas.limits import MAX_DIMENSION

if TYPE_CHECKING:
    from feas.formulas.names import Scope

_PI = number(math.pi), "the number 3.14..."
BUILT_IN = {
    "pi": _PI,
    "π": _PI,
    "e": (number(math.e), "Euler's number"),
    "inf": (INFINITY, "infinity"),
    "x": (Array(X, shape=(WHOLE,)), "the vector of all variables"),
}
NUMBERED = re.compile(r"x_?(\d{1,10})")
_OF_A_VECTOR = ("sum", "prod", "norm", "dot")
RECALLED_LEAVES = 4096  # Neighbours in a long list of formulas share most numbers and variables.


@functools.lru_cache(RECALLED_LEAVES)
def _numbered(name: str) -> Array | None:
    if not (numbered := NUMBERED.fullmatch(name)):
        return None
    if not 1 <= (place := int(numbered[1])) <= MAX_DIMENSION:
        raise InputError(f"there is no {name}; variables are numbered from x1")
    return Array(variable(place - 1))


def spelling_of(name: str) -> str:
    """As Python reads it, which takes some pairs of forms of a letter for one."""
    return unicodedata.normalize("NFKC", name)


def _own_names(parameters: Mapping[str, np.ndarray], index: str | None) -> dict[str, Array]:
    """By their spellings. One may be a function's name too, since only a function is called."""
    if index in parameters:
        raise InputError(f"'{index}' is both the index and a parameter; rename one")
    given = {name: number(np.asarray(value)) for name, value in parameters.items()}
    names: dict[str, Array] = {}
    for name, value in (given | ({index: Array(INDEX)} if index else {})).items():
        spelling = spelling_of(name)
        if re.fullmatch(r"x_?\d*", spelling):
            raise InputError(f"the name '{name}' is taken by a variable; rename it")
        if spelling in names:
            raise InputError(f"two names are both read as '{spelling}'; rename one")
        names[spelling] = value
    return {"π": names["pi"]} | names if "pi" in names else names


class Lookup:
    """Parameters and the index come first, then the names of the `scope`, then the built-in ones.

    Where a name has two meanings, the choice is entered in `ambiguities`. It is not raised as a
    doubt, which would outlive the scope in a copy that is read by other names.
    """

    def __init__(
        self,
        parameters: Mapping[str, np.ndarray],
        index: str | None,
        scope: "Scope | None",
        ambiguities: dict[Doubt, None],
    ) -> None:
        self._own = _own_names(parameters, index) if parameters or index else {}
        self._index, self._scope, self._ambiguities = index, scope, ambiguities
        self.function_value: Array | None = None  # what g stands for, in a subgradient

    def _note(self, ambiguity: str | None) -> None:
        if ambiguity:
            self._ambiguities[Doubt(ambiguity)] = None

    def meaning(self, name: str) -> Array:
        scope = self._scope
        if (given := self._own.get(name)) and scope and name in scope.names:
            kind = "index" if name == self._index else "parameter"
            self._note(f"'{name}' is read as the {kind}, not as the problem's '{name}'; rename one")
        if not (given := given or (scope.meaning(name) if scope else None)):
            return self._built_in(name)
        if name == "g" and self.function_value:
            self._note("'g' in the subgradient is your own, not the function's value; rename yours")
        return given

    def _built_in(self, name: str) -> Array:
        if array := _numbered(name):
            meaning = "the variable with that number"
        elif name == "g" and self.function_value:
            array, meaning = self.function_value, "the function's value"
        elif name in BUILT_IN:
            array, meaning = BUILT_IN[name]
        elif name in FUNCTIONS and not (self._scope and name in self._scope.names):
            raise InputError(f"'{name}' is a function; write {name}(a), or {name}(a)^2")
        elif self._scope:
            raise self._scope.unknown(name, list(self._own))
        else:
            hint = suggestion(name, [*self._own, *BUILT_IN, "x1", "x2"])
            raise InputError(f"unknown name '{name}' (define it under 'parameters'); {hint}")
        if self._scope:
            self._note(self._scope.doubt_of_built_in(name, meaning))
        return array

    def note_lone_x(self, function: str, arguments: list[ast.expr]) -> None:
        """In norm(x), a variable that is named x was most likely meant as the whole vector."""
        if not ((scope := self._scope) and "x" in scope.names and scope.meaning("x")):
            return
        if function not in _OF_A_VECTOR and (function not in ("min", "max") or arguments[1:]):
            return
        inside = ast.Tuple(arguments)
        variables = {name for name in names_in(inside) if name in scope.names.columns}
        is_listed = any(isinstance(each, ast.List) and names_in(each) for each in ast.walk(inside))
        if variables == {"x"} and not is_listed:
            self._note(
                f"'x' in {function}() is read as the variable of that name, and not as the vector "
                "of all; rename that variable, or list those that you mean in []"
            )
