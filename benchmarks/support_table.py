"""Rebuild the table behind the p-values of `change_points`: python -m benchmarks.support_table

It holds quantiles of the greatest support that one search finds in Gaussian AR(1) noise, the
largest over the coefficients below. It must be rebuilt after any change to the search.
"""

import json
from pathlib import Path

import numpy as np

from ustat_accessor import simulate
from ustat_accessor.core import support_law
from ustat_accessor.core.scan import search
from ustat_accessor.core.segmentation import default_min_size
from ustat_accessor.core.stretches import scores

SIZES = [4, 6, 10, 15, 20, 30, 50, 100, 200, 500, 2000]
TAILS = [0.999, 0.99, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002]
COEFFICIENTS = [0.0, 0.5]
BATCHES, BATCH = 15, 2000


def quantiles(size, coefficient, rng):
    supports = []
    for _ in range(BATCHES):
        noise = simulate.panel(size, BATCH, model=simulate.AR1(coefficient), rng=rng).values
        rows = scores(np.ascontiguousarray(noise.T), np.full(BATCH, size))
        supports += [search(row, default_min_size(size))[0] for row in rows]
    return np.quantile(supports, 1 - np.array(TAILS))


def main():
    rng = np.random.default_rng(1412)
    rows = [np.max([quantiles(size, c, rng) for c in COEFFICIENTS], axis=0) for size in SIZES]
    lines = ",\n".join(f"    {json.dumps(row.round(2).tolist())}" for row in rows)
    text = f'{{\n  "sizes": {SIZES},\n  "tails": {TAILS},\n  "quantiles": [\n{lines}\n  ]\n}}\n'
    Path(support_law.__file__).with_suffix(".json").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
