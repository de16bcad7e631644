"""The median and the other quantiles, interpolated as NumPy and pandas do by default."""

import numbers
from dataclasses import dataclass

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from ..statistic import Kernel
from .algorithms.pools import Observations, Pool
from .algorithms.window_ranks import window_quantiles
from .order_statistic import OrderKernel


@dataclass(frozen=True, repr=False)
class Quantile(OrderKernel):
    max_sequential_length: int | None = None
    q: float = 0.5

    def pool(self, sample: Sample) -> Pool:
        return Observations(sample.values[:, 0], sample.lengths)

    def position(self, pool: Pool) -> Floats:
        return self.q * (pool.sizes - 1).astype(float)

    def in_windows(self, windows: Windows) -> Floats:
        return window_quantiles(windows, self.q)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.05


MEDIAN = Quantile("median", "median", aspect="level", units_power=1)


def quantile(q: float) -> Kernel:
    """The kernel for one quantile of each series.

    The estimate is that of `numpy.quantile`. A test looks for a change in the share of values
    below it, so on counts it can find one that leaves the quantile itself where it was.

    Parameters
    ----------
    q : float
        The share of values below the quantile, strictly between 0 and 1.

    Returns
    -------
    Kernel
        To pass as the `kernel` of any verb.

    Examples
    --------
    >>> import numpy as np
    >>> from ustat_accessor import estimate, quantile
    >>> estimate(np.array([1.0, 3.0, 2.0, 5.0, 4.0]), quantile(0.75)).estimate.item()
    4.0
    """
    if isinstance(q, bool) or not isinstance(q, numbers.Real) or not 0 < float(q) < 1:
        raise ValueError(
            f"`q` must be one number strictly between 0 and 1, such as 0.95 for the 95th "
            f"percentile; got {q!r}."
        )
    q = float(q)
    return Quantile(f"quantile({q})", f"{q} quantile", aspect="level", units_power=1, q=q)
