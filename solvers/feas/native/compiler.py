"""Kernels: C functions that numba compiles on first use and keeps in the user's cache folder."""

import ctypes
import functools
import hashlib
import inspect
import logging
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event

from feas.native.structs import c_type, numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("feas")
_compiling = threading.RLock()
_callback_failure = threading.local()


def _helper(function: Function, fastmath: set[str] | bool) -> Function:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", fastmath=fastmath, **options)(function))


def inline(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it, in strict IEEE arithmetic."""
    return _helper(function, False)


def vectorized(function: Function) -> Function:
    """A helper whose sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return _helper(function, {"reassoc", "contract"})


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _ingredients(function: Any, seen: set[Any]) -> Iterator[str]:
    """All that a kernel is compiled from: numba itself watches only the kernel's own file."""
    yield _file_digest(function.__code__.co_filename)
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if hasattr(value, "py_func") and value not in seen:
            seen.add(value)
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, int | float | np.generic):
            yield f"{name}={value!r}"


def _cache_folder(function: Any, signature: Any) -> Path | None:
    """The kernel's folder, named by a hash of its sources; None where it cannot be written."""
    layer = [_file_digest(str(path)) for path in sorted(Path(__file__).parent.glob("*.py"))]
    parts = [numba.__version__, str(signature), *layer, *_ingredients(function, set())]
    digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
    root = os.environ.get("FEAS_CACHE_DIR") or platformdirs.user_cache_dir("feas")
    folder = Path(root, f"{function.__name__}-{digest}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


class _CompilationNotice(event.Listener):
    given = False

    def on_start(self, _: Any) -> None:
        if not _CompilationNotice.given:
            _CompilationNotice.given = True
            _log.info("compiling kernels; later runs load them from the cache")

    def on_end(self, _: Any) -> None:
        pass


def _compile(function: Any, signature: Any, folder: Path | None) -> Any:
    users_folder = numba.config.CACHE_DIR
    numba.config.reload_config()  # else numba's first compilation resets the folder
    numba.config.CACHE_DIR = str(folder or "")
    try:
        with event.install_listener("numba:run_pass", _CompilationNotice()):
            return numba.cfunc(signature, cache=bool(folder), error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def _annotations(function: Any) -> tuple[list[Any], Any]:
    signature = inspect.signature(function)
    return [each.annotation for each in signature.parameters.values()], signature.return_annotation


class Kernel:
    """A compiled function. Python calls it with the GIL released; other kernels `invoke` it."""

    def __init__(self, function: Callable[..., float | None]) -> None:
        self._function = function
        self._compiled: Any = None

    @functools.cached_property
    def address(self) -> int:
        arguments, returned = _annotations(self._function)
        result = numba.float64 if returned is float else numba.void
        signature = result(*map(numba_type, arguments))
        with _compiling:
            if self._compiled is None:
                folder = _cache_folder(self._function, signature)
                try:
                    self._compiled = _compile(self._function, signature, folder)
                except Exception:
                    # A damaged cache or a full disk must not stop a run; a real fault recurs.
                    if folder:
                        shutil.rmtree(folder, ignore_errors=True)
                    self._compiled = _compile(self._function, signature, None)
        return int(self._compiled.address)

    @functools.cached_property
    def entry(self) -> Any:
        """The bare C function, which takes addresses and numbers."""
        arguments, _ = _annotations(self._function)
        return ctypes.CFUNCTYPE(ctypes.c_double, *map(c_type, arguments))(self.address)

    def __call__(self, *arguments: Any) -> float:
        result: float = self.entry(*map(_as_argument, arguments))
        raise_callback_failure()
        return result


def _as_argument(value: Any) -> Any:
    return value.ctypes.data if isinstance(value, np.ndarray) else getattr(value, "address", value)


kernel = Kernel


class Callback:
    """A Python function with the address of a kernel; it receives addresses and numbers.

    An exception cannot pass through C. The kernel sees NaN and stops, and the exception is raised
    once the kernel has returned.
    """

    def __init__(self, function: Callable[..., float]) -> None:
        def guarded(*arguments: Any) -> float:
            if getattr(_callback_failure, "error", None) is None:
                try:
                    return float(function(*arguments))
                except BaseException as error:
                    _callback_failure.error = error
            return np.nan

        arguments, _ = _annotations(function)
        self._entry = ctypes.CFUNCTYPE(ctypes.c_double, *map(c_type, arguments))(guarded)
        self.address = ctypes.cast(self._entry, ctypes.c_void_p).value


def raise_callback_failure() -> None:
    """Raise what a callback on this thread raised during the last kernel call."""
    if (error := _callback_failure.__dict__.pop("error", None)) is not None:
        raise error
