"""Dependent multiplier sequences, produced one tile of replicates at a time.

Multiplier i of replicate m depends on the seed, the weights and the bandwidth alone. So every
task can make its own, and a series gets the same ones whatever else is in its block.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Array, Floats, Ints, Tile, unsigned
from .compiled import allocating, compiled
from .heartbeat import beat
from .lanes import LANES, ROWS_AT_ONCE, load, multiply_add, new_tile, store, zero
from .weights import Weights

# Above this bandwidth the recursive filter, whose cost does not grow with it, is faster.
_DIRECT_BANDWIDTH = 48


class Multipliers(Protocol):
    @property
    def n_resamples(self) -> int: ...

    def tiles(self, n: int, bandwidths: Ints) -> Iterator[tuple[slice, int, Tile]]:
        """Yield (replicates, bandwidth, tile) for every tile of replicates and every bandwidth.

        A tile has at least n rows and is valid until the next one is asked for.
        """


def _replicate_ranges(n_resamples: int) -> Iterator[slice]:
    for start in range(0, n_resamples, LANES):
        beat(start / n_resamples)
        yield slice(start, min(start + LANES, n_resamples))


@dataclass(frozen=True)
class GivenMultipliers:
    """The caller's own (resample, observation) array, used for every bandwidth."""

    values: Floats

    @property
    def n_resamples(self) -> int:
        return len(self.values)

    def tiles(self, n: int, bandwidths: Ints) -> Iterator[tuple[slice, int, Tile]]:
        if self.values.shape[1] < n:
            raise ValueError(
                f"`multipliers` has {self.values.shape[1]} columns but a series has {n} "
                f"observations. Pass an array of shape (n_resamples, {n})."
            )
        tile = new_tile(n)
        for replicates in _replicate_ranges(self.n_resamples):
            given = self.values[replicates, :n]
            tile[:n, : len(given)] = given.T
            for bandwidth in bandwidths:
                yield replicates, bandwidth, tile


@dataclass(frozen=True)
class GeneratedMultipliers:
    """Moving averages of standard normals."""

    seed: int
    weights: Weights
    n_resamples: int

    def tiles(self, n: int, bandwidths: Ints) -> Iterator[tuple[slice, int, Tile]]:
        n_normals = n + 2 * (int(max(bandwidths)) - 1)
        normals, tile = new_tile(n_normals), new_tile(n)
        filters = [_moving_average(self.weights, int(bandwidth)) for bandwidth in bandwidths]
        # Each tile has its own stream, so more observations or resamples only add to the draws.
        source = np.random.PCG64DXSM(self.seed)
        n_words = n_normals * LANES // 4
        for replicates in _replicate_ranges(self.n_resamples):
            bits = source.random_raw(n_words).astype("<u8", copy=False).view("<u2")
            source.advance(_STREAM_SPACING - n_words)
            _look_up(_normal_quantiles(), bits, normals.reshape(-1))
            for bandwidth, average in zip(bandwidths, filters, strict=True):
                if bandwidth > 1:
                    average(normals, n, tile)
                yield replicates, bandwidth, tile if bandwidth > 1 else normals

    def as_array(self, n: int, bandwidth: int) -> Floats:
        """All the multipliers, with shape (resample, observation)."""
        values = np.empty((self.n_resamples, n))
        for replicates, _, tile in self.tiles(n, np.array([bandwidth])):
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
    for i in range(len(indices)):
        out[i] = table[indices[i]]


@functools.lru_cache(maxsize=256)
def _moving_average(weights: Weights, bandwidth: int) -> functools.partial[None]:
    taps = weights.taps(bandwidth)
    if bandwidth <= _DIRECT_BANDWIDTH:
        return functools.partial(_filter_directly, taps.astype(np.float32))
    lags, steps = weights.differenced_taps(bandwidth)
    return functools.partial(_filter_recursively, lags, steps, weights.order, len(taps))


@compiled
def _filter_directly(taps: Array, normals: Tile, n: int, out: Tile) -> None:
    for i in range(0, n, ROWS_AT_ONCE):
        this, following = zero(out), zero(out)
        for j in range(len(taps)):
            this = multiply_add(taps[j], load(normals, i + j), this)
            following = multiply_add(taps[j], load(normals, i + j + 1), following)
        store(out, i, this)
        store(out, i + 1, following)


@allocating
def _filter_recursively(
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
