"""The data, the clock and the tables that every section shares."""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any

import dask
import pandas as pd
from numba.core import event

from ustat_accessor import simulate

PAIRWISE = ("kendall", "covariance", "concordance")


def panel(n: int, n_series: int, seed: int = 0) -> pd.DataFrame:
    """AR(1) 0.3 noise, so that the automatic bandwidths vary."""
    return simulate.panel(n, n_series, model=simulate.AR1(0.3), rng=seed).to_pandas()


def task(verb: str, kernel: Any, data: pd.DataFrame, **options: Any) -> Callable[[], Any]:
    """One result per column. A two-variable kernel pairs each with a column of its own."""
    if kernel in PAIRWISE:
        options["other"] = panel(*data.shape, seed=1)
    return lambda: getattr(data.ustat, verb)(kernel, **options)


def seconds(work: Callable[[], Any], cores: int | None = None, budget: float = 0.5) -> float:
    """The median of at least three warm runs; or of fewer, if those take two seconds.

    On one core it is processor time, which other work on the machine disturbs much less.
    """
    clock = time.process_time if cores == 1 else time.perf_counter
    times: list[float] = []
    with dask.config.set(num_workers=cores):
        while sum(times) < budget or (len(times) < 3 and sum(times) < 2):
            # Numba takes this lock to compile a loop or load one, and such a run is not warm.
            with event.install_recorder("numba:compiler_lock") as compiling:
                took = timed(work, clock)
            if not compiling.buffer:
                times.append(took)
    return statistics.median(times)


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


@functools.cache
def seconds_per_test(kernel: Any, method: str, n: int, n_series: int, cores: int | None) -> float:
    """Of `change_test`, per series. Measured once, so that every table has the same figure."""
    work = task("change_test", kernel, panel(n, n_series), method=method)
    return seconds(work, cores) / n_series


def duration(value: float) -> str:
    unit, size = next((u for u in (("s", 1), ("ms", 1e-3)) if value >= 0.9995 * u[1]), ("µs", 1e-6))
    return f"{value / size:.3g} {unit}"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}×"
