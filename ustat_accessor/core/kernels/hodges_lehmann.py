"""Hodges and Lehmann's location: the median of (x_i + x_j)/2 over the pairs i < j."""

import math
from dataclasses import dataclass

from ..data.sample import Sample
from ..numerics.arrays import Floats
from .algorithms.pools import Pairs, Pool
from .order_statistic import OrderKernel


@dataclass(frozen=True, repr=False)
class HodgesLehmann(OrderKernel):
    def pool(self, sample: Sample) -> Pool:
        return Pairs(sample.values[:, 0], sample.lengths, sign=1.0, factor=0.5)

    def position(self, pool: Pool) -> Floats:
        return (pool.sizes - 1) / 2

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100 * math.log2(n + 2), 0.05


HODGES_LEHMANN = HodgesLehmann(
    "hodges_lehmann", "Hodges-Lehmann location", aspect="level", units_power=1
)
