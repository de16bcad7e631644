"""The decorator for compiled loops: serial, free of the GIL, built on first use and cached."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .digest import DIGEST, describes_loaded_code
from .interrupts import import_whole, uninterrupted

Function = TypeVar("Function", bound=Callable[..., Any])

NUMBA_VERSIONS = ">=0.60,<0.69"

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


def outlined(function: Function) -> Function:
    """Like `compiled`, but never copied into its callers: one huge loop is slow to compile."""
    return cast(Function, _Deferred(function, outlined=True))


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

    def __init__(
        self, function: Callable[..., Any], outlined: bool = False, **options: Any
    ) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._options, self._outlined = _OPTIONS | options, outlined
        describes_loaded_code.cache_clear()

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
        return _backend().for_compiled_code(self.function, self._options, self._outlined)

    @_once
    def _for_python(self) -> Any:
        return _backend().for_python(self.function, self._options, _cache_tag(self.function))


def _backend() -> Any:
    with uninterrupted():
        numba = import_whole("numba")
        try:
            from . import backend
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"ustat_accessor uses parts of Numba that version {numba.__version__} has moved "
                f"({error}). Upgrade ustat-accessor, or install 'numba{NUMBA_VERSIONS}'."
            ) from error
    return backend


def _cache_tag(function: Callable[..., Any]) -> str:
    """Numba notices edits to a function's own file, but not to what it calls or reads elsewhere."""
    return f"{function.__qualname__}_{DIGEST}"
