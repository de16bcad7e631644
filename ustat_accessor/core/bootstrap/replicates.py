"""Runs a bootstrap over tiles of multipliers; and the hat bootstrap, which serves every kernel.

For multipliers ξ and centred influence values ψ, a hat replicate of the change process at k is
(Σ_{i≤k} ξ_i ψ_i - (k/n) Σ_{i≤n} ξ_i ψ_i) / √n (Bücher and Kojadinovic 2016).

Replicates are formed in float32 from values standardised in float64: their rounding error is
far below their Monte Carlo error, and twice as many fit in a register.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, Stack, Tile, unsigned
from ..numerics.compiled import compiled, inlined
from ..numerics.lanes import LANES, Row, count_tiles, higher_peak, load, multiply_add, store, zero
from .multipliers import Multipliers


class Request(NamedTuple):
    """Which process to resample, and what to keep."""

    sequential: bool = False  # U_n, not D_n
    keep_paths: bool = False

    def places(self, rows: Array) -> int:
        """How many places of a path to keep, for (series, place) rows."""
        return rows.shape[1] if self.keep_paths else 0


class Replicates(NamedTuple):
    """In float32, on the kernel's working scale; NaN for a series that was skipped."""

    peaks: Array  # (series, resample): the supremum of the absolute process
    paths: Array  # (series, place, resample), with no places unless they were asked for


class Recorder(NamedTuple):
    """Where compiled sweeps leave their results, without their factor of 1/√n."""

    peaks: Stack  # (tile, series, lane)
    paths: Array  # (tile, series, place, lane)

    @classmethod
    def empty(cls, n_series: int, n_resamples: int, n_places: int) -> "Recorder":
        shape = (count_tiles(n_resamples), n_series)
        peaks = buffers.zeros((*shape, LANES), np.float32)
        return cls(peaks, np.zeros((*shape, n_places, LANES), np.float32))

    def part(self, tiles: slice) -> "Recorder":
        return Recorder(self.peaks[tiles], self.paths[tiles])

    def replicates(self, lengths: Ints, n_resamples: int) -> Replicates:
        factor = (1 / np.sqrt(np.where(lengths > 0, lengths, np.nan))).astype(np.float32)

        def in_one_row(recorded: Array) -> Array:
            per_series = factor.reshape(-1, *[1] * (recorded.ndim - 1))
            tiles = buffers.copy(np.moveaxis(recorded, 0, -2))
            tiles *= per_series
            return tiles.reshape(*tiles.shape[:-2], len(recorded) * LANES)[..., :n_resamples]

        return Replicates(in_one_row(self.peaks), in_one_row(self.paths))


# Called with the series that share a bandwidth, their multipliers and where to write.
Sweep = Callable[[Ints, Stack, Recorder], None]


def resample(
    sweep: Sweep, lengths: Ints, bandwidths: Ints, multipliers: Multipliers, n_places: int = 0
) -> Replicates:
    """Take every series through one stack while it is in cache, then move to the next.

    Paths are kept for `n_places` places.
    """
    out = Recorder.empty(len(lengths), multipliers.n_resamples, n_places)
    groups = {b: np.flatnonzero(bandwidths == b) for b in np.unique(bandwidths[lengths > 0])}
    if groups:
        n, distinct = int(lengths.max()), np.array(list(groups))
        for tiles, bandwidth, stack in multipliers.stacks(n, distinct):
            sweep(groups[bandwidth], stack, out.part(tiles))
    return out.replicates(lengths, multipliers.n_resamples)


@inlined
def last_split(n: int, sequential: bool) -> int:
    return n if sequential else n - 2


@inlined
def side_weights(k: int, n: int, sequential: bool) -> tuple[float, float]:
    """At split k the process is the first of these times the left sum, less the second times
    the right sum."""
    return (1.0, 0.0) if sequential else (1 - k / n, k / n)


@inlined
def record(peak: Row, path: Tile, place: int, value: Row) -> Row:
    if len(path):
        store(path, place, value)
    return higher_peak(peak, value)


def hat(
    rows: Floats, lengths: Ints, bandwidths: Ints, multipliers: Multipliers, request: Request
) -> Replicates:
    """Replicates of the partial sums of centred rows, tied down unless they are sequential."""
    single = buffers.copy(rows, np.float32)

    def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
        _hat_sweep(single, lengths, request.sequential, series, stack, *out)

    return resample(sweep, lengths, bandwidths, multipliers, request.places(rows))


def final_values(rows: Floats, lengths: Ints, bandwidths: Ints, multipliers: Multipliers) -> Array:
    """Replicates of U_n(1), on which the two bootstraps agree; shape (series, resample)."""
    single = buffers.copy(rows, np.float32)

    def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
        _final_sweep(single, lengths, series, stack, out.peaks)

    return resample(sweep, lengths, bandwidths, multipliers).peaks


@compiled
def _weighted_sums(rows: Array, lengths: Ints, series: Ints, tile: Tile, out: Tile) -> None:
    # Two series share each load, which takes longer than the arithmetic of one. The shorter is
    # padded with zeros, so its sum does not depend on its partner. A third would spill AVX2's
    # registers.
    for first in range(0, len(series), 2):
        a, b = series[first], series[min(first + 1, len(series) - 1)]
        row_a, row_b, sum_a, sum_b = rows[a], rows[b], zero(tile), zero(tile)
        for i in range(unsigned(max(lengths[a], lengths[b]))):
            sum_a = multiply_add(row_a[i], load(tile, i), sum_a)
            sum_b = multiply_add(row_b[i], load(tile, i), sum_b)
        store(out, a, sum_a)
        store(out, b, sum_b)


@compiled
def _final_sweep(rows: Array, lengths: Ints, series: Ints, stack: Stack, out: Stack) -> None:
    for t in range(len(stack)):
        _weighted_sums(rows, lengths, series, stack[t], out[t])


@compiled
def _hat_sweep(
    rows: Array,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    stack: Stack,
    peaks: Stack,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        tile, out = stack[t], peaks[t]
        if not sequential:
            _weighted_sums(rows, lengths, series, tile, out)
        for s in series:
            n, row, path = lengths[s], rows[s], paths[t, s]
            drift = zero(tile) if sequential else (-1 / n) * load(out, s)
            value = multiply_add(row[0], load(tile, 0), drift)
            peak = zero(tile)
            for i in range(unsigned(1), unsigned(last_split(n, sequential))):
                value += multiply_add(row[i], load(tile, i), drift)
                peak = record(peak, path, i, value)
            store(out, s, peak)
