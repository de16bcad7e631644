"""The line that the parameter follows in each regime, and how well that is known."""

from typing import NamedTuple

import numpy as np

from ..dependence.long_run_variance import Variance, fit_spectrum
from ..numerics.arrays import Bools, Floats, Ints
from .changes import Changes
from .kinds import SLOPE, STEP
from .scores import Scores
from .stretches import Stretches, row_sums


class Lines(NamedTuple):
    """One entry for each regime. Slopes are per unit of elapsed time."""

    regimes: Stretches
    centre: Floats  # the mean of its times
    level: Floats  # there
    slope: Floats
    # Half the width of the confidence interval of each, or 0 if none was asked for.
    level_arm: Floats
    slope_arm: Floats
    influence: Floats  # (series, place): each regime's own, scaled to a mean size of 1

    def at(self, regimes: Ints, times: Floats) -> Floats:
        return self.level[regimes] + self.slope[regimes] * (times - self.centre[regimes])

    def difference_arm(self, first: Ints, times: Floats, kinds: Ints) -> Floats:
        """For the gap at these times between each `first` regime's line and the next one's."""
        earlier, later = ((times - self.centre[r]) * self.slope_arm[r] for r in (first, first + 1))
        of_slopes = np.where(
            kinds == STEP, np.abs(earlier) + np.abs(later), np.hypot(earlier, later)
        )
        return np.hypot(np.hypot(self.level_arm[first], self.level_arm[first + 1]), of_slopes)


def regimes_before(regimes: Stretches) -> Ints:
    """The regime that each change ends. The next one is that which it starts."""
    return np.flatnonzero(np.diff(regimes.series, append=-1) == 0)


def fit_lines(
    scores: Scores,
    changes: Changes,
    trend: bool | None,
    alpha: float,
    level: float | None = None,
    drifts: Bools | None = None,
) -> Lines:
    """Regimes that only a step divides share their slope, and those that a bend joins meet."""
    regimes = changes.regimes(scores.lengths)
    before, count = regimes_before(regimes), len(regimes.series)
    alone, sloped = ~np.isin(regimes.series, changes.series), np.full(count, bool(trend))
    sloped[before] |= changes.sloped_before
    sloped[before + 1] |= changes.sloped_after
    if trend is None:
        sloped[alone] = _has_slope(scores, regimes.take(alone), alpha)
        if drifts is not None:
            sloped |= drifts[regimes.series]
    shares_slope = np.zeros(count, bool)
    shares_slope[before + 1] = changes.kind == STEP
    group = np.cumsum(~shares_slope) - 1
    sloped = np.bincount(group, sloped)[group] > 0

    centre, squares, products = _moments(scores, regimes, sloped)
    pooled = np.bincount(group, squares)[group]
    slope = np.bincount(group, products)[group] / pooled

    influences = np.zeros(scores.times.shape)
    levels, level_arm, slope_arm = np.zeros((3, count))
    for rows, part in regimes.batches():
        fitted = scores.refit(part, slope[rows])
        levels[rows] = fitted.estimate
        if level is None:
            continue
        size = row_sums(np.abs(fitted.influence), part.lengths) / part.lengths
        part.paste(fitted.influence / size[:, None], influences)
        if (own := ~alone[rows]).any():
            centred = part.take(own).centred(scores.times)
            influence = np.ascontiguousarray(fitted.influence[own, : centred.shape[1]])
            arms = _arms(influence, part.lengths[own], centred, sloped[rows[own]], level)
            level_arm[rows[own]], slope_arm[rows[own]] = arms * fitted.unit[own]
    slope_arm = np.sqrt(np.bincount(group, slope_arm**2)[group]) / pooled
    lines = Lines(regimes, centre, levels, slope, level_arm, slope_arm, influences)
    for series in np.unique(changes.series[changes.kind == SLOPE]):
        own = changes.series == series
        times = scores.times[series, changes.split[own]]
        _join(lines, before[own], changes.kind[own], times, sloped, squares)
    return lines


def _moments(scores: Scores, regimes: Stretches, sloped: Bools) -> Floats:
    """Three rows: each regime's mean time, squares about it, and if sloped its products with it."""
    centre, squares, products = found = np.zeros((3, len(sloped)))
    for rows, part in regimes.batches():
        centred = part.centred(scores.times)
        centre[rows] = scores.times[part.series, part.start] - centred[:, 0]
        squares[rows] = row_sums(centred**2, part.lengths)
        if (own := sloped[rows]).any():
            values = scores.in_data_units(part.take(own))
            centred = centred[own, : values.shape[1]]
            products[rows[own]] = row_sums((values - values[:, :1]) * centred, part.lengths[own])
    return found


def _half_width(found: Variance, level: float) -> Floats:
    from scipy.special import stdtrit

    return np.sqrt(found.variance) * stdtrit(found.degrees, (1 + level) / 2)


def _has_slope(scores: Scores, stretches: Stretches, alpha: float) -> Bools:
    found = np.zeros(len(stretches.series), bool)
    for rows, part in stretches.batches():
        values, lengths = scores.of(part)[0], part.lengths
        line = scores.unit_times(part)
        line -= (row_sums(line, lengths) / lengths)[:, None]
        spread = fit_spectrum(values, lengths, line).contrast_variance(line, lengths)
        # With no noise the variance is NaN.
        arm = np.nan_to_num(_half_width(spread, 1 - alpha))
        found[rows] = np.abs(row_sums((values - values[:, :1]) * line, lengths)) > arm
    return found


def _arms(influence: Floats, lengths: Ints, centred: Floats, sloped: Bools, level: float) -> Floats:
    """For the mean of each row, and for its sum of products with `centred` if it has a slope."""
    arms = np.zeros((2, len(lengths)))
    if (flat := ~sloped).any():
        memory = fit_spectrum(influence[flat], lengths[flat])
        arms[0, flat] = _half_width(memory.long_run_variance(), level)
    if sloped.any():
        memory = fit_spectrum(influence[sloped], lengths[sloped], centred[sloped])
        arms[0, sloped] = _half_width(memory.long_run_variance(), level)
        arms[1, sloped] = _half_width(
            memory.contrast_variance(centred[sloped], lengths[sloped]), level
        )
    arms[0] /= np.sqrt(lengths)
    return np.where(influence.any(axis=1), np.where(np.isnan(arms), np.inf, arms), 0.0)


def _join(
    lines: Lines, before: Ints, kinds: Ints, times: Floats, sloped: Bools, squares: Floats
) -> None:
    """Move one series' lines, as little as least squares allows, until they meet at its bends."""
    own = slice(before[0], before[-1] + 2)
    level, slope, centre = lines.level[own], lines.slope[own], lines.centre[own]
    group = np.r_[0, np.cumsum(kinds != STEP)]
    bends = np.flatnonzero(kinds == SLOPE)
    rows = np.arange(len(bends))
    # The gap at each bend, as a function of the regimes' levels and the groups' slopes.
    of_levels, of_slopes = np.zeros((len(bends), len(level))), np.zeros((len(bends), group[-1] + 1))
    gaps = np.zeros(len(bends))
    for regime, sign in ((bends, -1), (bends + 1, 1)):
        lever = sign * (times[bends] - centre[regime])
        of_levels[rows, regime], of_slopes[rows, group[regime]] = sign, lever * sloped[own][regime]
        gaps += sign * level[regime] + lever * slope[regime]
    level_moves = of_levels / lines.regimes.lengths[own]
    slope_moves = of_slopes / np.bincount(group, squares[own])
    forces = np.linalg.solve(level_moves @ of_levels.T + slope_moves @ of_slopes.T, gaps)
    level -= forces @ level_moves
    slope -= (forces @ slope_moves)[group]
