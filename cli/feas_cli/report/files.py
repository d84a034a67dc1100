"""Writing output files whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from feas_cli.errors import Refusal


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once that has worked."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise Refusal(
            f"{path}: cannot be written ({error.strerror or error}); stored trials are kept"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
