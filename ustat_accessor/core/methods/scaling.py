"""A working scale for the tests that take high powers of their data."""

import math

from ..numerics.arrays import Floats
from ..numerics.compiled import compiled
from ..numerics.sums import mean_size

# On that scale, a variance this small is rounding error.
EXACT = 1e-28


@compiled
def rescale(row: Floats, out: Floats) -> float:
    """Scale to a mean absolute value near 1, so that no power overflows, and return the factor."""
    factor = math.ldexp(1.0, min(-math.frexp(mean_size(row))[1], 1023))
    for i in range(len(row)):
        out[i] = row[i] * factor
    return factor
