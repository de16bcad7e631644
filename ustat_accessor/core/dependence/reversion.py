"""Tells noise that is slow, but returns to its mean, from a random walk."""

import numpy as np

from ..numerics.arrays import Bools, Floats

# n(1 - ρ) about the mean exceeds this in 3% of random walks, and in 88% of AR(1) 0.8 series of 100.
_RETURNS = 16
# In mean sizes of a move: a spike is no return.
_SPIKE = 10


def returns_to_its_mean(rows: Floats) -> Bools:
    """For each row of (series, time), in which NaN is missing."""
    rows = np.take_along_axis(rows, np.argsort(np.isnan(rows), axis=1, kind="stable"), axis=1)
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    with np.errstate(all="ignore"):
        centred = rows - (np.nansum(rows, axis=1) / counts)[:, None]
        centred /= np.fmax.reduce(np.abs(centred), axis=1, keepdims=True)
        moves = np.nan_to_num(np.abs(np.diff(centred)))
        moves[moves > _SPIKE * (moves.sum(axis=1) / counts)[:, None]] = 0
        # 1 - ρ is half the mean square move over the variance.
        return counts * (moves**2).sum(axis=1) / 2 > _RETURNS * np.nansum(centred**2, axis=1)
