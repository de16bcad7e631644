"""One number that tells a series, or a time axis, from any other."""

import numpy as np

from ..numerics.arrays import Floats
from .sample import Sample
from .times import Times

_GOLDEN = (5**0.5 - 1) / 2


def checksum(sample: Sample) -> Floats:
    """A weighted mean of each series' values as they came in; NaN if it has no result.

    Unlike a hash it hardly moves when a file rounds the values. It is part of the saved format.
    """
    values, weights = sample_values(sample), _weights(sample.positions.shape[1])
    totals = np.r_[np.nan, np.cumsum(weights)][sample.lengths]
    return (values * (weights / totals[:, None])[:, None]).sum(axis=2).mean(axis=1)


def sample_values(sample: Sample, offsets: bool = True) -> Floats:
    """(series, variable, place), as they came in, with zeros past each series' length."""
    block, (n_series, width) = sample.block, sample.positions.shape
    if block.columns.shape[1] == 0:
        return np.zeros((n_series, block.members.shape[1], width))
    if width == block.columns.shape[1] and (sample.lengths == width).all():
        values = block.columns[block.members]
        return values + block.offsets[block.members, None] if offsets else values
    values = block.columns[block.members[:, :, None], sample.positions[:, None]]
    within = np.arange(width) < sample.lengths[:, None, None]
    return np.where(within, values + block.offsets[block.members, None] if offsets else values, 0.0)


def time_checksum(times: Times) -> float:
    weights = _weights(len(times.elapsed))
    return float((times.elapsed * weights).sum() / max(weights.sum(), 1))


def _weights(n: int) -> Floats:
    """Between 1 and 2, with no period and no drift, so that the order of the values counts."""
    places = np.arange(1.0, n + 1)
    return 1 + np.modf(np.modf(places * _GOLDEN)[0] * places)[0]
