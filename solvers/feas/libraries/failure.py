"""How a call into a library ends without an answer."""

import contextlib
from collections.abc import Iterator


class LibraryFailure(RuntimeError):
    """A library crashed, or ran out of memory or time. That ends a stage, and never a trial."""


@contextlib.contextmanager
def as_failures() -> Iterator[None]:
    """Turn a lack of memory, and a panic of a library written in Rust, into `LibraryFailure`."""
    try:
        yield
    except MemoryError:
        raise LibraryFailure("ran out of memory") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Each library has a class of its own.
            raise
        raise LibraryFailure("crashed (a panic)") from None
