"""A series whitened by its likeliest spectrum, and summed in cells of the common time axis.

The cells of a series without a change are nearly independent, so their signs can be flipped. They
are wide, so what they keep of the correlation between series is that of the slow variation.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, count_cosines, slow_cosines
from ..dependence.long_run_variance import fit_cosines, weighted_sums
from ..dependence.spectra import spectra
from ..numerics.arrays import Array, Floats, Ints

# With more, a slow factor that all series share would be lost under their own fast noise.
MAX_CELLS = 32
# A series that would have fewer gets narrower cells, to have enough patterns of signs.
MIN_CELLS = MAX_CELLS // 3
# Cumulative sums are interpolated between this many places: 8 to a period of the fastest cosine.
_KNOTS = 4 * MAX_COSINES


class Cells(NamedTuple):
    """Series s has `counts[s]` cells, in time order. Zeros follow them."""

    counts: Ints
    widths: Ints  # (series,), in time steps
    numbers: Ints  # (series, cell): its place on the time axis, in widths
    middles: Floats  # (series, cell): the share of the series that lies before its middle
    sums: Floats  # (series, cell)


def whitened_cells(rows: Floats, lengths: Ints, positions: Array, n_time: int) -> Cells:
    widths = _cell_widths(lengths, positions, n_time)
    series, places = np.nonzero(_starts_cell(lengths, positions, widths))
    counts = np.bincount(series, minlength=len(rows))
    order = np.arange(len(series)) - (counts.cumsum() - counts)[series]
    edges, numbers = np.ones((len(rows), MAX_CELLS + 1)), np.zeros((len(rows), MAX_CELLS), np.int64)
    edges[series, order] = places / lengths[series]
    numbers[series, order] = positions[series, places] // widths[series]
    sums = np.diff(_whitened_cusum(rows, lengths, edges), axis=1)
    return Cells(counts, widths, numbers, (edges[:, 1:] + edges[:, :-1]) / 2, sums)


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
