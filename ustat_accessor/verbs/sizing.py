"""The time and memory that a plan will take, known before anything is allocated."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.analyses.steps import BlockSteps
from ..execution import Job
from ..execution.blocks import Slab, run_serially
from ..execution.threads import thread_count
from ..inputs import Panel
from ..memory import require_memory
from ..results.build import is_position
from ..results.schema import CHANGE, TIME
from .limits import kept_replicates
from .plan import Plan

# The bytes of scratch for each value of a block, and for each of its replicates.
_PER_VALUE, _PER_REPLICATE = 130, 20
_CAUTION_NANOSECONDS = 10  # for each observation
# Work on fewer values than this is not worth a rehearsal.
_FEW_VALUES = 2**21
# A pool takes about as much for each resample as this many values do.
_POOL_VALUES = 4
# The plan does not say how long the `change` dimension is, and it can be this long.
_MOST_CHANGES = 10_000


def sized_job(plan: Plan, panel: Panel, steps: BlockSteps, omit_missing: bool) -> Job:
    """The job, with blocks of a size that suits it. Refuses in-memory work that cannot fit."""
    n, kernel = max(len(panel.time), 1), plan.kernel
    cost = plan.passes * kernel.cost(n, panel.n_variables)[0]
    cost += _CAUTION_NANOSECONDS * (plan.allowance is not None)
    if plan.method:
        cost += plan.n_resamples * plan.method.replicate_cost(kernel, n, panel.n_variables)
    job = Job(
        steps,
        seconds_per_series=1e-6 + 1e-9 * n * cost,
        values_per_series=max(
            n, n * panel.n_variables // 2, kept_replicates(plan, n), plan.n_resamples // 4
        ),
        shares_work=plan.n_resamples > 0 or panel.pairs is not None,
        omit_missing=omit_missing,
        merge=plan.merge,
    )
    n_series = math.prod(panel.shape)
    at_most = job.values_per_series + _MOST_CHANGES * (CHANGE in plan.along)
    at_most += plan.n_resamples * (plan.merge is not None) * _POOL_VALUES
    if n_series * at_most < _FEW_VALUES:
        return job
    result_bytes, pool_bytes = _rehearse(job, plan, panel)
    # A result of a few values for each observation is already allowed for.
    job = replace(job, values_per_series=max(job.values_per_series, result_bytes // _PER_VALUE))
    if not panel.is_lazy:  # whose result is never whole, and whose workers may be elsewhere
        scratch = _scratch_bytes(job, plan, panel, result_bytes, pool_bytes)
        require_memory(
            n_series * result_bytes + scratch, _described(plan, panel), _cure(plan, panel)
        )
    return job


@contextlib.contextmanager
def explaining_memory_errors(plan: Plan, panel: Panel) -> Iterator[None]:
    """The estimate is rough, and other work may take memory after it is made."""
    try:
        yield
    except MemoryError as error:
        raise ValueError(
            f"{_described(plan, panel)} needs more memory than is available ({error}). "
            f"{_cure(plan, panel)}"
        ) from error


def _rehearse(job: Job, plan: Plan, panel: Panel) -> tuple[int, int]:
    """Analysing no series shows the bytes of one series' result, and of one block's pool."""
    own_axes = slice(len(panel.shape), None)
    rows = {name: np.empty((0, *a.shape[own_axes]), a.dtype) for name, a in plan.per_series.items()}
    nothing = Slab([np.empty((0, panel.n_variables, len(panel.time)))], None, rows)
    arrays, pooled = run_serially(job, nothing)
    result_bytes = sum(
        # Beside each position stands its time.
        math.prod(array.shape[1:]) * array.itemsize * (2 if is_position(name) else 1)
        for name, array in arrays.items()
    )
    return result_bytes, _bytes_in(pooled)


def _bytes_in(value: Any) -> int:
    return sum(map(_bytes_in, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)


def _scratch_bytes(job: Job, plan: Plan, panel: Panel, result_bytes: int, pool_bytes: int) -> int:
    n, n_series = len(panel.time), math.prod(panel.shape)
    n_threads = max(min(thread_count(), n_series), 1)
    in_block = min(job.series_per_block, math.ceil(n_series / n_threads))
    replicates = plan.n_resamples + kept_replicates(plan, n)
    each = _PER_VALUE * n * panel.n_variables + _PER_REPLICATE * replicates + result_bytes
    block = in_block * each + pool_bytes + n * (plan.method.tile_bytes if plan.method else 0)
    # Besides the running blocks' pools: one that waits, the total so far, and their sum.
    return n_threads * block + (3 * pool_bytes if n_series > 1 else 0)


def _described(plan: Plan, panel: Panel) -> str:
    kind = "series" if panel.pairs is None else "pairs"
    return f"{plan.verb} on {math.prod(panel.shape):,} {kind} of {len(panel.time):,} time steps"


def _cure(plan: Plan, panel: Panel) -> str:
    many = math.prod(panel.shape) > 1
    cures = {
        "leave out keep_replicates": kept_replicates(plan, 1) > 0,
        "lower n_resamples": plan.n_resamples > 0,
        "lower max_changes": CHANGE in plan.along,
        "name fewer pairs with pairs=": panel.pairs is not None,
        "aggregate to a coarser step": TIME in plan.along or not many,
        "pass dask-backed data (DataArray.chunk) and write the lazy result with to_zarr": many
        and plan.merge is None,
        "take fewer series at a time": many,
    }
    return f"To need less, {'; or '.join(filter(cures.get, cures)) or 'pass less data'}."
