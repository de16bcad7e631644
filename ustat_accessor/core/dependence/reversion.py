"""Does a series wander like a random walk, or return to its mean? The one rule that decides.

The statistic is Sargan and Bhargava's: n times the mean square move over twice the variance, which
estimates n(1 - ρ) for the lag-1 autocorrelation ρ. It stays small in a random walk, and grows with
n in any stationary series. Two changes are ours. Jumps and spikes are left out of the moves, since
a spike is no return. And the moves must add up as a walk's do (a variance ratio, as in Lo and
MacKinlay), since noise about a few large steps also has a small statistic.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints

# A random walk's statistic passes these in 0.2% and 3% of series, by
# `python -m benchmarks.tables walks`. An AR(1) of 0.8 and 100 rows passes the second in 88%.
SURELY_RETURNS, LIKELY_RETURNS = 27, 16
# Fitted, as in `diagnostics`. The least ρ of a walk, however short it is.
LEAST_AUTOCORRELATION = 0.7
# Fitted. Moves over 4 rows have 4 times the variance of moves over 1 in a random walk, and 1.9
# times in an AR(1) of 0.5.
_LAG, _WALK_RATIO = 4, 2.2
# The size that a normal value passes in 0.2% of draws.
_JUMP = 3.09


class UnitRoot(NamedTuple):
    """For each series."""

    statistic: Floats
    n_moves: Ints  # A value that is held makes no move.
    moves_add_up: Bools  # False wherever the statistic passes SURELY_RETURNS

    def wanders(
        self,
        critical: Floats | float = SURELY_RETURNS,
        least_autocorrelation: float = LEAST_AUTOCORRELATION,
        unexplained: Floats | float = 1.0,
    ) -> Bools:
        """About its mean, or about a fit that leaves this share of its variance unexplained."""
        limit = np.minimum(critical, self.n_moves * (1 - least_autocorrelation))
        return self.moves_add_up & (self.statistic < limit * unexplained)


def unit_root(rows: Floats, lengths: Ints) -> UnitRoot:
    """For rows[s, :lengths[s]], which are finite. Whatever follows them is ignored."""
    if rows.shape[1] <= _LAG:
        return UnitRoot(np.full(len(rows), np.nan), lengths - 1, np.zeros(len(rows), bool))
    within = np.arange(rows.shape[1]) < lengths[:, None]
    with np.errstate(all="ignore"):
        rows = np.where(within, rows, 0.0)
        rows = (rows - _mean(rows, within)[:, None]) * within
        rows /= np.abs(rows).max(axis=1, keepdims=True)  # so that no square overflows
        size, square, bound = _usual_moves(rows, within, 1)
        squares = (rows * rows).sum(axis=1)
        statistic = lengths**2 * square / (2 * squares)
        add_up = (statistic < SURELY_RETURNS) & (square > 1e-24 * squares)
        if add_up.any():
            later = _usual_moves(rows[add_up], within[add_up], _LAG, bound[add_up])[0]
            add_up[add_up] = later**2 > _WALK_RATIO * size[add_up] ** 2
    return UnitRoot(statistic, np.count_nonzero(np.diff(rows) * within[:, 1:], axis=1), add_up)


def returns_to_its_mean(rows: Floats) -> Bools:
    """Whether it likely does, for each row of (series, time) in which NaN is missing."""
    missing = np.isnan(rows)
    rows = np.take_along_axis(rows, np.argsort(missing, axis=1, kind="stable"), axis=1)
    return unit_root(rows, (~missing).sum(axis=1)).statistic > LIKELY_RETURNS


def _usual_moves(
    rows: Floats, within: Bools, lag: int, given: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The mean size and square of the centred moves within a bound, and that bound."""
    moves, within = rows[:, lag:] - rows[:, :-lag], within[:, lag:]
    # A jump among moves over _LAG rows, in mean sizes of a walk's move over 1.
    kept, jump = within, _JUMP * np.sqrt(_LAG * np.pi / 2)
    for rounds_left in (2, 1, 0):
        centred = np.abs(moves - _mean(moves, kept)[:, None])
        size = _mean(centred, kept)
        if not rounds_left:
            break
        bound = jump * size[:, None] if given is None else given
        before, kept = kept, within & (centred <= bound)
        if np.array_equal(before, kept):
            break
    return size, _mean(centred**2, kept), bound


def _mean(values: Floats, kept: Bools) -> Floats:
    return (values * kept).sum(axis=1) / kept.sum(axis=1)
