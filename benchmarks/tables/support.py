"""The table behind the p-values of `change_points`.

It holds quantiles of the greatest support that one search finds in AR(1) noise, the largest over
the cases below. It must be rebuilt after any change to the scores, the evidence or the search.
"""

import numpy as np

from ustat_accessor import simulate
from ustat_accessor.core.kernels.algorithms.ranks import mid_ranks
from ustat_accessor.core.segmentation.scan import search
from ustat_accessor.core.segmentation.steps import default_min_size
from ustat_accessor.core.segmentation.stretches import scores

from .files import write_table

SIZES = [4, 6, 10, 15, 20, 30, 50, 100, 200, 500, 2000]
TAILS = [0.999, 0.99, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002]
# The AR(1) coefficient, and whether to take ranks.
CASES = [(0.0, False), (0.5, False)]
# Persistence with light tails is the hardest case. In short series it would cost too much power.
LONG_CASES, LONG = [*CASES, (0.8, True)], 100
BATCHES, BATCH = 15, 2000


def quantiles(size, coefficient, ranked, rng):
    supports = []
    for _ in range(BATCHES):
        noise = simulate.panel(size, BATCH, model=simulate.AR1(coefficient), rng=rng).values
        noise = np.ascontiguousarray(noise.T)
        if ranked:
            noise = mid_ranks(noise)
        rows = scores(noise, np.full(BATCH, size))
        supports += [search(row, default_min_size(size))[0] for row in rows]
    return np.quantile(supports, 1 - np.array(TAILS))


def rebuild():
    rng = np.random.default_rng(1412)
    rows = []
    for size in SIZES:
        cases = LONG_CASES if size >= LONG else CASES
        rows.append(np.max([quantiles(size, *case, rng) for case in cases], axis=0))
    write_table("support", sizes=SIZES, tails=TAILS, quantiles=np.round(rows, 2))


SECTIONS = {"support": rebuild}
