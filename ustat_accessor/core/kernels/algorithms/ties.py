"""How heavily a series is tied."""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Floats, Ints

# A share of pairs from this many values has a standard error of 0.04 at most.
_LOOKED_AT = 128
# Where a tenth of the pairs are tied, this many values miss every tie once in a thousand times.
_GLANCED_AT = 24


def untied_shares(sample: Sample) -> Floats:
    """(series, variable): the share of pairs that differ, among evenly spaced values."""
    columns, shares = sample.block.columns, np.ones(sample.block.members.shape)
    n, count = columns.shape[1], min(columns.shape[1], _GLANCED_AT)
    # Many pairs may share a column, so those are glanced at first. A gap may hide a tie.
    glanced = np.sort(columns[:, np.arange(count) * n // max(count, 1)])
    may_tie = np.count_nonzero(np.diff(glanced) > 0, axis=1) < count - 1
    if (chosen := np.flatnonzero(may_tie[sample.block.members].any(axis=1))).size:
        shares[chosen] = _among(sample.values[chosen], sample.lengths[chosen])
    return shares


def _among(values: Floats, lengths: Ints) -> Floats:
    counts = np.minimum(lengths, _LOOKED_AT)[:, None, None]
    steps = np.arange(min(values.shape[2], _LOOKED_AT))
    places = np.minimum(steps, counts - 1) * lengths[:, None, None] // np.maximum(counts, 1)
    chosen = np.sort(np.where(steps < counts, np.take_along_axis(values, places, 2), np.nan))
    starts_run = np.diff(chosen, prepend=np.nan) != 0
    tied = (steps - np.maximum.accumulate(steps * starts_run, axis=2)).sum(axis=2, keepdims=True)
    return (1 - 2 * tied / np.maximum(counts * (counts - 1), 1))[..., 0]
