"""The shape of one cycle: those harmonics of the seasonal means that stand out from the noise.

Let c_k be the k-th Fourier coefficient of the means at each phase, and S_k the mean of m ordinates
of the residuals' periodogram near its frequency. With no cycle, |c_k|² / S_k is about F(2, 2m)
whatever the noise's spectrum (Priestley 1981, chapter 8), so that

    p_k = (1 + |c_k|² / (m S_k))^(-m).

Simes's (1986) test of all the p_k says whether there is a cycle. Benjamini and Hochberg's (1995)
rule says which harmonics it keeps.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, unsigned
from ...numerics.compiled import compiled
from .phases import PhaseGrid
from .request import ALPHA

# Fitted. The share of the harmonics kept that may be noise. A false discovery rate keeps few of a
# smooth shape and most of a sharp one.
_FALSE_HARMONICS = 0.2
# Fitted. Noise is measured on at most this many ordinates each side of a line.
MOST_NEIGHBOURS = 24


def refit(
    table: Floats,
    rest: Floats,
    gain: Floats,
    grid: PhaseGrid,
    alpha: Floats | float,
    rounding: Floats,
) -> Floats:
    """Add to the table what is left at each phase, and keep the harmonics that stand out.

    `rest` is the rows less their running level and `gain` times the table. The new table is 0
    unless it is significant at `alpha`. No noise counts as less than `rounding`.
    """
    if (size := len(grid.visited)) < 2:
        return table
    (cells, n_periods), count = grid.cells, len(rest)
    n = n_periods * size
    errors, absorbed = np.zeros((count, fast_length(n))), np.empty(count)
    means, weights = np.zeros((2, count, size))
    _slot_means(rest, gain, cells, n_periods, np.empty(n), means, weights, errors, absorbed)
    variance, degrees = _noise_near_harmonics(errors, absorbed, n, size)

    harmonics = np.fft.rfft(table[:, grid.visited] + means)
    power = harmonics.real[:, 1:] ** 2 + harmonics.imag[:, 1:] ** 2
    power[:, -1] /= 2 - size % 2  # a real coefficient has half the degrees of freedom
    ratio = power / (variance + (size * rounding[:, None]) ** 2)
    kept, table = _discoveries(ratio_pvalue(ratio, degrees), alpha), np.zeros(table.shape)
    if len(used := np.flatnonzero(kept.any(axis=1))):
        harmonics[:, 0] = 0
        harmonics[:, 1:] *= kept
        shape, seen = np.fft.irfft(harmonics[used], size), weights[used] > 0
        shape -= ((shape * seen).sum(axis=1) / seen.sum(axis=1))[:, None]
        table[used] = grid.table(shape)
    return table


@compiled
def _slot_means(
    rest: Floats,
    gain: Floats,
    cells: Ints,
    n_periods: int,
    cell_weights: Floats,
    means: Floats,
    weights: Floats,
    errors: Floats,
    absorbed: Floats,
) -> None:
    """Regress `rest` on `gain` at each slot. A cell is one slot of one period.

    `errors` gets each cell's share in its slot's error, in order of time. `absorbed` gets the share
    of the slots' variance that their own means absorb, which is 1/periods if all cells are full.
    """
    size, varies = means.shape[1], gain.shape[1] > 1
    for s in range(len(rest)):
        row, error, mean, weight = rest[s], errors[s], means[s], weights[s]
        for cell in range(len(cell_weights)):
            cell_weights[cell] = 0.0
        for t in range(len(row)):
            if row[t] == row[t]:
                factor, cell = gain[s, t] if varies else 1.0, unsigned(cells[t])
                error[cell] += factor * row[t]
                cell_weights[cell] += factor * factor
        of_cells = of_slots = 0.0
        for slot in range(size):
            total = summed = squares = 0.0
            for period in range(n_periods):
                cell = unsigned(period * size + slot)
                total, summed = total + error[cell], summed + cell_weights[cell]
                squares += cell_weights[cell] * cell_weights[cell]
            share = 1 / summed if summed > 0 else 0.0
            mean[slot], weight[slot] = total * share, summed
            for period in range(n_periods):
                cell = unsigned(period * size + slot)
                error[cell] = (error[cell] - cell_weights[cell] * (total * share)) * share
            of_cells, of_slots = of_cells + squares * share * share * share, of_slots + share
        absorbed[s] = of_cells / of_slots


def _noise_near_harmonics(
    errors: Floats, absorbed: Floats, n: int, size: int
) -> tuple[Floats, Floats]:
    """Each harmonic's variance, and the number of free ordinates that it rests on.

    It is the mean periodogram of the n errors near the harmonic. So it holds whatever the
    autocorrelation, and however gaps mix slow noise into the slots.
    """
    length = errors.shape[1]
    bands = _bands(length, size, MOST_NEIGHBOURS)
    waves, sums = np.fft.rfft(errors).view(float), np.empty(length // 2 + 1)

    def mean_power(band: _Band) -> tuple[Floats, Floats]:
        variance, degrees = np.empty((2, len(errors), len(band.low)))
        _mean_power(waves, *band, absorbed, n, length, sums, variance, degrees)
        return variance, degrees

    variance, degrees = mean_power(bands.near)
    # A slow harmonic has few neighbours. Under a random walk the moves have a level spectrum, so
    # faster ordinates serve too; under weaker dependence they overstate the noise, and go unused.
    if slow := len(bands.wide.low):
        (wide, more), near, few = mean_power(bands.wide), variance[:, :slow], degrees[:, :slow]
        wide = np.maximum(wide / bands.differencing, near)
        is_more_powerful = wide * _critical_ratio(more) < near * _critical_ratio(few)
        np.copyto(near, wide, where=is_more_powerful)
        np.copyto(few, more, where=is_more_powerful)
    return variance, degrees


class _Band(NamedTuple):
    """For each harmonic, the ordinates above `low` up to `high`; and a factor for each ordinate."""

    low: Ints
    high: Ints
    factors: Floats


class _Bands(NamedTuple):
    near: _Band
    wide: _Band  # of the slow harmonics, in the periodogram of the moves
    differencing: Floats  # what taking moves does to those harmonics' power


@functools.lru_cache(4)
def _bands(length: int, size: int, most: int) -> _Bands:
    ordinates, centre = np.arange(length // 2 + 1), np.arange(1, size // 2 + 1) * length / size
    # Undo the running level's filter. Nothing slower than half the first harmonic is needed.
    factors = (1 - np.sinc(np.maximum(ordinates * size / length, 0.5))) ** -2
    reach = np.clip(centre / 2, 1, most)
    low = np.maximum(np.rint(centre - reach).astype(np.int64) - 1, 0)
    near = _Band(low, np.minimum(np.rint(centre + reach).astype(np.int64), length // 2), factors)
    slow = 2 * reach < most
    high = np.minimum(low[slow] + most, length // 2)
    of_moves = (factors * np.sin(np.pi * ordinates / length) ** 2)[: high.max(initial=0) + 1]
    return _Bands(
        near, _Band(low[slow], high, of_moves), np.sin(np.pi * centre[slow] / length) ** 2
    )


@compiled
def _mean_power(
    waves: Floats,
    low: Ints,
    high: Ints,
    factors: Floats,
    absorbed: Floats,
    n: int,
    length: int,
    sums: Floats,
    variance: Floats,
    degrees: Floats,
) -> None:
    for s in range(len(waves)):
        total = 0.0
        for j in range(len(factors)):
            real, imaginary = waves[s, unsigned(2 * j)], waves[s, unsigned(2 * j + 1)]
            total += (real * real + imaginary * imaginary) * factors[j]
            sums[j] = total
        for k in range(len(low)):
            count = high[k] - low[k]
            # The slots' own means have used up one ordinate at each harmonic.
            free = 1 - max(absorbed[s], 1 / (count * n / length))
            variance[s, k] = (sums[unsigned(high[k])] - sums[unsigned(low[k])]) / (count * free)
            degrees[s, k] = count * n / length * free


def _critical_ratio(degrees: Floats) -> Floats:
    return degrees * (ALPHA ** (-1 / degrees) - 1)


def _discoveries(pvalues: Floats, alpha: Floats | float) -> Bools:
    """Benjamini and Hochberg's rule, if Simes's test of all the harmonics rejects at alpha.

    Half of the weight is spread evenly, and half falls as 1/k², as smooth shapes' power does.
    """
    k = np.arange(1, pvalues.shape[1] + 1)
    falling = 1 / (k * k)
    weighted = pvalues / (0.5 / len(k) + 0.5 * falling / falling.sum())
    ordered = np.sort(weighted, axis=1)
    cut = np.where(ordered <= _FALSE_HARMONICS * k, ordered, -1).max(axis=1, keepdims=True)
    return (weighted <= cut) & (ordered < alpha * k).any(axis=1, keepdims=True)


@functools.lru_cache(64)
def fast_length(n: int) -> int:
    """The least even length from n on that has no prime factor above 5."""
    odd = [3**i * 5**j for i in range(6) for j in range(4)]
    return min(k << max(math.ceil(math.log2(n / k)), 1) for k in odd)


def ratio_pvalue(ratio: Floats, degrees: Floats) -> Floats:
    """Of one ordinate over the mean of `degrees` others: the tail of F(2, 2·degrees)."""
    return np.where((degrees > 0) & (ratio > 0), np.exp(-degrees * np.log1p(ratio / degrees)), 1.0)
