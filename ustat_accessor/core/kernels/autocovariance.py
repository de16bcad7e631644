"""The covariance of a series with its own past."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

from ..data.block import Block
from ..statistic import Kernel
from .polynomial import Polynomial


@dataclass(frozen=True, repr=False)
class Autocovariance(Polynomial):
    def embed(self, block: Block) -> Block:
        return lagged_pairs(block, self.lag)


def lagged_pairs(block: Block, lag: int) -> Block:
    """Pair each series with itself `lag` steps earlier."""
    if block.members.shape[1] == 2:  # a segment of a series that is already paired
        return block
    past = np.full(block.columns.shape, np.nan)
    past[:, lag:] = block.columns[:, : max(block.columns.shape[1] - lag, 0)]
    members = np.hstack([block.members + len(past), block.members])
    paired = Block.of(np.vstack([block.columns, past]), members, block.omit_missing)
    return replace(paired, offsets=np.tile(block.offsets, 2), first=lag, times=block.times)


def autocovariance(lag: int) -> Kernel:
    """The kernel for a series' autocovariance at one lag.

    Lagged pairs are formed before missing values are dropped, so a gap never joins two values
    that are not `lag` steps apart. Each pair carries the later of its two times.

    Parameters
    ----------
    lag : int
        The number of time steps between the two values. Lag 0 gives the variance.

    Returns
    -------
    Kernel
        To pass as the `kernel` of any verb.

    Examples
    --------
    >>> import numpy as np
    >>> from ustat_accessor import autocovariance, estimate
    >>> x = np.array([1.0, 3.0, 2.0, 5.0, 4.0])
    >>> round(estimate(x, autocovariance(1)).estimate.item(), 4)
    0.1667
    """
    if isinstance(lag, bool) or not isinstance(lag, numbers.Integral) or lag < 0:
        raise ValueError(f"`lag` must be a whole number of time steps, 0 or more; got {lag!r}.")
    return Autocovariance(
        f"autocovariance({lag})",
        f"lag-{lag} autocovariance",
        aspect="dependence" if lag else "spread",
        units_power=2,
        lag=int(lag),
    )
