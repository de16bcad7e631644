"""Runs a bootstrap over tiles of multipliers; and the hat bootstrap, which serves every kernel.

Replicates are formed in float32 from values standardised in float64: their rounding error is
far below their Monte Carlo error, and twice as many fit in a register.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .arrays import Array, Floats, Ints, Tile, unsigned
from .compiled import compiled, inlined
from .lanes import LANES, Row, higher_peak, load, multiply_add, store, zero
from .multipliers import Multipliers

if TYPE_CHECKING:
    from .ustatistic import UStatistic


class Request(NamedTuple):
    """Which process to resample, and what to keep."""

    sequential: bool = False  # U_n, not D_n
    keep_paths: bool = False


class Replicates(NamedTuple):
    """On the kernel's working scale; NaN for a series that was skipped."""

    peaks: Floats  # (series, resample): the supremum of the absolute process
    paths: Array  # (series, place, resample), with no places unless they were asked for


class Recorder(NamedTuple):
    """Where a compiled sweep leaves one tile's results, without their factor of 2/√n."""

    peaks: Tile  # (series, lane)
    paths: Array  # (series, place, lane)


# Called with the series that share a bandwidth, their multipliers and where to write.
Sweep = Callable[[Ints, Tile, Recorder], None]


def resample(
    sweep: Sweep, u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, keep_paths: bool
) -> Replicates:
    """Take every series through one tile while it is in cache, then move to the next tile."""
    n_series, n_places = len(u.lengths), u.pseudo.shape[1] if keep_paths else 0
    peaks = np.zeros((n_series, multipliers.n_resamples), np.float32)
    paths = np.zeros((n_series, n_places, multipliers.n_resamples), np.float32)
    out = new_recorder(n_series, n_places)
    groups = {b: np.flatnonzero(bandwidths == b) for b in np.unique(bandwidths[u.lengths > 0])}
    if groups:
        distinct = np.array(list(groups))
        for replicates, bandwidth, tile in multipliers.tiles(int(u.lengths.max()), distinct):
            sweep(groups[bandwidth], tile, out)
            if bandwidth == distinct[-1]:
                width = replicates.stop - replicates.start
                peaks[:, replicates] = out.peaks[:, :width]
                paths[:, :, replicates] = out.paths[:, :, :width]
    return scaled(peaks, paths, u.lengths)


def new_recorder(n_series: int, n_places: int) -> Recorder:
    return Recorder(
        np.zeros((n_series, LANES), np.float32), np.zeros((n_series, n_places, LANES), np.float32)
    )


def scaled(peaks: Array, paths: Array, lengths: Ints) -> Replicates:
    factor = 2 / np.sqrt(np.where(lengths > 0, lengths, np.nan))
    return Replicates(peaks * factor[:, None], paths * factor[:, None, None])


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
    u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
) -> Replicates:
    """Replicates built on the whole sample's pseudo-observations."""
    pseudo = u.pseudo.astype(np.float32)

    def sweep(series: Ints, tile: Tile, out: Recorder) -> None:
        _hat_sweep(pseudo, u.lengths, request.sequential, series, tile, *out)

    return resample(sweep, u, bandwidths, multipliers, request.keep_paths)


def check(
    u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
) -> Replicates:
    """Replicates built on pseudo-observations recomputed on each side of every split."""
    return u.sums.check(u, bandwidths, multipliers, request)


BOOTSTRAPS = {"check": check, "hat": hat}


def final_values(u: "UStatistic", bandwidths: Ints, multipliers: Multipliers) -> Floats:
    """Replicates of U_n(1), on which the two bootstraps agree; shape (series, resample)."""
    pseudo = u.pseudo.astype(np.float32)

    def sweep(series: Ints, tile: Tile, out: Recorder) -> None:
        _final_sweep(pseudo, u.lengths, series, tile, out.peaks)

    return resample(sweep, u, bandwidths, multipliers, keep_paths=False).peaks


@inlined
def _weighted_sum(weights: Array, tile: Tile, n: int) -> Row:
    # Two running sums, so that no addition waits for the one before it.
    even, odd = zero(tile), zero(tile)
    for half in range(n // 2):
        even = multiply_add(weights[2 * half], load(tile, 2 * half), even)
        odd = multiply_add(weights[2 * half + 1], load(tile, 2 * half + 1), odd)
    if n % 2:
        even = multiply_add(weights[n - 1], load(tile, n - 1), even)
    return even + odd


@compiled
def _final_sweep(pseudo: Array, lengths: Ints, series: Ints, tile: Tile, out: Tile) -> None:
    for s in series:
        store(out, s, _weighted_sum(pseudo[s], tile, lengths[s]))


@compiled
def _hat_sweep(
    pseudo: Array,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    tile: Tile,
    peaks: Tile,
    paths: Array,
) -> None:
    for s in series:
        n, row, path = lengths[s], pseudo[s], paths[s]
        drift = zero(tile) if sequential else (-1 / n) * _weighted_sum(row, tile, n)
        value = multiply_add(row[0], load(tile, 0), drift)
        peak = zero(tile)
        for i in range(unsigned(1), unsigned(last_split(n, sequential))):
            value += multiply_add(row[i], load(tile, i), drift)
            peak = record(peak, path, i, value)
        store(peaks, s, peak)
