"""Sums along rows of unequal length, which do not depend on how far the rows are padded."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints


def inside(lengths: Ints, width: int) -> Bools:
    return np.arange(width) < lengths[:, None]


def row_means(rows: Floats, lengths: Ints) -> Floats:
    """As a column. A running sum, unlike a pairwise one, is the same at any width."""
    last = np.maximum(lengths, 1)[:, None]
    return np.take_along_axis(rows.cumsum(axis=1), last - 1, 1) / last


def centred(rows: Floats, lengths: Ints) -> Floats:
    """Each row less its mean, and 0 past its length."""
    return np.where(inside(lengths, rows.shape[1]), rows - row_means(rows, lengths), 0.0)


def mean_above(ranks: Floats, weights: Floats, lengths: Ints) -> Floats:
    """At place i, the mean over j of weights[j]·1{ranks[j] > ranks[i]}, a tie counting half.

    `ranks` are mid-ranks, perhaps with gaps, that do not exceed the width.
    """
    groups, tied = _tie_sums(ranks, weights, lengths)
    above = tied[:, ::-1].cumsum(axis=1)[:, ::-1] - tied / 2
    return above.ravel()[groups] / np.maximum(lengths, 1)[:, None]


def uniform_ranks(ranks: Floats, lengths: Ints) -> Floats:
    """(Mid-rank - 1/2) / n within each row, from mid-ranks that may have gaps."""
    return 1 - mean_above(ranks, np.ones(ranks.shape), lengths)


def count_equal(ranks: Floats, lengths: Ints) -> Floats:
    """At each place, the number of places with its rank."""
    groups, tied = _tie_sums(ranks, np.ones(ranks.shape), lengths)
    return tied.ravel()[groups]


def _tie_sums(ranks: Floats, weights: Floats, lengths: Ints) -> tuple[Ints, Floats]:
    (n_rows, width), kept = ranks.shape, inside(lengths, ranks.shape[1])
    # Rounded down, a mid-rank still lies within its own group of ties.
    groups = ranks.astype(np.int64) + (width + 1) * np.arange(n_rows)[:, None]
    tied = np.bincount(groups.ravel(), np.where(kept, weights, 0.0).ravel(), n_rows * (width + 1))
    return groups, tied.reshape(n_rows, width + 1)
