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
from ..numerics.arrays import Bools, Floats
from ..statistic import Statistic
from .slopes import median_slopes

_MAX_REFITS = 12
# A step of this many standard errors, as for independent values, ends the search.
_CLOSE_ENOUGH = 0.05
# One this much smaller than the step before it is rounding error.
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
    drift = _newton_step(fitted, timing, np.zeros(len(fitted.lengths)))
    if fitted.kernel.aspect != "level":
        return drift
    # A robust level's influence is bounded, so one step falls short of a steep line.
    within = places_within(fitted.sample)

    def from_slope(slope: Floats, rows: Bools) -> Drift:
        block = packed_block(fitted.sample, within & rows[:, None], slope[:, None] * timing.offsets)
        return _newton_step(fitted.kernel.fit(block), timing, slope)

    rows = fitted.sample.lengths > 0
    rows &= np.abs(from_slope(drift.slope, rows).slope - drift.slope) > _SOLVED * np.abs(drift.slope)
    if not rows.any():
        return drift
    slope, share, last = np.zeros((3, len(rows)))
    times = timing.offsets[rows] - timing.offsets[rows, :1]
    slope[rows] = median_slopes(
        sample_values(fitted.sample, offsets=False)[rows, 0], times, fitted.sample.lengths[rows]
    )
    share += 1
    for _ in range(_MAX_REFITS):
        found = from_slope(slope, rows)
        for kept, new in zip(drift, found._replace(slope=slope), strict=True):
            kept[rows] = new[rows]
        step = found.slope - slope
        error = np.sqrt(((found.scores * timing.slope_weights) ** 2).sum(axis=1)) * found.unit
        share[step * last < 0] /= 2  # the root was passed, and may be a jump
        rows &= np.abs(share * step) > _CLOSE_ENOUGH * error
        if not rows.any():
            break
        slope, last = np.where(rows, slope + share * step, slope), step
    return drift


def _newton_step(fitted: Statistic, timing: Timing, slope: Floats) -> Drift:
    """`fitted` is to the data less a line of this slope."""
    step = (fitted.influence * timing.slope_weights).sum(axis=1)
    scores = fitted.influence - step[:, None] * timing.offsets
    return Drift(fitted.estimate.copy(), slope + step * fitted.unit, scores, fitted.unit.copy())
