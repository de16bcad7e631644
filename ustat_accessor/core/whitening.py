"""Takes the best single break and an AR(1) fit out of a series, and puts the AR(1) back.

Arrays are (observation, copy). The same loops serve the data, as one float64 copy, and a tile of
float32 replicates, so a replicate repeats every error of estimation that the data suffer.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .compiled import compiled

# A shorter regime would let an outlier or two at either end pass for a change.
SHORTEST_REGIME = 4
MAX_COEFFICIENT = 0.97
# Fitting two means and their break lowers the lag-1 autocorrelation r by about (a + b·r) / n.
BIAS = (3.0, 5.0)
# Added to a denominator that can be exactly zero; far below the rounding error of the data.
TINY = 1e-30


class Fit(NamedTuple):
    """One value for each copy."""

    split: Array  # the size of the first regime
    coefficient: Array


@compiled
def whiten(values: Array, innovations: Array) -> Fit:
    """Whiten `values` in place, break included, and write the same without the break."""
    _centre(values)
    split, cusum = _best_split(values)
    coefficient = _remove_break(values, split, cusum, innovations)
    _difference(values, coefficient)
    _difference(innovations, coefficient)
    return Fit(split, coefficient)


@compiled
def recolour(
    innovations: Array, coefficient: float, signs: Array, positions: Array, out: Array
) -> None:
    """AR(1) series whose innovation i takes the sign that belongs to time `positions[i]`."""
    first = innovations[0] / np.sqrt(1 - coefficient**2)
    for copy in range(out.shape[1]):
        out[0, copy] = first * signs[positions[0], copy]
    carried = out.dtype.type(coefficient)
    for i in range(1, len(out)):
        row, previous, sign, size = out[i], out[i - 1], signs[positions[i]], innovations[i]
        for copy in range(len(row)):
            row[copy] = carried * previous[copy] + size * sign[copy]


@compiled
def _centre(values: Array) -> None:
    n, width = values.shape
    mean = np.zeros(width, values.dtype)
    for i in range(n):
        for copy in range(width):
            mean[copy] += values[i, copy]
    mean /= values.dtype.type(n)
    for i in range(n):
        for copy in range(width):
            values[i, copy] -= mean[copy]


@compiled
def _best_split(centred: Array) -> tuple[Array, Array]:
    """Where the cumulative sum is furthest from zero, and its value there."""
    n, width = centred.shape
    running = centred[:SHORTEST_REGIME].sum(axis=0)
    split, cusum = np.full(width, SHORTEST_REGIME, np.int32), running.copy()
    for i in range(SHORTEST_REGIME, n - SHORTEST_REGIME):
        for copy in range(width):
            running[copy] += centred[i, copy]
            further = abs(running[copy]) > abs(cusum[copy])
            cusum[copy] = running[copy] if further else cusum[copy]
            split[copy] = np.int32(i + 1) if further else split[copy]
    return split, cusum


@compiled
def _remove_break(centred: Array, split: Array, cusum: Array, residuals: Array) -> Array:
    """Write the residuals about each side's mean, and return their AR(1) coefficient."""
    n, width = centred.shape
    before, after = np.empty_like(cusum), np.empty_like(cusum)
    for copy in range(width):
        before[copy], after[copy] = cusum[copy] / split[copy], -cusum[copy] / (n - split[copy])
    squares, products, previous = np.zeros_like(cusum), np.zeros_like(cusum), np.zeros_like(cusum)
    for i in range(n):
        for copy in range(width):
            early, late = before[copy], after[copy]
            residuals[i, copy] = centred[i, copy] - (early if np.int32(i) < split[copy] else late)
        for copy in range(width):
            residual = residuals[i, copy]
            squares[copy] += residual * residual
            products[copy] += residual * previous[copy]
            previous[copy] = residual
    coefficient = np.empty_like(cusum)
    for copy in range(width):
        lag_one = products[copy] / (squares[copy] + TINY)
        corrected = lag_one + (BIAS[0] + BIAS[1] * lag_one) / n
        coefficient[copy] = min(max(corrected, -MAX_COEFFICIENT), MAX_COEFFICIENT)
    return coefficient


@compiled
def _difference(values: Array, coefficient: Array) -> None:
    for i in range(len(values) - 1, 0, -1):
        row, previous = values[i], values[i - 1]
        for copy in range(len(row)):
            row[copy] -= coefficient[copy] * previous[copy]
    for copy in range(len(coefficient)):
        values[0, copy] *= np.sqrt(1 - coefficient[copy] ** 2)
