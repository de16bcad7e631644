"""The copula of a series and its own past."""

import numbers
from dataclasses import dataclass

from ..data.block import Block
from ..statistic import Kernel
from .autocovariance import lagged_pairs
from .copula import Copula


@dataclass(frozen=True, repr=False)
class Autocopula(Copula):
    def embed(self, block: Block) -> Block:
        return lagged_pairs(block, self.lag)


def autocopula(lag: int) -> Kernel:
    """The kernel for any change in how a series depends on its value `lag` steps earlier.

    It is ``"copula"`` on the lagged pairs, which are formed as for `autocovariance`. It estimates
    nothing, and describes a regime by the Spearman correlation of its pairs.

    Parameters
    ----------
    lag : int
        The number of time steps between the two values, 1 or more.

    Returns
    -------
    Kernel
        To pass as the `kernel` of a verb that looks for changes.

    Examples
    --------
    >>> import numpy as np
    >>> from ustat_accessor import autocopula, change_test
    >>> noise = np.random.default_rng(0).normal(size=401)
    >>> x = noise[1:] + np.repeat([-1, 1], 200) * noise[:-1]
    >>> change_test(x, autocopula(1), rng=0).pvalue.item() < 0.01
    True
    """
    if isinstance(lag, bool) or not isinstance(lag, numbers.Integral) or lag < 1:
        raise ValueError(f"`lag` must be a whole number of time steps, 1 or more; got {lag!r}.")
    return Autocopula(f"autocopula({lag})", f"lag-{lag} Spearman's rho", variables=1, lag=int(lag))
