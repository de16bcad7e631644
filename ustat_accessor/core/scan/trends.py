"""A slope that lasts the whole series, and the drift of a series that wanders."""

import numpy as np

from ..dependence.long_run_variance import Variance, fit_spectrum
from ..dependence.student import judge
from ..numerics.arrays import Floats, Ints
from ..segmentation.kinds import STEP
from ..segmentation.stretches import Stretches, row_sums
from .findings import Basis, Candidates, What
from .level import Level
from .search import CONFIDENCE, Search


def trends(level: Level) -> Candidates:
    """The slope that the regimes share once their steps are out, where the fit has any slope."""
    search, lines = level.search, level.search.lines
    scores = search.scores
    series = np.unique(lines.regimes.series[lines.slope != 0])
    series = series[level.basis[series] == Basis.VALUES]
    if not series.size:
        return Candidates.of(series, What.TREND, np.zeros(0))
    steps = search.changes.take(search.changes.kind & STEP > 0)
    regimes = steps.regimes(scores.lengths)
    regimes = regimes.take(np.isin(regimes.series, series))
    values, times = np.zeros((2, *scores.times.shape))
    unit = scores.sample.scale[:, 0]
    for _, part in regimes.batches():
        own = scores.in_data_units(part) / unit[part.series, None]
        part.paste(own - (row_sums(own, part.lengths) / part.lengths)[:, None], values)
        part.paste(part.centred(scores.times), times)
    lengths, span = scores.lengths[series], _spans(search, series)
    values, times = values[series], times[series] / span[:, None]
    squares = row_sums(times**2, lengths)
    rise = row_sums(values * times, lengths) / squares
    variance = fit_spectrum(values, lengths, times).contrast_variance(times, lengths)
    variance = _or_exact(variance._replace(variance=variance.variance / squares**2), lengths)
    verdict = judge(rise * unit[series], variance, CONFIDENCE, unit[series])

    first = regimes.take(np.diff(regimes.series, prepend=-1) != 0)
    before = _mean_fit(search, first) + verdict.estimate * times[:, 0]
    slope = verdict.estimate / span
    return Candidates.of(
        series,
        What.TREND,
        verdict.pvalue,
        before=before,
        after=before + verdict.estimate,
        arm=verdict.upper - verdict.estimate,
        slope_before=slope,
        slope_after=slope,
    )


def drifts(level: Level, columns: Floats) -> tuple[Candidates, Candidates]:
    """The changes in the mean increment, and whether that mean is 0. Both are given as slopes."""
    search, scores = level.drift, level.drift.scores
    pace = _spans(level.search, np.arange(len(columns))) / (level.search.scores.lengths - 1)
    bends = search.candidates(What.SLOPE)
    value = columns[bends.series, search.positions(bends.series, search.changes.split - 1)]
    bends = bends._replace(
        before=value,
        after=value,
        arm=0 * value,
        slope_before=bends.before / pace[bends.series],
        slope_after=bends.after / pace[bends.series],
    )

    series = np.flatnonzero(scores.lengths)
    if not series.size:
        return bends, Candidates.of(series, What.TREND, np.zeros(0))
    sample, lengths = scores.sample, scores.lengths[series]
    rows, unit = sample.values[series, 0], sample.scale[series, 0]
    mean = row_sums(rows, lengths) / lengths * unit + sample.centre[series, 0]
    variance = fit_spectrum(rows, lengths).long_run_variance()
    variance = _or_exact(variance._replace(variance=variance.variance / lengths), lengths)
    ends = level.search.scores.lengths[series] - 1
    return bends, Candidates.of(
        series,
        What.TREND,
        judge(mean, variance, CONFIDENCE, unit).pvalue,
        before=columns[series, level.search.positions(series, 0 * ends)],
        after=columns[series, level.search.positions(series, ends)],
        slope_before=mean / pace[series],
        slope_after=mean / pace[series],
    )


def _spans(search: Search, series: Ints) -> Floats:
    times = search.scores.times
    return times[series, search.scores.lengths[series] - 1] - times[series, 0]


def _mean_fit(search: Search, stretches: Stretches) -> Floats:
    series, start, stop = stretches
    first, last = (search.positions(series, place)[:, None] for place in (start, stop - 1))
    position, fitted = np.arange(search.fitted.shape[1]), search.fitted[series]
    inside = (position >= first) & (position <= last) & np.isfinite(fitted)
    return (np.where(inside, fitted, 0.0) / inside.sum(axis=1, keepdims=True)).sum(axis=1)


def _or_exact(found: Variance, lengths: Ints) -> Variance:
    """With no noise the variance is NaN."""
    is_exact = np.isnan(found.variance)
    return Variance(np.nan_to_num(found.variance), np.where(is_exact, lengths, found.degrees))
