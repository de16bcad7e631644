"""Hands loops to `numba.njit`, and names their files in its cache. Importing it imports Numba.

Numba notices an edit to a function's own file, but not to a callee or a constant from another.
So each loop is cached under a digest of all the code and constants that it reaches. The digest is
taken from memory, and stays true if the package is upgraded under a running process.
"""

import contextlib
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

from ..progress import report_compiling
from . import vector_code
from .compiled import Loop

_PACKAGE = __name__.partition(".")[0]
_ENVIRONMENT = (
    (sys.version, np.__version__, numba.__version__, llvmlite.__version__),
    (numba.config.BOUNDSCHECK, str(numba.config.OPT)),
    numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
    numba.config.CPU_FEATURES,
)


def for_python(loop: Loop, arguments: tuple[Any, ...]) -> Any:
    """The loop, ready to be called with arguments of these types."""
    if numba.config.DISABLE_JIT:
        return loop.function
    return _dispatcher(loop, tuple(map(numba.typeof, arguments)))


@typeof_impl.register(Loop)
def _type_of_loop(loop: Loop, context: Any) -> Any:
    return numba.typeof(_for_compiled_code(loop))


@functools.cache
def _for_compiled_code(loop: Loop) -> Any:
    """Its caller's cache includes it, and a Python entry point would double its compile time."""
    return numba.njit(loop.function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **loop.options)


@functools.cache
def _dispatcher(loop: Loop, signature: tuple[Any, ...]) -> Any:
    """Each signature and environment has its own files.

    Numba tells those apart too, but numbers their files in a shared index. Two workers that save
    at once could take the same number, and then load each other's code.
    """
    name = loop.function.__name__
    code = _digest([vector_code.FINGERPRINT, *_contents(loop, set())])
    twin = FunctionType(loop.function.__code__, loop.function.__globals__)
    twin.__qualname__ = f"{name}.{code}.{_digest([str(signature), _ENVIRONMENT])}"
    jit = functools.partial(numba.njit, twin, no_cfunc_wrapper=True, **loop.options)

    with event.install_listener("numba:compile", _Announcer()):
        # Whatever is wrong with the cache costs only a compilation.
        for _ in range(2):
            try:
                dispatcher = jit(cache=True)
            except (RuntimeError, OSError):  # There is nowhere to write, or no file of source.
                break
            folder, prefix = Path(dispatcher.stats.cache_path), Path(twin.__code__.co_filename).stem
            try:
                dispatcher.compile(signature)
            except numba.NumbaError:
                raise
            except Exception:  # A full disk, or damaged bytes, which make pickle raise anything.
                _remove(folder, f"{prefix}.{twin.__qualname__}-*")
            if dispatcher.signatures:
                if not dispatcher.stats.cache_hits:
                    _remove(folder, f"{prefix}.{name}.*", unless=code)
                return dispatcher
        dispatcher = jit()
        dispatcher.compile(signature)
        return dispatcher


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        report_compiling()

    def on_end(self, _: Any) -> None:
        pass


def _remove(folder: Path, pattern: str, unless: str | None = None) -> None:
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{pattern}.nb[ic]"):
            if unless is None or unless not in path.name:
                path.unlink(missing_ok=True)


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def _contents(loop: Loop, seen: set[Loop]) -> Iterator[Any]:
    """Its bytecode, and every global that Numba will freeze into its machine code."""
    function = loop.function
    yield function.__module__, function.__qualname__
    if loop not in seen:
        seen.add(loop)
        yield loop.options, function.__defaults__, function.__code__.co_firstlineno
        yield from _code_contents(function.__code__, function.__globals__, seen)


def _code_contents(code: CodeType, scope: dict[str, Any], seen: set[Loop]) -> Iterator[Any]:
    yield code.co_code, code.co_names, code.co_varnames, code.co_argcount
    for constant in code.co_consts:
        yield from (
            _code_contents(constant, scope, seen) if isinstance(constant, CodeType) else [constant]
        )
    values = [scope[name] for name in code.co_names if name in scope]
    for value in values:
        if isinstance(value, Loop):
            yield from _contents(value, seen)
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{_PACKAGE}."):
            values += [vars(value)[name] for name in code.co_names if name in vars(value)]
        else:
            yield _frozen(value)


def _frozen(value: Any) -> Any:
    """Something whose `repr` says all about the value, and is the same in every process."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_frozen(item) for item in value]
    if isinstance(value, enum.EnumType):
        return list(value)
    return getattr(value, "__name__", value), getattr(value, "_fields", None)
