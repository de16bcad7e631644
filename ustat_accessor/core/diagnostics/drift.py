"""Tells trend, wandering and slow noise from each other, and from steps in plain noise.

Each is judged by what a simpler account leaves unexplained:

    trend       a line or parabola is significant, and beats up to four steps on Schwarz's criterion
    wandering   the unit-root rule of `dependence.reversion` holds, even about a line or steps
    slow noise  about a line or steps, the autocorrelation passes the method's limit, or the slowest
                cosines have more power than an AR(1) would give them

Plain noise passes a cheap screen (`may_drift`, `may_be_slow`), and is never fitted. The rules are
our own. docs/mathematics/cautions.md has them in full.
"""

import numpy as np

from ..binary_segmentation import add_cut
from ..dependence.reversion import unit_root
from ..numerics import buffers
from ..numerics.arrays import Bools, Floats
from ..numerics.cached import cached_property
from .packed import N_COSINES, N_SLOW, ONE_SIDED, TWO_SIDED, Packed, band, dots

# Fitted. A random walk's greatest n(1 - ρ) about its line or best step.
_RETURNS_ABOUT_ONE = 70
# Fitted. The least ρ of a walk: about its line or best step, and about several steps.
_PERSISTENCE_ABOUT_ONE, _PERSISTENCE_ABOUT_STEPS = 0.55, 0.1
# Fitted. In standard deviations of an AR(1)'s slow power: what is worth a closer look, before
# and after the best step, and what several steps must leave.
_SUSPECT, _BEYOND_STEPS = 2.0, 1.0
# Fitted. In mean sizes. The squares of volatile returns show their dependence best when clipped.
_CLIP = 2.5
# Fitted. The slowest cosines' power over that of the next, for dependence that no spectrum fits.
_STILL_RISING = 1.6
_ROUNDING = 1e-20
# Fitted. The most steps that may explain a series.
_MOST_STEPS = 4


class Fits:
    """What each row leaves about steps, a line or a parabola. Each is fitted on first use."""

    def __init__(self, packed: Packed) -> None:
        self.packed, self._count = packed, np.arange(1.0, packed.rows.shape[1] + 1)
        same = (packed.lengths == packed.lengths[0]).all()
        self._lengths = packed.lengths[: 1 if same else None, None]
        self._within = self._count <= self._lengths
        self._time = (self._count - (self._lengths + 1) / 2) * self._within
        self._splits, self._cuts = [packed], buffers.zeros(packed.rows.shape, bool)

    def take(self, chosen: Bools) -> "Fits":
        return self if chosen.all() else Fits(self.packed.take(chosen))

    @cached_property
    def line_gain(self) -> Floats:
        """How much of the sum of squares a line explains."""
        time = np.broadcast_to(self._time, self.packed.rows.shape)
        return dots(self.packed.rows, time) ** 2 / dots(self._time, self._time)

    @cached_property
    def by_line(self) -> Packed:
        return _without(self.packed, self._time)

    def _by_splits(self, count: int) -> Packed:
        """What binary segmentation leaves after this many splits."""
        while len(self._splits) <= count:
            rows, lengths = self.packed.rows, self.packed.lengths
            residuals = buffers.empty(rows.shape)
            add_cut(rows, lengths, self._cuts, residuals)
            self._splits.append(Packed(residuals, lengths))
        return self._splits[count]

    @property
    def by_step(self) -> Packed:
        return self._by_splits(1)

    @cached_property
    def is_line_better(self) -> Bools:
        return self.packed.squares - self.line_gain < self.by_step.squares

    @cached_property
    def by_one(self) -> Packed:
        """What the best step or the line leaves, whichever is less."""
        if not self.is_line_better.any():
            return self.by_step
        rows = np.where(self.is_line_better[:, None], self.by_line.rows, self.by_step.rows)
        return Packed(rows, self.packed.lengths)

    @cached_property
    def _segmentations(self) -> tuple[list[Packed], Floats, Floats]:
        """Binary segmentation's residuals, their penalised squares, and the penalty of a step."""
        lengths, fits = self.packed.lengths, [self._by_splits(k + 1) for k in range(_MOST_STEPS)]
        # Schwarz's penalty for a place and a size, in the last fit's long-run variance.
        penalty = np.nan_to_num(2 * np.log(lengths) * fits[-1].autoregressive_power(1.0))
        return fits, np.array([fit.squares + k * penalty for k, fit in enumerate(fits)]), penalty

    @cached_property
    def by_steps(self) -> Packed:
        """What is left by the number of steps that has the least penalised squares."""
        fits, costs, _ = self._segmentations
        rows = np.array([fit.rows for fit in fits])[costs.argmin(axis=0), np.arange(costs.shape[1])]
        return Packed(rows, self.packed.lengths)

    @cached_property
    def is_trend(self) -> Bools:
        """A line or a parabola stands out from the noise, and fits better than steps do."""
        squares = self._time**2
        bend = squares - squares.sum(axis=1, keepdims=True) / self._lengths * self._within
        line, curve = self.by_line, _without(self.by_line, bend)
        slow = band(curve.slow_power, 3, np.maximum(curve.n_slow, 3))
        noise = np.maximum(slow, curve.autoregressive_power(1.0))
        _, costs, penalty = self._segmentations
        left = np.minimum(
            line.squares, curve.squares + penalty / 2
        )  # a bend has a size but no place
        return (self.packed.squares - left > TWO_SIDED**2 * noise) & (left < costs.min(axis=0))


def _without(packed: Packed, shape: Floats) -> Packed:
    size = dots(packed.rows, np.broadcast_to(shape, packed.rows.shape)) / dots(shape, shape)
    return Packed(packed.rows - shape * size[:, None], packed.lengths)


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


def may_be_slow(packed: Packed, limit: Floats) -> Bools:
    return (packed.slow_excess > _SUSPECT) | (packed.persistence > limit)


def has_slow_noise(packed: Packed, limit: Floats, fits_spectrum: bool) -> Bools:
    """Too much persistence, or more slow power than that implies, which steps do not explain."""
    bound = _CLIP * np.abs(packed.rows).sum(axis=1, keepdims=True) / packed.lengths[:, None]
    packed = Packed.of_padded(np.clip(packed.rows, -bound, bound), packed.lengths)
    left = Fits(packed).by_one
    too_persistent = left.persistence > limit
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
        persists = rest.persistence > np.minimum(limit[slow], _PERSISTENCE_ABOUT_ONE)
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
