"""Brings a kernel's influence values into the form that the methods take."""

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from .sample import Sample
from .status import Status

# Values that differ by less than this share of their size differ by rounding error alone.
ROUNDING = 64 * float(np.finfo(np.float64).eps)


def centre_rows(rows: Floats, lengths: Ints) -> Floats:
    """In place: each row's first `lengths` values come to sum to 0, and zeros follow them."""
    inside = np.arange(rows.shape[1]) < lengths[:, None]
    rows[~inside] = 0.0
    # A running sum, unlike a pairwise one, does not depend on the width of the block.
    mean = rows.cumsum(axis=1)[:, -1] / np.maximum(lengths, 1)
    np.subtract(rows, mean[:, None], out=rows, where=inside)
    return rows


def judge_influence(rows: Floats, sample: Sample) -> Array:
    """Each series' status. It is degenerate if its influence is constant, or undefined as 0/0."""
    inside = np.arange(rows.shape[1]) < sample.lengths[:, None]
    lowest = rows.min(axis=1, where=inside, initial=np.inf)
    highest = rows.max(axis=1, where=inside, initial=-np.inf)
    size, present = np.maximum(-lowest, highest), sample.lengths > 0
    # Two values may have equal influence whatever they are.
    constant = (highest - lowest <= ROUNDING * size) & (sample.lengths > 2)
    status = sample.status.copy()
    status[present & (constant | np.isnan(size))] = Status.DEGENERATE
    status[present & np.isinf(size)] = Status.NON_FINITE
    return status
