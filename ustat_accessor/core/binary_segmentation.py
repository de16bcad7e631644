"""Binary segmentation of the mean: where a series shifts, found quickly and roughly.

Cuts are added one at a time, each where it most reduces the squared error. Cutting a segment of m
values after k reduces it by m·C²/(k(m - k)), where C is the sum of the first k residuals.

It serves the cautions, and statistics to which shifts are a nuisance. A cut too many costs them
little, so there is no error rate to keep. Changes that are reported come from `segmentation`.
"""

import math

import numpy as np

from .numerics.arrays import Bools, Floats, Ints, unsigned
from .numerics.compiled import compiled
from .numerics.sums import dot, subtract_mean

# Of a cut, in units of log n. A lower one cuts skewed noise, and a higher one misses shifts that
# matter: python -m benchmarks.studies margin-penalty
PENALTY = 3.0
MAX_CUTS = 24  # in each search, which bounds its work at a multiple of n


def find_shifts(ranks: Floats, lengths: Ints, spread_too: bool) -> Bools:
    """True at each place of (series, place) that starts a new segment.

    As many cuts are kept as minimise Schwarz's criterion for AR(1) noise.
    """
    cuts, added = np.zeros(ranks.shape, np.bool_), np.empty(MAX_CUTS, np.int64)
    residuals = np.zeros(ranks.shape)
    _search_rows(np.ascontiguousarray(ranks), lengths, PENALTY, added, cuts, residuals)
    if spread_too:
        _search_rows(np.abs(residuals), lengths, PENALTY, added, cuts, residuals)
    return cuts


@compiled
def add_cut(rows: Floats, lengths: Ints, cuts: Bools, residuals: Floats) -> None:
    """Add each row's best cut to `cuts`, and fill in the residuals about its segments' means."""
    for s in range(len(lengths)):
        gain, start, place, stop = _best_cut(
            rows[s, : lengths[s]], cuts[s], residuals[s, : lengths[s]]
        )
        if gain > 0:
            cuts[s, place] = True
            subtract_mean(rows[s, start:place], residuals[s, start:])
            subtract_mean(rows[s, place:stop], residuals[s, place:])


@compiled
def _search_rows(
    rows: Floats, lengths: Ints, penalty: float, added: Ints, cuts: Bools, residuals: Floats
) -> None:
    """Add to `cuts`, and leave the residuals about the mean of each segment."""
    for s in range(len(lengths)):
        n = lengths[s]
        row, errors = rows[s, :n], residuals[s, :n]
        lowest, n_kept, n_added = np.inf, 0, 0
        while n > 1:
            gain, _, place, _ = _best_cut(row, cuts[s], errors)
            squares, products = dot(errors, errors), dot(errors[1:], errors[:-1])
            innovations = squares - products * products / squares if squares > 0 else 0.0
            criterion = n * np.log(innovations) + penalty * math.log(n) * n_added
            if criterion < lowest:
                lowest, n_kept = criterion, n_added
            # Half the penalty of a cut, since one that gains little may uncover the next.
            if n_added == MAX_CUTS or not gain > penalty / 2 * math.log(n) * squares / n:
                break
            cuts[s, place], added[n_added] = True, place
            n_added += 1
        for place in added[n_kept:n_added]:
            cuts[s, place] = False
        if n_kept < n_added:
            _best_cut(row, cuts[s], errors)


@compiled
def _best_cut(row: Floats, cuts: Bools, errors: Floats) -> tuple[float, int, int, int]:
    """Fill in the residuals, and find the cut that takes most off their squares.

    Returns that gain, the start of the cut's segment, its place, and the segment's stop.
    """
    best, first, place, last, start = 0.0, 0, 0, 0, 0
    for stop in range(1, len(row) + 1):
        if stop == len(row) or cuts[unsigned(stop)]:
            subtract_mean(row[start:stop], errors[start:stop])
            size, running = stop - start, 0.0
            for k in range(1, size):
                running += errors[unsigned(start + k - 1)]
                if running * running * size > best * k * (size - k):
                    best = running * running * size / (k * (size - k))
                    first, place, last = start, start + k, stop
            start = stop
    return best, first, place, last
