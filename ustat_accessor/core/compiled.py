"""The decorator for compiled loops: serial, free of the GIL, built on first use and cached."""

import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = threading.RLock()
_LANES_SOURCE = Path(__file__).with_name("lanes_llvm.py")


def compiled(function: Function) -> Function:
    """Compile `function` with Numba when it is first called, from Python or compiled code."""
    return cast(Function, _Deferred(function))


def reassociating(function: Function) -> Function:
    """Like `compiled`, but sums may be reordered, which lets a reduction vectorise."""
    return cast(Function, _Deferred(function, fastmath={"reassoc", "nsz"}))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a few lines that sit inside a hot loop."""
    return cast(Function, _Deferred(function, forceinline=True))


class _Deferred:
    """Stands in for a Numba dispatcher, because importing Numba takes a quarter of a second."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._options = options
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """How Numba types a call to this object from other compiled code."""
        return self.dispatcher._numba_type_

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            with _LOCK:
                if self._dispatcher is None:
                    self._dispatcher = _dispatcher(self.function, self._options)
        return self._dispatcher


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    import numba

    import ustat_accessor.core.lanes_llvm  # noqa: F401  (teaches Numba the lane operations)

    # Numba notices edits to a function's own file, but not to the functions it calls. Its cache
    # files are named after `__qualname__`, so a digest there retires them after any edit.
    twin = type(function)(function.__code__, function.__globals__, None, function.__defaults__)  # type: ignore[call-arg]
    twin.__qualname__ = f"{function.__qualname__}_{_digest(function)}"
    jit = functools.partial(
        numba.njit, twin, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    try:
        return jit(cache=True)
    except RuntimeError:  # Nowhere to write: a read-only install and no home folder.
        return jit(cache=False)


@functools.cache
def _digest(function: Callable[..., Any]) -> str:
    """Changes with the function's file, the constants it reads and the functions it calls."""
    parts = [Path(function.__code__.co_filename).read_bytes(), _LANES_SOURCE.read_bytes()]
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, _Deferred) and value.function is not function:
            parts.append(_digest(value.function).encode())
        elif isinstance(value, int | float | tuple):
            parts.append(repr(value).encode())
    return hashlib.sha256(b"".join(parts)).hexdigest()[:8]
