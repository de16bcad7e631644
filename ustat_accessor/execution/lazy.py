"""Builds the dask graph for a dask-backed panel. Nothing here computes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed

from ..core.numerics import buffers
from ..core.numerics.arrays import Array, Ints
from ..inputs import Panel
from .blocks import Job, Outcome, Slab, merged, run_serially

_CHUNK_BYTES = 2**25
# Up to this size, every task of pairs takes all the paired columns as one shared chunk.
_SHARED_COLUMN_BYTES = 2**27
_LONGEST_TASK_SECONDS = 2.0
_TASK_OVERHEAD_SECONDS = 5e-3
_POOLS_PER_MERGE = 4


def run_lazily(job: Job, panel: Panel, per_series: Mapping[str, Any]) -> Outcome:
    n_time, n_axes = len(panel.time), len(panel.shape)
    # Analysing no series shows the names, types and trailing shapes of the results.
    no_rows = {name: np.empty((0, *a.shape[n_axes:]), a.dtype) for name, a in per_series.items()}
    nothing = Slab([np.empty((0, panel.n_variables, n_time))], None, no_rows)
    templates = run_serially(job, nothing).arrays
    carried = sum(math.prod(a.shape[1:]) for a in (*templates.values(), *no_rows.values()))
    per_task = _series_per_task(job, math.prod(panel.shape), carried)

    sources, pairs = _wanted_columns([da.asarray(source) for source in panel.sources], panel.pairs)
    n_pairs = 1 if pairs is None else max(len(pairs), 1)
    cell_bytes = 8 * n_time * sum(source.shape[-2] for source in sources)
    n_cells = max(min(per_task // n_pairs, _CHUNK_BYTES // max(cell_bytes, 1)), 1)
    cell_chunks = _cell_chunks(sources[0].shape[:-2], sources[0].chunksize[:-2], n_cells)
    cell_axes = tuple(f"cell_{n}" for n in range(len(cell_chunks)))

    axes, chunks = cell_axes, cell_chunks
    arguments: list[Any] = [_once(job), None, None, None]
    if pairs is not None:
        axes, chunks = (*cell_axes, "pair"), (*cell_chunks, per_task)
        arguments[2:] = [da.from_array(pairs, chunks=(per_task, 2)), ("pair", "side")]
    for name, array in per_series.items():
        own_axes = tuple(f"{name}_axis_{n}" for n in range(array.ndim - n_axes))
        arguments += [_in_chunks(array, (*chunks, *[-1] * len(own_axes))), (*axes, *own_axes)]
    for source in sources:
        arguments += [_in_chunks(source, (*cell_chunks, -1, -1)), (*cell_axes, "member", "time")]
    outcomes = da.blockwise(
        _run_chunk, axes, *arguments, names=tuple(per_series),
        concatenate=True, token="ustat", meta=_meta(object, len(axes)),
    )  # fmt: skip

    arrays = {}
    for name, template in templates.items():
        trailing = {f"axis_{n}": size for n, size in enumerate(template.shape[1:])}
        arrays[name] = da.blockwise(
            _pick, (*axes, *trailing), outcomes, axes, name, None,
            new_axes=trailing, token=name, meta=_meta(template.dtype, len(axes) + len(trailing)),
        )  # fmt: skip
    return Outcome(arrays, _pool(job, outcomes) if job.merge else None)


def _wanted_columns(sources: list[Any], pairs: Ints | None) -> tuple[list[Any], Ints | None]:
    """Read only the columns that are paired; and if those are many, give each pair its own two."""
    if pairs is None or not len(pairs):
        return sources, pairs
    (source,) = sources
    wanted = np.flatnonzero(np.bincount(pairs.ravel()))
    if 8 * len(wanted) * source.shape[-1] > _SHARED_COLUMN_BYTES:
        return [source[..., side, :][..., None, :] for side in pairs.T], None
    if len(wanted) == source.shape[-2]:
        return sources, pairs
    return [source[..., wanted, :]], np.searchsorted(wanted, pairs)


def _in_chunks(array: Any, chunks: tuple[int, ...]) -> Any:
    if not isinstance(array, da.Array):
        return da.from_array(array, chunks=chunks)
    # Left alone, a cluster first merges input chunks to 128 MB, and copies each several times.
    return array.rechunk(chunks, block_size_limit=_CHUNK_BYTES)


def _series_per_task(job: Job, n_series: int, values_each: int) -> int:
    """Balance the scheduler's overhead per task against having tasks enough for every worker."""
    seconds = math.sqrt(n_series * job.seconds_per_series * _TASK_OVERHEAD_SECONDS)
    by_work = min(seconds, _LONGEST_TASK_SECONDS) / job.seconds_per_series
    return max(min(int(by_work), _CHUNK_BYTES // (8 * values_each)), 1)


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
    return value if isinstance(value, Delayed) else dask.delayed(value, pure=True, traverse=False)


def _step(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Named after its inputs, so that equal calls have equal keys and share their work."""
    return dask.delayed(function, pure=True)(*arguments)


class _Boxed:
    """A task's outcome. Dask would take a tuple apart, or fail to see how large it is."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome

    def __sizeof__(self) -> int:
        from dask.sizeof import sizeof

        return int(sizeof(tuple(self.outcome)))


def _run_chunk(job: Job, pairs: Ints | None, *arrays: Array, names: tuple[str, ...]) -> _Boxed:
    """The per-series arrays with these names come first, and the sources follow."""
    per_series = dict(zip(names, arrays, strict=False))
    try:
        return _Boxed(run_serially(job, Slab(arrays[len(names) :], pairs, per_series)))
    finally:
        buffers.release()  # The worker's next task may need the memory.


def _pick(boxed: _Boxed, name: str) -> Array:
    return boxed.outcome.arrays[name]  # type: ignore[no-any-return]


def _pooled(boxed: _Boxed) -> Any:
    return boxed.outcome.pooled


def _pool(job: Job, outcomes: Any) -> Delayed:
    """Merge in a tree, so that no task holds more than a few blocks' contributions."""
    shared = _once(job)
    pools = [_step(_pooled, part) for part in outcomes.to_delayed(optimize_graph=False).flat]
    while len(pools) > 1:
        pools = [
            _step(merged, shared, *pools[start : start + _POOLS_PER_MERGE])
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
    result = _step(np.asarray, _step(function, value), float)
    return da.from_delayed(result, shape, meta=_meta(float, len(shape)))
