"""Optimal partitioning (Jackson and others 2005) into flat or sloping pieces.

It minimises, over all ways to cut a series at the edges of equal cells,

    Σ_pieces [ squared error + penalty + slope_penalty·(the piece slopes) ].

Each piece is fitted alone. `dating` then moves each cut to its best row and gives it a shape.
"""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating
from .pieces import Rules

# The work grows with the square of this. A finer change is a jump, or shows in a later stretch.
CELLS = 128


@allocating
def partition(y: Floats, t: Floats, rules: Rules, penalty: float) -> Ints:
    """The first row of each piece but the first."""
    n = len(y)
    cells = min(n, CELLS)
    sums = np.zeros((5, cells + 1))
    rows, sum_y, sum_t, sum_tt, sum_ty = sums[0], sums[1], sums[2], sums[3], sums[4]
    for j in range(cells):
        a, b = j * n // cells, (j + 1) * n // cells
        of_y, of_t, of_tt, of_ty = sum_y[j], sum_t[j], sum_tt[j], sum_ty[j]
        for i in range(a, b):
            value, time = y[i] - y[0], t[i] - t[n // 2]
            of_y, of_t = of_y + value, of_t + time
            of_tt, of_ty = of_tt + time * time, of_ty + time * value
        rows[j + 1], sum_y[j + 1], sum_t[j + 1] = b, of_y, of_t
        sum_tt[j + 1], sum_ty[j + 1] = of_tt, of_ty

    # The sum of y² is the same for every partition, so a cost is minus what a piece explains.
    least, costs, previous = np.zeros(cells + 1), np.zeros(cells), np.zeros(cells + 1, np.int64)
    for j in range(1, cells + 1):
        for i in range(j):
            share = 1 / (rows[j] - rows[i])
            values, times = sum_y[j] - sum_y[i], sum_t[j] - sum_t[i]
            costs[i] = least[i] - values * values * share
            if rules.slope_penalty < np.inf:
                products = sum_ty[j] - sum_ty[i] - times * values * share
                squares = sum_tt[j] - sum_tt[i] - times * times * share
                gain = products * products / squares - rules.slope_penalty
                costs[i] -= gain if gain > 0 and squares > 1e-14 * sum_tt[j] else 0.0
        best, size = np.inf, rules.min_size if j < cells else rules.last_size
        for i in range(j):
            if costs[i] < best and rows[j] - rows[i] >= (size if i else rules.first_size):
                best, previous[j] = costs[i], i
        least[j] = best + penalty

    cuts, first, j = np.zeros(cells, np.int64), cells, previous[cells]
    while j:
        first -= 1
        cuts[first], j = rows[j], previous[j]
    return cuts[first:]
