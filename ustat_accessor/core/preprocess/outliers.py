"""Outliers: values too few in a row to be a regime, and far from their neighbours.

This is Hampel's filter (Pearson 2002). The local level m is a running median, and d = |x - m|.
Their scale is the largest of three estimates, which is our change for skewed or uneven noise:

    σ = max(running median of d / 0.6745, 95% quantile of d / 1.96, MAD of the moves / 0.9539).

A search sees deviations clipped at 4σ. Beyond 8σ a value is an outlier, and no date or size depends
on it.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics import buffers
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.compiled import compiled
from .medians import order_statistic, running_median

# Standard deviations. Normal noise goes further than the first once in 16,000 values.
_CLIPPED, _OUTLYING = 4.0, 8.0
# Normal quantiles: of |z| at 0.5 and 0.95, and of |z - z'| at 0.5.
_MEDIAN_SIZE, _TAIL_SIZE, _MEDIAN_MOVE = 0.6745, 1.96, 0.9539


class Screened(NamedTuple):
    """Each is (series, place)."""

    level: Floats
    clipped: Floats  # with an outlier replaced by the level
    is_outlier: Bools


def screen(rows: Floats, lengths: Ints, bursts: Ints) -> Screened:
    """For padded rows. Up to `bursts` values in a row may be outliers."""
    known, n_moves = inside(lengths, rows.shape[1]), lengths - 1
    moves, sizes, spare = (buffers.zeros(rows.shape) for _ in range(3))
    np.subtract(rows[:, 1:], rows[:, :-1], out=moves[:, :-1])
    drift = _largest(moves, n_moves, n_moves // 2)
    # A running median follows a steep trend so closely that it would follow an outlier too.
    trend = np.multiply(drift, np.arange(float(rows.shape[1])), out=spare)
    level = _smooth(np.subtract(rows, trend, out=sizes), lengths, bursts)
    level += trend
    np.abs(np.subtract(rows, level, out=sizes), out=sizes)
    rounding = np.multiply(1e-12, np.abs(level, out=spare), out=spare)
    sizes[~known | (sizes < rounding)] = 0

    # Ties are left out of the top twentieth, or each event in sparse counts would be an outlier.
    rank = np.maximum((sizes != 0).sum(axis=1) // 20, bursts)
    of_tail = _largest(sizes, lengths, rank) / _TAIL_SIZE
    moves -= drift
    of_moves = _largest(np.abs(moves, out=moves), n_moves, n_moves // 2) / _MEDIAN_MOVE
    sigma = running_median(sizes, lengths, bursts)
    sigma /= _MEDIAN_SIZE
    np.maximum(sigma, np.maximum(of_tail, of_moves), out=sigma)

    is_outlier, clipped = sizes > np.multiply(_OUTLYING, sigma, out=spare), buffers.copy(rows)
    reach = np.multiply(_CLIPPED, sigma, out=spare)
    far = np.unravel_index(np.flatnonzero(sizes > reach), rows.shape)
    kept = np.copysign(reach[far], rows[far] - level[far])
    clipped[far] = level[far] + np.where(is_outlier[far], 0.0, kept)
    return Screened(level, clipped, is_outlier)


def spike_limits(rows: Floats, lengths: Ints) -> Floats:
    """How far from the local level a value may lie."""
    # For normal noise the median move between neighbours is 0.95 standard deviations. Ties are
    # left out of it, and count through their share, to keep it positive for counts and rainfall.
    moves = np.abs(np.diff(rows, axis=1, append=0.0))
    moves[(moves == 0) | ~inside(lengths - 1, rows.shape[1])] = np.inf
    moves.sort(axis=1)
    n_moves = np.isfinite(moves).sum(axis=1)
    typical = np.where(n_moves > 0, moves[np.arange(len(rows)), n_moves // 2], 0.0)
    return _CLIPPED * typical * np.sqrt(n_moves / np.maximum(lengths - 1, 1))


def _largest(rows: Floats, lengths: Ints, rank: Ints) -> Floats:
    """As a column: what has `rank` values above it, or 0 if there are too few."""
    return order_statistic(rows, lengths, lengths - 1 - rank)


def _smooth(level: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Running medians of growing width, so that an outlier beside a step does not move it.

    Near an end only the narrow ones apply, and the end itself follows Tukey's rule.
    """
    for radius in (np.minimum(radii, 1), np.minimum(radii, 2), radii):
        before, level = level, running_median(level, lengths, radius)
        _mend_ends(level, before, lengths, radius)
    return level


@compiled
def _mend_ends(level: Floats, before: Floats, lengths: Ints, radii: Ints) -> None:
    for s in range(len(lengths)):
        row, n = level[s], lengths[s]
        for i in range(min(radii[s], n)):
            row[i] = before[s, i]
        for i in range(max(n - radii[s], 0), len(row)):
            row[i] = before[s, i]
        for side in range(2 if n > 1 else 0):
            end, inward = side * (n - 1), 1 - 2 * side
            near, far = row[end + inward], row[end + inward * min(2, n - 1)]
            ahead = 3 * near - 2 * far
            row[end] = min(max(row[end], min(near, ahead)), max(near, ahead))
