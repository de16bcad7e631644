"""Finds where a history's last steady stretch begins.

As in Verbesselt, Zeileis and Herold (2012), it looks back from the end until the series stops
being stable. The test is ours. In each of a growing sequence of windows, one line is compared
with the best two, by

    F = (RSS of one - RSS of two) / (s² (1 + ρ) / (1 - ρ)),

where s² and ρ are the variance and lag-1 autocorrelation about the two. The first window with a
large F holds the last change. But if that is recent, and only ends a brief episode such as a
holiday, then the history before it is worth more than its removal, and the search goes on.
"""

import numpy as np

from ..data.status import MIN_LENGTH
from ..numerics.arrays import Bools, Floats, Ints
from ..preprocess.outliers import screen
from .state import median

# A few steady histories in a hundred reach it: `python -m benchmarks.studies monitor_trends`.
_LARGE_F = 25.0
# Each of the five things fitted lowers a large ρ by about 2/n, and so raises d by 4/n.
_BIAS = 20.0
_FIRST_WINDOW, _GROWTH = 40, 1.5
# The line before an episode is drawn through the medians of two spans of this many values.
_SPAN = 50
# Fewer values than this in a row are outliers, and no change.
_SHORTEST_LEVEL = 4


def steady_start(rows: Floats, clocks: Floats, sloped: bool) -> Ints:
    """The first row of each (series, row)'s last steady stretch. Lines are flat unless `sloped`."""
    observed = np.isfinite(rows)
    lengths, each = observed.sum(axis=1), np.arange(len(rows))
    latest_first = rows.shape[1] - 1 - np.argsort(~observed[:, ::-1], axis=1, kind="stable")
    y, t = (np.take_along_axis(a, latest_first, axis=1) for a in (rows, clocks))
    y = np.where(np.arange(y.shape[1]) < lengths[:, None], y - y[:, :1], 0.0)
    y, t = screen(y, lengths, np.full(len(y), _SHORTEST_LEVEL - 1)).clipped, t - t[:, :1]
    dy, dt = (np.diff(a, axis=1, prepend=0.0) for a in (y, t))
    terms = np.stack([np.ones(y.shape), t, y, t * t, t * y, y * y, dt * dt, dt * dy, dy * dy])
    sums = terms.cumsum(axis=2)

    kept, least, window = lengths.copy(), np.full(len(y), MIN_LENGTH), _FIRST_WINDOW
    searched = each[lengths >= 2 * MIN_LENGTH]
    while len(searched):
        own = np.minimum(lengths[searched], window)
        counts, statistic = _best_split(sums[:, searched, :window], own, least[searched], sloped)
        found = statistic > _LARGE_F
        recent = np.flatnonzero(found & (counts < 2 * _SPAN))
        recent = recent[counts[recent] + 2 * _SPAN <= lengths[searched[recent]]]
        brief = recent[_ends_an_episode(y[searched[recent]], counts[recent])]
        found[brief], least[searched[brief]] = False, counts[brief] + _SPAN
        kept[searched[found]] = counts[found]
        searched, window = searched[~found & (own < lengths[searched])], int(window * _GROWTH)
    return np.where(kept < lengths, latest_first[each, kept - 1], 0)


def _ends_an_episode(y: Floats, counts: Ints) -> Bools:
    """Whether the change, `counts` values ago, went most of the way back to the earlier line."""

    def level(start: int, stop: int) -> Floats:
        return median(np.take_along_axis(y, counts[:, None] + np.arange(start, stop), axis=1))

    after, near, far = level(-MIN_LENGTH, 0), level(0, _SPAN), level(_SPAN, 2 * _SPAN)
    line = near + (near - far) * (_SPAN + MIN_LENGTH) / (2 * _SPAN)
    return np.asarray(np.abs(after - line) < np.abs(after - level(0, MIN_LENGTH)) / 2)


def _best_split(sums: Floats, lengths: Ints, least: Ints, sloped: bool) -> tuple[Ints, Floats]:
    """The number of values in the later piece, and F, from running sums that start at the end."""
    each, counts = np.arange(len(lengths)), np.arange(1, sums.shape[2] + 1)
    whole = sums[:, each, lengths - 1]
    two = _fit(sums, sloped)[0] + _fit(whole[..., None] - sums, sloped)[0]
    allowed = (counts >= least[:, None]) & (counts <= lengths[:, None] - MIN_LENGTH)
    best = np.where(allowed, two, np.inf).argmin(axis=1)
    later, earlier = sums[:, each, best], whole - sums[:, each, best]
    earlier[6:] = whole[6:] - sums[6:, each, best + 1]  # the jump itself is no noise
    (one, _), moves = _fit(whole, sloped), _fit(later, sloped)[1] + _fit(earlier, sloped)[1]
    residual = np.maximum(two[each, best], 1e-10 * whole[5])
    # With Durbin and Watson's d = 2(1 - ρ), the factor for autocorrelation is 4/d - 1.
    d = np.clip(moves / residual - _BIAS / lengths, 2 / lengths, 2)
    statistic = (one - residual) / (residual / (lengths - 4) * (4 / d - 1))
    return best + 1, np.where(allowed.any(axis=1), statistic, 0.0)


def _fit(sums: Floats, sloped: bool) -> tuple[Floats, Floats]:
    """A line's residual sum of squares, and that of the differences of its residuals."""
    n, t, y, tt, ty, yy, dt_dt, dt_dy, dy_dy = sums
    covariance = ty - t * y / n
    slope = covariance / (tt - t * t / n) if sloped else 0.0
    return yy - y * y / n - slope * covariance, dy_dy - slope * (2 * dt_dy - slope * dt_dt)
