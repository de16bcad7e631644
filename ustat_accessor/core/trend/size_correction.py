"""An empirical size correction for the test of a slope.

Very slow noise and a trend look alike, so uncertainty about the spectrum makes the test too
cautious. The standard error is multiplied by a tabulated factor, with which a 5% test rejects at
most 6% of AR(1) series with coefficients from 0 to 0.8, and about 5% on average.
`python -m benchmarks.tables slopes` rebuilds the table.
"""

from typing import Literal

import numpy as np

from ..dependence.long_run_variance import Variance
from ..null_tables import read_table
from ..numerics.arrays import Ints


def size_corrected(variance: Variance, lengths: Ints, of: Literal["rank", "mean"]) -> Variance:
    table = read_table("slopes")
    share = np.interp(np.log(lengths), np.log(table["sizes"]), table[of])
    return Variance(variance.variance * share**2, variance.degrees)
