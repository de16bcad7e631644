"""The shapes of given cycles: the harmonics that stand out from the noise at their frequency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats
from .season_dials import Dial
from .season_level import outlier_limit, running_level, without_jumps
from .season_lines import MOST_NEIGHBOURS, fast_length, ratio_pvalue

# The share of the harmonics kept that may be noise. A false discovery rate keeps few of a smooth
# shape and most of a sharp one.
_FALSE_HARMONICS = 0.2
# Jumps are found about the cycles, and the cycles without the jumps.
_ROUNDS = 3
# Jumps are sought between means of up to a quarter of a turn, or of this many rows.
_LEAST_REACH = 8
# A cycle that is this far from significant is not followed into the next round.
_HOPELESS = 0.05
# Amplitude follows the level if that explains this share of what is left, over this many turns.
_GAIN_SHARE, _GAIN_TURNS = 0.05, 3.5


class Fit(NamedTuple):
    tables: list[Floats]  # one for each dial
    last_gains: Floats  # (dial, row, 1): the factor on a table that the rows end with
    total: Floats  # the sum of the cycles at each row
    steady: Floats  # the rows less cycles, spikes and jumps


def fit_cycles(rows: Floats, dials: Sequence[Dial], alphas: Sequence[float]) -> Fit:
    """Dials come shortest first. A table is 0 unless its cycle is significant at its alpha."""
    reach = max([dial.period / 4 for dial in dials] + [_LEAST_REACH])
    rough = np.zeros(rows.shape)
    for dial in dials:
        rough += dial.read(dial.median_shape(rows - rough))
    steady = without_jumps(rows - rough, reach) + rough
    floor = (1e-13 * np.fmax.reduce(np.abs(steady) + np.abs(rows[:, :1]), axis=1)) ** 2
    tables = [np.zeros((len(rows), dial.layout.knots)) for dial in dials]
    waves, last_gains = np.zeros((len(dials), *rows.shape)), np.ones((len(dials), len(rows), 1))
    live = np.arange(len(rows))
    for later in reversed(range(_ROUNDS if dials else 0)):
        cleared = rows[live] - waves[:, live].sum(axis=0)
        left = steady if later == _ROUNDS - 1 else without_jumps(cleared, reach)
        jumps = cleared - left
        for k, (dial, alpha) in enumerate(zip(dials, alphas, strict=True)):
            level = running_level(left, dial.period)
            left += waves[k, live]
            swings = left - level
            shape = dial.read(tables[k][live])
            gain = _gain(swings, shape, level, jumps, dial)
            alpha = max(alpha, _HOPELESS) if later else alpha
            table = _refit(swings - gain * shape, gain, tables[k][live], dial, alpha, floor[live])
            wave = gain * dial.read(table)
            tables[k][live], waves[k, live], last_gains[k, live] = table, wave, gain[:, -1:]
            left -= wave
        steady[live] = left
        live = np.flatnonzero(np.any([table.any(axis=1) for table in tables], axis=0))
        if not len(live):
            break
    return Fit(tables, last_gains, waves.sum(axis=0), steady)


def _gain(swings: Floats, shape: Floats, level: Floats, jumps: Floats, dial: Dial) -> Floats:
    """The factor on a cycle's amplitude at each row: linear in the level, where that helps."""
    if not shape.any() or swings.shape[1] < _GAIN_TURNS * dial.period:
        return np.ones((len(shape), 1))
    seen = swings == swings
    level = running_level(level + jumps, dial.period)  # which a spike hardly moves
    level = _zeroed(level - _mean(level, seen), level == level)
    own, rest = shape * seen, _zeroed(swings - shape, seen)
    extra = own * level
    extra -= own * _dot(extra, own) / _dot(own, own)
    slope = _dot(rest, extra) / _dot(extra, extra)
    share = slope * _dot(rest, extra) / _dot(rest, rest)
    helps = (share > _GAIN_SHARE + 10 / seen.sum(axis=1, keepdims=True)) & (slope > 0)
    return np.where(helps, np.maximum(1 + slope * level, 0), 1.0)


def _refit(
    rest: Floats, gain: Floats, table: Floats, dial: Dial, alpha: float, floor: Floats
) -> Floats:
    """Add to the table what is left in each slot, and keep the harmonics that stand out."""
    if (size := len(dial.visited)) < 2:
        return table
    seen = rest == rest
    n_seen = seen.sum(axis=1, keepdims=True)
    rest = _zeroed(rest, seen)
    weights = dial.sums(seen * gain**2)
    per_weight = _zeroed(1 / weights, weights > 0)
    update = dial.sums(rest * gain) * per_weight
    noise = (rest - gain * dial.read(dial.table(update))) * seen
    noise_power, degrees = _power_near_harmonics(noise, n_seen, dial)

    harmonics = np.fft.rfft(table[:, dial.visited] + update)
    power = np.abs(harmonics[:, 1:]) ** 2
    power[:, -1] /= 2 - size % 2  # a real coefficient has half the degrees of freedom
    variance = (noise_power + floor[:, None] * n_seen) * per_weight.sum(axis=1, keepdims=True)
    harmonics[:, 1:] *= _discoveries(ratio_pvalue(power / variance, degrees), alpha)
    harmonics[:, 0] = 0
    by_slot = np.fft.irfft(harmonics, size)
    return dial.table(by_slot - _mean(by_slot, weights > 0))


def _power_near_harmonics(noise: Floats, n_seen: Floats, dial: Dial) -> tuple[Floats, Floats]:
    """The mean periodogram around each harmonic, and how many free ordinates it rests on."""
    n, size = noise.shape[1], len(dial.visited)
    length = fast_length(n)
    waves = np.fft.rfft(noise, length)
    # Undo the running level's filter.
    passed = 1 - np.sinc(np.arange(waves.shape[1]) * round(dial.period) / length)
    sums = np.cumsum((waves.real**2 + waves.imag**2) / np.maximum(passed, 1 / 3) ** 2, axis=1)
    frequency = np.arange(1, size // 2 + 1) / dial.period
    centre = np.abs(frequency - np.rint(frequency)) * length  # as the rows alias it
    reach = np.clip(centre / 2, 1, MOST_NEIGHBOURS)
    low = np.maximum(np.rint(centre - reach).astype(int) - 1, 0)
    high = np.minimum(np.rint(centre + reach).astype(int), length // 2)
    width = (high - low) * n / length
    degrees = width - np.maximum(width * max(dial.period, size) / n_seen, 1)
    return (sums[:, high] - sums[:, low]) * n / length / (degrees * n_seen), degrees


def _discoveries(pvalues: Floats, alpha: float) -> Bools:
    """Benjamini and Hochberg's rule, if Simes's test of all the harmonics rejects at alpha.

    Half of the weight is spread evenly, and half falls as 1/k², as smooth shapes' power does.
    """
    k = np.arange(1, pvalues.shape[1] + 1)
    weighted = pvalues / (0.5 / len(k) + 0.5 * k**-2.0 / np.sum(k**-2.0))
    ordered = np.sort(weighted, axis=1)
    cut = np.where(ordered <= _FALSE_HARMONICS * k, ordered, -1).max(axis=1, keepdims=True)
    return (weighted <= cut) & (ordered <= alpha * k).any(axis=1, keepdims=True)


def _zeroed(values: Floats, kept: Bools) -> Floats:
    return np.where(kept, values, 0.0)


def _mean(values: Floats, kept: Bools) -> Floats:
    return _zeroed(values, kept).sum(axis=1, keepdims=True) / kept.sum(axis=1, keepdims=True)


def _dot(left: Floats, right: Floats) -> Floats:
    return (left * right).sum(axis=1, keepdims=True)
