"""The paper's bootstrap tests and its basic bootstrap interval (Bücher and Kojadinovic 2016).

Of M replicates of the statistic, let m be at least as large as it is. Then p = (1 + m)/(1 + M). The
interval is the estimate less the upper and the lower quantile of its replicated errors.
"""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request, final_values
from ..numerics.arrays import Array, Floats
from ..statistic import Bootstrapped, Kernel, Statistic, Supply
from ..ustatistic import UStatistic
from .record import Arrays, Bootstrap, Tested, reported

_WEIGHTED_SUM_COST = 0.05


def hat(fitted: Statistic, dependence: Dependence, request: Request) -> Bootstrapped:
    return fitted.hat(dependence, request)


def check(fitted: Statistic, dependence: Dependence, request: Request) -> Bootstrapped:
    assert isinstance(fitted, UStatistic), "the record of this method asks for row sums"
    return fitted.check(dependence, request)


def hat_cost(kernel: Kernel, n: int, n_variables: int) -> float:
    if Supply.INFLUENCE in kernel.supplies:
        return _WEIGHTED_SUM_COST
    return kernel.cost(n, n_variables)[1]


def check_cost(kernel: Kernel, n: int, n_variables: int) -> float:
    return kernel.cost(n, n_variables)[1]


def bootstrap_test(bootstrap: Bootstrap, fitted: Statistic, dependence: Dependence) -> Tested:
    change, bandwidths, (peaks, _) = bootstrap(fitted, dependence, Request())
    exceeding = np.count_nonzero(peaks >= change.statistic[:, None], axis=1)
    arrays = {
        "statistic": fitted.scaled(change.statistic),
        "pvalue": np.where(fitted.lengths > 0, (1 + exceeding) / (1 + peaks.shape[1]), np.nan),
        "bandwidth": reported(bandwidths),
    }
    if dependence.keep_replicates:
        arrays["replicates"] = fitted.scaled(peaks)
    return Tested(change.split, arrays)


def basic_interval(fitted: Statistic, dependence: Dependence, level: float) -> Arrays:
    bandwidths, _ = dependence.fit(fitted.influence, fitted.lengths)
    replicates = final_values(fitted.influence, fitted.lengths, bandwidths, dependence.multipliers)
    low, high = order_statistics(replicates, (1 - level) / 2, (1 + level) / 2)
    per_root_n = fitted.unit / np.sqrt(fitted.lengths)
    lower, upper = fitted.basic_limits(high * per_root_n, -low * per_root_n)
    arrays = {
        "lower": lower,
        "upper": upper,
        "std_error": replicates.std(axis=1, ddof=min(1, replicates.shape[1] - 1)) * per_root_n,
        "bandwidth": reported(bandwidths),
    }
    if dependence.keep_replicates:
        arrays["replicates"] = fitted.scaled(replicates)
    return arrays


def order_statistics(replicates: Array, *shares: float) -> list[Floats]:
    """Order statistic share·(M + 1) of each row, interpolated where that is not whole."""
    ordered, last = np.sort(replicates, axis=1), replicates.shape[1] - 1
    found = []
    for share in shares:
        whole, part = divmod(min(max(round(share * (last + 2), 9) - 1, 0), last), 1)
        low, high = ordered[:, [int(whole), min(int(whole) + 1, last)]].T.astype(np.float64)
        found.append(low + part * (high - low))
    return found
