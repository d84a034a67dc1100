"""How a problem's names reach the formulas in its constraints and in a solver's objective.

A description is made before the problem that holds it. So one whose formulas need names waits, and
the problem then makes a copy of it that is read in its scope.
"""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import ValidationError

from feas.doubt import Doubt, Noting
from feas.errors import InputError, Place
from feas.formulas import Formula
from feas.formulas.lookup import BUILT_IN, NUMBERED, spelling_of
from feas.formulas.names import Names, Precedence, Scope
from feas.formulas.syntax import words_in
from feas.spec.registry import Spec

Described = TypeVar("Described", bound=Spec)

NAMELESS = Scope(Names((), None), Precedence.PROBLEM)  # that of a problem with no names
PENDING = Scope(Names((), None), Precedence.BUILT_IN)  # The problem will soon give its own.
SEALED = Scope(NAMELESS.names, Precedence.SEALED)

_scope: ContextVar[Scope | None] = ContextVar("scope of new formulas", default=None)


class InScope:
    """Descriptions that are made in the block read their formulas in this scope."""

    def __init__(self, scope: Scope | None) -> None:
        self._scope = scope

    def __enter__(self) -> None:
        self._outer = _scope.set(self._scope)

    def __exit__(self, *_: object) -> None:
        _scope.reset(self._outer)


class WithFormulas(Spec):
    """A description with formulas. Its validators must not read them while it `is_waiting`."""

    def model_post_init(self, context: Any, /) -> None:
        scope, state = _scope.get(), vars(self)
        state.update(_scope=scope, _ambiguities={}, _is_waiting=False)
        if scope is PENDING:
            state["_is_waiting"] = bool(self.texts())
        else:
            try:
                self.read()
            except InputError as error:
                if scope is not None:
                    raise
                self.allow_waiting(error)
                state["_is_waiting"] = True
        if scope and scope.names.is_empty and scope.precedence is not Precedence.SEALED:
            state["_scope"] = None

    def texts(self) -> Sequence[str]:
        raise NotImplementedError

    def read(self) -> object:
        """Parse the formulas, or raise an InputError."""
        raise NotImplementedError

    def own_names(self) -> tuple[Mapping[str, np.ndarray], str | None]:
        """The parameters, and the name of an index."""
        return vars(self)["parameters"], None

    def words(self) -> set[str]:
        """What stands for a value in its texts, besides its own names."""
        parameters, index = self.own_names()
        return set().union(*map(words_in, self.texts())).difference(parameters, [index])

    def allow_waiting(self, error: InputError) -> None:
        """Raise the error of its formulas, unless a problem's names are likely to mend them.

        Beside x1, x2, ..., an unknown name is more likely a parameter that was left out.
        """
        words = self.words().difference(BUILT_IN)
        numbered = set(filter(NUMBERED.fullmatch, words))
        if words == numbered:
            raise error
        if numbered:
            hint = "if it uses names of the problem, give it as a mapping with a 'type'"
            raise InputError(f"{error} ({hint})", error.where) from None

    @property
    def scope(self) -> Scope | None:
        scope: Scope | None = vars(self)["_scope"]
        return scope

    @property
    def is_waiting(self) -> bool:
        return bool(vars(self)["_is_waiting"])

    def parser(self) -> Formula:
        return Formula(*self.own_names(), self.scope, vars(self)["_ambiguities"])

    def own_doubts(self) -> list[Doubt]:
        return list(vars(self)["_ambiguities"])

    def replace(self, **changes: Any) -> Self:
        with InScope(self.scope):
            return super().replace(**changes)

    def _is_settled(self, scope: Scope) -> bool:
        """Whether to read it again in this scope would change nothing, or should not."""
        names, old = scope.names, self.scope
        if (old and old.precedence is Precedence.SEALED) or not self.texts():
            return True
        if self.is_waiting:
            return False
        if old is None:
            if names.is_empty:
                return True
            parameters, index = self.own_names()
            own = map(spelling_of, filter(None, [*parameters, index]))
            return not (names.clashes or any(name in names for name in own))
        is_newly_inner = scope.precedence is Precedence.ARGUMENT is not old.precedence
        return old.names is names and not is_newly_inner

    def in_scope(self, scope: Scope) -> Self:
        if scope.names.is_empty and self.scope:
            scope = scope._replace(names=self.scope.names)  # a problem made of another's parts
        if self._is_settled(scope):
            return self
        if scope.precedence is Precedence.BUILT_IN and not scope.names.clashes:
            scope = scope._replace(precedence=Precedence.PROBLEM)
        with InScope(scope):
            return super().replace()


def _as_input_error(error: ValueError, where: Place) -> ValueError:
    if isinstance(error, ValidationError):
        details = error.errors(include_input=False)[0]
        error, where = details.get("ctx", {}).get("error", error), (*where, *details["loc"])
    return error.within(*where) if isinstance(error, InputError) else error


def _changed_fields(owner: Spec, scope: Scope) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for where, inner in owner.inner_specs():
        try:
            new = _in_scope(inner, scope)
        except ValueError as error:
            raise _as_input_error(error, where) from None
        if new is not inner:
            field, *place = where
            if not place:
                changes[str(field)] = new
                continue
            if field not in changes:
                changes[str(field)] = list(getattr(owner, str(field)))
            changes[str(field)][place[0]] = new
    return changes


def _in_scope(spec: Described, scope: Scope) -> Described:
    if any(vars(spec).get(key) is not None for key in ("coordinates", "map")):
        scope = scope._replace(precedence=Precedence.ARGUMENT)
    if isinstance(spec, WithFormulas):
        return spec.in_scope(scope)
    changes = _changed_fields(spec, scope)
    return spec.replace(**changes) if changes else spec


def fields_in_scope(owner: Spec, scope: Scope) -> tuple[dict[str, Any], Scope]:
    """The fields that change once their formulas are read in the scope, and the scope that served.

    Built-in meanings keep their precedence only if every formula can be read without the names.
    """
    if scope.precedence is Precedence.BUILT_IN:
        try:
            with Noting():
                return _changed_fields(owner, scope), scope
        except InputError:
            scope = scope._replace(precedence=Precedence.PROBLEM)
    return _changed_fields(owner, scope), scope


def _scopes_within(owner: Spec) -> list[Scope]:
    found = []
    for _, inner in owner.inner_specs():
        if not isinstance(inner, WithFormulas):
            found += _scopes_within(inner)
        elif (scope := inner.scope) and not scope.names.is_empty:
            found.append(scope)
    return found


def scope_of(
    problem: Spec, variables: Sequence[str] | None, definitions: Mapping[str, str] | None
) -> Scope:
    """Constraints that come from a problem with the same variables bring its definitions along."""
    if not variables and definitions is None:
        return NAMELESS
    variables, earlier = variables or (), _scopes_within(problem)
    names = earlier[0].names if earlier else NAMELESS.names
    has_same = definitions == names.definitions or "definitions" not in problem.model_fields_set
    if not (earlier and has_same and variables == names.variables):
        names = Names(variables, definitions)
    is_by_name = names.definitions is not None or Scope(names, Precedence.PROBLEM) in earlier
    return Scope(names, Precedence.PROBLEM if is_by_name else Precedence.BUILT_IN)
