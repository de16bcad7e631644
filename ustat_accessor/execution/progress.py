"""A progress bar for long in-memory work, and a word about compiling, when somebody is watching."""

import importlib.util
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..core.progress import compile_listener

_QUIET_SECONDS = 1.0
_COMPILING = "ustat: compiling for this machine. It can take a minute, and is kept for next time."

_has_announced = threading.Event()


@contextmanager
def compile_notice(progress: bool | None) -> Iterator[None]:
    """Say so, once in a process, if the work inside has to compile anything."""

    def announce() -> None:
        if not _has_announced.is_set() and progress is not False and _is_interactive():
            _has_announced.set()
            print(_COMPILING, file=sys.stderr, flush=True)

    token = compile_listener.set(announce)
    try:
        yield
    finally:
        compile_listener.reset(token)


@contextmanager
def progress_bar(total: int, progress: bool | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the number of series done."""
    wanted = _is_interactive() if progress is None else progress
    appears_at = time.monotonic() + (0.0 if progress else _QUIET_SECONDS)
    bar: Any = None

    def show(done: float) -> None:
        nonlocal bar
        if bar is not None:
            if done > bar.n:
                bar.update(done - bar.n)
        elif wanted and time.monotonic() >= appears_at:
            bar = _new_bar(total, done, leave=bool(progress))

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_interactive() -> bool:
    try:
        return _in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):  # It is None, a logger's stand-in, or closed.
        return False


def _new_bar(total: int, done: float, leave: bool) -> Any:
    import tqdm.std

    kind: Any = tqdm.std.tqdm
    if _in_notebook() and importlib.util.find_spec("ipywidgets"):
        import tqdm.notebook

        kind = tqdm.notebook.tqdm
    layout = "{l_bar}{bar}| {n:,.0f}/{total:,} series [{elapsed}<{remaining}]"
    return kind(total=total, initial=done, desc="ustat", leave=leave, bar_format=layout)
