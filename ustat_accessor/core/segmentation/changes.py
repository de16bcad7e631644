"""The changes of a `Fit`, in the data's units: their dates, sizes and intervals."""

from typing import NamedTuple, get_type_hints

import numpy as np

from ..data.sample import Sample
from ..dependence.student import critical_value
from ..numerics.arrays import Array, Bools, Floats, Ints
from .fit import Fit
from .pieces import SLOPE, Kind

# An outlier matters if it would have moved a difference by this share.
_MATTERS = 0.1


class Changes(NamedTuple):
    """A row for each change, in order of series and time. Values are in the data's units."""

    series: Ints
    kind: Ints
    pvalue: Floats
    maybe_trend: Bools
    # Places among the series' observations.
    date: Ints
    lower: Ints
    upper: Ints
    begin: Ints
    end: Ints
    before: Floats
    after: Floats
    half_width: Floats  # of the confidence interval for after - before
    slope_before: Floats  # per unit of elapsed time, at the change
    slope_after: Floats
    size: Floats  # how far the step and the bend together move the series
    prominence: Floats  # that as a share of the series' range, or of the larger side
    omits_outlier: Bools  # one beside it that would have moved its size

    def take(self, rows: Array) -> "Changes":
        return Changes._make(column[rows] for column in self)

    def on_time_axis(self, sample: Sample) -> "Changes":
        """With positions on the time axis for places."""
        places = {name: getattr(self, name) for name in ("date", "lower", "upper", "begin", "end")}
        return self._replace(
            **{n: np.where(p < 0, -1, sample.positions[self.series, p]) for n, p in places.items()}
        )


_TYPES = {Ints: np.int64, Floats: np.float64, Bools: np.bool_}
NO_CHANGES = Changes._make(np.zeros(0, _TYPES[kind]) for kind in get_type_hints(Changes).values())


def changes_of(fit: Fit) -> Changes:
    if not len(rows := np.flatnonzero(fit.knots["kind"] != Kind.NONE)):
        return NO_CHANGES
    knots, series = fit.knots[rows], fit.owners[rows]
    begin, end, is_bend = knots["begin"], knots["end"], knots["kind"] == SLOPE
    before, slope_before = fit.line_at(rows - 1, begin - knots["is_jump"])
    after, slope_after = fit.line_at(rows, end)
    lowest, highest = (limit[series] for limit in fit.limits)
    sides = np.array([before, np.where(is_bend, before, after)])
    before, after = np.clip(sides, lowest, highest)
    # A rate of growth stays what it is, however the level is clipped.
    factors = np.where(fit.is_log[series], [before, after] / sides, 1.0)
    slope_before, slope_after = factors * [slope_before, slope_after]

    first, last = fit.knots["end"][rows - 1], fit.knots["begin"][rows + 1] - 1
    shorter = np.diff(fit.times[series, [[first, end], [begin, last]]], axis=0)[0].min(axis=0)
    step = np.abs(after - before)
    size = step + np.abs(slope_after - slope_before) * shorter / 2
    is_of_level = fit.options.aspect == "level"
    prominence = size / (highest - lowest if is_of_level else np.abs([before, after]).max(axis=0))
    if fit.options.aspect == "dependence":
        prominence /= 2
    error = np.hypot(*_error_at(fit, np.array([rows - 1, rows]), np.array([begin, end])))
    error *= np.where(fit.is_log[series], (before + after) / 2, 1.0)
    half_width = critical_value(fit.options.level, fit.degrees[series]) * error
    half_width = agreeing(half_width, step, knots["pvalue"], fit.options.level)
    return Changes(
        series, knots["kind"], knots["pvalue"], knots["maybe_trend"], (begin + end) // 2,
        knots["lower"], knots["upper"], begin, end, before, after, np.where(is_bend, 0, half_width),
        slope_before, slope_after, size, np.nan_to_num(prominence), _omits_outlier(fit, rows, size),
    )  # fmt: skip


def _error_at(fit: Fit, rows: Ints, places: Ints) -> Floats:
    """The standard error of the lines that these knots begin. Each has its own variance (Welch)."""
    knots, series, times = fit.knots[rows], fit.owners[rows], fit.unit_times
    start, stop = knots["end"], fit.knots["begin"][rows + 1]
    own = np.unique(series)
    residuals, which = fit.residuals[own], np.searchsorted(own, series)
    residuals[np.isnan(residuals)] = 0
    unit = np.abs(residuals).max(axis=1, keepdims=True, initial=1e-300)
    squares = np.zeros((len(own), residuals.shape[1] + 1))
    np.cumsum((residuals / unit) ** 2, axis=1, out=squares[:, 1:])
    # The whole series counts as two more rows, or a short piece could seem to have no noise.
    size, pooled = stop - start, squares[which, -1] / fit.lengths[series]
    variance = (squares[which, stop] - squares[which, start] + 2 * pooled) / (size + 1)
    span = times[series, stop - 1] - times[series, start]
    leverage = 1 + 12 * knots["is_sloped"] * ((times[series, places] - knots["centre"]) / span) ** 2
    # A piece that chance may have begun or ended is one swing of the noise, and counts as one row.
    is_doubtful = (fit.knots["kind"] != Kind.NONE) & (fit.knots["pvalue"] > fit.options.alpha)
    is_swing = is_doubtful[rows] | is_doubtful[rows + 1]
    share = np.where(is_swing, 1, np.minimum(fit.inflation[series] / size, 1))
    return unit[which, 0] * np.sqrt(variance * leverage * share)


def agreeing(half_width: Floats, step: Floats, pvalue: Floats, level: float) -> Floats:
    """An interval excludes 0 just when the p-value is below 1 - level.

    The interval takes the pieces as known, and the p-value does not. Where they disagree, the
    interval is the normal one that has this p-value, and at most twice the step each way.
    """
    from scipy.special import ndtri

    ratio = ndtri((1 - level) / 2) / ndtri(np.clip(pvalue, 1e-300, 0.999) / 2)
    agrees = (half_width < step) == (pvalue < 1 - level)
    return np.where(agrees, half_width, step * np.minimum(ratio, 2))


def _omits_outlier(fit: Fit, rows: Ints, sizes: Floats) -> Bools:
    found = np.zeros(len(rows), bool)
    for i in np.flatnonzero(np.isin(fit.owners[rows], np.flatnonzero(fit.is_outlier.any(axis=1)))):
        series, (start, split, stop) = fit.owners[rows[i]], fit.knots["end"][rows[i] - 1 :][:3]
        places = start + np.flatnonzero(fit.is_outlier[series, start:stop])
        own = np.full(len(places), series)
        given, line = (fit.in_data_units(x[series, places], own) for x in (fit.values, fit.lines))
        shifts = np.abs(given - line) / np.where(places < split, split - start, stop - split)
        found[i] = shifts.max(initial=0) > _MATTERS * sizes[i]
    return found
