"""Where the noise is louder than elsewhere, a change gains as much more by chance."""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import outlined
from ..numerics.sums import dot
from .pursuit import Pursuit, square

# n times the variance of the mean of n bipower terms over its square, in normal white noise.
# tests/core/test_search.py checks it.
BIPOWER_VARIANCE = 4.7


def cell_loudness(rows: Floats, lengths: Ints, edges: Floats, cells: Ints) -> Floats:
    """Each cell's bipower variation of second differences, as a share of their mean.

    That is deaf to steps and slopes.
    """
    bends = np.abs(np.diff(rows, 2, axis=1))
    summed = np.pad(bends[:, 2:] * bends[:, :-2], ((0, 0), (3, 2))).cumsum(axis=1)
    places = np.minimum(np.rint(edges).astype(np.int64), lengths[:, None] - 2)
    summed = np.take_along_axis(summed, places, axis=1)
    return np.diff(summed) * (cells / (summed[:, -1] + 1e-300))[:, None]


@outlined
def loudness_of(
    fit: Pursuit, place: int, roots: Floats, loudness: Floats, length: int, spare: Floats
) -> float:
    """The mean loudness, weighted as the innovations bear on the chosen row at `place`.

    That is White's sandwich. It is taken less its standard error, and as at least 1.
    """
    q, cells = fit.q, fit.cells
    for j in range(q):
        spare[j] = fit.duals[place, j] / roots[j]
    later = total = squares = weighted = 0.0
    for cell in range(cells - 1, -1, -1):
        product = dot(spare[:q], fit.dictionary[cell, :q])
        weight, later = square(product - later), product
        total, squares = total + weight, squares + square(weight)
        weighted += weight * loudness[cell]
    doubt = BIPOWER_VARIANCE * max(cells * squares / square(total) - 1, 0.0) / length
    return max(weighted / total - math.sqrt(doubt), 1.0)
