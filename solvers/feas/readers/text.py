"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import gzip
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
    return re.sub(r"\r\r\n|\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def read_text(path: Path) -> str:
    require_memory(4.0 * path.stat().st_size, "reading this file")
    content = path.read_bytes()
    return decode(gzip.decompress(content) if path.suffix.lower() == ".gz" else content, path.name)


def format_of(path: Path) -> str:
    """The ending that tells a file's format, past a `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix
