"""How heavily a series is tied."""

import numpy as np

from ...numerics.arrays import Floats, Ints

# A share of pairs from this many values has a standard error of 0.04 at most.
_LOOKED_AT = 128


def untied_shares(values: Floats, lengths: Ints) -> Floats:
    """(series, variable): the share of pairs that differ, among evenly spaced values."""
    counts = np.minimum(lengths, _LOOKED_AT)[:, None, None]
    steps = np.arange(min(values.shape[2], _LOOKED_AT))
    places = np.minimum(steps, counts - 1) * lengths[:, None, None] // np.maximum(counts, 1)
    chosen = np.sort(np.where(steps < counts, np.take_along_axis(values, places, 2), np.nan))
    starts_run = np.diff(chosen, prepend=np.nan) != 0
    tied = (steps - np.maximum.accumulate(steps * starts_run, axis=2)).sum(axis=2, keepdims=True)
    return (1 - 2 * tied / np.maximum(counts * (counts - 1), 1))[..., 0]
