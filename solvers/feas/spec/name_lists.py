"""Fields that are lists of names to a user, and that a reader may fill with packed names."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, PlainSerializer, ValidatorFunctionWrapHandler, WrapValidator

from feas.readers.packed_names import PackedNames

Owner = TypeVar("Owner", bound=type)


def _packed_or_list(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return given if isinstance(given, PackedNames) else validate(given)


NameList = Annotated[list[str], WrapValidator(_packed_or_list), PlainSerializer(list)]


class _Unpacking:
    def __init__(self, field: str) -> None:
        self._field = field

    def __get__(self, spec: Any, owner: type) -> list[str] | None:
        if spec is None:  # pydantic would take a value for a subclass's default
            raise AttributeError(self._field)
        names: list[str] | None = vars(spec)[self._field]
        if isinstance(names, PackedNames):
            names = vars(spec)[self._field] = list(names)
        return names

    def __set__(self, spec: Any, names: Any) -> None:
        """Without this method, Python would find the field and never ask `__get__`."""
        vars(spec)[self._field] = names


def unpacked_on_use(field: str) -> Callable[[Owner], Owner]:
    """Have a class turn its `NameList` into a true list when that is first asked for."""

    def decorate(owner: Owner) -> Owner:
        def pairs(spec: Any) -> Iterator[tuple[str, Any]]:
            getattr(spec, field)
            return BaseModel.__iter__(spec)

        setattr(owner, field, _Unpacking(field))
        owner.__iter__ = pairs  # type: ignore[attr-defined]
        return owner

    return decorate


def held_names(spec: Any, field: str) -> Sequence[str]:
    """The names in such a field, if any, without unpacking them."""
    return vars(spec)[field] or ()
