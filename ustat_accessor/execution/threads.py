"""How many threads an in-memory call may use, and the pool that holds them."""

import contextlib
import contextvars
import os
import sys
import threading
import traceback
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Any, TypeVar

# Once the main thread has ended these cannot be imported, and xarray needs them to import dask.
with contextlib.suppress(RuntimeError):
    import concurrent.futures.process
    import concurrent.futures.thread

Argument = TypeVar("Argument")
Returned = TypeVar("Returned")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
# A call from below one of these is one of many that already keep the cores busy.
_SCHEDULERS = ("dask.local", "distributed.worker", f"{__package__}.blocks")

_caller = threading.local()


def is_inside_task() -> bool:
    frames = traceback.walk_stack(sys._getframe())
    return any(frame.f_globals.get("__name__") in _SCHEDULERS for frame, _ in frames)


def thread_count() -> int:
    """One inside a dask task. Else dask's `num_workers`, the environment's limit, or every core."""
    if is_inside_task():
        return 1
    if not threading.main_thread().is_alive():  # No pool takes work any more.
        return 1

    import dask
    from dask.system import CPU_COUNT

    if dask.config.get("scheduler", None) in ("synchronous", "sync", "single-threaded"):
        return 1
    # OpenMP takes a list, with one count for each level of nesting.
    settings = (_users_setting(name).split(",")[0].strip() for name in _THREAD_LIMITS)
    limits = [int(text) for text in settings if text.isdecimal() and int(text) > 0]
    return int(dask.config.get("num_workers", None) or min([CPU_COUNT, *limits]))


def _users_setting(name: str) -> str:
    """An environment variable, as it was before a local cluster overwrote it."""
    if name in _left_by_a_cluster():
        return _AT_IMPORT.get(name, "")
    return os.environ.get(name, "")


def _left_by_a_cluster() -> Collection[str]:
    """Dask's nanny sets its workers' variables in this process too, and never restores them."""
    if "distributed.nanny" not in sys.modules:
        return ()
    import dask

    settings = dask.config.get("distributed.nanny.pre-spawn-environ", None) or {}
    were_set = all(os.environ.get(name) == str(v) for name, v in settings.items() if v is not None)
    return settings if were_set else ()


_AT_IMPORT = {
    name: os.environ.get(name, "") for name in _THREAD_LIMITS if name not in _left_by_a_cluster()
}


def start(
    work: Callable[[Argument], Returned], argument: Argument, n_threads: int
) -> Future[Returned]:
    """Run `work` in a copy of this context: on the pool if there can be one, and else at once."""
    context = contextvars.copy_context()
    if n_threads > 1:
        # Pools refuse work once the main thread has ended, and when no thread can be started.
        with contextlib.suppress(RuntimeError):
            return _pool(n_threads).submit(context.copy().run, work, argument)
    done: Future[Returned] = Future()
    done.set_result(context.run(work, argument))
    return done


def _pool(n_threads: int) -> Any:
    """Kept between calls, since new threads take milliseconds to spread over the cores.

    Each calling thread has its own, so that callers never wait for one another. A forked process
    inherits none of the threads, so it needs a new one.
    """
    key = (os.getpid(), n_threads)
    if getattr(_caller, "key", None) != key:
        _caller.pool = concurrent.futures.ThreadPoolExecutor(n_threads, thread_name_prefix="ustat")
        _caller.key = key
    return _caller.pool
