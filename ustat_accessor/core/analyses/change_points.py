"""Several changes in each series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.status import MIN_LENGTH, Status
from ..noise.caution import Caution
from ..noise.caution_signs import holds_values
from ..numerics.arrays import Array, Floats, read_only
from ..segmentation.kinds import SLOPE
from ..segmentation.levels import about_level, along_series
from ..segmentation.lines import Lines, fit_lines, regimes_before
from ..segmentation.scores import InfluenceScores, LevelScores, Scores
from ..segmentation.segment import Segmenter, default_min_sizes
from ..segmentation.selection import largest, well_spaced
from ..statistic import Statistic


@dataclass(frozen=True)
class ChangeOptions:
    alpha: float
    level: float
    min_size: int | None
    max_changes: int
    trend: bool | None  # None lets each series' evidence decide
    slope_unit: float  # in units of elapsed time
    min_difference: float
    min_share: float  # of `before`


def change_points(
    fitted: Statistic, *, options: ChangeOptions, given: Block, **_: Any
) -> dict[str, Any]:
    scores, kernel = _scores(fitted, given, options.min_size), fitted.kernel
    has_parameter = scores.kernel.estimable
    trend = options.trend if has_parameter else False
    segmenter = Segmenter(scores, options.alpha, trend)
    changes, log_pvalue, drifts, unsettled = segmenter.run()
    dates = np.array(segmenter.intervals(changes, options.level)[2:])
    if options.min_size:
        spaced = well_spaced(changes, scores.lengths, options.min_size)
        changes, dates = changes.take(spaced), dates[:, spaced]
    lines = fit_lines(
        scores, changes, trend, options.alpha, options.level if has_parameter else None, drifts
    )

    first = regimes_before(changes, lines.regimes)
    second, times = first + 1, scores.times[changes.series, changes.split]
    before, after = (np.clip(lines.at(side, times), *kernel.bounds) for side in (first, second))
    after = np.where(changes.kind == SLOPE, before, after)
    difference = after - before
    arm = np.where(changes.kind == SLOPE, 0.0, lines.difference_arm(first, times, changes.kind))
    arm = arm if has_parameter else np.nan

    shorter = np.minimum(times - lines.centre[first], lines.centre[second] - times)
    sizes = np.abs(difference) + np.abs(lines.slope[second] - lines.slope[first]) * shorter
    least = np.maximum(options.min_difference, options.min_share * np.abs(before))
    wanted = ~(np.abs(difference) < least)
    kept = largest(
        changes, sizes if has_parameter else -changes.log_pvalue, wanted, options.max_changes
    )
    series, n_series = changes.series[kept], len(fitted.lengths)
    slots = series, np.arange(len(series)) - np.searchsorted(series, series)

    def along_change(values: Array, blank: Any = np.nan) -> Array:
        table = np.full((n_series, options.max_changes), blank)
        table[slots] = values[kept]
        return table

    def per_series(values: Array) -> Floats:
        return np.where(scores.lengths > 0, values, np.nan)

    last = np.flatnonzero(np.diff(lines.regimes.series, append=-1))
    tested, (final_value, final_slope) = lines.regimes.series[last], np.full((2, n_series), np.nan)
    final_value[tested] = lines.at(last, scores.times[tested, scores.lengths[tested] - 1])
    final_slope[tested] = lines.slope[last] * options.slope_unit
    n_found = np.bincount(changes.series[wanted], minlength=n_series)
    places = {
        "change_index": changes.split,
        "change_index_lower": dates[0],
        "change_index_upper": dates[1],
    }
    return {
        "n_changes": per_series(np.minimum(n_found, options.max_changes)),
        **{name: scores.sample.position_of(along_change(v, -1)) for name, v in places.items()},
        "pvalue": along_change(np.exp(changes.log_pvalue)),
        "before": along_change(before),
        "after": along_change(after),
        "change_kind": along_change(changes.kind, np.int8(0)),
        "difference": along_change(difference),
        "difference_lower": along_change(difference - arm),
        "difference_upper": along_change(difference + arm),
        "slope_before": along_change(lines.slope[first] * options.slope_unit),
        "slope_after": along_change(lines.slope[second] * options.slope_unit),
        "n_found": per_series(n_found),
        "final_value": np.clip(final_value, *kernel.bounds),
        "final_slope": final_slope,
        "series_pvalue": per_series(np.exp(log_pvalue)),
        # Nothing may be left to measure about the fitted level.
        "status": np.where(
            scores.lengths < fitted.lengths.clip(0, 1), np.int8(Status.DEGENERATE), fitted.status
        ),
        "caution": Caution.CAPPED * (n_found > options.max_changes)
        + Caution.SLOW_NOISE * unsettled,
        **_left_over(fitted, scores, lines),
    }


def _left_over(fitted: Statistic, scores: Scores, lines: Lines) -> dict[str, Floats]:
    """What `caution` judges, in the places of the whole sample."""

    def repacked(values: Floats) -> Floats:
        on_axis = scores.sample.on_time_axis(values, scores.lengths)
        return np.nan_to_num(np.take_along_axis(on_axis, fitted.sample.positions, axis=1))

    left = {"scores": repacked(lines.influence)} if scores.kernel.estimable else {}
    if fitted.kernel.aspect == "level":
        sample = scores.sample
        origin = sample.centre + sample.block.offsets[sample.block.members]
        left["residuals"] = repacked(
            sample.values[:, 0] - (along_series(lines, scores) - origin) / sample.scale
        )
    return left


def _scores(fitted: Statistic, given: Block, min_size: int | None) -> Scores:
    kernel, block = fitted.kernel, without_held_values(fitted.sample.block, given)
    if kernel.aspect in ("spread", "dependence"):
        block = about_level(block)
    analysed = fitted if block is fitted.sample.block else kernel.fit(block)
    lengths = np.where(fitted.lengths > 0, analysed.lengths, 0)
    # A burst too short to report must still be fitted, or it hides the other changes.
    min_sizes = np.minimum(default_min_sizes(lengths), min_size or MIN_LENGTH)
    if kernel.aspect == "level":
        return LevelScores(kernel, block, lengths, min_sizes)
    return InfluenceScores(analysed, lengths, min_sizes)


def without_held_values(block: Block, given: Block) -> Block:
    """A value that is held, as by a forward fill, is one observation. Else each is a regime."""
    if block.members.shape[1] > 1:
        return block
    counts = np.isfinite(given.columns).sum(axis=1)
    held = holds_values(given.columns, counts)
    if not held.any():
        return block
    repeats = np.diff(given.columns, axis=1, prepend=np.nan) == 0
    repeats &= (held & (counts - repeats.sum(axis=1) >= 2 * MIN_LENGTH))[:, None]
    columns = np.where(repeats, np.nan, block.columns)
    return replace(block, columns=read_only(columns), omit_missing=True)
