"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import importlib
import logging
import re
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
_CHUNK = 1 << 26  # bytes decompressed between two checks that the memory suffices
_log = logging.getLogger("feas")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def decode(content: bytes, name: str) -> str:
    """Text with Unix line ends. What is not Unicode is read as Windows-1252; digits are alike."""
    try:
        text, guessed = content.decode(_encoding(content)), False
    except UnicodeDecodeError:
        text, guessed = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), True
    if "\0" in text:
        raise InputError("this is not a text file; check its format and the ending of its name")
    if guessed:
        _log.warning("%s is not UTF-8, and is read as Windows-1252; only names can differ", name)
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if it is in gzip, bzip2 or xz form, whatever the file is called."""
    with path.open("rb") as file:
        start = file.read(10)
    module = next((name for mark, name in _PACKINGS.items() if re.match(mark, start)), "io")
    require_memory(4.0 * path.stat().st_size, "reading this file")
    chunks: list[bytes] = []
    try:
        with importlib.import_module(module).open(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                require_memory(4.0 * _CHUNK * len(chunks), "reading this file")
                chunks.append(chunk)
    except EOFError:
        raise InputError("the file is cut short; copy it again") from None
    return b"".join(chunks)


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path.name)


def note_open_end(text: str, name: str) -> None:
    """For formats with no closing keyword, where a number that is cut short is still a number."""
    if text[-1:].isdigit() or text.endswith("."):
        _log.warning("%s has no line end after its last number; check that it is whole", name)


def format_of(path: Path) -> str:
    """The ending that tells a file's format, past that of any compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
