"""Dependent multiplier sequences, produced a stack of tiles at a time.

Multiplier i of replicate m depends on the seed, the weights and the bandwidth alone. So every
task can make its own, and a series gets the same ones whatever else is in its block.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, Stack, Tile, unsigned
from ..numerics.compiled import allocating, compiled
from ..numerics.lanes import (
    LANES,
    ROWS_AT_ONCE,
    count_tiles,
    load,
    multiply_add,
    new_stack,
    store,
    unfilled_stack,
    zero,
)
from ..progress import report
from .weights import Weights

# Above this bandwidth the recursive filter, whose cost does not grow with it, is faster.
_DIRECT_BANDWIDTH = 48
# A stack of this many rows stays near the processor, yet is enough work for a compiled call that
# threads seldom wait for the GIL between calls.
_STACK_ROWS = 2**13

Stacks = Iterator[tuple[slice, int, Stack]]


class Multipliers(Protocol):
    @property
    def n_resamples(self) -> int: ...

    def stacks(self, n: int, bandwidths: Ints, rows: int = _STACK_ROWS) -> Stacks:
        """Yield (which tiles, bandwidth, stack) until every tile has come with every bandwidth.

        A stack has about `rows` rows, and is valid until the next one is asked for. Each of its
        tiles has at least n.
        """


def _depth(n_resamples: int, n: int, rows: int) -> int:
    return max(min(rows // n, count_tiles(n_resamples)), 1)


def _tile_ranges(n_resamples: int, depth: int) -> Iterator[slice]:
    n_tiles = count_tiles(n_resamples)
    for start in range(0, n_tiles, depth):
        report(start / n_tiles)
        yield slice(start, min(start + depth, n_tiles))


def each_tile(multipliers: Multipliers, n: int, bandwidth: int) -> Iterator[tuple[slice, Tile]]:
    """Yield (which replicates, tile), for work that takes one tile at a time."""
    for tiles, _, (tile,) in multipliers.stacks(n, np.array([bandwidth]), rows=n):
        yield slice(tiles.start * LANES, min(tiles.stop * LANES, multipliers.n_resamples)), tile


@dataclass(frozen=True)
class GivenMultipliers:
    """The caller's own (resample, observation) array, used for every bandwidth."""

    values: Floats

    @property
    def n_resamples(self) -> int:
        return len(self.values)

    def stacks(self, n: int, bandwidths: Ints, rows: int = _STACK_ROWS) -> Stacks:
        if self.values.shape[1] < n:
            raise ValueError(
                f"`multipliers` has {self.values.shape[1]} columns but a series has {n} "
                f"observations. Pass an array of shape (n_resamples, {n})."
            )
        stack = new_stack(_depth(self.n_resamples, n, rows), n)
        for tiles in _tile_ranges(self.n_resamples, len(stack)):
            for tile, t in zip(stack, range(tiles.start, tiles.stop), strict=False):
                given = self.values[t * LANES : (t + 1) * LANES, :n]
                tile[:n, : len(given)] = given.T
            for bandwidth in bandwidths:
                yield tiles, bandwidth, stack[: tiles.stop - tiles.start]


@dataclass(frozen=True)
class GeneratedMultipliers:
    """Moving averages of standard normals."""

    seed: int
    weights: Weights
    n_resamples: int

    def stacks(self, n: int, bandwidths: Ints, rows: int = _STACK_ROWS) -> Stacks:
        n_normals = n + 2 * (int(max(bandwidths)) - 1)
        depth = _depth(self.n_resamples, n, rows)
        normals, averages = unfilled_stack(depth, n_normals), unfilled_stack(depth, n)
        filters = [_moving_average(self.weights, int(bandwidth)) for bandwidth in bandwidths]
        # Each tile has its own stream, so more observations or resamples only add to the draws.
        source = np.random.PCG64DXSM(self.seed)
        n_words = n_normals * LANES // 4
        words = buffers.empty((depth, n_words), "<u8")
        for tiles in _tile_ranges(self.n_resamples, depth):
            drawn = normals[: tiles.stop - tiles.start]
            for t in range(len(drawn)):
                words[t] = source.random_raw(n_words)
                source.advance(_STREAM_SPACING - n_words)
            _look_up(_normal_quantiles(), words.view("<u2"), drawn.reshape(len(drawn), -1))
            for bandwidth, average in zip(bandwidths, filters, strict=True):
                if bandwidth > 1:
                    average(drawn, n, averages)
                yield tiles, bandwidth, averages[: len(drawn)] if bandwidth > 1 else drawn

    def as_array(self, n: int, bandwidth: int) -> Floats:
        """All the multipliers, with shape (resample, observation)."""
        values = np.empty((self.n_resamples, n))
        for replicates, tile in each_tile(self, n, bandwidth):
            values[replicates] = tile[:n, : replicates.stop - replicates.start].T
        return values


# The golden ratio's share of the generator's period: streams a power of two apart are correlated.
_STREAM_SPACING = 0x9E3779B97F4A7C15F39CC0605CEDC835


@functools.cache
def _normal_quantiles() -> Array:
    """65,536 equally likely values with mean 0 and variance 1.

    Indexing these with raw random bits is ten times faster than NumPy's normal sampler, whose
    stream may also change between NumPy releases.
    """
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (quantiles / quantiles.std()).astype(np.float32)


@compiled
def _look_up(table: Array, indices: Array, out: Array) -> None:
    for t in range(len(out)):
        for i in range(indices.shape[1]):
            out[t, i] = table[indices[t, i]]


@functools.lru_cache(maxsize=256)
def _moving_average(weights: Weights, bandwidth: int) -> functools.partial[None]:
    taps = weights.taps(bandwidth)
    if bandwidth <= _DIRECT_BANDWIDTH:
        return functools.partial(_filter_directly, taps.astype(np.float32))
    lags, steps = weights.differenced_taps(bandwidth)
    return functools.partial(_filter_recursively, lags, steps, weights.order, len(taps))


@compiled
def _filter_directly(taps: Array, stack: Stack, n: int, averages: Stack) -> None:
    for t in range(len(stack)):
        normals, out = stack[t], averages[t]
        for i in range(0, n, ROWS_AT_ONCE):
            this, following = zero(out), zero(out)
            for j in range(len(taps)):
                this = multiply_add(taps[j], load(normals, i + j), this)
                following = multiply_add(taps[j], load(normals, i + j + 1), following)
            store(out, i, this)
            store(out, i + 1, following)


def _filter_recursively(
    lags: Ints, steps: Floats, order: int, n_taps: int, stack: Stack, n: int, averages: Stack
) -> None:
    for normals, out in zip(stack, averages, strict=False):
        _filter_one_tile(lags, steps, order, n_taps, normals, n, out)


@allocating
def _filter_one_tile(
    lags: Ints, steps: Floats, order: int, n_taps: int, normals: Tile, n: int, out: Tile
) -> None:
    """Apply the few differenced taps, then undo the differencing with running sums."""
    sums = np.empty((order + 1, LANES))
    # Rounding error grows as a power of the distance run, so start afresh now and then.
    for start in range(0, n, 16 * n_taps):
        sums[:] = 0.0
        for t in range(start, min(start + 16 * n_taps, n) + n_taps - 1):
            sums[0] = 0.0
            for j in range(len(lags)):
                if t - lags[j] >= start:
                    row, step = unsigned(t - lags[j]), steps[j]
                    for lane in range(LANES):
                        sums[0, lane] += step * normals[row, lane]
            for level in range(order):
                for lane in range(LANES):
                    sums[level + 1, lane] += sums[level, lane]
            if t - n_taps + 1 >= start:
                for lane in range(LANES):
                    out[unsigned(t - n_taps + 1), lane] = sums[order, lane]
