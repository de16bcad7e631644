"""A confidence interval for the kernel's parameter."""

from collections.abc import Hashable, Iterable
from functools import partial

import xarray as xr
from numpy.typing import ArrayLike

from ..core.analyses import estimates
from ..core.kernels import Kernel
from ..core.methods.table import INTERVALS
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..messages import require_share
from ..results.schema import RESAMPLE
from .docstrings import with_methods, with_shared_options
from .options import NanPolicy, Season, Seed, default, resolve_kernel
from .pipeline import carry_out
from .plan import Plan
from .resampling import (
    PARZEN,
    RESAMPLES_FOR_INTERVALS,
    Bandwidth,
    Resampling,
    WeightsName,
    resolve_method,
    warn_if_too_few,
)

_DEFAULT_METHOD = default("bootstrap")


@with_methods(INTERVALS)
@with_shared_options
def conf_int(
    data: Data,
    kernel: str | Kernel,
    *,
    level: float = 0.95,
    method: str = _DEFAULT_METHOD,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = PARZEN,
    n_resamples: int = RESAMPLES_FOR_INTERVALS,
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
    """A confidence interval for the kernel's parameter that allows for serial dependence.

    Parameters
    ----------
    {data}
    level : float, default 0.95
        The confidence level.
    {method}
    {resampling}
    keep_replicates : bool, default False
        Add `replicates`, which mimic √n·(estimate - parameter), along `resample`.
    {season}
    {selection}

    Returns
    -------
    xarray.Dataset
        `estimate`, `lower`, `upper`, `std_error`, `bandwidth` (not for ``"calibrated"``),
        `persistence`, `n_obs`, `status` and `caution`. ``"concordance"`` adds `tau`, `tau_lower`
        and `tau_upper`.

    {warns}

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> result = simulate.panel(500, rng=0).ustat.conf_int("variance", rng=0)
    >>> result.lower.item() < 1 < result.upper.item()
    True
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    require_share("level", level)
    chosen = resolve_method(method, INTERVALS, kernel)
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence = resampling.resolve(chosen)
    warn_if_too_few(dependence, level, tails=2)
    plan = Plan(
        "conf_int",
        kernel,
        partial(estimates.conf_int, method=chosen, dependence=dependence, level=float(level)),
        {"level": float(level)},
        along=(RESAMPLE,),
        method=chosen,
        dependence=dependence,
        season=read_season(season),
        allowance=chosen.allowance,
    )
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)
