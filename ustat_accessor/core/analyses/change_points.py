"""Several changes in each series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.status import MIN_LENGTH, Status
from ..diagnostics import Caution
from ..diagnostics.signs import holds_values
from ..numerics.arrays import Array, Floats, read_only
from ..segmentation.changes import Changes
from ..segmentation.kinds import Kind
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
    scores = _scores(fitted, given, options.min_size)
    has_parameter = scores.kernel.estimable
    trend, level = (options.trend, options.level) if has_parameter else (False, None)
    segmenter = Segmenter(scores, options.alpha, trend)
    changes, log_pvalue, drifts, doubts = segmenter.run()
    if options.min_size:
        spaced = well_spaced(changes, scores.lengths, options.min_size)
    else:
        spaced = np.ones(len(changes), bool)
    dates = segmenter.intervals(changes, options.level)
    changes, lower, upper = changes.take(spaced), dates.lower[spaced], dates.upper[spaced]
    lines = fit_lines(scores, changes, trend, options.alpha, level, drifts)

    each, sizes = _each_change(scores, changes, lines, options.slope_unit)
    least = np.maximum(options.min_difference, options.min_share * np.abs(each["before"]))
    wanted = ~(np.abs(each["difference"]) < least)
    kept = largest(changes, sizes, wanted, options.max_changes)
    n_found = changes.take(wanted).count_each(len(scores.lengths))
    slots = changes.series[kept], changes.take(kept).ordinal

    def along_change(values: Array, blank: Any = np.nan) -> Array:
        table = np.full((len(n_found), options.max_changes), blank)
        table[slots] = values[kept]
        return table

    places = {"": changes.split, "_lower": lower, "_upper": upper}
    per_series = {
        "n_changes": np.minimum(n_found, options.max_changes),
        "n_found": n_found,
        "series_pvalue": np.exp(log_pvalue),
        **_at_the_end(scores, lines, options.slope_unit),
    }
    # Nothing may be left to measure about the fitted level.
    exhausted = (scores.lengths == 0) & (fitted.lengths > 0)
    capped = n_found > options.max_changes
    return {
        **{
            f"change_index{end}": scores.sample.position_of(along_change(place, -1))
            for end, place in places.items()
        },
        **{name: along_change(values) for name, values in each.items()},
        **{name: np.where(scores.lengths > 0, v, np.nan) for name, v in per_series.items()},
        "change_kind": along_change(changes.kind, np.int8(Kind.NONE)),
        "status": np.where(exhausted, np.int8(Status.DEGENERATE), fitted.status),
        "caution": doubts + int(Caution.CAPPED) * capped,
        **_left_over(fitted, scores, lines),
    }


def _each_change(
    scores: Scores, changes: Changes, lines: Lines, slope_unit: float
) -> tuple[dict[str, Floats], Floats]:
    """The variables of every change, and the sizes by which the cap ranks them."""
    first, times = (
        regimes_before(lines.regimes),
        scores.times[changes.series, changes.split],
    )
    before, after = (np.clip(lines.at(r, times), *scores.kernel.bounds) for r in (first, first + 1))
    bends = changes.kind == Kind.SLOPE
    after = np.where(bends, before, after)
    arm = np.where(bends, 0.0, lines.difference_arm(first, times, changes.kind))
    half_shorter = np.minimum(times - lines.centre[first], lines.centre[first + 1] - times)
    sizes = np.abs(after - before) + np.abs(np.diff(lines.slope)[first]) * half_shorter
    if not scores.kernel.estimable:
        arm, sizes = arm * np.nan, -changes.log_pvalue
    variables = {
        "pvalue": np.exp(changes.log_pvalue),
        "before": before,
        "after": after,
        "difference": after - before,
        "difference_lower": after - before - arm,
        "difference_upper": after - before + arm,
        "slope_before": lines.slope[first] * slope_unit,
        "slope_after": lines.slope[first + 1] * slope_unit,
    }
    return variables, sizes


def _at_the_end(scores: Scores, lines: Lines, slope_unit: float) -> dict[str, Floats]:
    last = np.flatnonzero(np.diff(lines.regimes.series, append=-1))
    series, (value, slope) = lines.regimes.series[last], np.zeros((2, len(scores.lengths)))
    value[series] = lines.at(last, scores.times[series, scores.lengths[series] - 1])
    slope[series] = lines.slope[last] * slope_unit
    return {"final_value": np.clip(value, *scores.kernel.bounds), "final_slope": slope}


def _left_over(fitted: Statistic, scores: Scores, lines: Lines) -> dict[str, Floats]:
    """What `caution` judges, in the places of the whole sample."""

    def repacked(values: Floats) -> Floats:
        on_axis = scores.sample.on_time_axis(values, scores.lengths)
        return np.nan_to_num(np.take_along_axis(on_axis, fitted.sample.positions, axis=1))

    if not scores.lengths.any():
        return {}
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
