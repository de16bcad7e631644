"""Sums along rows of unequal length, which do not depend on how far the rows are padded."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, unsigned
from ...numerics.compiled import compiled
from ...numerics.sums import total


def inside(lengths: Ints, width: int) -> Bools:
    return np.arange(width) < lengths[:, None]


def row_means(rows: Floats, lengths: Ints) -> Floats:
    """As a column; 0 for an empty row."""
    means = np.empty(len(rows))
    _row_means(np.ascontiguousarray(rows), lengths, means)
    return means[:, None]


def centred(rows: Floats, lengths: Ints) -> Floats:
    """Each row less its mean, and 0 past its length."""
    return np.where(inside(lengths, rows.shape[1]), rows - row_means(rows, lengths), 0.0)


def mean_above(ranks: Floats, weights: Floats, lengths: Ints, tie: float = 0.5) -> Floats:
    """At place i, the mean over j of weights[j]·1{ranks[j] > ranks[i]}, a tie counting `tie`.

    `ranks` are mid-ranks, perhaps with gaps, that do not exceed the width.
    """
    found, groups = np.zeros(ranks.shape), np.empty(ranks.shape[1] + 1)
    _mean_above(np.ascontiguousarray(ranks, np.float64), weights, lengths, tie, groups, found)
    return found


def uniform_ranks(ranks: Floats, lengths: Ints) -> Floats:
    """(Mid-rank - 1/2) / n within each row, from mid-ranks that may have gaps."""
    return 1 - mean_above(ranks, np.ones(ranks.shape), lengths)


def share_unequal(ranks: Floats, lengths: Ints) -> Floats:
    """At each place, the share of places with another rank."""
    ones = np.ones(ranks.shape)
    return 1 - (mean_above(ranks, ones, lengths, 1.0) - mean_above(ranks, ones, lengths, 0.0))


@compiled
def _row_means(rows: Floats, lengths: Ints, means: Floats) -> None:
    for s in range(len(lengths)):
        means[s] = total(rows[s, : lengths[s]]) / max(lengths[s], 1)


@compiled
def _mean_above(
    ranks: Floats, weights: Floats, lengths: Ints, tie: float, groups: Floats, found: Floats
) -> None:
    for s in range(len(lengths)):
        n, above = lengths[s], 0.0
        for group in range(len(groups)):
            groups[group] = 0.0
        # Rounded down, a mid-rank still lies within its own group of ties.
        for i in range(n):
            groups[unsigned(ranks[s, i])] += weights[s, i]
        for group in range(len(groups) - 1, -1, -1):
            groups[group], above = above + tie * groups[group], above + groups[group]
        for i in range(n):
            found[s, i] = groups[unsigned(ranks[s, i])] / n
