"""The location of Hodges and Lehmann (1963): the median of (x_i + x_j)/2 over the pairs i < j."""

import math
from dataclasses import dataclass

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from .algorithms.pools import Pairs, Pool
from .algorithms.window_ranks import window_pair_quantiles
from .order_statistic import OrderKernel


@dataclass(frozen=True, repr=False)
class HodgesLehmann(OrderKernel):
    def pool(self, sample: Sample) -> Pool:
        return Pairs(sample.values[:, 0], sample.lengths, sign=1.0, factor=0.5)

    def position(self, pool: Pool) -> Floats:
        return (pool.sizes - 1) / 2

    def in_windows(self, windows: Windows) -> Floats:
        n_pairs = windows.counts * (windows.counts - 1) // 2
        return window_pair_quantiles(windows, 1.0, (n_pairs - 1) / 2) + windows.offsets(0)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100 * math.log2(n + 2), 0.05


HODGES_LEHMANN = HodgesLehmann(
    "hodges_lehmann", "Hodges-Lehmann location", aspect="level", units_power=1
)
