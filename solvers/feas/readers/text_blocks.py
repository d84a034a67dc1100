"""Text in blocks of whole lines, for a reader that need not hold it all."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from feas.readers.numbers import PLAIN_FORMS
from feas.readers.text import (
    encoding_of,
    note_guessed_encoding,
    read_chunks,
    require_room_so_far,
    unicode_text,
)

BLOCK_BYTES = 1 << 18  # small enough for the processor's cache
LARGE_BYTES = 1 << 22  # Up to here, Python reads a file sooner than a kernel is compiled.

_HEAD = 4096  # characters
_MEMORY_PER_BYTE = 8.0  # of one line, in all its copies
_ODD_FORM = re.compile(f"[{''.join(map(chr, PLAIN_FORMS))}]")


class TextBlocks:
    """A file's text with PLAIN_FORMS applied, which may be passed more than once.

    Each line comes after a newline, even the first, and none comes after the last.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._has_guessed = path, False
        opening, size = [], 0
        for block in self._blocks():
            opening.append(block)
            if (size := size + len(block)) > LARGE_BYTES + _HEAD:
                break
        self.is_large = size > LARGE_BYTES
        self._whole = None if self.is_large else "".join(opening)
        start = "".join(block[:_HEAD] for block in opening[:_HEAD])
        self.head = start[1:_HEAD]  # as far as it takes to tell the format and the writer

    def __iter__(self) -> Iterator[str]:
        return self._blocks() if self._whole is None else iter([self._whole])

    def _blocks(self) -> Iterator[str]:
        chunks = read_chunks(self._path, BLOCK_BYTES)
        first = next(chunks, b"")
        encoding = encoding_of(first)
        for content, is_last in _whole_lines(itertools.chain([first], chunks), encoding):
            text, guessed = unicode_text(content, encoding)
            if guessed and not self._has_guessed:
                self._has_guessed = True
                note_guessed_encoding(self._path.name)
            if not text.isascii() and _ODD_FORM.search(text):
                text = text.translate(PLAIN_FORMS)
            del content  # One line may be most of a file, so its copies go as soon as they can.
            text = text if is_last else text[:-1]
            text = "\n" + text
            yield text


def _whole_lines(chunks: Iterator[bytes], encoding: str) -> Iterator[tuple[bytes, bool]]:
    """Bytes up to the end of a line, and whether they are the last. Only UTF-8 is ever cut."""
    held = bytearray()
    for chunk in chunks:
        # A carriage return ends a line by itself only if something else than these follows.
        end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
        if end and encoding == "utf-8":
            held += chunk[:end]
            yield _taken(held), False
            chunk = chunk[end:]
        held += chunk
        require_room_so_far(_MEMORY_PER_BYTE * len(held))
    yield _taken(held), True


def _taken(held: bytearray) -> bytes:
    content = bytes(held)
    held.clear()
    return content
