"""Cuts in-memory arrays into blocks of series, and puts the blocks' results together."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core.data.block import Block
from ..core.numerics.arrays import Array, Ints

# Enough that Python's share of the time is small. More pays where series share work.
_BLOCK_VALUES = 2**18
_SHARING_BLOCK_VALUES = 2**19


class Outcome(NamedTuple):
    arrays: dict[str, Any]  # each with the series on its leading axes
    pooled: Any = None  # what a job with `merge` has reduced the whole panel to


@dataclass(frozen=True)
class Job:
    """What to do to a block. It is sent to workers, so it holds no data."""

    analyse: Callable[..., tuple[dict[str, Array], Any]]  # of a Block, and its per-series arrays
    seconds_per_series: float  # a rough guess, to size the tasks
    values_per_series: int  # the numbers that one series keeps in memory at a time, roughly
    shares_work: bool  # whether a block's series have multipliers or columns in common
    omit_missing: bool
    merge: Callable[[Any, Any], Any] | None = None

    @property
    def series_per_block(self) -> int:
        budget = _SHARING_BLOCK_VALUES if self.shares_work else _BLOCK_VALUES
        return max(budget // max(self.values_per_series, 1), 1)


@dataclass(frozen=True)
class Slab:
    """A panel's arrays, or one chunk of them, in memory. Series are numbered in C order."""

    sources: Sequence[Array]
    pairs: Ints | None
    per_series: Mapping[str, Array] = field(default_factory=dict)  # each (*shape, ...)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sources[0].shape[:-2] + (() if self.pairs is None else (len(self.pairs),))

    def ranges(self, job: Job, n_threads: int = 1) -> list[range]:
        """Blocks of equal size, as many for each thread. An empty slab has one empty block."""
        size = math.prod(self.shape)
        rounds = math.ceil(size / job.series_per_block / n_threads)
        count = max(min(rounds * n_threads, size), 1)
        edges = [size * block // count for block in range(count + 1)]
        return list(itertools.starmap(range, itertools.pairwise(edges)))

    def analyse(self, job: Job, series: range) -> Outcome:
        rows = {name: _rows(array, self.shape, series) for name, array in self.per_series.items()}
        # Overflow and 0/0 are expected in series that get a status, and must not flood the log.
        with np.errstate(all="ignore"):
            return Outcome(*job.analyse(self._block(series, job.omit_missing), **rows))

    def _block(self, series: range, omit_missing: bool) -> Block:
        if self.pairs is None:
            return Block.joining([_cells(source, series) for source in self.sources], omit_missing)
        (source,) = self.sources
        cell, pair = np.divmod(np.arange(series.start, series.stop), len(self.pairs) or 1)
        wanted = cell[:, None] * source.shape[-2] + self.pairs[pair]
        columns, members = np.unique(wanted, return_inverse=True)
        rows = source[np.unravel_index(columns, source.shape[:-1])]
        return Block.of(rows, members.reshape(-1, 2), omit_missing)


def _cells(source: Array, series: range) -> Array:
    """Shape (series, member, time), copying no more than those series."""
    if source.ndim <= 3:
        return (source if source.ndim == 3 else source[None])[series.start : series.stop]
    return _rows(source, source.shape[:-2], series)


def _rows(array: Array, shape: tuple[int, ...], series: range) -> Array:
    """A copy of those series, from an array whose leading axes have this shape."""
    if len(shape) == 1:
        return array[series.start : series.stop].copy()
    return array[None][np.unravel_index(np.arange(series.start, series.stop), (1, *shape))]


class Collector:
    """Writes blocks' results into place as they arrive, so that none has to be kept."""

    def __init__(self, job: Job, shape: tuple[int, ...]) -> None:
        self._job, self._shape = job, shape
        self._arrays: dict[str, Array] = {}
        self._pooled: Any = None

    def add(self, series: range, outcome: Outcome) -> None:
        for name, values in outcome.arrays.items():
            if name not in self._arrays:
                shape = (math.prod(self._shape), *values.shape[1:])
                self._arrays[name] = np.empty(shape, values.dtype)
            self._arrays[name][series.start : series.stop] = values
        self._pooled = merged(self._job, self._pooled, outcome.pooled)

    def outcome(self) -> Outcome:
        arrays = {name: a.reshape(self._shape + a.shape[1:]) for name, a in self._arrays.items()}
        return Outcome(arrays, self._pooled)


def merged(job: Job, *pools: Any) -> Any:
    present = [pool for pool in pools if pool is not None]
    return functools.reduce(job.merge, present) if job.merge and present else None


def run_serially(job: Job, slab: Slab) -> Outcome:
    collector = Collector(job, slab.shape)
    for series in slab.ranges(job):
        collector.add(series, slab.analyse(job, series))
    return collector.outcome()
