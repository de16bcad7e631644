"""Runs an in-memory panel on a pool of threads, which Ctrl-C can stop."""

import math
import os
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait

from ..core.progress import listener
from .blocks import Collector, Job, Outcome, Slab, run_serially
from .progress import progress_bar

# Less work than this is done before other threads would have woken.
_SECONDS_WORTH_THREADS = 3e-3

_caller = threading.local()


class _StoppedError(Exception):
    pass


def run_eagerly(job: Job, slab: Slab, progress: bool | None) -> Outcome:
    n_series = math.prod(slab.shape)
    if n_series * job.seconds_per_series < _SECONDS_WORTH_THREADS and not progress:
        return run_serially(job, slab)

    n_threads = _thread_count()
    stop = threading.Event()
    done_of: dict[range, float] = {}

    def work(series: range) -> Outcome:
        def listen(done: float) -> None:
            if stop.is_set():
                raise _StoppedError
            done_of[series] = max(done_of.get(series, 0.0), done)

        listener.set(listen)
        return slab.analyse(job, series)

    collector, waiting = Collector(job, slab.shape), deque(slab.ranges(job, n_threads))
    running: deque[tuple[range, Future[Outcome]]] = deque()
    pool = _pool(n_threads)
    try:
        with progress_bar(n_series, progress) as show:
            while waiting or running:
                # Results are taken in order, with few outstanding, to bound what waits in memory.
                while waiting and len(running) < 3 * n_threads:
                    running.append((waiting[0], pool.submit(work, waiting.popleft())))
                series, future = running[0]
                while not wait([future], timeout=0.1).done:
                    show(series.start + sum(len(r) * done_of.get(r, 0.0) for r, _ in running))
                collector.add(series, running.popleft()[1].result())
                show(series.stop)
    finally:
        stop.set()
        for _, future in running:
            future.cancel()
    return collector.outcome()


def _pool(n_threads: int) -> ThreadPoolExecutor:
    """Kept between calls, since new threads take milliseconds to spread over the cores.

    Each calling thread has its own, so that callers never wait for one another. A forked process
    inherits none of the threads, so it needs a new one.
    """
    key = (os.getpid(), n_threads)
    if getattr(_caller, "key", None) != key:
        _caller.key, _caller.pool = key, ThreadPoolExecutor(n_threads, thread_name_prefix="ustat")
    pool: ThreadPoolExecutor = _caller.pool
    return pool


def _thread_count() -> int:
    """As many as dask's threaded scheduler would use, so that one setting governs both."""
    import dask
    from dask.system import CPU_COUNT

    if dask.config.get("scheduler", None) in ("synchronous", "sync", "single-threaded"):
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)
