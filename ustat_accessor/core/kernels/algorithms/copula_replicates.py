"""Hat replicates of the copula statistic (Bücher, Kojadinovic, Rohmer and Segers 2014).

Observation i has, at the point (u, v), the influence

    1{U_i ≤ u, V_i ≤ v} - ∂C/∂u · 1{U_i ≤ u} - ∂C/∂v · 1{V_i ≤ v}, less its mean,

with central differences of step 1/√n for the derivatives. A replicate sums the squared CUSUM of
ξ_i times that over the n observed points. A long series takes only some, spread evenly
among the n and weighted to give the same expected sum, so that its work is linear in n.
"""

import math

import numpy as np

from ...bootstrap.replicates import Recorder, record
from ...numerics.arrays import Array, Floats, Ints, Stack, Tile
from ...numerics.compiled import compiled
from ...numerics.lanes import load, multiply_add, new_stack, store, zero
from .copula_process import count_below

# With this many, a p-value differs from that of all points by less than the Monte Carlo error of
# 999 replicates: python -m benchmarks.studies copula-points
MIN_POINTS = 128


def count_points(n: int) -> int:
    """A shorter series takes more, for the work of one of 1,024; so up to 362 it takes all."""
    return min(n, max(MIN_POINTS, MIN_POINTS * 1024 // max(n, 1)))


class CopulaReplicates:
    def __init__(self, ranks: Array, lengths: Ints, counts: Ints | None = None) -> None:
        self.ranks, self.lengths = ranks, lengths
        self.counts = (
            np.array(list(map(count_points, lengths)), np.int64) if counts is None else counts
        )
        # Points are taken in twos, and a spare one of zeros has no influence.
        self.points = np.zeros((len(ranks), self.counts.max(initial=0) + 1, 6), np.float32)
        for s in np.flatnonzero(lengths):
            x, y = ranks[s, :, : lengths[s]]
            self.points[s, : self.counts[s]] = _points(x, y, int(self.counts[s]))

    def sweep(self, series: Ints, stack: Stack, out: Recorder) -> None:
        width = self.ranks.shape[2]
        scratch = np.empty((2, width), np.float32), new_stack(1, width)[0]
        _sweep(self.ranks, self.points, self.counts, self.lengths, series, stack, *scratch, *out)


def _points(x: Array, y: Array, count: int) -> Floats:
    """A row per point: its two ranks, the weights of the three indicators, and their mean."""
    n = len(x)
    u, v, both = x / n, y / n, count_below(x, y, x, y) / n
    along_u, along_v = _derivative(x, y), _derivative(y, x)
    mean = both - along_u * u - along_v * v
    terms = np.column_stack([np.ones(n), along_u, along_v, mean]) / math.sqrt(n)
    if n == count:
        return np.column_stack([x, y, terms])
    cross = 1 - 2 * along_u - 2 * along_v + 2 * along_u * along_v
    variance = both * cross + along_u**2 * u + along_v**2 * v - mean**2
    # Every so many along a path that runs up one strip of the square and down the next.
    strip = (x - 1) * math.isqrt(count) // n
    path = np.lexsort((np.where(strip % 2, -y, y), strip))
    chosen = path[(2 * np.arange(count) + 1) * n // (2 * count)]
    terms *= math.sqrt(variance.sum() / variance[chosen].sum())
    return np.column_stack([x, y, terms])[chosen]


def _derivative(along: Array, across: Array) -> Floats:
    n = len(along)
    place, step = along / (n + 1), 1 / math.sqrt(n)
    low, high = np.maximum(place - step, 0), np.minimum(place + step, 1)
    grid = np.arange(1, n + 1) / (n + 1)
    fewer, more = (
        count_below(along, across, np.searchsorted(grid, end, "right"), across)
        for end in (low, high)
    )
    return (more - fewer) / (n * (high - low))


@compiled
def _sweep(
    ranks: Array,
    points: Array,
    counts: Ints,
    lengths: Ints,
    series: Ints,
    stack: Stack,
    influence: Array,
    path: Tile,
    peaks: Stack,
    paths: Array,
) -> None:
    for s in series:
        n = lengths[s]
        for t in range(len(stack)):
            for i in range(n):
                store(path, i, zero(path))
            for j in range(0, counts[s], 2):
                _influence(ranks[s, 0, :n], ranks[s, 1, :n], points[s, j], influence[0])
                _influence(ranks[s, 0, :n], ranks[s, 1, :n], points[s, j + 1], influence[1])
                _add_squares(influence[0, :n], influence[1, :n], stack[t], path)
            peak = zero(path)
            for i in range(n - 1):
                peak = record(peak, paths[t, s], i, load(path, i))
            store(peaks[t], s, peak)


@compiled
def _influence(x: Array, y: Array, point: Array, out: Array) -> None:
    x_limit, y_limit = np.int32(point[0]), np.int32(point[1])
    both, along_u, along_v, mean = point[2], point[3], point[4], point[5]
    for i in range(len(x)):
        left, under = np.float32(x[i] <= x_limit), np.float32(y[i] <= y_limit)
        out[i] = left * (both * under - along_u) - along_v * under - mean


@compiled
def _add_squares(first: Array, second: Array, tile: Tile, path: Tile) -> None:
    n, a, b = len(first), zero(tile), zero(tile)
    for i in range(n):
        a, b = multiply_add(first[i], load(tile, i), a), multiply_add(second[i], load(tile, i), b)
    drift_a, drift_b, a, b = (-1 / n) * a, (-1 / n) * b, zero(tile), zero(tile)
    for i in range(n):
        a += multiply_add(first[i], load(tile, i), drift_a)
        b += multiply_add(second[i], load(tile, i), drift_b)
        store(path, i, multiply_add(a, a, multiply_add(b, b, load(path, i))))
