"""A table's seasonally adjusted values, averaged in bins of time if they are too many to hold."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..data.block import Block
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.medians import running_median
from ..preprocess.outliers import spike_limits
from ..statistic import Statistic

# 128 MB of values for the whole table, unless that leaves a series fewer bins than this.
_MOST_VALUES, _FEWEST_BINS = 2**24, 64
# Departures of up to this many bins are outliers to a running median.
LONGEST_SPIKE = 7
# With a wider ratio of high to low, the early history of a growing series would be a flat line.
_WIDEST_RATIO = 5
_FEWEST_VALUES = 4
_SERIES_AT_ONCE = 2048


class Packed(NamedTuple):
    """Each row's values moved to its front, as the compiled loops take them."""

    rows: Floats
    lengths: Ints  # 0 for a row that is too short or constant
    positions: Array  # where each value came from

    def unpacked(self, rows: Floats) -> Floats:
        if (self.lengths == rows.shape[1]).all():
            return rows
        inside, values = np.arange(rows.shape[1]) < self.lengths[:, None], np.empty(rows.shape)
        np.put_along_axis(values, self.positions, np.where(inside, rows, np.nan), axis=1)
        return values


class Spikes(NamedTuple):
    """Single bins that lie far from their series' running median."""

    series: Ints
    bins: Ints
    level: Floats  # that median


class History(NamedTuple):
    values: Floats  # (series, bin), in the data's units; NaN is missing
    width: int  # the rows in a bin
    n_rows: int
    is_logged: Bools  # (series,): whether it is positive and spans so much that ratios matter
    standardised: Array  # the values or their logs, with outliers clipped, at mean 0 and variance 1
    scale: Floats  # (series,): the standard deviation that they were divided by
    drift: Floats  # (series,): the least-squares slope of `standardised`, for each row
    roughness: Floats  # (series,): its mean step, which is about 1 for white noise
    first: Ints  # (series,): the first row, and the row after the last, to within a bin
    stop: Ints
    spikes: Spikes

    def in_deviations(self, series: Ints, before: Floats, after: Floats) -> Floats:
        """A move of the level, on the scale of `standardised`."""
        with np.errstate(all="ignore"):
            size = np.where(self.is_logged[series], np.log(after / before), after - before)
            return size / self.scale[series]


def parts(n_series: int) -> Iterator[slice]:
    """A few series at a time, which bounds the scratch memory."""
    return (slice(start, start + _SERIES_AT_ONCE) for start in range(0, n_series, _SERIES_AT_ONCE))


def bin_width(n_series: int, n_rows: int) -> int:
    return max(math.ceil(n_rows / max(_MOST_VALUES // max(n_series, 1), _FEWEST_BINS)), 1)


def bin_block(fitted: Statistic, *, width: int, given: Block, **_: Any) -> dict[str, Any]:
    """The analysis of one block. `fitted` is the mean, of the block without its cycles."""
    from scipy.ndimage import uniform_filter1d

    block, is_tested = fitted.sample.block, (fitted.lengths > 0)[:, None]
    values, raw = (bin_means(np.where(is_tested, b.columns, np.nan), width) for b in (block, given))
    sums, counts = (
        uniform_filter1d(each, 2 * LONGEST_SPIKE + 1)
        for each in (np.nan_to_num(raw), np.isfinite(raw).astype(float))
    )
    return {"binned": values + block.offsets[:, None], "is_peak": raw * counts > sums}


def bin_means(values: Array, width: int) -> Array:
    if width == 1 or not values.size:
        return values[:, ::width]
    edges, known = np.arange(0, values.shape[1], width), ~np.isnan(values)
    sums = np.add.reduceat(np.where(known, values, 0), edges, axis=1)
    counts = np.add.reduceat(known, edges, axis=1, dtype=values.dtype)
    return sums / np.where(counts > 0, counts, np.nan)


def packed(values: Array) -> Packed:
    missing = np.isnan(values)
    positions = np.broadcast_to(np.arange(values.shape[1]), values.shape)
    if missing.any():
        positions = np.argsort(missing, axis=1, kind="stable")
        rows = np.take_along_axis(np.where(missing, 0, values), positions, axis=1)
    else:
        rows = values
    lengths = values.shape[1] - missing.sum(axis=1)
    varies = np.fmax.reduce(values, 1, initial=np.nan) > np.fmin.reduce(values, 1, initial=np.nan)
    return Packed(
        np.array(rows, float), lengths * (varies & (lengths >= _FEWEST_VALUES)), positions
    )


def standardise(values: Array) -> tuple[Array, Floats]:
    """Rows with a mean of 0 and a variance of 1, and their standard deviations."""
    known = ~np.isnan(values)
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    centred = values - values.sum(axis=1, keepdims=True, where=known) / counts
    # In units of the largest, so that squares neither overflow nor vanish.
    unit = np.fmax.reduce(np.abs(centred), axis=1, keepdims=True, initial=0)
    centred /= np.where(unit > 0, unit, np.nan)
    spread = np.sqrt((centred * centred).sum(axis=1, keepdims=True, where=known) / counts)
    return centred / np.where(spread > 0, spread, np.nan), (unit * spread)[:, 0]


def regress_out(values: Array, shape: Array) -> Floats:
    """In place. Returns each row's coefficient."""
    coefficients = np.zeros(len(values))
    for part in parts(len(values)):
        known = ~np.isnan(values[part])
        counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
        x = np.where(known, shape, 0)
        x -= x.sum(axis=1, keepdims=True) / counts
        squares = (x * x).sum(axis=1, where=known)
        products = (x * values[part]).sum(axis=1, where=known)
        coefficients[part] = products / np.where(squares > 1e-12, squares, np.inf)
        values[part] -= coefficients[part, None] * x
    return coefficients


def read_history(values: Floats, is_peak: Bools, width: int, n_rows: int) -> History:
    """`is_peak` says which bins were above their neighbours before the cycles were taken out."""
    standardised, scale = np.empty(values.shape, np.float32), np.zeros(len(values))
    is_logged, (drift, roughness) = np.zeros(len(values), bool), np.zeros((2, len(values)))
    spikes = [Spikes(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for part in parts(len(values) if values.size else 0):
        own, sample = values[part].copy(), packed(values[part])
        radii = np.clip(sample.lengths // 20, 1, LONGEST_SPIKE)
        level = sample.unpacked(running_median(sample.rows, sample.lengths, radii))
        low, high = (each.reduce(level, axis=1, initial=np.nan) for each in (np.fmin, np.fmax))
        logged = is_logged[part] = (high > _WIDEST_RATIO * low) & ~(own <= 0).any(axis=1)
        centre = level.copy()
        own[logged], centre[logged] = np.log(own[logged]), np.log(level[logged])
        limits = spike_limits((packed(own) if logged.any() else sample).rows, sample.lengths)[
            :, None
        ]
        standardised[part], scale[part] = standardise(own.clip(centre - limits, centre + limits))
        drift[part] = regress_out(standardised[part].copy(), np.arange(own.shape[1]) * float(width))
        steps = np.abs(np.diff(standardised[part]))
        roughness[part] = np.nansum(steps, axis=1) / np.maximum(np.isfinite(steps).sum(axis=1), 1)
        # A holiday that falls on a weekend is no spike, whatever the adjustment makes of it.
        series, bins = np.nonzero(np.where(is_peak[part], own - centre, centre - own) > limits)
        spikes.append(Spikes(part.start + series, bins, level[series, bins]))
    known = np.c_[~np.isnan(values), np.zeros(len(values), bool)]
    first, stop = known.argmax(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1)
    return History(
        values,
        width,
        n_rows,
        is_logged,
        standardised,
        scale,
        drift,
        roughness,
        first * width,
        np.minimum(stop * width, n_rows),
        Spikes(*map(np.concatenate, zip(*spikes, strict=True))),
    )
