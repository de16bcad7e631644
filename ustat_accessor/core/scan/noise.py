"""Changes in the spread of what the level leaves, and in the dependence of pairs of that."""

from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..kernels import KERNELS
from ..kernels.algorithms.rows import centred
from ..numerics.arrays import Array, Bools, Floats, Ints, read_only
from ..preprocess.season import Request, remove_cycles
from ..preprocess.season.request import AUTO, implied_cycles
from ..segmentation.changes import NO_CHANGES, Changes, agreeing, changes_of
from ..segmentation.fit import Fit
from ..segmentation.parameters import (
    fit_scores,
    influence_scores,
    innovations,
    measured_by,
    move_alike,
    spread_scores,
    within_ramps,
)
from ..segmentation.pieces import STEP
from ..statistic import Kernel
from .findings import Basis, Candidates, What

# What the eye tells apart in a plot of noise: a ratio of spreads, and a difference of correlations.
_VISIBLE_RATIO, _VISIBLE_DIFFERENCE = 1.6, 0.25
# Noise that grows louder can pass for a step, but not with a p-value as small as this.
_CLEAR = 1e-6


def bases(level: Fit, is_additive: Bools) -> Array:
    """A series that wanders is seen through its log returns, unless it is clearly additive."""
    return level.wanders * np.where(
        is_additive, np.int8(Basis.INCREMENTS), np.int8(Basis.LOG_RETURNS)
    )


def noise_of(level: Fit, sample: Sample, basis: Array, clips_outliers: bool = False) -> Block:
    """Each series' residuals on the time axis; or their increments, if it wanders.

    An outlier counts as 0 unless it is clipped. The move across a step that is sharp or
    significant is missing.
    """
    residuals, knots = level.residuals_with_outliers(clips_outliers), level.knots
    own = np.flatnonzero((basis == Basis.LOG_RETURNS) & ~level.is_log)
    residuals[own] = -np.log1p(
        -residuals[own] / (level.in_data_units(level.lines[own], own) + residuals[own])
    )
    # About the mean, the zeros among sparse counts would tell of every move of the level.
    for row in level.pieces[((level.n_changes > 0) & ~level.wanders)[level.owners[level.pieces]]]:
        places = level.owners[row], slice(knots["end"][row], knots["begin"][row + 1])
        piece, values = residuals[places], level.values[places]
        centre = _middle(values)
        if not values.any():  # an idle spell has no noise to compare the rest with
            piece[:] = np.nan
        elif 2 * np.count_nonzero(values == centre) > len(values):  # so no sloping line fits
            piece[:] = np.where(level.is_outlier[places], piece, values - centre)
        else:
            piece -= _middle(piece)
    residuals[level.wanders] = np.diff(residuals[level.wanders], prepend=np.nan)
    is_plain = (knots["pvalue"] <= level.options.alpha) | (knots["begin"] == knots["end"])
    residuals[within_ramps(level, is_plain & (knots["kind"] & STEP > 0), extra=1)] = np.nan
    columns = read_only(sample.on_time_axis(residuals, level.lengths))
    return replace(Block.of(columns), times=sample.block.times)


def _middle(values: Floats) -> float:
    """One of the values, less NaN."""
    known = values[values == values]
    return np.partition(known, len(known) // 2)[len(known) // 2] if len(known) else 0.0


def find_spread(
    level: Fit, places: Sample, basis: Array, season: Request
) -> tuple[Candidates, Bools]:
    """Its regimes are described by their standard deviations. Also which series were tested."""
    sample = searched = KERNELS["std"].sample(noise_of(level, places, basis))
    if level.is_outlier.any():
        searched = KERNELS["std"].sample(noise_of(level, places, basis, clips_outliers=True))
    scores = _without_cycles(spread_scores(searched), searched, season)
    found, of_scores, is_tested = _find(KERNELS["std"], scores[:, None], sample, level, What.SPREAD)
    # A cycle or a rough fit of the level moves the residuals' spread, but not the scores.
    sides = (
        [found.changes.before, found.changes.after],
        np.sinh([of_scores.before, of_scores.after]),
    )
    measured, scored = np.abs(np.diff(np.log(sides), axis=1)[:, 0])
    found = found._replace(is_visible=np.fmin(measured, scored) > np.log(_VISIBLE_RATIO))
    return found._replace(competes=found.competes & ~(measured < scored / 3)), is_tested


def find_dependence(noise: Block, level: Fit) -> tuple[Candidates, Bools]:
    """Of the AR(1) innovations, which suit steady series and walks alike. `noise` is paired."""
    kernel = KERNELS["spearman"]
    alone = KERNELS["mean"].sample(replace(noise, members=np.arange(len(noise.columns))[:, None]))
    rows = centred(alone.values[:, 0], alone.lengths)
    rows = innovations(rows / np.abs(rows).max(axis=1, keepdims=True), alone.lengths)
    fitted = kernel.fit(replace(noise, columns=read_only(alone.on_time_axis(rows, alone.lengths))))
    sample = replace(fitted.sample, lengths=fitted.lengths)
    scores = influence_scores(fitted.change_scores, fitted.lengths)
    found, _, is_tested = _find(kernel, scores, sample, level, What.DEPENDENCE)
    is_visible = np.abs(found.changes.after - found.changes.before) > _VISIBLE_DIFFERENCE
    return found._replace(is_visible=is_visible), is_tested


def _find(
    kernel: Kernel, scores: Floats, sample: Sample, level: Fit, what: What
) -> tuple[Candidates, Changes, Bools]:
    """The candidates, the same changes in the scores, and which series were tested."""
    options = level.options._replace(trend=False, aspect=kernel.aspect)
    fit = fit_scores(scores, sample, options)
    if not fit.n_changes.any():
        return Candidates.of(NO_CHANGES, what, options.alpha), NO_CHANGES, fit.lengths > 0
    changed = replace(fit, lengths=fit.lengths * (fit.n_changes > 0))
    is_kept = changed.lengths[fit.owners] > 0
    changed = replace(changed, knots=fit.knots[is_kept], owners=fit.owners[is_kept])
    changes, of_scores = changes_of(measured_by(kernel, changed, sample)), changes_of(changed)
    agrees = move_alike(changes, of_scores)
    changes = changes.take(agrees).on_time_axis(sample)
    # The two ends of a burst come and go together, and would lift each other over the threshold
    # that the false-discovery rate sets. So a series' changes share one test, as in Bonferroni's.
    count = np.bincount(changes.series, changes.pvalue <= options.alpha)[changes.series]
    pvalue, step = np.minimum(changes.pvalue * np.maximum(count, 1), 1), changes.size
    half_width = agreeing(changes.half_width, step, pvalue, options.level)
    changes = changes._replace(pvalue=pvalue, half_width=half_width)
    return (
        Candidates.of(changes, what, options.alpha),
        of_scores.take(agrees),
        fit.lengths > 0,
    )


def _without_cycles(scores: Floats, sample: Sample, season: Request) -> Floats:
    """Only the cycles that were asked for, or that the calendar implies."""
    times = sample.block.times
    cycles = (*(c for c in season if c != AUTO), *(implied_cycles(times) if AUTO in season else ()))
    if not cycles:
        return scores
    block = replace(Block.of(sample.on_time_axis(scores, sample.lengths)), times=times)
    columns = np.pad(remove_cycles(block, season, unnamed=False)[0].columns, ((0, 0), (0, 1)))
    return np.where(scores != 0, np.take_along_axis(columns, sample.positions, axis=1), 0.0)


def beside_level(
    spread: Candidates, moves: Candidates, level: Fit, lines: Floats
) -> tuple[Candidates, Candidates]:
    """One event is one finding. `lines` is the fitted level on the time axis, in the data's units.

    A spread that only follows a positive level, as that of counts does, is none. Of a change in
    level and one in spread whose dates may be the same, a clear change in level stays;
    but a crash and the loud spell after it are two.
    """
    if not len((changes := spread.changes).series):
        return spread, moves
    earlier, later, near = _levels_around(changes, lines)
    is_relative = (level.is_log & ~level.wanders)[changes.series]
    of_level = np.log(later / earlier) * np.where(is_relative, -1, 1)
    of_spread = np.log(changes.after / changes.before)
    doubt = 2 * changes.half_width / np.maximum(changes.before, changes.after)
    follows = np.abs(of_spread) <= np.abs(of_level) + np.minimum(np.abs(of_level), doubt)
    follows |= np.minimum(earlier, later) <= 0
    follows &= (of_spread > 0) == (is_relative ^ (later > earlier))
    follows &= ((level.limits[0] >= 0) & ~level.wanders)[changes.series] & (later != earlier)

    i, j = _of_same_series(moves.changes.series, changes.series)
    together = (moves.changes.lower[i] <= changes.upper[j]) & (
        changes.lower[j] <= moves.changes.upper[i]
    )
    together &= ~follows[j] & (moves.what[i] == What.LEVEL) & ~level.wanders[changes.series[j]]
    level_wins = moves.changes.pvalue[i] <= np.maximum(changes.pvalue[j], _CLEAR)
    follows[j[together & level_wins]] = True
    losers = i[together & ~level_wins & (changes.pvalue[j] <= level.options.alpha)]
    moves.competes[losers] = moves.is_visible[losers] = False
    # The spread of logarithms is a share of the level.
    unit = np.where(is_relative, near, 1.0)
    sizes = {name: getattr(changes, name) * unit for name in ("before", "after", "half_width")}
    told = {"is_visible": spread.is_visible & ~follows, "competes": spread.competes & ~follows}
    return spread._replace(changes=changes._replace(**sizes), **told), moves


def _levels_around(changes: Changes, lines: Floats) -> Floats:
    """The mean level in the regime before each change and in that after it, and the level at it."""
    found = np.empty((3, len(changes.series)))
    for i, (series, date) in enumerate(zip(changes.series, changes.date, strict=True)):
        start = changes.date[i - 1] if i and changes.series[i - 1] == series else 0
        stop = changes.date[i + 1] if series in changes.series[i + 1 : i + 2] else None
        row = lines[series]
        found[:, i] = np.nanmean(row[start:date]), np.nanmean(row[date:stop]), row[date]
    return found


def _of_same_series(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with left[i] == right[j], for sorted arrays."""
    start, stop = (np.searchsorted(right, left, side) for side in ("left", "right"))
    i = np.repeat(np.arange(len(left)), stop - start)
    return i, start[i] + np.arange(len(i)) - np.searchsorted(i, i)
