"""The decorator for compiled loops: serial, free of the GIL, built on first use and cached."""

import functools
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from .digest import DIGEST

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_LOCK = threading.RLock()


def compiled(function: Function) -> Function:
    """Compile `function` with Numba when it is first called, from Python or compiled code.

    It may not make arrays, nor call a function that does. In return it keeps no reference counts,
    which would sit inside the hot loops and take several times as long as their arithmetic.
    """
    return cast(Function, _Deferred(function))


def allocating(function: Function) -> Function:
    """Like `compiled`, but it may make arrays. Keep the hot loops in the functions it calls."""
    return cast(Function, _Deferred(function, _nrt=True))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a few lines that sit inside a hot loop."""
    return cast(Function, _Deferred(function, forceinline=True))


def _once(build: Callable[[Any], Any]) -> Any:
    """A cached property that two threads cannot both build, and then both compile."""

    @functools.wraps(build)
    def locked(self: Any) -> Any:
        with _LOCK:
            if build.__name__ not in vars(self):
                vars(self)[build.__name__] = build(self)
            return vars(self)[build.__name__]

    return functools.cached_property(locked)


class _Deferred:
    """Stands in for a Numba dispatcher, because importing Numba takes a quarter of a second."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._options = _OPTIONS | options

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """How Numba types a call to this object from other compiled code."""
        return self._for_compiled_code._numba_type_

    @_once
    def _for_compiled_code(self) -> Any:
        # Its caller's cache includes it, and a Python entry point would double its compile time.
        return _numba().njit(self.function, no_cpython_wrapper=True, **self._options)

    @_once
    def _for_python(self) -> Any:
        # Cache files are named after `__qualname__`, so a digest there retires stale ones.
        code, defaults = self.function.__code__, self.function.__defaults__
        twin = FunctionType(code, self.function.__globals__, None, defaults)
        twin.__qualname__ = _cache_tag(self.function)
        try:
            return _numba().njit(twin, cache=True, **self._options)
        except RuntimeError:  # Nowhere to write: a read-only install and no home folder.
            return _numba().njit(twin, **self._options)


def _numba() -> Any:
    import numba

    from . import (
        float_vectors_llvm,  # noqa: F401  (they teach Numba the vector operations)
        lanes_llvm,  # noqa: F401  (they teach Numba the vector operations)
    )

    return numba


def _cache_tag(function: Callable[..., Any]) -> str:
    """Numba notices edits to a function's own file, but not to what it calls or reads elsewhere."""
    return f"{function.__qualname__}_{DIGEST}"
