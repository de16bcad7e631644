"""For steps that could not be taken again if they were cut short, such as importing Numba."""

import contextlib
import importlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import ModuleType
from typing import Any


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect when the block ends. Only the main thread is ever interrupted."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    held: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def import_whole(name: str) -> ModuleType:
    """If a timeout or any other error ends the import, leave nothing that would spoil the next."""
    before = set(sys.modules)
    try:
        return importlib.import_module(name)
    except BaseException:
        # Python forgets a package that failed, but not its finished parts, which it then lacks.
        for module in sorted(set(sys.modules) - before):
            if (package := module.rpartition(".")[0]) and package not in sys.modules:
                del sys.modules[module]
        raise
