"""How likely some residuals are as noise, for each class of spectra.

Their q slowest cosine coefficients c_j are about independent and normal, with variances v_j that
follow the spectrum (Whittle 1953). With the scale integrated out, a spectrum's weight is

    prior · Π v_j^(-1/2) · (Σ c_j² / v_j)^(-q/2).

So changes do not pass for autocorrelation, nor autocorrelation for changes.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, fill_cosines
from ..dependence.long_run_variance import fill_weighted_sums
from ..dependence.spectra import curves, spectra
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating, compiled
from ..numerics.sums import dot, total
from .pieces import EXACT

# The classes of spectra. Slow and lasting noise turn at most so many times in a stretch. Mixed
# noise is an AR(1) under white noise, and faint if a slow AR(1) has under this share of the
# variance. Smooth noise has a slope that wanders too.
FAST, FAST_MIXED, LASTING, SLOW, SLOW_MIXED, FAINT, SMOOTH, N_CLASSES = range(8)
_SLOW_POLE, _LASTING_POLE, _FAINT_SHARE = 8, 32, 0.3
# Smaller weights are dropped before they underflow, which is slow.
_NEGLIGIBLE = 1e-30


class SpectrumTable(NamedTuple):
    """Of all spectra, in order of class."""

    precisions: Floats  # (cosine, spectrum), flattened
    factors: Floats  # (q, spectrum): the part of the weight before the sum, to the power -2/q
    edges: Ints  # where each class starts


@allocating
def likelihoods(residuals: Floats, table: SpectrumTable) -> Floats:
    """(row, class): twice the log of the class's summed weights. Row 0 is the series itself."""
    (count, n), (precisions, factors, edges) = residuals.shape, table
    q, width, lengths = min(n - 1, MAX_COSINES), factors.shape[1], np.zeros(count, np.int64)
    squares, sums = np.zeros((count, MAX_COSINES)), np.zeros((count, width))
    for i in range(count):
        lengths[i] = n
    fill_cosines(residuals, lengths, squares)
    floor = EXACT * dot(squares[0], squares[0]) / q + 1e-300
    for i in range(count):
        for j in range(q):
            squares[i, j] = squares[i, j] ** 2 + floor
    fill_weighted_sums(squares, precisions, sums)
    found, least, weights = np.zeros((count, N_CLASSES)), np.zeros(N_CLASSES), np.zeros(width)
    for i in range(count):
        _relative_weights(sums[i], factors[q], edges, q, least, weights)
        for c in range(N_CLASSES):
            summed = total(weights[edges[c] : edges[c + 1]])
            found[i, c] = 2 * math.log(summed + 1e-300) - q * math.log(least[c])
    return found


@compiled
def _relative_weights(
    sums: Floats, factors: Floats, edges: Ints, q: int, least: Floats, weights: Floats
) -> None:
    """(least / (factor · sum))^(q/2), with the least in each class. `sums` is overwritten."""
    for c in range(N_CLASSES):
        own, its_factors, lowest = sums[edges[c] : edges[c + 1]], factors[edges[c] :], 1e300
        for k in range(len(own)):
            own[k] *= its_factors[k]
            lowest = min(lowest, own[k])
        least[c] = lowest
        for k in range(len(own)):
            own[k] = math.sqrt(lowest / own[k])
    # By repeated squaring, which vectorises where logarithms would not.
    for k in range(len(sums)):
        weights[k] = 1.0
    while q:
        for k in range(len(sums)):
            weights[k] *= sums[k] if q % 2 else 1.0
            sums[k] = sums[k] ** 2 if sums[k] > _NEGLIGIBLE else 0.0
        q //= 2


@functools.cache
def spectrum_table() -> SpectrumTable:
    grid, (precisions, log_weights) = spectra(), curves()
    is_slow, classes = grid.poles <= _SLOW_POLE, grid.is_mixed.astype(np.int64)
    classes[~grid.is_mixed & (grid.poles <= _LASTING_POLE)] = LASTING
    white = (grid.poles[is_slow] / grid.zeros[is_slow]) ** 2 / grid.variances.mean(axis=0)[is_slow]
    classes[is_slow] = np.where(white > 1 - _FAINT_SHARE, FAINT, SLOW + grid.is_mixed[is_slow])
    classes[is_slow & np.isfinite(grid.second_poles)] = SMOOTH
    classes = np.r_[classes, [SMOOTH] * precisions.shape[1]]
    order, q = np.argsort(classes, kind="stable"), np.arange(MAX_COSINES + 1).clip(1)[:, None]
    return SpectrumTable(
        np.c_[grid.precisions, precisions].take(order, axis=1).ravel(),
        np.exp(-2 / q * np.c_[grid.log_weights, log_weights].take(order, axis=1)),
        np.searchsorted(classes[order], np.arange(N_CLASSES + 1)),
    )
