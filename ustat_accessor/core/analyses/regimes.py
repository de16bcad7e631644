"""The regime and the fitted value at each time, from the changes that a verb found."""

from typing import NamedTuple

import numpy as np

from ..data.block import Block
from ..data.checksum import checksum, sample_values
from ..data.status import MIN_LENGTH, MIN_LENGTH_TO_ESTIMATE
from ..methods.record import Arrays
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.scale import Scale
from ..statistic import Statistic
from ..trend.drift import Timing, fit_drift, packed_block, places_within, times_of_places
from ..trend.level import about_its_level

# Other data move an estimate by about a standard error; a file's rounding, by under this share.
_SAME_VALUES = 1e-4
_SINGLE, _DOUBLE = (2 * float(np.finfo(kind).eps) for kind in (np.float32, np.float64))


class OtherDataError(ValueError):
    """Its arguments are the reason, and the flat position of the series."""

    def __str__(self) -> str:
        return f"The result did not come from these data: a series {self.args[0]}."


class Changes(NamedTuple):
    """(series, change), with NaN where there is none. Slopes are per unit of elapsed time."""

    change_index: Floats
    before: Floats
    after: Floats
    slope_before: Floats
    slope_after: Floats
    transition_start_index: Floats
    transition_end_index: Floats


def regimes(
    fitted: Statistic,
    *,
    given: Block,
    cycles: object,
    kernel_is_known: bool,
    per: float,
    number: Ints,
    n_obs: Floats,
    n_found: Floats,
    recorded_checksum: Floats,
    final_value: Floats,
    final_slope: Floats,
    scale: Floats,
    **along_change: Floats,
) -> Arrays:
    """The arrays are the result's, and NaN where it lacks one. `given` still has its cycles."""
    order = np.argsort(along_change["change_index"], axis=1)
    changes = Changes(**{k: np.take_along_axis(v, order, 1) for k, v in along_change.items()})
    exists = np.isfinite(changes.change_index)
    changes = Changes._make(np.where(exists, column, np.nan) for column in changes)
    changes = changes._replace(
        slope_before=np.nan_to_num(changes.slope_before) / per,
        slope_after=np.nan_to_num(changes.slope_after) / per,
    )
    elapsed, count = given.times.elapsed, np.isfinite(changes.change_index).sum(axis=1)
    _require_same_data(fitted, given, changes, number, n_obs, recorded_checksum)
    regime = _regime_numbers(changes.change_index, len(elapsed))
    is_complete = ~(n_found > count)
    if kernel_is_known:
        unchecked = np.isnan(recorded_checksum) & is_complete & (count > 0)
        _require_same_estimates(fitted, regime, changes, number, unchecked)

    # A regime's line passes through a value at a time: `before` the change that ends it, or for
    # the last one `after` the change that starts it.
    each, clock = np.arange(len(count)), np.r_[elapsed, np.nan]
    begin, end = (
        np.nan_to_num(np.where(np.isnan(edge), changes.change_index, edge), nan=-1).astype(np.int64)
        for edge in (changes.transition_start_index, changes.transition_end_index)
    )
    last_seen = clock[fitted.sample.positions[each, np.maximum(fitted.sample.lengths - 1, 0)]]
    lines = np.pad([changes.before, changes.slope_before, clock[begin]], ((0, 0), (0, 0), (0, 1)))
    ending = np.array([changes.after, changes.slope_after, clock[end]])[:, each, count - 1]
    final = final_value, np.nan_to_num(final_slope) / per, last_seen
    lines[:, each, count] = np.where(count > 0, ending, final)

    # `before` and `after` belong to the true neighbours, so they miss the changes left out.
    exists = np.arange(lines.shape[2]) <= count[:, None]
    unknown = exists & (np.isnan(lines[0]) | ~is_complete[:, None])
    lines[0, unknown] = np.nan
    unknown &= fitted.sample.lengths[:, None] > 0
    if kernel_is_known and unknown.any():
        sloped = (lines[1] != 0).any(axis=1, where=exists)
        sloped |= np.nan_to_num(final_slope) != 0
        _refit(about_its_level(fitted), regime, unknown, sloped, lines)
    value, slope, time = (np.take_along_axis(part, regime, axis=1) for part in lines)
    move = np.where(slope == 0, 0.0, slope * (elapsed - time))
    is_curved = ((scale == Scale.LOG) & is_complete)[:, None]
    line = np.where(is_curved, value * np.exp(move / value), value + move)
    for s, k in np.argwhere((begin < end) & (begin > 0) & is_complete[:, None]):
        ramp = slice(begin[s, k] - 1, end[s, k] + 1)
        line[s, ramp] = np.linspace(line[s, ramp][0], line[s, ramp][-1], ramp.stop - ramp.start)
    if fitted.kernel.aspect == "level":
        lowest = np.fmin.reduce(given.columns, axis=1, initial=np.inf) + given.offsets
        is_signed = lowest[given.members[:, :1]] < 0
        line = np.where(is_signed, line, np.maximum(line, 0))
    return {"regime": regime, "fitted": np.clip(line, *fitted.kernel.bounds)}


def _regime_numbers(change_index: Floats, n_times: int) -> Array:
    begins = np.zeros((len(change_index), n_times), np.int32)
    series, change = np.nonzero(np.isfinite(change_index))
    begins[series, change_index[series, change].astype(np.int64)] = 1
    return begins.cumsum(axis=1, dtype=np.int32)


def _regime_of_places(fitted: Statistic, regime: Array) -> Array:
    numbers = np.take_along_axis(regime, fitted.sample.positions, axis=1)
    return np.where(places_within(fitted.sample), numbers, np.iinfo(np.int32).max)


def _estimates(fitted: Statistic, regime: Array, wanted: Bools) -> Floats:
    """What the kernel reports for each (series, regime) that is wanted."""
    found, (series, number) = np.full(wanted.shape, np.nan), np.nonzero(wanted)
    sizes = np.zeros(wanted.shape, np.int64)
    within = np.nonzero(places_within(fitted.sample))
    np.add.at(sizes, (within[0], _regime_of_places(fitted, regime)[within]), 1)
    stop = sizes.cumsum(axis=1)[series, number]
    found[wanted] = fitted.describe(series, stop - sizes[wanted], stop)
    return found


def _refit(fitted: Statistic, regime: Array, unknown: Bools, sloped: Bools, lines: Floats) -> None:
    """Estimate the `unknown` regimes from the data; as lines, in a series that has slopes."""
    lines[0, unknown], lines[1, unknown] = _estimates(fitted, regime, unknown)[unknown], 0.0
    if not fitted.kernel.estimable:
        return
    numbers, times = _regime_of_places(fitted, regime), times_of_places(fitted.sample)
    for number in np.flatnonzero(unknown[sloped].any(axis=0)):
        keep = (numbers == number) & (sloped & unknown[:, number])[:, None]
        part = fitted.kernel.fit(packed_block(fitted.sample, keep), MIN_LENGTH)
        own_times = np.take_along_axis(times, part.sample.positions, axis=1)
        timing = Timing.of(own_times, places_within(part.sample))
        drift, rows = fit_drift(part, timing), part.lengths > 0
        lines[:, rows, number] = drift.value[rows], drift.slope[rows], timing.middle[rows]


def _require_same_data(
    fitted: Statistic, given: Block, changes: Changes, number: Ints, n_obs: Floats, recorded: Floats
) -> None:
    sample = fitted.kernel.sample(given, MIN_LENGTH_TO_ESTIMATE)
    for s in np.flatnonzero(np.isfinite(n_obs) & (n_obs != sample.n_obs)):
        raise OtherDataError(
            f"has {sample.n_obs[s]:,} observations, not {n_obs[s]:,.0f}", number[s]
        )
    for s in np.flatnonzero((changes.change_index >= given.columns.shape[1]).any(axis=1)):
        raise OtherDataError("ends before its change", number[s])
    differs = ~(np.abs(checksum(sample) - recorded) <= _tolerance(fitted, 1))
    for s in np.flatnonzero(np.isfinite(recorded) & differs):
        raise OtherDataError("has other values", number[s])


def _require_same_estimates(
    fitted: Statistic, regime: Array, changes: Changes, number: Ints, unchecked: Bools
) -> None:
    """A result with no checksum has plain estimates on each side, which can be made again."""
    if not unchecked.any():
        return
    has_change = np.isfinite(changes.change_index) & unchecked[:, None]
    found = _estimates(fitted, regime, np.column_stack([unchecked, has_change]))
    tolerance = _tolerance(fitted, fitted.kernel.units_power or 0)[:, None]
    for recorded, again in ((changes.before, found[:, :-1]), (changes.after, found[:, 1:])):
        is_same = np.abs(again - recorded) <= tolerance
        for s in np.flatnonzero((has_change & np.isfinite(recorded) & ~is_same).any(axis=1)):
            raise OtherDataError("has other values", number[s])


def _tolerance(fitted: Statistic, power: int) -> Floats:
    """How far rounding the data may move an estimate that has their units to this power."""
    values, within = sample_values(fitted.sample), places_within(fitted.sample)[:, None]
    highest = values.max(axis=2, where=within, initial=-np.inf)
    lowest = values.min(axis=2, where=within, initial=np.inf)
    size, extent = np.maximum(highest, -lowest).max(axis=1), (highest - lowest).max(axis=1)
    # Data that vary by less than single precision's step have not been through it.
    rounding = size * np.where((extent > 0) & (extent < _SINGLE * size), _DOUBLE * 64, _SINGLE)
    error = rounding + _SAME_VALUES * extent / np.sqrt(fitted.sample.lengths)
    return np.where(extent > 0, error * extent ** (power - 1.0), rounding**power)
