"""Validated descriptions, and the registries that find them by name."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import core_schema

from feas.doubt import Doubt, Noting
from feas.errors import InputError, Place, suggestion
from feas.readers.names import normal_name
from feas.readers.tables.second_reading import by_either_reading


def known_keys(
    given: Mapping[Any, Any], names: Collection[str], owner: str | None = None
) -> dict[str, Any]:
    """The values by their normal names. A `type` that names the owner is left out."""
    fields = {}
    for key, value in given.items():
        name = normal_name(str(key))
        if owner is not None and name == "type" and normal_name(value) == owner:
            continue
        if name not in names:
            bare = f"'{owner}' has no parameters, so name a type that has it"
            hint = suggestion(name, names) if names else bare
            raise InputError(f"unknown key '{key}'; {hint}", (key,))
        if name in fields:
            raise InputError(f"'{name}' is given twice; remove one", (key,))
        fields[name] = value
    return fields


_NOTED = "_noted_doubts"


def _keeping_doubts(given: Any, validate: Callable[[Any], "Spec"]) -> "Spec":
    def attempt() -> "Spec":
        with Noting() as doubts:
            spec = validate(given)
        if doubts and spec is not given:
            vars(spec)[_NOTED] = doubts
        return spec

    return by_either_reading(attempt)


def _is_spec(value: Any) -> bool:
    """`isinstance` would ask pydantic's metaclass, which is slow for a long list of constraints."""
    return Spec in type(value).__mro__


def _specs_in(value: Any) -> Iterator["Spec"]:
    if _is_spec(value):
        yield value
    elif isinstance(value, dict):
        yield from _specs_in(list(value.values()))
    elif isinstance(value, list) and value and isinstance(value[0], Spec | list):
        for each in value:
            yield from _specs_in(each)


class Spec(BaseModel):
    """An immutable set of validated parameters."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        defer_build=True,
        use_attribute_docstrings=False,
    )

    shorthand: ClassVar[dict[str, Any]] = {}  # the JSON Schema of what `expand` takes besides

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        # A model validator would not do: those of subclasses run outside it.
        inner = dict(handler(source))
        name = inner.pop("ref", None)  # the JSON Schema finds a class by its outermost schema's
        return core_schema.no_info_wrap_validator_function(_keeping_doubts, inner, ref=name)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls.expand(given)
        if not isinstance(given, Mapping):
            return given
        return known_keys(given, *cls._keys_and_type())

    @classmethod
    @functools.cache
    def _keys_and_type(cls) -> tuple[frozenset[str], str]:
        names = frozenset(field.alias or name for name, field in cls.model_fields.items())
        return names, getattr(cls, "type", "")

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Turn a shorthand into the mapping that it stands for."""
        return given

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some parameters changed."""
        given = {name: vars(self)[name] for name in self.model_fields_set}
        copy = self.__class__(**{**given, **changes})
        if noted := vars(self).get(_NOTED):  # the copy got arrays, and read no file
            vars(copy)[_NOTED] = list(dict.fromkeys([*noted, *vars(copy).get(_NOTED, ())]))
        return copy

    def inner_specs(self) -> list[tuple[Place, "Spec"]]:
        """The descriptions that it holds, each with its field and any place in a list."""
        found: list[tuple[Place, Spec]] = []
        values = vars(self)
        for name in self.__pydantic_fields__:
            if (value := values[name]) is None:
                continue
            if type(value) is list:
                if value and _is_spec(value[0]):
                    found += [((name, place), each) for place, each in enumerate(value)]
            elif _is_spec(value):
                found.append(((name,), value))
        return found

    def as_understood(self, dim: int) -> dict[str, Any]:
        """The parameters to show a user, with what they imply on `dim` coordinates made plain."""
        return {name: getattr(self, name) for name in type(self).model_fields}

    def own_doubts(self) -> list[Doubt]:
        """What it assumes in taking its validated parameters as it does."""
        return []

    def inner_doubts(self, field: str) -> list[Doubt]:
        """Those of the descriptions that a field holds."""
        return [each for spec in _specs_in(vars(self)[field]) for each in spec.doubts()]

    def doubts(self) -> list[Doubt]:
        """All that was assumed here, in the files that were read, and in the parts."""
        doubts = [*vars(self).get(_NOTED, ()), *self.own_doubts()]
        for field in sorted(self.model_fields_set):
            doubts += self.inner_doubts(field)
        return doubts


class Registry:
    """The classes of one kind, by the `type` that a config gives."""

    def __init__(self, kind: str, default: str | None = None) -> None:
        self.kind = kind
        self.default = default
        self.members: dict[str, type[Any]] = {}

    def add(self, name: str, member: type[Any]) -> None:
        earlier = self.members.get(name)
        if earlier and earlier.__module__ != member.__module__:
            raise InputError(f"the {self.kind} name '{name}' is taken; choose another")
        self.members[name] = member

    def resolve(self, given: Any, context: Any = None) -> Any:
        """The member that an object, a name or a mapping with a `type` stands for."""
        if self.members.get(getattr(given, "type", "")) and isinstance(given, Registered):
            return given
        if isinstance(given, str):
            given = {"type": given}
        if not isinstance(given, Mapping):
            raise InputError(f"expected a {self.kind}: a name, or a mapping with a 'type'")
        named = (value for key, value in given.items() if normal_name(key) == "type")
        name = normal_name(next(named, self.default))
        if name is None:
            raise InputError(f"the {self.kind} needs a 'type'; {suggestion('', self.members)}")
        if not isinstance(name, str) or name not in self.members:
            hint = suggestion(str(name), self.members)
            raise InputError(f"unknown {self.kind} '{name}'; {hint}", ("type",))
        return self.members[name].model_validate(given, context=context)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.with_info_plain_validator_function(
            lambda given, info: self.resolve(given, info.context)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {"x-registry": self.kind}


class Registered(Spec):
    """A description that a config names by `type`. Subclasses that set `type` are registered."""

    type: ClassVar[str]
    registry: ClassVar[Registry]

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "type" in cls.__dict__:
            cls.registry.add(cls.type, cls)

    @classmethod
    @functools.cache
    def description(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "")


def register_all(package: str) -> None:
    """Import every module below a package, so that a new member needs only its own file."""
    folders = importlib.import_module(package).__path__
    for module in pkgutil.walk_packages(folders, f"{package}."):
        importlib.import_module(module.name)
