"""Kernels: C functions that numba compiles on first use and keeps in the user's cache folder."""

import contextlib
import ctypes
import functools
import hashlib
import inspect
import logging
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from types import CodeType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.types import unliteral

from feas.native.structs import c_type, numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_CHECKSUM_BYTES = 32
_LAYER = ("compiler.py", "pointers.py", "structs.py")  # these shape every kernel

# Inlined into its C wrapper, a kernel costs one call, and returns its value in a register.
_KERNEL_OPTIONS = {"error_model": "numpy", "forceinline": True}

_log = logging.getLogger("feas")
_compiling = threading.RLock()
_callback_failure = threading.local()


def _helper(function: Function, fastmath: set[str] | bool, is_inlined: bool = True) -> Function:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": is_inlined}
    return cast(Function, numba.njit(error_model="numpy", fastmath=fastmath, **options)(function))


def inline(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it, in strict IEEE arithmetic."""
    return _helper(function, False)


def subroutine(function: Function) -> Function:
    """Like `inline`, for a helper with so many callers that copies would be slow to compile."""
    helper: Any = _helper(function, False, is_inlined=False)
    # numba would otherwise compile it again for each constant that a caller passes.
    typed = helper.get_call_template
    helper.get_call_template = lambda given, named: typed([*map(unliteral, given)], named)
    return cast(Function, helper)


def vectorized(function: Function) -> Function:
    """A helper whose sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return _helper(function, {"reassoc", "contract"})


@functools.cache
def _file_digest(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _ingredients(value: Any, seen: list[Any]) -> Iterator[str]:
    """Of a function: its source, and the helpers and constants that it names or encloses."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # or an intrinsic's
    if isinstance(value, int | float | complex | str | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    elif isinstance(value, tuple):
        yield f"({[list(_ingredients(each, seen)) for each in value]})"
    elif isinstance(code := getattr(value, "__code__", None), CodeType):
        if value in seen:
            yield f"function {seen.index(value)}"
            return
        seen.append(value)
        yield f"{value.__module__}:{code.co_firstlineno} {_file_digest(code.co_filename)}"
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        for used in (*enclosed, *map(value.__globals__.get, _names(code))):
            yield from _ingredients(used, seen)


def _fingerprint(function: Any, signature: Any) -> str:
    """Differs whenever the machine code might, on one kind of processor."""
    layer = (_file_digest(Path(__file__).with_name(name)) for name in _LAYER)
    tools = numba.__version__, str(sys.implementation.cache_tag)
    parts = [*tools, str(signature), *layer, *_ingredients(function, [])]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


class _Cache:
    """One file for a kernel, which serves any copy of its sources and may be read-only.

    numba's own cache watches only the kernel's file, is tied to that file's path, and refuses a
    folder that it cannot write. These are the two methods that it asks of one.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, codegen: Any) -> Path:
        """Machines of different kinds may share a home folder."""
        processor = hashlib.sha256(repr(codegen.magic_tuple()).encode()).hexdigest()[:8]
        folder = os.environ.get("FEAS_CACHE_DIR") or platformdirs.user_cache_dir("feas")
        return Path(folder, f"{self._name}-{processor}.kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self._path(context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            rtsys.initialize(context)  # all that loading needs of numba's slow start
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        path, payload = self._path(compiled.codegen), dumps(compiled._reduce())
        partial = path.with_name(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


class _CompilationNotice(event.Listener):
    given = False

    def on_start(self, _: Any) -> None:
        if not _CompilationNotice.given:
            _CompilationNotice.given = True
            _log.info("compiling kernels; later runs load them from the cache")

    def on_end(self, _: Any) -> None:
        pass


class _Stopwatch:
    """The time spent within it, by one thread at a time. Any thread may read it."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = 0.0, None  # the total, and when it was entered

    def __call__(self) -> float:
        total, since = self._state
        return total if since is None else total + perf_counter() - since

    def __enter__(self) -> None:
        self._state = self(), perf_counter()

    def __exit__(self, *_: object) -> None:
        self._state = self(), None


compiling_seconds = _Stopwatch()


def _compile(function: Any, signature: Any) -> Any:
    cache: Any = NullCache()
    with contextlib.suppress(OSError):  # a kernel whose source is not on disk is not cached
        # Machine code is linked by name, which the closures of one function would otherwise share.
        function.__qualname__ = f"{function.__name__}_{_fingerprint(function, signature)}"
        cache = _Cache(function.__qualname__)
    types = signature.args, signature.return_type
    compiled = CFunc(function, types, locals={}, options=_KERNEL_OPTIONS)
    compiled._cache = cache
    with event.install_listener("numba:run_pass", _CompilationNotice()):
        compiled.compile()
    return compiled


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
        with _compiling, compiling_seconds:
            if self._compiled is None:
                self._compiled = _compile(self._function, signature)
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
