"""Takes the best single break and an AR(1) fit out of a series, and puts the AR(1) back.

Each lane of a tile is a series of n observations. The data go through the same loops as their
replicates, so a replicate repeats every error of estimation that the data suffer.
"""

import math

import numpy as np

from ..numerics.arrays import Array, Floats, Ints, Tile
from ..numerics.compiled import allocating, compiled
from ..numerics.lanes import LANES, higher_peak, load, multiply_add, store, zero

# A shorter regime would let an outlier or two at either end pass for a change.
SHORTEST_REGIME = 4
MAX_COEFFICIENT = 0.97
# Fitting two means and their break lowers the lag-1 autocorrelation r by about (a + b·r) / n.
BIAS = (3.0, 5.0)
# For denominators that can be exactly zero; far below the rounding error of values near 1.
TINY = 1e-30


@allocating
def whiten(values: Tile, n: int, innovations: Tile, scratch: Tile) -> tuple[Ints, Array]:
    """Whiten `values` in place, break included, and write the same without the break.

    Returns each lane's size of the first regime and AR(1) coefficient.
    """
    _centre(values, n)
    split, sides = _best_split(values, n, innovations, scratch)
    factors = _remove_break(values, n, split, sides, innovations)
    _difference(values, n, factors)
    _difference(innovations, n, factors)
    return split, factors[0]


@compiled
def recolour(
    innovations: Array, n: int, coefficient: float, signs: Tile, positions: Array, out: Tile
) -> None:
    """AR(1) series whose innovation i takes the sign that belongs to time `positions[i]`."""
    value = innovations[0] / math.sqrt(1 - coefficient**2) * load(signs, positions[0])
    store(out, 0, value)
    for i in range(1, n):
        value = multiply_add(coefficient, value, innovations[i] * load(signs, positions[i]))
        store(out, i, value)


@compiled
def add_memory(innovations: Tile, n: int, scratch: Tile, memory: Floats) -> None:
    """Add each lane's autocorrelations at lags 2 to 5, in standard errors of their sum."""
    window, products, squares = zero(scratch), zero(scratch), zero(scratch)
    for i in range(n):
        if i >= 2:
            window += load(innovations, i - 2)
        if i >= 6:
            window -= load(innovations, i - 6)
        products = multiply_add(load(innovations, i), window, products)
        squares = multiply_add(load(innovations, i), load(innovations, i), squares)
    store(scratch, 0, products)
    store(scratch, 1, squares)
    for lane in range(LANES):
        memory[lane] += math.sqrt(n / 4) * scratch[0, lane] / (scratch[1, lane] + TINY)


@compiled
def _centre(values: Tile, n: int) -> None:
    total = zero(values)
    for i in range(n):
        total += load(values, i)
    mean = (1 / n) * total
    for i in range(n):
        store(values, i, load(values, i) - mean)


@allocating
def _best_split(centred: Tile, n: int, cusums: Tile, peaks: Tile) -> tuple[Ints, Tile]:
    """Where the cumulative sum is furthest from zero, and the means before and after."""
    first, last = SHORTEST_REGIME - 1, n - SHORTEST_REGIME - 1
    cusum, peak = zero(centred), zero(centred)
    for i in range(first):
        cusum += load(centred, i)
    for i in range(first, last + 1):
        cusum += load(centred, i)
        peak = higher_peak(peak, cusum)
        store(cusums, i, cusum)
        store(peaks, i, peak)
    split, sides = np.empty(LANES, np.int64), np.zeros((2, LANES), np.float32)
    for lane in range(LANES):
        # The running peak never falls, so bisection finds where it reached its height.
        place, remaining = first, last + 1 - first
        while remaining > 1:
            half = remaining // 2
            place += half * (peaks[place + half - 1, lane] < peaks[last, lane])
            remaining -= half
        split[lane] = place + 1
        sides[0, lane] = cusums[place, lane] / split[lane]
        sides[1, lane] = cusums[place, lane] / (split[lane] - n)
    return split, sides


@allocating
def _remove_break(centred: Tile, n: int, split: Ints, sides: Tile, residuals: Tile) -> Tile:
    """Write the residuals about each side's mean. Returns the rows φ and √(1 - φ²)."""
    # Until a row is overwritten it holds the step, if any, that each lane's mean takes there.
    for i in range(n):
        store(residuals, i, zero(residuals))
    for lane in range(LANES):
        residuals[split[lane], lane] = sides[1, lane] - sides[0, lane]
    mean, previous = load(sides, 0), zero(centred)
    squares, products = zero(centred), zero(centred)
    for i in range(n):
        mean += load(residuals, i)
        residual = load(centred, i) - mean
        store(residuals, i, residual)
        squares = multiply_add(residual, residual, squares)
        products = multiply_add(residual, previous, products)
        previous = residual
    factors = np.zeros((2, LANES), np.float32)
    store(factors, 0, products)
    store(factors, 1, squares)
    for lane in range(LANES):
        lag_one = factors[0, lane] / (factors[1, lane] + TINY)
        coefficient = lag_one + (BIAS[0] + BIAS[1] * lag_one) / n
        if abs(coefficient) > MAX_COEFFICIENT:
            coefficient = math.copysign(MAX_COEFFICIENT, coefficient)
        factors[0, lane], factors[1, lane] = coefficient, math.sqrt(1 - coefficient**2)
    return factors


@compiled
def _difference(values: Tile, n: int, factors: Tile) -> None:
    coefficient, previous = load(factors, 0), load(values, 0)
    store(values, 0, load(factors, 1) * previous)
    for i in range(1, n):
        value = load(values, i)
        store(values, i, value - coefficient * previous)
        previous = value
