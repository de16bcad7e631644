"""How heavily a series is tied."""

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import compiled

# A share of pairs from this many values has a standard error of 0.04 at most.
_LOOKED_AT = 128
# Where a tenth of the pairs are tied, this many values miss every tie once in a thousand times.
_GLANCED_AT = 24


def untied_shares(values: Floats, lengths: Ints) -> Floats:
    """(series, variable): the share of pairs that differ, among evenly spaced values."""
    glanced, looked = np.ones((2, *values.shape[:2]))
    _among(values, np.minimum(lengths, _GLANCED_AT), lengths, np.empty(_GLANCED_AT), glanced)
    counts = np.minimum(lengths, _LOOKED_AT) * (glanced < 1).any(axis=1)
    _among(values, counts, lengths, np.empty(_LOOKED_AT), looked)
    return looked


@compiled
def _among(values: Floats, counts: Ints, lengths: Ints, chosen: Floats, shares: Floats) -> None:
    for s in range(len(values)):
        for v in range(values.shape[1] if counts[s] > 1 else 0):
            count, tied = counts[s], 0
            for i in range(count):
                chosen[i] = values[s, v, i * lengths[s] // count]
            for i in range(count):
                for j in range(count):
                    tied += chosen[i] == chosen[j]
            shares[s, v] = 1 - (tied - count) / (count * (count - 1))
