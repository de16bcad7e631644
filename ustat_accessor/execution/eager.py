"""Runs an in-memory panel on a pool of threads, which Ctrl-C can stop."""

import math
import threading
from collections import deque
from concurrent.futures import Future, wait

from ..core.numerics import buffers
from ..core.progress import listener
from .blocks import Collector, Job, Outcome, Slab, run_serially
from .progress import progress_bar
from .threads import is_inside_task, start, thread_count

# Each block costs a millisecond or two of Python, which threads can only take in turns.
_SECONDS_WORTH_THREADS = 5e-3


class _StoppedError(Exception):
    pass


def run_eagerly(job: Job, slab: Slab, progress: bool | None) -> Outcome:
    n_series = math.prod(slab.shape)
    if n_series * job.seconds_per_series < _SECONDS_WORTH_THREADS and not progress:
        return run_serially(job, slab)

    n_threads, caller, stop = thread_count(), threading.current_thread(), threading.Event()
    done_of: dict[range, float] = {}

    def work(series: range) -> Outcome:
        def listen(done: float) -> None:
            if stop.is_set():
                raise _StoppedError
            done_of[series] = max(done_of.get(series, 0.0), done)
            if threading.current_thread() is caller:
                show(series.start + len(series) * done_of[series])

        listener.set(listen)
        return slab.analyse(job, series)

    collector, waiting = Collector(job, slab.shape), deque(slab.ranges(job, n_threads))
    running: deque[tuple[range, Future[Outcome]]] = deque()
    # Results are taken in order, with few outstanding, to bound what waits in memory.
    most_running = 3 * n_threads if n_threads > 1 else 1
    try:
        with progress_bar(n_series, progress) as show:
            while waiting or running:
                while waiting and len(running) < most_running:
                    running.append((waiting[0], start(work, waiting.popleft(), n_threads)))
                series, future = running[0]
                while not wait([future], timeout=0.1).done:
                    show(series.start + sum(len(r) * done_of.get(r, 0.0) for r, _ in running))
                collector.add(series, running.popleft()[1].result())
                show(series.stop)
    finally:
        stop.set()
        for _, future in running:
            future.cancel()
        if n_threads == 1 and is_inside_task():
            buffers.release()  # The worker's next task may need the memory.
    return collector.outcome()
