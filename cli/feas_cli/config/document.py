"""YAML as plain data with line numbers, within limits. No tag can construct an object."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from feas.hosting import PLAIN_FORMS, InputError, Place, decode, normal_name, without_collections
from feas_cli.errors import Refusal

MAX_BYTES = 10_000_000
MAX_DEPTH = 50
MAX_VALUES = 2_000_000  # with aliases expanded

_WORDS = {
    "": None,
    "~": None,
    "null": None,
    ".inf": float("inf"),
    "+.inf": float("inf"),
    "-.inf": float("-inf"),
    ".nan": float("nan"),
}
_WORDS |= dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_TAGS = (
    None,
    "!",
    *(
        f"tag:yaml.org,2002:{kind}"
        for kind in ("str", "int", "float", "bool", "null", "seq", "map")
    ),
)


class _Malformed(Exception):
    def __init__(self, cause: str, event: Any) -> None:
        super().__init__(cause)
        self.line = event.start_mark.line + 1


def _scalar(event: Any) -> Any:
    """As in YAML 1.2, so that 1e-5 is a number and 0:10 is not; yes and no are booleans too."""
    if (event.style and not event.tag) or event.tag == "tag:yaml.org,2002:str":
        return event.value
    text = event.value.translate(PLAIN_FORMS).lower()
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text, event.value)


def _follows_comma(first: Any, second: Any) -> bool:
    """Whether two scalars are digits either side of a bare comma, as in 1,000."""
    return (
        all(isinstance(each, yaml.ScalarEvent) for each in (first, second))
        and second.start_mark.index == first.end_mark.index + 1
        and first.value[-1:].isdigit()
        and second.value[:1].isdigit()
    )


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._deepest = 0
        self.lines: dict[Place, int] = {}

    def value(self, event: Any, path: Place) -> Any:
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _Malformed(
                    f"the alias *{event.anchor} has no finished anchor above it", event
                )
            value, count, height = self._anchors[event.anchor]
            self._enter(count, len(path) + height, event)
            return value
        if event.tag not in _TAGS:
            raise _Malformed(f"the tag {event.tag} is not allowed; a config is plain data", event)
        before, outer_deepest, self._deepest = self._count, self._deepest, 0
        self._enter(1, len(path), event)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        else:
            value = (
                self._sequence(path)
                if isinstance(event, yaml.SequenceStartEvent)
                else self._mapping(path)
            )
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before, self._deepest - len(path))
        self._deepest = max(self._deepest, outer_deepest)
        return value

    def _enter(self, count: int, depth: int, event: Any) -> None:
        self._count, self._deepest = self._count + count, max(self._deepest, depth)
        if self._count > MAX_VALUES:
            raise _Malformed(
                f"a config may hold {MAX_VALUES:,} values, aliases expanded; put data in files",
                event,
            )
        if depth > MAX_DEPTH:
            raise _Malformed(f"a config may be nested {MAX_DEPTH} deep; flatten it", event)

    def _sequence(self, path: Place) -> list[Any]:
        items: list[Any] = []
        last = None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if _follows_comma(last, event) and re.match(r"0\d", event.value):
                raise _Malformed(
                    "commas separate the items of a list; write 1000 or 1.05 without one", event
                )
            items.append(self.value(last := event, (*path, len(items))))
        return items

    def _mapping(self, path: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        last, name, written = None, "", ""
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent) or not key.start_mark:
                raise _Malformed("a key must be a plain name", key)
            event = next(self._events)
            if _follows_comma(last, key) and getattr(event, "value", None) == "":
                mapping[name] = written = f"{written},{key.value}"  # as in {limit: 1,000,000}
                last = key
                continue
            name, last, written = key.value, event, getattr(event, "value", "")
            if name in mapping:
                first = self.lines[*path, name]
                raise _Malformed(
                    f"the key '{name}' is given twice, first on line {first}; remove one", key
                )
            self.lines[*path, name] = key.start_mark.line + 1
            mapping[name] = self.value(event, (*path, name))
            if name == "<<":
                sources = mapping.pop(name)
                for source in sources if isinstance(sources, list) else [sources]:
                    if not isinstance(source, dict):
                        raise _Malformed("<< merges mappings only", key)
                    merged = source | merged
        return merged | mapping


@dataclass(frozen=True)
class Document:
    source: str
    data: Any
    lines: dict[Place, int]

    def locate(self, where: Place) -> str:
        """file:line of the key, or of the nearest one above it that is in the file."""
        known: Place = ()
        for step in where:
            spellings = (
                path
                for path in self.lines
                if path[:-1] == known and path and normal_name(path[-1]) == normal_name(step)
            )
            known = (*known, step) if (*known, step) in self.lines else next(spellings, known)
        return f"{self.source}:{self.lines.get(known, 1)}"


@without_collections()
def parse(text: str, source: str, numbered: bool = True) -> Document:
    def refusal(line: int, cause: str) -> Refusal:
        return Refusal(f"{source}:{line}: {cause}" if numbered else f"{source}: {cause}")

    text = text.replace("\u00a0", " ").replace("\u200b", "")
    events = iter(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    builder = _Builder(events)
    values: list[Any] = []
    try:
        for event in events:
            if (
                isinstance(event, yaml.NodeEvent)
                and (value := builder.value(event, ())) is not None
            ):
                if values:
                    raise _Malformed(
                        "a second document begins here; keep one config to a file", event
                    )
                values.append(value)
    except _Malformed as error:
        raise refusal(error.line, str(error)) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabbed = "\t" in "".join(text.split("\n")[line - 1 : line])
        hint = (
            "indent with spaces, not tabs"
            if tabbed
            else "put quotes around a pattern that starts with *"
            if "alias" in str(error.context)
            else "check the indentation, brackets and quotes"
        )
        raise refusal(line, f"this is not valid YAML ({error.problem}); {hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise refusal(1, f"this is not valid YAML ({str(error).splitlines()[0]})") from None
    return Document(source, values[0] if values else None, builder.lines)


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"a config may have {MAX_BYTES:,} bytes; put the data in files")
        return parse(decode(content, str(path)), str(path))
    except OSError as error:
        raise Refusal(f"{path}: {error.strerror}; 'feas init' writes a starter config") from None
    except InputError as error:
        raise Refusal(f"{path}: {error}") from None
