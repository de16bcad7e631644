"""What one series says about a change: its own statistic, and its vote for each common split.

Both rest on the slowest cosine waves of the whitened series, whose variances are nearly equal
even where the AR(1) fit is wrong at short lags. Each lane is a series, as in `whitening`.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints, Tile, signed
from ..numerics.compiled import allocating
from ..numerics.lanes import (
    LANES,
    ROWS_AT_ONCE,
    higher_peak,
    load,
    multiply_add,
    store,
    zero,
)
from ..numerics.tile_product import add_product
from .whitening import TINY

# The waves are taken over this many equal bins of a series, whatever its length.
N_BINS = 64
# A split's place in a series is rounded to a multiple of one over this.
N_STATIONS = 256
MAX_VOTING_WAVES, MAX_VARIANCE_WAVES = 16, 48
# The long-run variance is at least this share of the plain one: taking a break out next to an
# outlier leaves a residual that the slow waves do not see.
VARIANCE_FLOOR = 0.25


class Tables(NamedTuple):
    waves: Array  # (wave, bin)
    # (number of waves, station, wave): a step there, whose squared length is the station's weight
    steps: Array
    weights: Array  # (station,): 1 in the middle of a series and 0 at its ends


@functools.cache
def tables() -> Tables:
    orders = np.arange(1, MAX_VARIANCE_WAVES + 1)
    waves = np.cos(np.pi * np.outer(orders, np.arange(N_BINS) + 0.5) / N_BINS)
    shares = np.arange(N_STATIONS + 1) / N_STATIONS
    weights = 2 * np.sqrt(shares * (1 - shares))
    steps = np.zeros((MAX_VOTING_WAVES + 1, N_STATIONS + 1, MAX_VOTING_WAVES))
    for count in range(1, MAX_VOTING_WAVES + 1):
        step = np.sin(np.pi * np.outer(shares[1:-1], orders[:count])) / orders[:count]
        steps[count, 1:-1, :count] = step * np.sqrt(weights[1:-1] / (step**2).sum(axis=1))[:, None]
    return Tables(*(table.astype(np.float32) for table in (waves, steps, weights)))


def wave_counts(lengths: Ints) -> Ints:
    """(series, 2): how many waves a series votes with, and how many give its variance.

    Votes get fewer, because a sum over hundreds of series magnifies any slope in their spectrum.
    """
    counts = np.rint(np.outer(lengths ** (2 / 3), [0.3, 0.6])).astype(np.int64)
    return np.clip(counts, [3, 4], [MAX_VOTING_WAVES, MAX_VARIANCE_WAVES])


@allocating
def studentise(
    whitened: Tile, innovations: Tile, n: int, split: Ints, n_waves: int, waves: Array, sums: Tile
) -> tuple[Floats, Floats]:
    """Each lane's CUSUM statistic, and the long-run variance of its innovations.

    Takes what `whiten` left. `sums` is scratch space.
    """
    _, energy = _amplitudes(innovations, n, n_waves, waves, sums)
    peak = _cusum_peak(whitened, n)
    squares = zero(sums)
    for i in range(n):
        squares = multiply_add(load(innovations, i), load(innovations, i), squares)
        store(sums, i, squares)

    freedom = n_waves - 1  # The break has used up about one wave.
    statistic, variance = np.empty(LANES), np.empty(LANES)
    for lane in range(LANES):
        k, total = split[lane], sums[n - 1, lane] + TINY
        variance[lane] = max(2 * energy[lane] / freedom, VARIANCE_FLOOR * total) / n
        # Welch's factor, for a short regime that is noisier than the long one. Without it a
        # burst in skewed pseudo-observations would count as a change.
        odds, share = k / (n - k), sums[k - 1, lane] / total
        imbalance = max(share / odds + (1 - share) * odds, 1.0)
        ratio = (2.0 * peak[lane]) ** 2 / (n * variance[lane] * imbalance)
        # From Student's tail to the normal one, so that short series do not own the maximum.
        statistic[lane] = math.sqrt(freedom * math.log1p(ratio / freedom))
    return statistic, variance


@allocating
def add_votes(
    whitened: Tile, n: int, stations: Array, n_waves: int, known: Tables, sums: Tile, votes: Floats
) -> None:
    """Add, for each split, how far a step there explains more than an even share of the waves.

    No estimate of scale enters, so none can bias the sum over the series.
    """
    amplitudes, energy = _amplitudes(whitened, n, n_waves, known.waves, sums)
    per_wave, fitted = (
        np.zeros((1, LANES), np.float32),
        np.zeros((len(stations), LANES), np.float32),
    )
    for lane in range(LANES):
        per_wave[0, lane] = math.sqrt(n_waves / (energy[lane] + TINY))
    steps, weights = known.steps[n_waves], known.weights
    for split, station in enumerate(stations):
        match = zero(fitted)
        for wave in range(n_waves):
            match = multiply_add(steps[station, wave], load(amplitudes, wave), match)
        match = match * load(per_wave, 0)
        store(fitted, split, match * match - weights[station])
    for split in range(len(stations)):
        for lane in range(LANES):
            votes[split, lane] += fitted[split, lane]


@allocating
def _amplitudes(values: Tile, n: int, n_waves: int, waves: Array, sums: Tile) -> tuple[Tile, Array]:
    """The slowest waves' amplitudes, and their sum of squares."""
    total = zero(values)
    for i in range(n):
        store(sums, i, total)
        total += load(values, i)
    bins, reached = np.zeros((N_BINS, LANES), np.float32), zero(values)
    for index in range(N_BINS):
        # An observation that straddles two bins is shared between them.
        edge = (index + 1) * n / N_BINS
        last = math.ceil(edge) - 1
        total = multiply_add(edge - last, load(values, last), load(sums, last))
        store(bins, index, total - reached)
        reached = total
    amplitudes, squares, energy = (
        np.zeros((n_waves + ROWS_AT_ONCE, LANES), np.float32),
        zero(values),
        np.zeros((1, LANES), np.float32),
    )
    for wave in range(0, n_waves, ROWS_AT_ONCE):
        add_product(waves[wave:], bins, signed(0), len(waves[0]), amplitudes, wave)
    for wave in range(n_waves):
        squares = multiply_add(load(amplitudes, wave), load(amplitudes, wave), squares)
    store(energy, 0, squares)
    return amplitudes, energy[0]


@allocating
def _cusum_peak(values: Tile, n: int) -> Array:
    total = zero(values)
    for i in range(n):
        total += load(values, i)
    mean, cusum, peak = (1 / n) * total, zero(values), zero(values)
    for i in range(n):
        cusum += load(values, i) - mean
        peak = higher_peak(peak, cusum)
    out = np.zeros((1, LANES), np.float32)
    store(out, 0, peak)
    return out[0]
