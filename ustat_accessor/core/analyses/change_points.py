"""Several changes in each series: its `Fit` as a result's arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..data.status import MIN_LENGTH, Status
from ..diagnostics import Caution
from ..kernels import KERNELS
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.season import Cycles
from ..segmentation.changes import Changes
from ..segmentation.fit import Fit
from ..segmentation.parameters import fit_parameter, without_held_values
from ..segmentation.series import Options
from ..statistic import Statistic

# Of the pieces' variance. Two like periods in a row, and no other change, give a half.
_REPEATS = 1 / 8


@dataclass(frozen=True)
class Reporting:
    """Which changes a result holds, and in what units."""

    max_changes: int
    slope_unit: float  # in units of elapsed time
    min_difference: float
    min_share: float  # of `before`

    def is_large(self, changes: Changes) -> Bools:
        least = np.maximum(self.min_difference, self.min_share * np.abs(changes.before))
        return ~(np.abs(changes.after - changes.before) < least)


def change_points(
    fitted: Statistic,
    *,
    options: Options,
    reporting: Reporting,
    include_visible: bool,
    given: Block,
    cycles: Cycles,
) -> dict[str, Any]:
    kernel = fitted.kernel
    has_slopes = kernel.estimable or kernel.aspect == "level"
    own = options if has_slopes else options._replace(trend=False)
    fit, changes, sample = fit_parameter(kernel, analysable(fitted, given), given, own)
    is_significant, count = changes.pvalue <= options.alpha, len(fit.lengths)

    is_wanted = (is_significant | include_visible) & reporting.is_large(changes)
    if options.min_size:
        is_wanted &= _well_spaced(changes, fit.lengths, options.min_size)
    n_found = np.bincount(changes.series[is_wanted], minlength=count)
    sizes = changes.size if has_slopes else -changes.pvalue
    kept = changes.take(is_wanted)
    kept = kept.take(
        first_of_each(
            kept.series, [-sizes[is_wanted], ~is_significant[is_wanted]], reporting.max_changes
        )
    )
    if not has_slopes:
        kept = kept._replace(half_width=kept.half_width * np.nan)
    columns = columns_of(kept.on_time_axis(sample), reporting.slope_unit) | {
        "change_kind": kept.kind.astype(np.int8),
        "significant": kept.pvalue <= options.alpha,
        "visible": np.ones(len(kept.series), bool),
    }

    _, final_value, final_slope = fit.ends()
    per_series = {
        "n_changes": np.minimum(n_found, reporting.max_changes),
        "n_found": n_found,
        "n_visible": fit.n_changes,
        "series_pvalue": fit.pvalue,
        "final_value": np.clip(final_value, *kernel.bounds),
        "final_slope": final_slope * reporting.slope_unit,
    }
    caution = _cautions(fit, changes, options) | Caution.CAPPED * (n_found > reporting.max_changes)
    if kernel.aspect == "level":
        caution |= Caution.SEASONAL * changes_with_cycle(fit, cycles, given)
    # Nothing may be left to measure about the fitted level.
    is_exhausted = (fit.lengths == 0) & (fitted.lengths > 0)
    return {
        **tabulated(columns, kept.series, count, reporting.max_changes),
        **{name: np.where(fit.lengths > 0, values, np.nan) for name, values in per_series.items()},
        **(outliers_of(fit, sample, given) if kernel == KERNELS["mean"] else {}),
        "scale": fit.is_log.astype(np.int8),
        "status": np.where(is_exhausted, np.int8(Status.DEGENERATE), fitted.status),
        "caution": caution,
    }


def analysable(fitted: Statistic, given: Block) -> Block:
    """The seasonally adjusted block, without held values, and blank where a series is not OK."""
    block = fitted.sample.block
    if (fitted.lengths == 0).any() and block.members.shape[1] == 1:
        is_used = np.isin(np.arange(len(block.columns)), block.members[fitted.lengths > 0])
        block = replace(block, columns=np.where(is_used[:, None], block.columns, np.nan))
    if block.columns.shape[1] < MIN_LENGTH:
        return Block.of(np.full((len(block.columns), MIN_LENGTH), np.nan), block.members)
    return without_held_values(block, given)


def columns_of(changes: Changes, slope_unit: float) -> dict[str, Array]:
    """The variables that `change_points` and `scan` share, for changes on the time axis."""
    positions = {
        "change_index": changes.date,
        "change_index_lower": changes.lower,
        "change_index_upper": changes.upper,
        "transition_start_index": changes.begin,
        "transition_end_index": changes.end,
    }
    difference = changes.after - changes.before
    return {
        **{name: np.where(values < 0, np.nan, values) for name, values in positions.items()},
        "pvalue": changes.pvalue,
        "before": changes.before,
        "after": changes.after,
        "difference": difference,
        "difference_lower": difference - changes.half_width,
        "difference_upper": difference + changes.half_width,
        "slope_before": changes.slope_before * slope_unit,
        "slope_after": changes.slope_after * slope_unit,
        "prominence": changes.prominence,
        "maybe_trend": changes.maybe_trend,
        "omits_outlier": changes.omits_outlier,
    }


def outliers_of(fit: Fit, sample: Sample, given: Block) -> dict[str, Array]:
    """Their number, and the wildest observation as it was given."""
    sizes = np.where(fit.known, np.abs(fit.values - fit.lines), -1)
    sizes = np.where(fit.is_outlier | ~fit.is_outlier.any(axis=1, keepdims=True), sizes, -1)
    position = sample.position_of(np.where(fit.lengths > 0, sizes.argmax(axis=1), -1))
    series, value = np.flatnonzero(fit.lengths), np.full(len(position), np.nan)
    column = given.members[series, 0]
    value[series] = given.columns[column, position[series].astype(int)] + given.offsets[column]
    count = fit.is_outlier.sum(axis=1, dtype=np.int32)
    return {"n_outliers": count, "extreme_value": value, "extreme_index": position}


def first_of_each(series: Ints, keys: list[Array], most: int) -> Ints:
    """The rows of up to `most` for each series, by these keys, of which the last counts most."""
    order = np.lexsort([*keys, series])
    return np.sort(order[_ordinals(series[order]) < most])


def tabulated(columns: dict[str, Array], series: Ints, count: int, width: int) -> dict[str, Array]:
    """From rows in order of series to arrays of (series, change), padded with NaN or 0."""
    tables, slots = {}, (series, _ordinals(series))
    for name, column in columns.items():
        tables[name] = np.full(
            (count, width), np.nan if column.dtype.kind == "f" else 0, column.dtype
        )
        tables[name][slots] = column
    return tables


def changes_with_cycle(
    fit: Fit, cycles: Cycles, given: Block, spread_changed: Ints | tuple[()] = ()
) -> Bools:
    """Whether what changed repeats from one period to the next: then it is the cycle that changed.

    That is the pieces; or the values, in the series whose spread changed.
    """
    found = np.zeros(len(fit.lengths), bool)
    changed = [(s, fit.lines) for s in np.flatnonzero(fit.n_changes > 2)]
    for s, rows in changed + [(s, fit.values) for s in set(spread_changed)]:
        line = rows[s, : fit.lengths[s]]
        for period in cycles.periods(given.members[s, 0], given.times):
            if MIN_LENGTH <= period <= len(line) / 3:
                sums = np.cumsum(np.r_[0, line - line[0]])
                swings = (line - line[0])[period // 2 :][: len(sums) - period]
                swings -= (sums[period:] - sums[:-period]) / period
                found[s] |= swings[period:] @ swings[:-period] > _REPEATS * len(line) * line.var()
    return found


def _cautions(fit: Fit, changes: Changes, options: Options) -> Ints:
    count = len(fit.lengths)
    is_significant = changes.pvalue <= options.alpha
    may_trend = np.bincount(changes.series, changes.maybe_trend & is_significant, count) > 0
    may_trend |= fit.prefers_line & (options.trend is False)
    is_slow = ~fit.is_steady & ~fit.wanders
    return (
        Caution.TREND * may_trend | Caution.WANDERING * fit.wanders | Caution.SLOW_NOISE * is_slow
    )


def _well_spaced(changes: Changes, lengths: Ints, min_size: int) -> Bools:
    """Of two changes that are closer than this, the surer stays. None is so near an end."""
    is_kept = (changes.date >= min_size) & (changes.date <= lengths[changes.series] - min_size)
    # Series lie so far apart on one line that none is near another.
    places: Floats = changes.date + changes.series * (lengths.max(initial=0) + 2.0 * min_size)
    for i in np.lexsort((-changes.size, changes.pvalue)):
        if is_kept[i]:
            near = np.searchsorted(places, [places[i] - min_size + 1, places[i] + min_size])
            is_kept[slice(*near)] = False
            is_kept[i] = True
    return is_kept


def _ordinals(series: Ints) -> Ints:
    return np.arange(len(series)) - np.searchsorted(series, series)
