"""Trend, wandering and slow noise, told from each other and from clean steps.

Plain noise passes a cheap screen. `python -m benchmarks.studies caution` measures each rule.
"""

import numpy as np

from ..dependence.reversion import unit_root
from ..numerics.arrays import Bools, Floats
from .chance import ONE_SIDED, TWO_SIDED
from .packed import N_COSINES, N_SLOW, Packed, band
from .steps import Fits

# Fitted. A random walk's greatest n(1 - ρ) about its line or best step.
_RETURNS_ABOUT_ONE = 70
# Fitted. The least ρ of a walk: about its line or best step, and about several steps.
_PERSISTENCE_ABOUT_ONE, _PERSISTENCE_ABOUT_STEPS = 0.55, 0.1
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
    return is_smooth | (slowest > TWO_SIDED**2) | (packed.slow_excess > ONE_SIDED)


def drift_of(packed: Packed) -> tuple[Bools, Bools]:
    """Which rows have a trend, and which wander."""
    trend, wandering = np.zeros((2, len(packed.rows)), bool)
    fits = Fits(packed)
    if (unclean := fits.is_line_better | may_drift(fits.by_step)).any():
        fits = fits.take(unclean)
        trend[unclean], wandering[unclean] = fits.is_trend, _wanders(fits)
    return trend & ~wandering, wandering


def may_be_slow(packed: Packed, bears: Floats) -> Bools:
    return (packed.slow_excess > _SUSPECT) | (packed.persistence > bears)


def has_slow_noise(packed: Packed, bears: Floats, fits_spectrum: bool) -> Bools:
    """Too much persistence, or more slow power than that implies, which steps do not explain."""
    bound = _CLIP * np.abs(packed.rows).sum(axis=1, keepdims=True) / packed.lengths[:, None]
    packed = Packed.of_padded(np.clip(packed.rows, -bound, bound), packed.lengths)
    left = Fits(packed).by_one
    too_persistent = left.persistence > bears
    hidden = (packed.slow_excess > ONE_SIDED) & (left.slow_excess > _SUSPECT)
    hidden |= left.wide_excess > ONE_SIDED
    if hidden.any():
        faster = band(packed.cosine_power(N_COSINES), N_SLOW + 1, packed.lengths - 1)
        still_rising = band(packed.slow_power, 1, packed.n_slow) > _STILL_RISING * faster
        # The paper's bandwidth reaches as far as those next cosines only in a longer series.
        hidden &= still_rising | ((packed.lengths < N_COSINES**2) & (not fits_spectrum))
    slow = (hidden | too_persistent) & (left.squares > _ROUNDING * packed.squares)
    if slow.any():
        rest = Fits(packed.take(slow)).by_steps
        hidden = hidden[slow] & (rest.wide_excess > _BEYOND_STEPS)
        persists = rest.persistence > np.minimum(bears[slow], _PERSISTENCE_ABOUT_ONE)
        is_noisy = rest.squares > _ROUNDING * packed.squares[slow]
        slow[slow] = (hidden | too_persistent[slow] & persists) & is_noisy
    return slow


def _wanders(fits: Fits) -> Bools:
    """About its mean, and also about its line or steps."""
    packed = fits.packed
    test = unit_root(packed.rows, packed.lengths)
    found = test.wanders()
    if found.any():
        one, steps = fits.by_one.squares / packed.squares, fits.by_steps.squares / packed.squares
        found &= test.wanders(_RETURNS_ABOUT_ONE, _PERSISTENCE_ABOUT_ONE, one)
        found &= test.wanders(np.inf, _PERSISTENCE_ABOUT_STEPS, steps)
    return found
