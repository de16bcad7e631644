"""How heavily a series is tied."""

import numpy as np

from ...numerics.arrays import Floats, Ints

# A share of pairs from this many values has a standard error of 0.04 at most.
_LOOKED_AT = 128
# Where a tenth of the pairs are tied, this many values miss every tie once in a thousand times.
_GLANCED_AT = 24


def untied_shares(values: Floats, lengths: Ints) -> Floats:
    """(series, variable): the share of pairs that differ, among evenly spaced values."""
    shares = _among(_GLANCED_AT, values, lengths)
    tied = (shares < 1).any(axis=1)
    shares[tied] = _among(_LOOKED_AT, values[tied], lengths[tied])
    return shares


def _among(most: int, values: Floats, lengths: Ints) -> Floats:
    counts = np.minimum(lengths, most)[:, None, None]
    steps = np.arange(min(values.shape[2], most))
    places = np.minimum(steps, counts - 1) * lengths[:, None, None] // np.maximum(counts, 1)
    chosen = np.sort(np.where(steps < counts, np.take_along_axis(values, places, 2), np.nan))
    starts_run = np.diff(chosen, prepend=np.nan) != 0
    tied = (steps - np.maximum.accumulate(steps * starts_run, axis=2)).sum(axis=2, keepdims=True)
    return (1 - 2 * tied / np.maximum(counts * (counts - 1), 1))[..., 0]
