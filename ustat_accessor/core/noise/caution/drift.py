"""Trend, wandering and slow noise, told from each other and from clean steps.

Plain noise passes a cheap screen. `python -m benchmarks.studies caution` measures each rule.
"""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from .packed import N_COSINES, Packed, band
from .steps import Fits

# A random walk keeps n(1 - ρ) below the first and ρ above the second: about its mean, about its
# line or best step, and about several steps.
_WALK_RETURNS, _WALK_PERSISTENCE = (25, 55, np.inf), (0.7, 0.55, 0.2)
# Moves over 4 rows have 4 times the variance of moves over 1 in a random walk, and 1.9 times in
# an AR(1) of 0.5.
_LAG, _WALK_RATIO = 4, 2.2
# In mean moves over 1 row: three standard deviations of a walk's move over 4 rows, and some.
_JUMP = 10
# In standard deviations of an AR(1)'s slow power: what chance gives once in 500, what is worth a
# closer look, and what must be left by the best step and by several.
_CHANCE, _SUSPECT, _BEYOND_A_STEP, _BEYOND_STEPS = 2.9, 2.0, 2.0, 1.0
# In mean sizes. The squares of volatile returns show their memory best without their extremes.
_CLIP = 2.5
# The slowest cosines' power over that of the next, for memory that a fitted spectrum misses.
_STILL_RISING, _FIRST_FASTER = 1.6, 17
# From this length on the paper's bandwidth too reaches as far as those next cosines.
_LONG = N_COSINES**2
_ROUNDING = 1e-20


def may_drift(packed: Packed) -> Bools:
    slowest = packed.slow_power[:, 0] / packed.autoregressive_power(1.0)
    returns = packed.lengths * (1 - packed.persistence)
    is_smooth = (packed.persistence > _WALK_PERSISTENCE[1]) & (returns < _WALK_RETURNS[1])
    return is_smooth | (slowest > _CHANCE**2) | _has_excess(packed, _CHANCE)


def drift_of(packed: Packed) -> tuple[Bools, Bools]:
    """Which rows have a trend, and which wander."""
    trend, wandering = np.zeros((2, len(packed.rows)), bool)
    fits = Fits(packed)
    if (unclean := fits.is_line_better | may_drift(fits.by_step)).any():
        fits = fits.take(unclean)
        trend[unclean], wandering[unclean] = fits.is_trend, _wanders(fits)
    return trend & ~wandering, wandering


def may_be_slow(packed: Packed, bears: Floats) -> Bools:
    return _has_excess(packed, _SUSPECT) | (packed.persistence > bears)


def has_slow_noise(packed: Packed, bears: Floats, fits_memory: bool) -> Bools:
    """Too much persistence, or more slow power than that implies, which steps do not explain."""
    bound = _CLIP * np.abs(packed.rows).sum(axis=1, keepdims=True) / packed.lengths[:, None]
    packed = Packed.of_padded(np.clip(packed.rows, -bound, bound), packed.lengths)
    left = Fits(packed).by_one
    too_persistent = left.persistence > bears
    hidden = _has_excess(packed, _CHANCE) & _has_excess(left, _BEYOND_A_STEP)
    hidden |= _has_wide_excess(left, _CHANCE)
    if hidden.any():
        faster = band(packed.cosine_power(N_COSINES), _FIRST_FASTER, packed.lengths - 1)
        still_rising = band(packed.slow_power, 1, packed.n_slow) > _STILL_RISING * faster
        hidden &= still_rising | ((packed.lengths < _LONG) & (not fits_memory))
    slow = (hidden | too_persistent) & (left.squares > _ROUNDING * packed.squares)
    if slow.any():
        rest = Fits(packed.take(slow)).by_steps
        hidden = hidden[slow] & _has_wide_excess(rest, _BEYOND_STEPS)
        persists = rest.persistence > np.minimum(bears[slow], _WALK_PERSISTENCE[1])
        is_noisy = rest.squares > _ROUNDING * packed.squares[slow]
        slow[slow] = (hidden | too_persistent[slow] & persists) & is_noisy
    return slow


def _has_excess(packed: Packed, deviations: float) -> Bools:
    return packed.excess > _chi_square_quantile(packed.n_slow, deviations)


def _has_wide_excess(packed: Packed, deviations: float) -> Bools:
    """Steps can be fitted to the slowest cosines of any noise, but not to the next ones too."""
    count = np.clip(packed.lengths // 4, 1, N_COSINES)
    expected = packed.autoregressive_power(np.arange(1.0, N_COSINES + 1)[:, None]).T
    excess = band(np.ascontiguousarray(packed.cosine_power(N_COSINES) / expected), 1, count)
    return excess > _chi_square_quantile(count, deviations)


def _chi_square_quantile(degrees: Ints, deviations: float) -> Floats:
    """Over its degrees, by Wilson and Hilferty's formula."""
    variance = 2 / (9 * degrees)
    return (1 - variance + deviations * np.sqrt(variance)) ** 3


def _wanders(fits: Fits) -> Bools:
    """Its moves add up, and nothing pulls it back. Jumps and spikes are left out of the moves."""
    packed = fits.packed
    if packed.rows.shape[1] <= _LAG:
        return np.zeros(len(packed.rows), bool)
    size, square, bound = _usual_moves(packed, 1)
    # 1 - ρ is half the mean square move over the variance. A value that is held makes no move.
    moved = packed.lengths**2 * square / 2
    is_free = (moved / packed.squares < _WALK_RETURNS[0]) & (square > 1e-24 * packed.squares)
    if not is_free.any():
        return is_free
    later = _usual_moves(packed.take(is_free), _LAG, bound[is_free])[0]
    is_free[is_free] = later**2 > _WALK_RATIO * size[is_free] ** 2
    n_moves = np.count_nonzero(np.diff(packed.rows) * packed.within[:, 1:], axis=1)
    residuals = packed, fits.by_one, fits.by_steps
    for fit, most, least in zip(residuals, _WALK_RETURNS, _WALK_PERSISTENCE, strict=True):
        is_free &= moved / fit.squares < np.minimum(most, n_moves * (1 - least))
    return is_free


def _usual_moves(
    packed: Packed, lag: int, given: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The mean size and square of the centred moves within a bound, and that bound."""
    moves, within = packed.rows[:, lag:] - packed.rows[:, :-lag], packed.within[:, lag:]
    kept = within
    for rounds_left in (2, 1, 0):
        centred = np.abs(moves - _mean(moves, kept)[:, None])
        size = _mean(centred, kept)
        if not rounds_left:
            break
        bound = _JUMP * size[:, None] if given is None else given
        before, kept = kept, within & (centred <= bound)
        if np.array_equal(before, kept):
            break
    return size, _mean(centred**2, kept), bound


def _mean(values: Floats, kept: Bools) -> Floats:
    return (values * kept).sum(axis=1) / kept.sum(axis=1)
