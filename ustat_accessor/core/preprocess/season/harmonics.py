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

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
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
    seen = rest == rest
    if is_plain := gain.shape[1] == 1 and seen.all():
        seen = seen[:1]
    else:
        rest = np.where(seen, rest, 0.0)
    cell_weights = grid.fold(seen * (1.0 if is_plain else gain**2))
    cells, weights = grid.fold(rest if is_plain else rest * gain), cell_weights.sum(axis=1)
    per_weight = np.where(weights > 0, 1 / weights, 0.0)
    update = cells.sum(axis=1) * per_weight
    errors = cells  # in place, to stay in cache
    errors -= cell_weights * update[:, None]
    errors *= per_weight[:, None]
    # The share of the slots' variance that their own means absorb: 1/periods if all are full.
    absorbed = ((cell_weights**2).sum(axis=1) * per_weight**3).sum(axis=1) / per_weight.sum(axis=1)
    variance, degrees = _noise_near_harmonics(errors, absorbed)

    harmonics = np.fft.rfft(table[:, grid.visited] + update)
    power = harmonics.real[:, 1:] ** 2 + harmonics.imag[:, 1:] ** 2
    power[:, -1] /= 2 - size % 2  # a real coefficient has half the degrees of freedom
    ratio = power / (variance + (size * rounding[:, None]) ** 2)
    harmonics[:, 1:] *= _discoveries(ratio_pvalue(ratio, degrees), alpha)
    harmonics[:, 0] = 0
    by_slot, used = np.zeros(update.shape), harmonics.any(axis=1)
    by_slot[used] = np.fft.irfft(harmonics[used], size)
    by_slot -= ((by_slot * (weights > 0)).sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1))[
        :, None
    ]
    return grid.table(by_slot)


def _noise_near_harmonics(errors: Floats, absorbed: Floats) -> tuple[Floats, Floats]:
    """Each harmonic's variance, and the number of free ordinates that it rests on.

    It is the mean periodogram, near the harmonic, of each (period, slot)'s share in its slot's
    error. So it holds whatever the autocorrelation, and however gaps mix slow noise into the slots.
    """
    n, size = errors[0].size, errors.shape[2]
    length = fast_length(n)
    waves = np.fft.rfft(errors.reshape(len(errors), n), length)
    # Undo the running level's filter. Nothing slower than half the first harmonic is needed.
    passed = 1 - np.sinc(np.maximum(np.arange(waves.shape[1]) * size / length, 0.5))
    power = waves.real**2
    power += waves.imag**2
    power *= passed**-2
    centre = np.arange(1, size // 2 + 1) * length / size
    reach = np.clip(centre / 2, 1, MOST_NEIGHBOURS)
    low = np.maximum(np.rint(centre - reach).astype(np.int64) - 1, 0)

    def mean(sums: Floats, low: Ints, high: Ints) -> tuple[Floats, Floats]:
        high = np.minimum(high, length // 2)
        # The slots' own means have used up one ordinate at each harmonic.
        width = (high - low) * n / length
        free = 1 - np.maximum(absorbed[:, None], 1 / width)
        return (sums[:, high] - sums[:, low]) / ((high - low) * free), width * free

    variance, degrees = mean(power.cumsum(axis=1), low, np.rint(centre + reach).astype(np.int64))
    # A slow harmonic has few neighbours. Under a random walk the moves have a level spectrum, so
    # faster ordinates serve too; under weaker dependence they overstate the noise, and go unused.
    if slow := np.count_nonzero(2 * reach < MOST_NEIGHBOURS):
        high = low[:slow] + MOST_NEIGHBOURS
        power = power[:, : high[-1] + 1]
        of_moves = power * np.sin(np.pi * np.arange(power.shape[1]) / length) ** 2
        wide, more = mean(of_moves.cumsum(axis=1), low[:slow], high)
        near, few = variance[:, :slow], degrees[:, :slow]
        wide = np.maximum(wide / np.sin(np.pi * centre[:slow] / length) ** 2, near)
        is_more_powerful = wide * _critical_ratio(more) < near * _critical_ratio(few)
        degrees = np.broadcast_to(degrees, variance.shape).copy()
        variance[:, :slow] = np.where(is_more_powerful, wide, near)
        degrees[:, :slow] = np.where(is_more_powerful, more, few)
    return variance, degrees


def _critical_ratio(degrees: Floats) -> Floats:
    return degrees * (ALPHA ** (-1 / degrees) - 1)


def _discoveries(pvalues: Floats, alpha: Floats | float) -> Bools:
    """Benjamini and Hochberg's rule, if Simes's test of all the harmonics rejects at alpha.

    Half of the weight is spread evenly, and half falls as 1/k², as smooth shapes' power does.
    """
    k = np.arange(1, pvalues.shape[1] + 1)
    weighted = pvalues / (0.5 / len(k) + 0.5 * k**-2.0 / np.sum(k**-2.0))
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
