"""Decorators for compiled loops: serial, free of the GIL, built on first use and cached."""

import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .interrupts import import_whole, uninterrupted

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": False, "_nrt": False}
_LOCK = threading.RLock()


def compiled(function: Function) -> Function:
    """Compile `function` with Numba when it is first called, from Python or compiled code.

    It may not make arrays, nor call a function that does. In return it keeps no reference counts,
    which would sit inside the hot loops and take several times as long as their arithmetic.
    """
    return cast(Function, Loop(function))


def allocating(function: Function) -> Function:
    """Like `compiled`, but it may make arrays. Keep the hot loops in the functions it calls."""
    return cast(Function, Loop(function, _nrt=True))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a few lines that sit inside a hot loop."""
    return cast(Function, Loop(function, forceinline=True))


class Loop:
    """Stands in for a Numba dispatcher, because importing Numba takes a quarter of a second."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.function, self.options = function, _OPTIONS | options
        self.dispatchers: dict[tuple[Any, ...], Any] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != self.function.__code__.co_argcount:
            bound = inspect.signature(self.function).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        kinds = tuple(map(_kind, arguments))
        if kinds not in self.dispatchers:
            with _LOCK, uninterrupted():
                import_whole("numba")
                jit = import_whole(f"{__package__}.jit")
                self.dispatchers[kinds] = jit.for_python(self, arguments)
        return self.dispatchers[kinds](*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__


def _kind(value: Any) -> Any:
    """What decides an argument's Numba type. Asking Numba would take many times as long."""
    return (value.dtype, value.ndim, value.flags.num) if type(value) is np.ndarray else type(value)
