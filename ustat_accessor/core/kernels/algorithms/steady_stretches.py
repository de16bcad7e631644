"""Where the level or the spread of one variable shifts, found quickly and roughly.

This serves statistics to which such shifts are a nuisance. A cut too many costs them little, so
there is no error rate to keep; `change_points` is the careful search.

Cuts are added one at a time, each where it most reduces the squared error of the ranks. Of that
sequence, the start is kept that minimises Schwarz's criterion for AR(1) noise.
"""

import math

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import compiled
from ...numerics.sums import dot, subtract_mean

# Of a cut, in units of log n. A lower one cuts skewed noise, and a higher one misses shifts that
# matter: python -m benchmarks.studies margin-price
PRICE = 3.0
MAX_CUTS = 24  # in each search, which bounds its work at a multiple of n


def find_shifts(ranks: Floats, lengths: Ints, spread_too: bool) -> Bools:
    """True at each place of (series, place) that starts a new stretch."""
    cuts, added = np.zeros(ranks.shape, np.bool_), np.empty(MAX_CUTS, np.int64)
    residuals = np.zeros(ranks.shape)
    _search_rows(np.ascontiguousarray(ranks), lengths, PRICE, added, cuts, residuals)
    if spread_too:
        _search_rows(np.abs(residuals), lengths, PRICE, added, cuts, residuals)
    return cuts


@compiled
def _search_rows(
    rows: Floats, lengths: Ints, price: float, added: Ints, cuts: Bools, residuals: Floats
) -> None:
    """Add to `cuts`, and leave the residuals about the mean of each stretch."""
    for s in range(len(lengths)):
        n = lengths[s]
        row, errors = rows[s, :n], residuals[s, :n]
        lowest, n_kept, n_added = np.inf, 0, 0
        while n > 1:
            gain, place = _best_cut(row, cuts[s], errors)
            squares, products = dot(errors, errors), dot(errors[1:], errors[:-1])
            innovations = squares - products * products / squares if squares > 0 else 0.0
            criterion = n * np.log(innovations) + price * math.log(n) * n_added
            if criterion < lowest:
                lowest, n_kept = criterion, n_added
            # Half the price of a cut, since one that gains little may uncover the next.
            if n_added == MAX_CUTS or not gain > price / 2 * math.log(n) * squares / n:
                break
            cuts[s, place], added[n_added] = True, place
            n_added += 1
        for place in added[n_kept:n_added]:
            cuts[s, place] = False
        if n_kept < n_added:
            _best_cut(row, cuts[s], errors)


@compiled
def _best_cut(row: Floats, cuts: Bools, errors: Floats) -> tuple[float, int]:
    """Fill in the residuals. Returns the most that a further cut takes off their squares."""
    best, place, start = 0.0, 0, 0
    for stop in range(1, len(row) + 1):
        if stop == len(row) or cuts[stop]:
            subtract_mean(row[start:stop], errors[start:stop])
            size, running = stop - start, 0.0
            for k in range(1, size):
                running += errors[start + k - 1]
                if running * running * size > best * k * (size - k):
                    best, place = running * running * size / (k * (size - k)), start + k
            start = stop
    return best, place
