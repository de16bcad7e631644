"""Does a series wander like a random walk, or return to its mean? The one rule that decides.

The statistic is Sargan and Bhargava's: n times the mean square move over twice the variance, which
estimates n(1 - ρ) for the lag-1 autocorrelation ρ. It stays small in a random walk, and grows with
n in any stationary series. Two changes are ours. Jumps and spikes are left out of the moves, since
a spike is no return. And the moves must add up as a walk's do (a variance ratio, as in Lo and
MacKinlay), since noise about a few large steps also has a small statistic.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, signed
from ..numerics.compiled import compiled
from ..numerics.sums import dot, largest_size, subtract_mean, total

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
    statistic, n_moves = np.full(len(rows), np.nan), np.zeros(len(rows), np.int64)
    add_up, scratch = np.zeros(len(rows), bool), np.empty((4, rows.shape[1]))
    _unit_roots(np.require(rows, float, ["C", "W"]), lengths, scratch, statistic, n_moves, add_up)
    return UnitRoot(statistic, n_moves, add_up)


def returns_to_its_mean(rows: Floats) -> Bools:
    """Whether it likely does, for each row of (series, time) in which NaN is missing."""
    missing = np.isnan(rows)
    rows = np.take_along_axis(rows, np.argsort(missing, axis=1, kind="stable"), axis=1)
    return unit_root(rows, (~missing).sum(axis=1)).statistic > LIKELY_RETURNS


@compiled
def _unit_roots(
    rows: Floats, lengths: Ints, scratch: Floats, statistic: Floats, n_moves: Ints, add_up: Bools
) -> None:
    for s in range(len(lengths)):
        n, row, count = lengths[s], scratch[0][: lengths[s]], 0
        subtract_mean(rows[s, :n], row)
        unit = largest_size(row)  # so that no square overflows
        for i in range(n):
            row[i] /= unit
        for i in range(1, n):
            count += row[i] != row[i - 1]
        size, square, bound = _usual_moves(row, signed(1), np.nan, scratch)
        squares, n_moves[s] = dot(row, row), count
        statistic[s] = n * n * square / (2 * squares)
        if statistic[s] < SURELY_RETURNS and square > 1e-24 * squares:
            later = _usual_moves(row, signed(_LAG), bound, scratch)[0]
            add_up[s] = later**2 > _WALK_RATIO * size**2


@compiled
def _usual_moves(
    row: Floats, lag: int, given: float, scratch: Floats
) -> tuple[float, float, float]:
    """The mean size and square of the centred moves within a bound, and that bound."""
    n, later = max(len(row) - lag, 0), row[lag:]
    moves, kept, sizes = scratch[1][:n], scratch[2][:n], scratch[3][:n]
    for i in range(n):
        moves[i], kept[i] = later[i] - row[i], 1.0
    for _ in range(3):
        count = total(kept)
        centre = dot(moves, kept) / count
        for i in range(n):
            sizes[i] = abs(moves[i] - centre) * kept[i]
        size = total(sizes) / count
        # A jump among moves over _LAG rows, in mean sizes of a walk's move over 1.
        bound = _JUMP * math.sqrt(_LAG * math.pi / 2) * size if math.isnan(given) else given
        for i in range(n):
            kept[i] = abs(moves[i] - centre) <= bound
        if total(kept) == count == n:
            break
    return size, dot(sizes, sizes) / count, bound
