"""Runs a job on every series of a panel. The only place that knows about parallelism."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.numerics.arrays import Array
from ..inputs import Panel
from .blocks import Job, Outcome, Slab
from .eager import run_eagerly
from .progress import compile_notice

__all__ = ["Job", "Outcome", "as_output", "compile_notice", "per_block", "run", "whole"]


def run(
    job: Job, panel: Panel, progress: bool | None, per_series: Mapping[str, Any] | None = None
) -> Outcome:
    """Computed arrays if every input is in memory, and otherwise dask arrays.

    Each array of `per_series` has shape (*panel.shape, ...). `job.analyse` gets a block's rows of
    it, with shape (series, ...), as a keyword argument: a copy, which it may overwrite.
    """
    per_series = per_series or {}
    for name, array in per_series.items():
        if array.shape[: len(panel.shape)] != panel.shape:
            raise ValueError(
                f"`{name}` has shape {array.shape}, but the series have shape {panel.shape}."
            )
    with compile_notice(progress):
        if panel.is_lazy or any(hasattr(array, "dask") for array in per_series.values()):
            from .lazy import run_lazily

            return run_lazily(job, panel, per_series)
        return run_eagerly(job, Slab(panel.sources, panel.pairs, per_series), progress)


def per_block(function: Callable[[Array, Any], Array], array: Any, shared: Any, dtype: Any) -> Any:
    """function(array, shared) for an elementwise function. `array` and `shared` may be lazy."""
    if isinstance(array, np.ndarray):
        return function(array, shared)
    from .lazy import map_with_shared

    return map_with_shared(function, array, shared, dtype)


def as_output(array: Any) -> Any:
    """An array to put in a Dataset beside another that was computed from it.

    dask.compute and Client.compute lose a variable that another variable depends on, so each
    must end in a step of its own.
    """
    return per_block(_unchanged, array, None, array.dtype) if hasattr(array, "dask") else array


def _unchanged(array: Array, _: None) -> Array:
    return array


def whole(function: Callable[[Any], Any], value: Any, shape: tuple[int, ...] = ()) -> Any:
    """function(value), a float array of this shape, for a value that may be lazy."""
    if not hasattr(value, "__dask_graph__"):
        return np.asarray(function(value), dtype=float)
    from .lazy import apply_once

    return apply_once(function, value, shape)
