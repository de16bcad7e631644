"""Level, slope, trend and spread in each series, or dependence in each pair."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..diagnostics import Caution
from ..kernels import KERNELS
from ..kernels.algorithms.rows import row_means
from ..numerics.arrays import Array, Bools, Floats
from ..preprocess.scale import compare_scales, remove_scaled_cycles
from ..preprocess.season import Cycles, Request
from ..scan.findings import Basis, Candidates, What
from ..scan.noise import bases, beside_level, find_dependence, find_spread, noise_of
from ..scan.trends import find_trends
from ..segmentation.changes import changes_of
from ..segmentation.fit import Fit
from ..segmentation.fitting import fit_level, within_range
from ..segmentation.pieces import Kind
from ..segmentation.series import Options
from ..statistic import Statistic
from .change_points import (
    Reporting,
    analysable,
    changes_with_cycle,
    columns_of,
    first_of_each,
    outliers_of,
    tabulated,
)

# In standard deviations of the noise. A plot does not show a smaller move, so only a significant
# one is told.
_VISIBLE_MOVE = 0.5
# A series that stays within this ratio, as a temperature in kelvin does, is no price.
_NARROW = 1.05


def scan_series(
    fitted: Statistic,
    *,
    alpha: float,
    season: Request,
    reporting: Reporting,
    given: Block,
    cycles: Cycles,
) -> dict[str, Any]:
    """`fitted` is the mean, of a block without its cycles."""
    level, sample, basis = fit_with_basis(analysable(fitted, given), alpha)
    level = within_range(level, given)
    is_tested, each = level.lengths > 0, np.arange(len(level.lengths))
    lines = level.in_data_units(level.lines, each)

    changes = changes_of(level).on_time_axis(sample)
    moves = Candidates.of(
        changes, np.where(changes.kind == Kind.SLOPE, What.SLOPE, What.LEVEL), alpha
    )
    spread, has_spread = find_spread(level, sample, basis, season)
    trends = find_trends(level)
    n_tests = moves.joined(trends).count_tests(is_tested) + spread.count_tests(has_spread)
    spread, moves = beside_level(spread, moves, level, sample.on_time_axis(lines, level.lengths))
    found, noise = moves.joined(trends), _deviation(level, lines)
    is_seen = found.changes.size >= _VISIBLE_MOVE * noise[found.changes.series]
    found = found._replace(is_visible=found.is_visible & is_seen)
    found = _with_released_slopes(found, level, basis).joined(spread)
    arrays, is_capped = _reported(found, given, reporting)

    _, final_value, final_slope = level.ends()
    final_slope /= np.where(basis == Basis.LOG_RETURNS, final_value, 1.0)
    ends = np.stack([0 * fitted.lengths, fitted.lengths - 1], axis=1)
    start, end = fitted.sample.position_of(np.where(is_tested[:, None], ends, -1)).T
    spread_changed = spread.changes.series[spread.changes.pvalue <= alpha]
    lowest = np.fmin.reduce(given.columns, axis=1, initial=np.inf) + given.offsets
    return {
        **arrays,
        **outliers_of(level, sample, given),
        "basis": basis,
        "scale": level.is_log.astype(np.int8),
        "final_value": final_value,
        "final_slope": final_slope * reporting.slope_unit,
        "noise": np.where(is_tested, noise, np.nan),
        "lowest": np.where(is_tested, lowest, np.nan),
        "start_index": start,
        "end_index": end,
        "n_tests": n_tests.astype(np.int32),
        "caution": Caution.CAPPED * is_capped
        | Caution.SEASONAL * changes_with_cycle(level, cycles, given, spread_changed),
        "allowed": Caution.HELD_VALUES * (level.lengths < fitted.lengths),
    }


def scan_pairs(
    fitted: Statistic, *, alpha: float, season: Request, reporting: Reporting
) -> dict[str, Any]:
    """`fitted` is of a block as it was given. Each column's level is fitted once."""
    given = fitted.sample.block
    alone = replace(given, members=np.arange(len(given.columns))[:, None], omit_missing=True)
    adjusted = KERNELS["mean"].fit(remove_scaled_cycles(alone, season)[0])
    level, sample, basis = fit_with_basis(analysable(adjusted, alone), alpha)
    noise = replace(noise_of(level, sample, basis), members=given.members)
    found, is_tested = find_dependence(noise, level)
    is_tested &= fitted.lengths > 0
    found = found.take(is_tested[found.changes.series])
    arrays, is_capped = _reported(found, given, reporting)
    unused = ("slope", "omits_outlier", "maybe_trend")
    return {
        **{name: array for name, array in arrays.items() if not name.startswith(unused)},
        "basis": basis[given.members].max(axis=1),
        "n_tests": found.count_tests(is_tested).astype(np.int32),
        "pair_caution": (Caution.CAPPED * is_capped).astype(np.int16),
    }


def fit_with_basis(block: Block, alpha: float) -> tuple[Fit, Sample, Array]:
    """The fit of each column's level, where its places lie in time, and each `Basis`."""
    level, sample = fit_level(block, Options(alpha))
    is_additive = np.zeros(len(level.lengths), bool)
    own = np.flatnonzero(level.wanders & ~level.is_log)
    is_additive[own] = compare_scales(block.columns[own] + block.offsets[own, None])[1]
    is_additive |= ~level.is_log & (level.limits[1] < _NARROW * level.limits[0])
    return level, sample, bases(level, is_additive)


def _with_released_slopes(found: Candidates, level: Fit, basis: Array) -> Candidates:
    """Slopes are rates of growth where the basis is log returns, and else in the data's units."""
    changes, is_trend = found.changes, found.what == What.TREND
    is_rate, wants_rate = (
        level.is_log[changes.series] & is_trend,
        basis[changes.series] == Basis.LOG_RETURNS,
    )
    # The logarithmic mean turns a trend's average slope into its average rate, and back.
    mean = (changes.after - changes.before) / np.log(changes.after / changes.before)
    power = is_rate.astype(float) - wants_rate
    before, after = (
        np.where(is_trend, mean, side) ** power for side in (changes.before, changes.after)
    )
    changes = changes._replace(
        slope_before=changes.slope_before * before, slope_after=changes.slope_after * after
    )
    return found._replace(changes=changes)


def _reported(
    found: Candidates, given: Block, reporting: Reporting
) -> tuple[dict[str, Array], Bools]:
    """The table of candidates in order of time, and which series had more than it holds.

    `pvalue_adjusted` holds the p-values of those that compete, as yet unadjusted.
    """
    # One that is too small to report still shapes the fitted lines.
    is_large = reporting.is_large(found.changes)
    found = found._replace(
        competes=found.competes & is_large, is_visible=found.is_visible & is_large
    )
    changes, count = found.changes, len(given.members)
    is_capped = (
        np.bincount(changes.series, found.competes | found.is_visible, count)
        > reporting.max_changes
    )
    keys = [
        -changes.size,
        np.where(found.competes, changes.pvalue, 1),
        ~found.is_visible & (found.what >= What.SPREAD),
        ~found.is_visible,
        ~found.competes,
    ]
    found = found.take(first_of_each(changes.series, keys, reporting.max_changes))
    changes = found.changes
    found = found.take(np.lexsort((found.what, changes.date, changes.date < 0, changes.series)))
    columns = columns_of(found.changes, reporting.slope_unit) | {
        "what": found.what.astype(np.int8),
        "visible": found.is_visible,
        "pvalue_adjusted": np.where(found.competes, found.changes.pvalue, np.nan),
    }
    return tabulated(columns, found.changes.series, count, reporting.max_changes), is_capped


def _deviation(level: Fit, lines: Floats) -> Floats:
    """The root mean square residual, in the data's units."""
    residuals = np.nan_to_num(
        np.where(level.is_log[:, None], lines * np.expm1(level.residuals), level.residuals)
    )
    unit = np.abs(residuals).max(axis=1, initial=1e-300)
    return unit * np.sqrt(row_means((residuals / unit[:, None]) ** 2, level.lengths)[:, 0])
