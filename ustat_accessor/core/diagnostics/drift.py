"""Trend, wandering and slow noise, told from each other and from clean steps.

Plain noise passes a cheap screen. `python -m benchmarks.studies caution` measures each rule.
"""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .chance import ONE_SIDED, TWO_SIDED
from .packed import N_COSINES, N_SLOW, Packed, band
from .steps import Fits

# A random walk's n(1 - ρ) passes this with CHANCE: `python -m benchmarks.tables walks`.
_RETURNS = 27
# Fitted. The same about its line or best step.
_RETURNS_ABOUT_ONE = 70
# Fitted. The least ρ of a walk: about its mean, its line or best step, and several steps.
_PERSISTENCE, _PERSISTENCE_ABOUT_ONE, _PERSISTENCE_ABOUT_STEPS = 0.7, 0.55, 0.1
# Fitted. Moves over 4 rows have 4 times the variance of moves over 1 in a random walk, and 1.9
# times in an AR(1) of 0.5.
_LAG, _WALK_RATIO = 4, 2.2
# Fitted. In standard deviations of an AR(1)'s slow power: what is worth a closer look, before
# and after the best step, and what several steps must leave.
_SUSPECT, _BEYOND_STEPS = 2.0, 1.0
# Fitted. In mean sizes. The squares of volatile returns show their memory best without extremes.
_CLIP = 2.5
# Fitted. The slowest cosines' power over that of the next, for memory that a spectrum misses.
_STILL_RISING = 1.6
_ROUNDING = 1e-20


def may_drift(packed: Packed) -> Bools:
    slowest = packed.slow_power[:, 0] / packed.autoregressive_power(1.0)
    returns = packed.lengths * (1 - packed.persistence)
    is_smooth = (packed.persistence > _PERSISTENCE_ABOUT_ONE) & (returns < _RETURNS_ABOUT_ONE)
    return is_smooth | (slowest > TWO_SIDED**2) | _has_excess(packed, ONE_SIDED)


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


def has_slow_noise(packed: Packed, bears: Floats, fits_spectrum: bool) -> Bools:
    """Too much persistence, or more slow power than that implies, which steps do not explain."""
    bound = _CLIP * np.abs(packed.rows).sum(axis=1, keepdims=True) / packed.lengths[:, None]
    packed = Packed.of_padded(np.clip(packed.rows, -bound, bound), packed.lengths)
    left = Fits(packed).by_one
    too_persistent = left.persistence > bears
    hidden = _has_excess(packed, ONE_SIDED) & _has_excess(left, _SUSPECT)
    hidden |= _has_wide_excess(left, ONE_SIDED)
    if hidden.any():
        faster = band(packed.cosine_power(N_COSINES), N_SLOW + 1, packed.lengths - 1)
        still_rising = band(packed.slow_power, 1, packed.n_slow) > _STILL_RISING * faster
        # The paper's bandwidth reaches as far as those next cosines only in a longer series.
        hidden &= still_rising | ((packed.lengths < N_COSINES**2) & (not fits_spectrum))
    slow = (hidden | too_persistent) & (left.squares > _ROUNDING * packed.squares)
    if slow.any():
        rest = Fits(packed.take(slow)).by_steps
        hidden = hidden[slow] & _has_wide_excess(rest, _BEYOND_STEPS)
        persists = rest.persistence > np.minimum(bears[slow], _PERSISTENCE_ABOUT_ONE)
        is_noisy = rest.squares > _ROUNDING * packed.squares[slow]
        slow[slow] = (hidden | too_persistent[slow] & persists) & is_noisy
    return slow


def _has_excess(packed: Packed, deviations: float) -> Bools:
    return packed.excess > _chi_square_quantile(packed.n_slow, deviations)


def _has_wide_excess(packed: Packed, deviations: float) -> Bools:
    """Steps can be fitted to the slowest cosines of any noise, but not to the next ones too."""
    count = np.clip(packed.lengths - 1, 1, N_COSINES)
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
    is_free = (moved / packed.squares < _RETURNS) & (square > 1e-24 * packed.squares)
    if not is_free.any():
        return is_free
    later = _usual_moves(packed.take(is_free), _LAG, bound[is_free])[0]
    is_free[is_free] = later**2 > _WALK_RATIO * size[is_free] ** 2
    n_moves = np.count_nonzero(np.diff(packed.rows) * packed.within[:, 1:], axis=1)
    for fit, most, least in (
        (packed, _RETURNS, _PERSISTENCE),
        (fits.by_one, _RETURNS_ABOUT_ONE, _PERSISTENCE_ABOUT_ONE),
        (fits.by_steps, np.inf, _PERSISTENCE_ABOUT_STEPS),
    ):
        is_free &= moved / fit.squares < np.minimum(most, n_moves * (1 - least))
    return is_free


def _usual_moves(
    packed: Packed, lag: int, given: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The mean size and square of the centred moves within a bound, and that bound."""
    moves, within = packed.rows[:, lag:] - packed.rows[:, :-lag], packed.within[:, lag:]
    # In mean sizes of a move over 1 row: what a walk's move over _LAG rows passes with CHANCE.
    kept, jump = within, TWO_SIDED * np.sqrt(_LAG * np.pi / 2)
    for rounds_left in (2, 1, 0):
        centred = np.abs(moves - _mean(moves, kept)[:, None])
        size = _mean(centred, kept)
        if not rounds_left:
            break
        bound = jump * size[:, None] if given is None else given
        before, kept = kept, within & (centred <= bound)
        if np.array_equal(before, kept):
            break
    return size, _mean(centred**2, kept), bound


def _mean(values: Floats, kept: Bools) -> Floats:
    return (values * kept).sum(axis=1) / kept.sum(axis=1)
