"""Which series take part in an event whose time is known.

In a two-groups model (Efron 2008), a share π of the series have a z-score from N(μ, 1) and the rest
from N(0, 1). Both are fitted by maximum likelihood, and the members are the series whose posterior
probability of being in the first group is over a half.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..scan.findings import What
from .history import History, parts
from .moves import UNDONE, new_moves

SIZES = np.array([0.25, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 10])  # the values tried for μ
# Among a few series, the log-likelihood of a lone z-score of 3.5.
_LEAST_PENALTY = 6
# A series joins an event that others showed only if it stands out by about this much.
_LEAST_TO_JOIN = 2
# Levels are compared over at least this share of the bins and this many, and with other times.
_SHORTEST_SIDE, _FEWEST_BINS, _OTHER_TIMES = 0.02, 8, 64


class Mixture(NamedTuple):
    log_likelihood: float  # less that of N(0, 1) for all
    share: float
    size: float

    def odds(self, z: Array) -> Array:
        return self.share / (1 - self.share) * _likelihood_ratios(z, self.size)

    def members(self, z: Array) -> Bools:
        """None, unless two groups are clearly likelier than one."""
        penalty = max(math.log(len(z)), _LEAST_PENALTY)  # Schwarz's, for two parameters
        return (self.odds(z) > 1) & (self.log_likelihood > penalty)


def _likelihood_ratios(z: Array, size: Floats | float) -> Floats:
    """Beyond 12, a z-score says no more, and would overflow."""
    return np.asarray(np.exp(size * (z.clip(-12, 12).astype(float) - size / 2)))


def fit_mixture(z: Array, least_size: float) -> Mixture:
    """The EM algorithm for the share, at each size."""
    sizes = SIZES[least_size <= SIZES, None]
    ratios, shares = _likelihood_ratios(z, sizes), np.full(sizes.shape, 0.5)
    for _ in range(30):
        densities = 1 - shares + shares * ratios
        shares = (shares * ratios / densities).mean(axis=1, keepdims=True).clip(1e-9, 1 - 1e-9)
    fits = zip(np.log(densities).sum(axis=1), shares[:, 0], sizes[:, 0], strict=True)
    return max(Mixture(*map(float, fit)) for fit in fits)


class Window(NamedTuple):
    """The bins that an event's level is compared over: [start - before, start) and from `stop`."""

    before: int
    start: int
    stop: int
    after: int

    @classmethod
    def around(cls, start: float, stop: float, end: float, history: History) -> "Window":
        first, last = int(start) // history.width, int(stop) // history.width
        side = max(last - first, math.ceil(_SHORTEST_SIDE * history.values.shape[1]), _FEWEST_BINS)
        after = side if math.isnan(end) else min(side, math.ceil(end / history.width) - last)
        after = max(after, 1)
        return cls(max(after, _FEWEST_BINS), first, last, after)


def further_members(
    history: History, series: Ints, window: Window, direction: int, end: float
) -> Array:
    """Moves for those of `series` that went with an event, though their fits have no change there.

    A fit has few pieces, and passes over a crash that is small beside decades of growth.
    """
    z = np.zeros(len(series))
    for part in parts(len(series)):
        z[part] = direction * _z_scores(history, series[part], window)
    series, z = series[np.isfinite(z)], z[np.isfinite(z)]
    series = series[fit_mixture(z, _LEAST_TO_JOIN).members(z)] if len(z) else series

    def level(start: int, length: int) -> Floats:
        values = history.values[series, max(start, 0) : start + length]
        return _quantile(values, 0.5)[:, 0] if values.size else np.full(len(series), np.nan)

    before = level(window.start - window.before, window.before)
    after = level(window.stop, window.after)
    moves = new_moves(series, what=What.LEVEL, before=before, after=after)
    moves["start"], moves["stop"] = window.start * history.width, window.stop * history.width
    if not math.isnan(end):
        moves["level_at_end"] = later = level(math.ceil(end / history.width), window.before)
        moves["end"] = end
        moves = moves[direction * (after - later) >= UNDONE * direction * (after - before)]
    return moves[direction * (moves["after"] - moves["before"]) > 0]


def _z_scores(history: History, series: Ints, window: Window) -> Floats:
    """Each series' move over the window, among its moves over like windows at other times."""
    values, logged = history.values[series], history.is_logged[series]
    values[logged] = np.log(values[logged])
    values -= np.fmin.reduce(values, axis=1, keepdims=True)
    known = ~np.isnan(values)
    sums, counts = np.zeros((2, len(values), values.shape[1] + 1))
    sums[:, 1:], counts[:, 1:] = np.where(known, values, 0).cumsum(axis=1), known.cumsum(axis=1)

    def means(starts: Ints, length: int) -> Floats:
        a, b = np.clip([starts, starts + length], 0, values.shape[1])
        count = counts[:, b] - counts[:, a]
        return (sums[:, b] - sums[:, a]) / np.where(count > 0, count, np.nan)

    gap = window.stop - window.start
    others = np.linspace(window.before, values.shape[1] - gap - window.after, _OTHER_TIMES)
    starts = np.r_[window.start, others.astype(int)]
    moves = means(starts + gap, window.after) - means(starts - window.before, window.before)
    moves -= _quantile(moves[:, 1:], 0.5)
    spread = _quantile(np.abs(moves[:, 1:]), 0.8)[:, 0] / 1.28  # the s.d., if they are normal
    return moves[:, 0] / np.where(spread > 0, spread, np.nan)


def _quantile(values: Floats, share: float) -> Floats:
    """Of each row's known values. NumPy's own takes a Python call for each row with a NaN."""
    places = (share * np.maximum(np.isfinite(values).sum(axis=1, keepdims=True) - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=1), places, axis=1)
