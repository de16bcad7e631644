"""Computes lazy arrays for a verb that must see them whole, with a progress bar."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from ..core.numerics.arrays import Array
from .progress import progress_bar


def gathered(arrays: Sequence[Any], n_series: int, progress: bool | None) -> list[Array]:
    """In one computation, on the scheduler in force. The bar moves with the share of tasks done."""
    if not any(hasattr(array, "dask") for array in arrays):
        return list(arrays)
    import dask

    with progress_bar(n_series, progress) as show:
        scheduler = getattr(dask.base.get_scheduler(), "__self__", None)
        if "distributed" in sys.modules and hasattr(scheduler, "futures_of"):
            arrays = _on_cluster(arrays, lambda share: show(share * n_series))
            options = {}
        else:

            def count(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
                left = sum(len(state[part]) for part in ("ready", "waiting", "running"))
                show(n_series * len(state["finished"]) / (len(state["finished"]) + left))

            options = {"callbacks": [(None, None, None, count, None)]}
        computed = dask.compute(*arrays, **options)
        show(n_series)
    return list(computed)


def _on_cluster(arrays: Sequence[Any], show: Callable[[float], None]) -> Sequence[Any]:
    import dask
    from distributed import futures_of

    persisted: Sequence[Any] = dask.persist(*arrays)
    futures = futures_of(persisted)
    while (done := sum(future.done() for future in futures)) < len(futures):
        show(done / len(futures))
        time.sleep(0.1)
    return persisted
