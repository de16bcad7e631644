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
from ..numerics.lanes import (
    LANES,
    Row,
    count_tiles,
    has_wide_vectors,
    higher_peak,
    load,
    multiply_add,
    store,
    zero,
)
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
        n_tiles, n_series, n_places, _ = self.paths.shape
        peaks = buffers.copy(self.peaks.transpose(1, 0, 2)).reshape(n_series, n_tiles * LANES)
        paths = buffers.copy(self.paths.transpose(1, 2, 0, 3))
        paths = paths.reshape(n_series, n_places, n_tiles * LANES)
        peaks *= factor[:, None]
        paths *= factor[:, None, None]
        return Replicates(peaks[:, :n_resamples], paths[..., :n_resamples])


# Called with the series that share a bandwidth, their multipliers and where to write.
Sweep = Callable[[Ints, Stack, Recorder], None]


def resample(
    sweep: Sweep, lengths: Ints, bandwidths: Ints, multipliers: Multipliers, n_places: int = 0
) -> Replicates:
    """Take every series through one stack while it is in cache, then move to the next.

    Paths are kept for `n_places` places.
    """
    out = Recorder.empty(len(lengths), multipliers.n_resamples, n_places)
    if distinct := sorted(set(bandwidths[lengths > 0].tolist())):
        groups = {b: (bandwidths == b).nonzero()[0] for b in distinct}
        for tiles, bandwidth, stack in multipliers.stacks(int(lengths.max()), np.array(distinct)):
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
    # Several series at once, since each addition waits for the last. The shorter are padded with
    # zeros, so a sum does not depend on its partners. One that is not stored is compiled away.
    last = len(series) - 1
    for first in range(0, len(series), 4 if has_wide_vectors() else 2):
        a, b = series[first], series[min(first + 1, last)]
        c, d = series[min(first + 2, last)], series[min(first + 3, last)]
        sum_a = sum_b = sum_c = sum_d = zero(tile)
        for i in range(unsigned(max(max(lengths[a], lengths[b]), max(lengths[c], lengths[d])))):
            xi = load(tile, i)
            sum_a, sum_b = multiply_add(rows[a, i], xi, sum_a), multiply_add(rows[b, i], xi, sum_b)
            sum_c, sum_d = multiply_add(rows[c, i], xi, sum_c), multiply_add(rows[d, i], xi, sum_d)
        store(out, a, sum_a)
        store(out, b, sum_b)
        if has_wide_vectors():
            store(out, c, sum_c)
            store(out, d, sum_d)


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
        done = 0
        while done < len(series):
            # Two series of one length share each load. Any other is its own partner.
            a, b = series[done], series[min(done + 1, len(series) - 1)]
            if not has_wide_vectors() or lengths[a] != lengths[b]:
                b = a
            done += 1 if a == b else 2
            n, path_a, path_b = lengths[a], paths[t, a], paths[t, b]
            drift_a = drift_b = peak_a = peak_b = zero(tile)
            if not sequential:
                drift_a, drift_b = (-1 / n) * load(out, a), (-1 / n) * load(out, b)
            value_a = multiply_add(rows[a, 0], load(tile, 0), drift_a)
            value_b = multiply_add(rows[b, 0], load(tile, 0), drift_b)
            for i in range(unsigned(1), unsigned(last_split(n, sequential))):
                xi = load(tile, i)
                value_a += multiply_add(rows[a, i], xi, drift_a)
                peak_a = record(peak_a, path_a, i, value_a)
                if has_wide_vectors():
                    value_b += multiply_add(rows[b, i], xi, drift_b)
                    peak_b = record(peak_b, path_b, i, value_b)
            store(out, b, peak_b)  # first, since b may be a and not swept
            store(out, a, peak_a)
