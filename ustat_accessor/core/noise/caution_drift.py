"""Trend, wandering and slow noise, told from each other and from clean steps.

Plain noise passes a cheap screen. `python -m benchmarks.studies caution` measures each rule.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .caution_packed import N_COSINES, Packed, dots

_MOST_STEPS = 4
# A slope must be this many standard errors.
_CLEAR_SLOPE = 3.5
# A random walk keeps n(1 - ρ) below the first and ρ above the second: about its mean, about its
# line or best step, and about several steps.
_WALK_RETURNS, _WALK_PERSISTENCE = (25, 55, np.inf), (0.7, 0.55, 0.2)
# Moves over 4 rows have 4 times the variance of moves over 1 in a random walk, and 1.9 times in
# an AR(1) of 0.5.
_LAG, _WALK_RATIO = 4, 2.2
# Chance takes an AR(1) this many standard deviations past its own slow power once in 500.
_CHANCE = 2.9
# The slowest cosines' power over that of the next, for memory that a fitted spectrum misses.
_STILL_RISING = 2.5
# From this length on the paper's bandwidth too reaches as far as those next cosines.
_LONG = N_COSINES**2


class Explained(NamedTuple):
    by_one: Packed  # what the best step or the line leaves, whichever is less
    by_steps: Packed  # what is left by as many steps as earn their place
    is_trend: Bools


def drift_of(packed: Packed) -> tuple[Bools, Bools]:
    """Which rows have a trend, and which wander."""
    trend, wandering = np.zeros((2, len(packed.rows)), bool)
    suspect = may_drift(packed)
    if suspect.any():
        packed = packed.take(suspect)
        explained = _explain(packed)
        wandering[suspect] = _wanders(packed, explained)
        trend[suspect] = explained.is_trend
    return trend & ~wandering, wandering


def may_drift(packed: Packed) -> Bools:
    slowest = packed.cosine_power[:, 0] / packed.autoregressive_power(1.0)
    returns = packed.lengths * (1 - packed.persistence)
    is_smooth = (packed.persistence > 0.6) & (returns < 2 * _WALK_RETURNS[0])
    return is_smooth | (slowest > 8) | (packed.excess > _by_chance(packed))


def has_slow_noise(packed: Packed, bears: Floats, fits_memory: bool) -> Bools:
    """Too much persistence, or more slow power than that implies, which steps do not explain."""
    bears = np.where(bears > 0, bears, np.inf)
    slow = _is_slow(packed, bears, fits_memory)
    if slow.any():
        by_one, by_steps, _ = _explain(suspects := packed.take(slow))
        remains = _is_slow(by_one, bears[slow], fits_memory)
        is_clean = (by_steps.excess < 1) & (by_steps.persistence < np.minimum(bears[slow], 0.6))
        is_exact = by_steps.squares < 1e-20 * suspects.squares
        is_exact |= by_one.squares < 1e-20 * suspects.squares
        slow[slow] = remains & ~is_clean & ~is_exact
    return slow


def _is_slow(packed: Packed, bears: Floats, fits_memory: bool) -> Bools:
    hidden = packed.excess > _by_chance(packed)
    if hidden.any():
        faster = packed.band(17, np.minimum(packed.lengths - 1, N_COSINES))
        still_rising = packed.band(1, packed.n_slow) > _STILL_RISING * faster
        hidden &= still_rising | ((packed.lengths < _LONG) & (not fits_memory))
    return hidden | (packed.persistence > bears)


def _by_chance(packed: Packed) -> Floats:
    """Wilson and Hilferty's quantile of χ² over its degrees."""
    variance = 2 / (9 * packed.n_slow)
    return (1 - variance + _CHANCE * np.sqrt(variance)) ** 3


def _explain(packed: Packed) -> Explained:
    rows, lengths = packed.rows, packed.lengths
    time = (np.arange(rows.shape[1]) - (lengths[:, None] - 1) / 2) * packed.within
    by_line = Packed(rows - time * (dots(rows, time) / dots(time, time))[:, None], lengths)
    bend = time**2 - (dots(time, time) / lengths)[:, None] * packed.within
    by_curve = Packed(by_line.rows - bend * (dots(rows, bend) / dots(bend, bend))[:, None], lengths)
    by_step, by_steps, n_steps, price = _fit_steps(packed)
    noise = np.maximum(by_curve.band(3, by_curve.n_slow + 2), by_curve.autoregressive_power(1.0))
    is_clear = (
        packed.squares - np.minimum(by_line.squares, by_curve.squares + 4 * noise)
        > _CLEAR_SLOPE**2 * noise
    )
    smooth = np.minimum(by_line.squares, by_curve.squares + price / 2)
    is_trend = is_clear & (smooth < by_steps.squares + (n_steps - 1) * price)
    is_line = by_line.squares < by_step.squares
    by_one = Packed(np.where(is_line[:, None], by_line.rows, by_step.rows), lengths)
    return Explained(by_one, by_steps, is_trend)


def _fit_steps(packed: Packed) -> tuple[Packed, Packed, Ints, Floats]:
    """Binary segmentation: what one step leaves, what several do, their count, and a price."""
    rows, lengths, each = packed.rows, packed.lengths, np.arange(len(packed.rows))
    count = np.arange(1.0, rows.shape[1] + 1)
    # The rows of its own segment up to each row, and after it.
    head, tail = np.tile(count, (len(rows), 1)), np.maximum(lengths[:, None] - count, 0)
    fits = []
    for _ in range(_MOST_STEPS):
        sums = np.cumsum(rows, axis=1)
        at = (sums**2 * (1 / head + 1 / np.maximum(tail, 1)) * (tail > 0)).argmax(axis=1)
        total, before, after = (array[each, at][:, None] for array in (sums, head, tail))
        past = count - 1 - at[:, None]
        left, right = (past <= 0) & (past > -before), (past > 0) & (past <= after)
        rows = rows - left * (total / before) + right * (total / np.maximum(after, 1))
        head, tail = head - right * before, tail - left * after
        fits.append(Packed(rows, lengths))
    # Schwarz's price for a place and a size, in units of the last fit's long-run variance.
    price = 2 * np.log(lengths) * fits[-1].autoregressive_power(1.0)
    price = np.nan_to_num(price)
    best = np.argmin([fit.squares + k * price for k, fit in enumerate(fits)], axis=0)
    chosen = np.array([fit.rows for fit in fits])[best, each]
    return fits[0], Packed(chosen, lengths), best + 1, price


def _wanders(packed: Packed, explained: Explained) -> Bools:
    """Its moves add up, and nothing pulls it back. Jumps and spikes are left out of the moves."""
    if packed.rows.shape[1] <= _LAG:
        return np.zeros(len(packed.rows), bool)
    sizes, squares, bound = [], [], np.inf
    for lag in (1, _LAG):
        moves, kept = packed.rows[:, lag:] - packed.rows[:, :-lag], packed.within[:, lag:]
        for _ in range(2):
            centred = np.abs(moves - _mean(moves, kept)[:, None])
            bound = 10 * _mean(centred, kept)[:, None] if lag == 1 else bound
            kept = packed.within[:, lag:] & (centred <= bound)
        centred = np.abs(moves - _mean(moves, kept)[:, None])
        sizes.append(_mean(centred, kept))
        squares.append(_mean(centred**2, kept))
    adds_up = (sizes[1] ** 2 > _WALK_RATIO * sizes[0] ** 2) & (squares[0] > 1e-24 * packed.squares)
    # 1 - ρ is half the mean square move over the variance. A value that is held makes no move.
    n_moves = np.count_nonzero(np.diff(packed.rows) * packed.within[:, 1:], axis=1)
    fits, is_free = (packed, explained.by_one, explained.by_steps), adds_up
    for fit, most, least in zip(fits, _WALK_RETURNS, _WALK_PERSISTENCE, strict=True):
        returns = packed.lengths**2 * squares[0] / 2 / fit.squares
        is_free &= returns < np.minimum(most, n_moves * (1 - least))
    return is_free


def _mean(values: Floats, kept: Bools) -> Floats:
    return (values * kept).sum(axis=1) / kept.sum(axis=1)
