"""A test for one change in each series."""

from collections.abc import Hashable, Iterable
from functools import partial

import xarray as xr
from numpy.typing import ArrayLike

from ..core.analyses import one_change
from ..core.kernels import Kernel
from ..core.methods.table import TESTS
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..results.schema import RESAMPLE, with_name_unsaved
from .docstrings import with_methods, with_shared_options
from .options import NanPolicy, Season, Seed, default, resolve_kernel
from .pipeline import carry_out
from .plan import Plan
from .resampling import (
    PARZEN,
    RESAMPLES_FOR_TESTS,
    Bandwidth,
    Resampling,
    WeightsName,
    resolve_method,
)

_DEFAULT_METHOD = default("check")


@with_methods(TESTS)
@with_shared_options
def change_test(
    data: Data,
    kernel: str | Kernel,
    *,
    method: str = _DEFAULT_METHOD,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = PARZEN,
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
    keep_replicates: bool = False,
    season: Season = None,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Test each series or pair for one change in the kernel's parameter, and date it.

    Parameters
    ----------
    {data}
    {method}
    {resampling}
    keep_replicates : bool, default False
        Add `replicates` of the statistic, along `resample`.
    {season}
    {selection}

    Returns
    -------
    xarray.Dataset
        `statistic` and `pvalue`; `change_time` and `change_index`, the label and position of the
        first observation of the new regime; the estimates `before` and `after` it; `bandwidth`
        (the paper's methods), `persistence`, `n_obs`, `status` and `caution`.

    {warns}

    Notes
    -----
    The most likely change is dated whether or not it is significant. That date is pulled toward
    the middle of the sample; `change_points` refines it and gives an interval.

    With ``"copula"``, a fixed `bandwidth` also gives the test as published, which takes the
    margins as steady.

    References
    ----------
    Bücher, A. and Kojadinovic, I. (2016). Dependent multiplier bootstraps for non-degenerate
    U-statistics under mixing conditions with applications. arXiv:1412.5875.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> result = flow.ustat.change_test("mean", rng=0)
    >>> result.change_time.item(), result.pvalue.item() < 0.01
    (1899.0, True)
    """
    kernel = resolve_kernel(kernel)
    chosen = resolve_method(method, TESTS, kernel)
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence = resampling.resolve(chosen)
    plan = Plan(
        "change_test",
        kernel,
        partial(one_change.change_test, method=chosen, dependence=dependence),
        along=(RESAMPLE,),
        unitless=("statistic", "replicates") if chosen.studentised or not kernel.estimable else (),
        method=chosen,
        dependence=dependence,
        season=read_season(season),
        allowance=chosen.allowance,
    )
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return with_name_unsaved(carry_out(plan, data, selection, progress))
