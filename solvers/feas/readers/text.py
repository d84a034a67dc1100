"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import importlib
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from feas.errors import InputError
from feas.limits import require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_PACKINGS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d(1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ\0": "lzma",
}
_CHUNK = 1 << 22  # bytes decompressed between two checks that the memory suffices
# Characters that Python holds so wide, in UTF-8; the last kind is as Windows-1252 has some.
_FOUR_BYTES = re.compile(rb"[\xf0-\xf4][\x80-\xbf]{3}")
_TWO_BYTES = re.compile(rb"[\xc4-\xef][\x80-\xbf]|[\x80-\x9f]")
_log = logging.getLogger("feas")


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def unicode_text(content: bytes, encoding: str) -> tuple[str, bool]:
    """Text with Unix line ends, and whether some of it had to be read as Windows-1252."""
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), True
    if "\0" in text:
        raise InputError("this is not a text file; check its format and the ending of its name")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def note_guessed_encoding(name: str) -> None:
    _log.warning("%s is not UTF-8, and is read as Windows-1252; only names can differ", name)


def decode(content: bytes, name: str) -> str:
    """Text with Unix line ends. What is not Unicode is read as Windows-1252; digits are alike."""
    text, guessed = unicode_text(content, encoding_of(content))
    if guessed:
        note_guessed_encoding(name)
    return text


def _packing(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(10)
    return next((name for mark, name in _PACKINGS.items() if re.match(mark, start)), "io")


def read_chunks(path: Path, size: int) -> Iterator[bytes]:
    """The content, unpacked if it is in gzip, bzip2 or xz form, whatever the file is called."""
    try:
        with importlib.import_module(_packing(path)).open(path, "rb") as file:
            while chunk := file.read(size):
                yield chunk
    except EOFError:
        raise InputError("the file is cut short; copy it again") from None


def _decoding_memory(content: bytes) -> float:
    """For each byte: itself, and three copies of a text that is as wide as its widest character."""
    if content.isascii() or b"\0" in content[:4096]:  # In UTF-16, the bytes are as wide already.
        return 4.0
    content = content.removeprefix(codecs.BOM_UTF8)
    return 1.0 + 3 * (4 if _FOUR_BYTES.search(content) else 2 if _TWO_BYTES.search(content) else 1)


def read_bytes(path: Path, bytes_per_line: float = 0.0) -> bytes:
    """The unpacked content, unless there is no memory to decode it, with this for each line."""
    require_memory(_decoding_memory(b"") * path.stat().st_size, "reading this file")
    chunks: list[bytes] = []
    size, lines, per_byte = 0, 0, 0.0
    for chunk in read_chunks(path, _CHUNK):
        size += len(chunk)
        if bytes_per_line:
            lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        per_byte = max(per_byte, _decoding_memory(chunk))
        require_room_so_far(per_byte * size + bytes_per_line * lines)
        chunks.append(chunk)
    return b"".join(chunks)


def read_text(path: Path, bytes_per_line: float = 0.0) -> str:
    """`bytes_per_line` is the memory that the caller will need, besides that for the text."""
    return decode(read_bytes(path, bytes_per_line), path.name)


def require_room_so_far(needed: float) -> None:
    """How long a packed file is, and what any file holds, shows only as it is read."""
    require_memory(needed, "the part of this file that was read so far")


def note_open_end(text: str, name: str) -> None:
    """For formats with no closing keyword, where a number that is cut short is still a number."""
    if text[-1:].isdigit() or text.endswith("."):
        _log.warning("%s has no line end after its last number; check that it is whole", name)


def format_of(path: Path) -> str:
    """The ending that tells a file's format, past that of any compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
