"""Builds the dask graph for a dask-backed panel. Nothing here computes."""

import math
from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed

from ..core.numerics.arrays import Array, Ints
from ..inputs import Panel
from .blocks import Job, Outcome, Slab, merged, run_serially

_CHUNK_BYTES = 2**25
_LONGEST_TASK_SECONDS = 2.0
_TASK_OVERHEAD_SECONDS = 5e-3
_POOLS_PER_MERGE = 4


def run_lazily(job: Job, panel: Panel) -> Outcome:
    sources = [da.asarray(source) for source in panel.sources]
    n_time = len(panel.time)
    # Analysing no series shows the names, types and trailing shapes of the results.
    nothing = Slab([np.empty((0, panel.n_variables, n_time))], None)
    templates = run_serially(job, nothing).arrays

    result_values = sum(math.prod(template.shape[1:]) for template in templates.values())
    per_task = _series_per_task(job, math.prod(panel.shape), result_values)
    n_pairs = 1 if panel.pairs is None else max(len(panel.pairs), 1)
    cell_bytes = 8 * n_time * sum(source.shape[-2] for source in sources)
    n_cells = max(min(per_task // n_pairs, _CHUNK_BYTES // max(cell_bytes, 1)), 1)
    chunks = _cell_chunks(sources[0].shape[:-2], sources[0].chunksize[:-2], n_cells)

    cell_axes = tuple(f"cell_{n}" for n in range(len(chunks)))
    axes: tuple[Any, ...] = cell_axes
    arguments: list[Any] = [_once(job), None, None, None]
    if panel.pairs is not None:
        axes = (*cell_axes, "pair")
        arguments[2:] = [da.from_array(panel.pairs, chunks=(per_task, 2)), ("pair", "side")]
    for source in sources:
        # Left alone, a cluster first merges input chunks to 128 MB, and copies each several times.
        blocks = source.rechunk((*chunks, -1, -1), block_size_limit=_CHUNK_BYTES)
        arguments += [blocks, (*cell_axes, "member", "time")]
    outcomes = da.blockwise(
        _run_chunk, axes, *arguments, concatenate=True, token="ustat", meta=_meta(object, len(axes))
    )

    arrays = {}
    for name, template in templates.items():
        trailing = {f"axis_{n}": size for n, size in enumerate(template.shape[1:])}
        arrays[name] = da.blockwise(
            _pick, (*axes, *trailing), outcomes, axes, name, None,
            new_axes=trailing, token=name, meta=_meta(template.dtype, len(axes) + len(trailing)),
        )  # fmt: skip
    return Outcome(arrays, _pool(job, outcomes) if job.merge else None)


def _series_per_task(job: Job, n_series: int, result_values: int) -> int:
    """Balance the scheduler's overhead per task against having tasks enough for every worker."""
    seconds = math.sqrt(n_series * job.seconds_per_series * _TASK_OVERHEAD_SECONDS)
    by_work = min(seconds, _LONGEST_TASK_SECONDS) / job.seconds_per_series
    return max(min(int(by_work), _CHUNK_BYTES // (8 * result_values)), 1)


def _cell_chunks(shape: tuple[int, ...], current: tuple[int, ...], n_cells: int) -> tuple[int, ...]:
    """Regular chunks, as Zarr needs, of at most `n_cells`, cut along the input's own edges."""
    chunks = [max(size, 1) for size in current]
    for axis, size in enumerate(chunks):
        most = max(n_cells // (math.prod(chunks) // size), 1)
        if size > most:
            divisors = [d for d in range(most, most // 2, -1) if size % d == 0]
            exact = divisors and size < shape[axis]
            chunks[axis] = divisors[0] if exact else math.ceil(size / math.ceil(size / most))
    for axis in reversed(range(len(chunks))):
        factor = max(n_cells // math.prod(chunks), 1)
        chunks[axis] = max(min(chunks[axis] * factor, shape[axis]), 1)
    return tuple(chunks)


def _meta(dtype: Any, ndim: int) -> Array:
    return np.empty((0,) * ndim, dtype)


def _once(value: Any) -> Any:
    """One key in the graph, however many tasks use it."""
    return value if isinstance(value, Delayed) else dask.delayed(value, traverse=False)


class _Boxed:
    """A task's outcome. Dask would take a tuple apart, or fail to see how large it is."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome

    def __sizeof__(self) -> int:
        from dask.sizeof import sizeof

        return int(sizeof(tuple(self.outcome)))


def _run_chunk(job: Job, pairs: Ints | None, *sources: Array) -> _Boxed:
    return _Boxed(run_serially(job, Slab(sources, pairs)))


def _pick(boxed: _Boxed, name: str) -> Array:
    return boxed.outcome.arrays[name]  # type: ignore[no-any-return]


def _pooled(boxed: _Boxed) -> Any:
    return boxed.outcome.pooled


def _pool(job: Job, outcomes: Any) -> Delayed:
    """Merge in a tree, so that no task holds more than a few blocks' contributions."""
    shared = _once(job)
    pools = [dask.delayed(_pooled)(part) for part in outcomes.to_delayed(optimize_graph=False).flat]
    while len(pools) > 1:
        pools = [
            dask.delayed(merged)(shared, *pools[start : start + _POOLS_PER_MERGE])
            for start in range(0, len(pools), _POOLS_PER_MERGE)
        ]
    return pools[0]


def map_with_shared(
    function: Callable[[Array, Any], Array], array: Any, shared: Any, dtype: Any
) -> Any:
    axes = tuple(range(array.ndim))
    meta = _meta(dtype, array.ndim)
    return da.blockwise(function, axes, array, axes, _once(shared), None, meta=meta)


def apply_once(function: Callable[[Any], Any], value: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(value, da.Array):
        return value.rechunk(-1).map_blocks(function, meta=_meta(float, len(shape)))
    result = dask.delayed(np.asarray)(dask.delayed(function)(value), dtype=float)
    return da.from_delayed(result, shape, meta=_meta(float, len(shape)))
