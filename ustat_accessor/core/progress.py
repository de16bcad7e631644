"""Lets long loops report progress and be interrupted, without knowing who is listening."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
compile_listener: ContextVar[Callable[[], None] | None] = ContextVar("compiling", default=None)


def report(done: float = 0.0) -> None:
    """Report the share of this block's work that is done. The listener may raise to stop it."""
    if (notify := listener.get()) is not None:
        notify(done)


def report_compiling() -> None:
    if (notify := compile_listener.get()) is not None:
        notify()
