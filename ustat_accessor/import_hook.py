"""Runs a function once a module has been imported, without being the one to import it."""

import copy
import importlib.abc
import importlib.util
import sys
import threading
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def when_imported(name: str, callback: Callable[[], None]) -> None:
    """A later request for the same module replaces this one, as after a reload."""
    _stop_watching(name)
    if name in sys.modules:
        callback()
    else:
        sys.meta_path.insert(0, _Watcher(name, callback))


def _stop_watching(name: str) -> None:
    # Not by isinstance, since a reload makes a new class.
    for finder in list(sys.meta_path):
        if type(finder).__module__ == __name__ and getattr(finder, "name", None) == name:
            sys.meta_path.remove(finder)


class _Watcher(importlib.abc.MetaPathFinder):
    def __init__(self, name: str, callback: Callable[[], None]) -> None:
        self.name, self.callback = name, callback
        self._this_thread = threading.local()

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if fullname != self.name or getattr(self._this_thread, "is_searching", False):
            return None
        self._this_thread.is_searching = True
        try:
            spec = importlib.util.find_spec(fullname)
        finally:
            self._this_thread.is_searching = False
        if spec is not None and spec.loader is not None:
            spec.loader = self._reporting(spec)
        return spec

    def _reporting(self, spec: ModuleSpec) -> Any:
        """A copy of the real loader, so that it can do all that one can, which also calls back."""
        real: Any = spec.loader

        def exec_module(module: ModuleType) -> None:
            module.__loader__ = spec.loader = real
            real.exec_module(module)
            _stop_watching(self.name)
            self.callback()

        loader = copy.copy(real)
        loader.exec_module = exec_module
        return loader
