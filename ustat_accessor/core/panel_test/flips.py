"""A sign-flip bootstrap of the evidence that many series hold for a step at the same time.

Each series is whitened by its likeliest spectrum and summed in up to 32 cells of the common time
axis. With no change the cells are nearly independent and symmetric, so their signs may be flipped.
All series get the same signs, which keeps their correlation: a wild bootstrap with Rademacher
multipliers (Liu 1988). Normal multipliers would act as a volatility common to the whole panel.

With c the q slowest cosine coefficients of the flipped cells, and d those of a step after the share
u of the series, the evidence for that step is the self-normalised contrast

    z(u) = √(q w) (d · c) / (|d| |c|),   where w = 2 √(u (1 - u)) discounts the ends.

Comparing a contrast with a few slow cosines is Müller's (2014) idea. Summing over series is ours.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, count_cosines, slow_cosines
from ..dependence.long_run_variance import fit_cosines, weighted_sums
from ..dependence.spectra import spectra
from ..numerics.arrays import Array, Floats, Ints, Tile
from ..numerics.compiled import compiled
from ..numerics.lanes import LANES, load, multiply_add, new_tile, store, zero

# With more, a slow factor that all series share would be lost under their own fast noise.
MAX_CELLS = 32
# A series that would have fewer gets narrower cells, to have enough patterns of signs.
MIN_CELLS = MAX_CELLS // 3
# Steps are tried at the edges between cells, which hold nothing finer.
N_SPLITS = MAX_CELLS - 1
# The range of q. Over so few cosines, a slow component that whitening has missed is nearly level.
# A short series has one for every 10 values.
_FEWEST_COSINES, _MOST_COSINES, _VALUES_PER_COSINE = 3, 8, 10
# Cumulative sums are interpolated between this many places: 8 to a period of the fastest cosine.
_KNOTS = 4 * MAX_COSINES


class Sweep(NamedTuple):
    """Each lane is one pattern of signs."""

    rises: Floats  # (split, lane): the sum over series of max(z - threshold, 0)²
    falls: Floats  # the same for -z
    scores: Floats  # (series, lane): the squared normal score of the first cosine among the others


class Flips:
    """For rows[s, :lengths[s]], whose values lie at `positions` on an axis of `n_time` times."""

    def __init__(
        self, rows: Floats, lengths: Ints, positions: Array, n_time: int, threshold: float = 0.0
    ) -> None:
        cells = _whitened_cells(rows, lengths, positions, n_time)
        most = np.minimum(lengths // _VALUES_PER_COSINE, cells.counts // 2)
        self.n_cosines = np.clip(most, _FEWEST_COSINES, _MOST_COSINES)
        self.counts, self.threshold = cells.counts, threshold
        orders = np.arange(1, _MOST_COSINES + 1, dtype=np.float32)
        waves = np.cos(np.pi * orders[:, None] * cells.middles[:, None].astype(np.float32))
        self.terms = waves * cells.sums[:, None].astype(np.float32)

        shares = counts_before(lengths, positions, n_time)[:, splits(n_time)] / lengths[:, None]
        weights = 2 * np.sqrt(shares * (1 - shares))
        steps = -np.sin(np.pi * shares[..., None].astype(np.float32) * orders) / orders
        steps *= orders <= self.n_cosines[:, None, None]
        squares = np.where(weights > 0, (steps * steps).sum(axis=2), 1.0)
        steps *= np.sqrt(weights * self.n_cosines[:, None] / squares)[..., None]
        self.steps = steps
        self.expected = weights.sum(axis=0)  # the sum of z² at each split, if nothing changed

        self.widths, which = np.unique(cells.widths, return_inverse=True)
        self.sizes = np.array([cells.numbers[cells.widths == w].max() + 1 for w in self.widths])
        self.sign_rows = cells.numbers + (self.sizes.cumsum() - self.sizes)[which, None]
        self.signs = new_tile(int(self.sizes.sum()))
        self.cosines, self.scratch = new_tile(_MOST_COSINES), new_tile(N_SPLITS)

    def unflipped(self) -> Sweep:
        self.signs[:] = 1
        return self._sweep()

    def by(self, multipliers: Tile) -> Sweep:
        """A cell takes the sign of the sum of its multipliers."""
        sums = [
            np.add.reduceat(multipliers[: size * width], np.arange(size) * width)
            for width, size in zip(self.widths, self.sizes, strict=True)
        ]
        np.copysign(1, np.concatenate(sums), out=self.signs[: self.sizes.sum()])
        return self._sweep()

    def _sweep(self) -> Sweep:
        (rises, falls), first = np.zeros((2, N_SPLITS, LANES)), np.empty((len(self.counts), LANES))
        _sweep(
            self.terms, self.counts, self.sign_rows, self.signs, self.steps, self.n_cosines,
            self.threshold, self.cosines, self.scratch, rises, falls, first,
        )  # fmt: skip
        rest = np.maximum(1 - first, np.finfo(np.float32).eps)
        return Sweep(rises, falls, (1 - self.n_cosines[:, None]) * np.log(rest))


def splits(n_time: int) -> Ints:
    """The first position after each of the steps that are tried."""
    return np.arange(1, N_SPLITS + 1) * n_time // (N_SPLITS + 1)


def counts_before(lengths: Ints, positions: Array, n_time: int) -> Ints:
    """(series, time): how many of its values are earlier."""
    observed = np.zeros((len(lengths), n_time + 1), np.int64)
    series, places = np.nonzero(np.arange(positions.shape[1]) < lengths[:, None])
    observed[series, positions[series, places] + 1] = 1
    return observed.cumsum(axis=1)[:, :-1]


@compiled
def _sweep(
    terms: Array,
    counts: Ints,
    sign_rows: Ints,
    signs: Tile,
    steps: Array,
    n_cosines: Ints,
    threshold: float,
    cosines: Tile,
    scratch: Tile,
    rises: Floats,
    falls: Floats,
    first: Floats,
) -> None:
    """Add to `rises` and `falls`, and put the first cosine's share of the squares in `first`."""
    for s in range(len(counts)):
        squares = zero(signs)
        for j in range(n_cosines[s]):
            cosine = zero(signs)
            for cell in range(counts[s]):
                cosine = multiply_add(terms[s, j, cell], load(signs, sign_rows[s, cell]), cosine)
            store(cosines, j, cosine)
            squares = multiply_add(cosine, cosine, squares)
        store(scratch, 0, squares)
        for lane in range(LANES):
            scratch[0, lane] = 1 / math.sqrt(scratch[0, lane] + 1e-30)
            first[s, lane] = (cosines[0, lane] * scratch[0, lane]) ** 2
        inverse_norm = load(scratch, 0)
        for split in range(N_SPLITS):
            contrast = zero(signs)
            for j in range(n_cosines[s]):
                contrast = multiply_add(steps[s, split, j], load(cosines, j), contrast)
            store(scratch, split, contrast * inverse_norm)
        for split in range(N_SPLITS):
            for lane in range(LANES):
                z = scratch[split, lane]
                rise, fall = max(z - threshold, 0.0), max(-z - threshold, 0.0)
                rises[split, lane] += rise * rise
                falls[split, lane] += fall * fall


class _Cells(NamedTuple):
    """Series s has `counts[s]` cells, in time order. Zeros follow them."""

    counts: Ints
    widths: Ints  # (series,), in time steps
    numbers: Ints  # (series, cell): its place on the time axis, in widths
    middles: Floats  # (series, cell): the share of the series that lies before its middle
    sums: Floats  # (series, cell)


def _whitened_cells(rows: Floats, lengths: Ints, positions: Array, n_time: int) -> _Cells:
    widths = _cell_widths(lengths, positions, n_time)
    series, places = np.nonzero(_starts_cell(lengths, positions, widths))
    counts = np.bincount(series, minlength=len(rows))
    order = np.arange(len(series)) - (counts.cumsum() - counts)[series]
    edges, numbers = np.ones((len(rows), MAX_CELLS + 1)), np.zeros((len(rows), MAX_CELLS), np.int64)
    edges[series, order] = places / lengths[series]
    numbers[series, order] = positions[series, places] // widths[series]
    sums = np.diff(_whitened_cusum(rows, lengths, edges), axis=1)
    return _Cells(counts, widths, numbers, (edges[:, 1:] + edges[:, :-1]) / 2, sums)


def _cell_widths(lengths: Ints, positions: Array, n_time: int) -> Ints:
    widths = np.full(len(lengths), -(-n_time // MAX_CELLS))
    coarse = np.arange(len(lengths))
    while len(coarse):
        counts = _starts_cell(lengths[coarse], positions[coarse], widths[coarse]).sum(axis=1)
        coarse = coarse[counts < np.minimum(lengths[coarse], MIN_CELLS)]
        widths[coarse] -= widths[coarse] // 2  # which at most triples the count
    return widths


def _starts_cell(lengths: Ints, positions: Array, widths: Ints) -> Array:
    starts = np.diff(positions // widths[:, None], axis=1, prepend=-1) != 0
    return starts & (np.arange(positions.shape[1]) < lengths[:, None])


def _whitened_cusum(rows: Floats, lengths: Ints, shares: Floats) -> Floats:
    """At these shares of each series, and scaled so that its cosines' squares sum to 1.

    The spectrum is the likeliest one, with no step fitted. Unlike a posterior mean it is seldom
    moved by the first few cosines, so it leaves no bias there for a sum over series to magnify.
    """
    cosines = slow_cosines(rows / np.abs(rows).max(axis=1, keepdims=True), lengths)
    likeliest = fit_cosines(cosines, count_cosines(lengths)).weights.argmax(axis=1)
    white = cosines * np.sqrt(spectra().precisions.T[likeliest])
    white /= np.sqrt((white * white).sum(axis=1, keepdims=True)) + np.finfo(float).tiny
    orders = np.minimum(np.arange(1, MAX_COSINES + 1), lengths[:, None])
    amplitudes = white / (lengths[:, None] * np.sin(np.pi / 2 * orders / lengths[:, None]))
    at_knots = weighted_sums(amplitudes, _sines())
    knots = np.minimum(shares * _KNOTS, _KNOTS - 1).astype(np.int64)
    low, high = (np.take_along_axis(at_knots, knots + step, axis=1) for step in (0, 1))
    return low + (high - low) * (shares * _KNOTS - knots)


@functools.cache
def _sines() -> Floats:
    return np.sin(np.pi / _KNOTS * np.outer(np.arange(1, MAX_COSINES + 1), np.arange(_KNOTS + 1)))
