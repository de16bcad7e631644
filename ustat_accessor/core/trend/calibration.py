"""What makes the test of a slope as bold as its error rate allows.

A very slow noise and a trend look alike, so the memory model's doubt about the one widens every
interval for the other. The table takes back enough of that for a 5% test to reject up to 6% of
AR(1) series with coefficients from 0 to 0.8, and about 5% on average.
`python -m benchmarks.tables slopes` rebuilds it.
"""

from typing import Literal

import numpy as np

from ..dependence.long_run_variance import Variance
from ..null_tables import read_table
from ..numerics.arrays import Ints


def sharpened(variance: Variance, lengths: Ints, of: Literal["rank", "mean"]) -> Variance:
    table = read_table("slopes")
    share = np.interp(np.log(lengths), np.log(table["sizes"]), table[of])
    return Variance(variance.variance * share**2, variance.degrees)
