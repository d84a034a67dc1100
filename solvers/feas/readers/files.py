"""The files that a problem names: found, read once, and fingerprinted."""

import contextlib
import hashlib
import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

from feas.doubt import Noting, doubt
from feas.errors import InputError, suggestion
from feas.readers.arrays import Choice, read_array
from feas.readers.folders import files_matching, is_pattern
from feas.readers.linked import Linked, noting_links
from feas.readers.matrices import row_range
from feas.readers.options import reading_options
from feas.readers.tables.second_reading import header_of, note_other_reading

Content = TypeVar("Content")

# Reading more bytes than this only to hash them would delay a run that needs a few slices.
_LARGEST_HASHED = 1 << 30
_SAMPLES, _SAMPLE_BYTES = 16, 4096  # of a larger file's fingerprint; each sample costs a seek


@contextlib.contextmanager
def naming(name: str | os.PathLike[str]) -> Iterator[None]:
    """Turn any failure to read a file into an error that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:  # each library fails on a damaged file in its own way
        raise InputError(f"{name} cannot be read: {str(error) or type(error).__name__}") from None


class Files:
    """Reads files relative to a folder, and notes which ones were asked for."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self.used: set[str] = set()
        self.linked: set[str] = set()  # the names of files that other files led to
        self._contents: dict[Any, Any] = {}
        self._in_large_sets: set[str] = set()
        self._skimmed: set[str] = set()

    def read(self, name: Any, reader: Callable[..., Content], *options: Any) -> Content:
        """`reader(path, *options)`, remembered. Its errors and doubts get the file's name."""
        name = _file_name(name)
        self.used.add(name)
        key = (name, reader, options)
        if key not in self._contents:
            path = self.find(name)
            with naming(name), Noting() as doubts, noting_links() as links:
                found = reader(path, *options)
            self._contents[key] = found, doubts, self.names_of(links, name) if links else ()
        content: Content
        content, doubts, linked = self._contents[key]
        self.used.update(linked)
        for each in doubts:
            doubt(*each.about(name))
            if each.other:
                note_other_reading(name, each.other)
        return content

    def names_of(self, links: set[Linked], name: str) -> set[str]:
        """Locate the files that reading `name` led to."""
        origin = self.find(name).absolute()
        paths = {
            link.name_from(name, origin): link.path
            for link in links
            if not link.path.samefile(origin)
        }
        self.linked.update(paths)
        self._note_sizes(paths)
        for each in paths:
            self.locate(each)
        return set(paths)

    def _note_sizes(self, names: Collection[str]) -> None:
        if sum(self.find(each).stat().st_size for each in names) > _LARGEST_HASHED:
            self._in_large_sets.update(names)

    def locate(self, name: Any) -> Path:
        """The path of a file that is read later, and perhaps only in part."""
        name = _file_name(name)
        path = self.find(name)
        self.used.add(name)
        if name in self._in_large_sets or path.stat().st_size > _LARGEST_HASHED:
            self._skimmed.add(name)
        return path

    def is_many(self, name: Any) -> bool:
        """Whether the name is that of a folder, or a pattern."""
        name = _file_name(name)
        path = self._path(name)
        return os.path.isdir(path) or (is_pattern(name) and not os.path.isfile(path))

    def matching(self, name: Any, endings: Collection[str] = ()) -> list[str]:
        """The names of the files in a folder (those with the `endings`), of a pattern, or of one
        file, in natural order. They count as used once they are read or located."""
        name = _file_name(name)
        if not self.is_many(name):
            self.find(name)
            return [name]
        names = files_matching(self.folder, name, endings)
        self._note_sizes(names)
        return names

    def _path(self, name: str) -> Path:
        given, unix = (self.folder / os.path.expanduser(s) for s in (name, name.replace("\\", "/")))
        return given if os.path.exists(given) else unix

    def find(self, name: str) -> Path:
        path = self._path(name)
        if os.path.isfile(path):
            return path
        if os.path.isdir(path):
            raise InputError(f"'{name}' is a folder; name a file in it")
        message = f"there is no file '{name}' in {self.folder.resolve()}"
        siblings = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        hint = suggestion(path.name, siblings)
        raise InputError(f"{message}; {hint if hint.endswith('?') else 'check the path'}")

    def digest(self, name: str) -> str:
        """The SHA-256 of a file; or, for large data that are read in part, a quick fingerprint."""
        return self.read(name, _fingerprint if name in self._skimmed else _sha256)

    def has_digest(self, name: str, digest: str) -> bool:
        """Whether a file is the one that gave a digest of either kind."""
        return self.read(name, _fingerprint if digest.startswith("sampled-") else _sha256) == digest

    def array(
        self,
        source: Any,
        vector: bool,
        allow_complex: bool = False,
        as_shown: bool = False,
        any_shape: bool = False,
    ) -> Any:
        """The array that a path, or a mapping of `file` and reading options, stands for."""
        options = reading_options(source)
        for key in options.keys() & {"signed", "pages"}:
            raise InputError(f"'{key}' applies to a scan's file only", (key,))
        chosen = {key: options[key] for key in Choice._fields if key in options}
        if "header" not in chosen:
            chosen["header"] = header_of(_file_name(options["file"]))
        choice = Choice(**chosen, as_shown=as_shown, any_shape=any_shape)
        array = self.read(options["file"], read_array, vector, choice, allow_complex)
        if "rows" not in options:
            return array
        if vector and array.ndim == 2 and array.shape[0] == 1:
            array = array.T
        first, end = _row_span(options["rows"], array.shape[0])
        return row_range(array, first, end) if not vector else _dense(array)[first:end]


def _file_name(given: Any) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError("expected the name of a file")
    return os.fspath(given)


def _dense(array: Any) -> Any:
    return array.toarray() if hasattr(array, "toarray") else array


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fingerprint(path: Path) -> str:
    """The size, the time of the last change, and samples from end to end."""
    status = path.stat()
    digest = hashlib.sha256(f"{status.st_size} {int(status.st_mtime)}".encode())
    with path.open("rb") as file:
        for sample in range(_SAMPLES):
            file.seek(max(0, status.st_size - _SAMPLE_BYTES) * sample // (_SAMPLES - 1))
            digest.update(file.read(_SAMPLE_BYTES))
    return f"sampled-{digest.hexdigest()}"


def _row_span(given: Any, count: int) -> tuple[int, int]:
    text = ":".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    if not (span := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*", text)):
        raise InputError("give rows as first:end, from 0 and with the end left out", ("rows",))
    first, end = int(span[1] or 0), int(span[2] or count)
    if not first < end <= count:
        raise InputError(f"rows {first}:{end} are not a range within 0:{count}", ("rows",))
    return first, end
