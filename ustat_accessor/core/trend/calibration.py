"""What makes the test of a slope as bold as its error rate allows.

A very slow noise and a trend look alike, so the memory model's doubt about the one widens every
interval for the other. The table takes back as much of that as AR(1) noise up to 0.8 leaves room
for; `python -m benchmarks.tables slopes` rebuilds it.
"""

import numpy as np

from ..noise.memory import Variance
from ..null_tables import read_table
from ..numerics.arrays import Ints


def sharpened(variance: Variance, lengths: Ints) -> Variance:
    table = read_table("slopes")
    share = np.interp(np.log(lengths), np.log(table["sizes"]), table["error_shares"])
    return Variance(variance.variance * share**2, variance.degrees)
