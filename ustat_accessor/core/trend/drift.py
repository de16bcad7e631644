"""A straight line through time in any parameter: the one that leaves its influence no slope.

For the mean that is least squares, and for a quantile it is quantile regression. For a spread or
a dependence it is the regression of the influence values on time, which is right to first order.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.block import Block
from ..data.checksum import sample_values
from ..data.sample import Sample
from ..numerics.arrays import Bools, Floats, Ints
from ..statistic import Statistic
from .slopes import median_slopes

_MAX_REFITS = 12
# A step of this many standard errors, as for independent values, ends the search.
_CLOSE_ENOUGH = 0.05
# One this much smaller than the slope and its error is rounding.
_SOLVED = 1e-9


class Timing(NamedTuple):
    """When a sample's values were taken."""

    offsets: Floats  # (series, place): from `middle`, and 0 past a series' length
    middle: Floats  # the mean time

    @classmethod
    def of(cls, times: Floats, within: Bools) -> "Timing":
        since = np.where(within, times - times[:, :1], 0.0)
        mean = since.sum(axis=1) / within.sum(axis=1)
        return cls(np.where(within, since - mean[:, None], 0.0), times[:, 0] + mean)

    @property
    def slope_weights(self) -> Floats:
        return self.offsets / (self.offsets**2).sum(axis=1, keepdims=True)


class Drift(NamedTuple):
    value: Floats  # at the mean time
    slope: Floats
    scores: Floats  # (series, place): the influence about the line
    unit: Floats  # brings `scores` to the data's units


def places_within(sample: Sample) -> Bools:
    return np.arange(sample.positions.shape[1]) < sample.lengths[:, None]


def times_of_places(sample: Sample) -> Floats:
    return np.r_[sample.block.times.elapsed, 0.0][sample.positions]


def packed_block(sample: Sample, keep: Bools, less: Floats | float = 0.0) -> Block:
    """A series for each of the sample's, with the places to `keep`, less a (series, place) line."""
    block = sample.block
    values = sample_values(sample, offsets=False)
    columns = np.where(keep, values.swapaxes(0, 1) - less, np.nan).reshape(-1, keep.shape[1])
    members = np.arange(len(columns)).reshape(block.members.shape[::-1]).T
    return replace(Block.of(columns, members), offsets=block.offsets[block.members.T.ravel()])


def fit_drift(fitted: Statistic, timing: Timing) -> Drift:
    first = _newton_step(fitted, timing, np.zeros(len(fitted.lengths)))
    if fitted.kernel.aspect != "level":
        return first
    # A level moves with its data, so the line can be taken out of them until none is left. Where
    # the influence is linear in the data, as the mean's is, one secant step does that exactly.
    rows = fitted.sample.lengths > 0
    rest = _refit(fitted, timing, first.slope, rows).slope - first.slope
    slope = np.nan_to_num(first.slope * (first.slope / (first.slope - rest)), posinf=0, neginf=0)
    drift = _refit(fitted, timing, slope, rows)
    rows &= np.abs(drift.slope - slope) > _SOLVED * (np.abs(slope) + _error(drift, timing))
    if not rows.any():
        return drift
    values = sample_values(fitted.sample, offsets=False)[rows, 0]
    times = timing.offsets[rows] - timing.offsets[rows, :1]
    slope[rows] = median_slopes(values, times, fitted.sample.lengths[rows])
    _search(fitted, timing, slope, rows, drift)
    # A line too flat to bridge the gap between tied values would only put each tie in time
    # order, and that passes for a sharp trend. The first step is right for so small a drift.
    rise = np.minimum(np.abs(slope), np.abs(drift.slope))[rows] * times.max(axis=1)
    rows[rows] = rise <= _tie_gaps(values, fitted.sample.lengths[rows])
    _copy_rows(first, drift, rows)
    return drift


def _tie_gaps(values: Floats, lengths: Ints) -> Floats:
    """The least distance between unequal values; or -1 unless half of them are repeats."""
    within = np.arange(values.shape[1]) < lengths[:, None]
    gaps = np.diff(np.sort(np.where(within, values, np.nan), axis=1), axis=1)
    least = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    return np.where(2 * (gaps == 0).sum(axis=1) >= lengths, least, -1.0)


def _copy_rows(source: Drift, target: Drift, rows: Bools) -> None:
    for new, kept in zip(source, target, strict=True):
        kept[rows] = new[rows]


def _search(fitted: Statistic, timing: Timing, slope: Floats, rows: Bools, drift: Drift) -> None:
    """Mend these rows of `drift`: from `slope`, by Newton's steps that halve on each turn."""
    last, share = np.zeros(len(rows)), np.ones(len(rows))
    for _ in range(_MAX_REFITS):
        found = _refit(fitted, timing, slope, rows)
        _copy_rows(found._replace(slope=slope), drift, rows)
        step = found.slope - slope
        share[step * last < 0] /= 2
        rows = rows & (np.abs(share * step) > _CLOSE_ENOUGH * _error(found, timing))
        if not rows.any():
            break
        slope, last = np.where(rows, slope + share * step, slope), step


def _refit(fitted: Statistic, timing: Timing, slope: Floats, rows: Bools) -> Drift:
    keep = places_within(fitted.sample) & rows[:, None]
    block = packed_block(fitted.sample, keep, slope[:, None] * timing.offsets)
    return _newton_step(fitted.kernel.fit(block), timing, slope)


def _error(drift: Drift, timing: Timing) -> Floats:
    """The slope's standard error, were the scores independent."""
    return np.sqrt(((drift.scores * timing.slope_weights) ** 2).sum(axis=1)) * drift.unit


def _newton_step(fitted: Statistic, timing: Timing, slope: Floats) -> Drift:
    """`fitted` is to the data less a line of this slope."""
    step = (fitted.influence * timing.slope_weights).sum(axis=1)
    scores = fitted.influence - step[:, None] * timing.offsets
    return Drift(fitted.estimate.copy(), slope + step * fitted.unit, scores, fitted.unit.copy())
