"""Verbs about the parameter itself."""

from collections.abc import Hashable, Iterable
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from ..core import analyses
from ..core.bootstrap.weights import WEIGHTS
from ..core.data.status import MIN_LENGTH_TO_ESTIMATE
from ..core.kernels import Kernel
from ..inputs import Data, Selection
from ..messages import require_choice, require_share
from ..results.build import TIME
from ..results.schema import RESAMPLE
from .docstrings import with_shared_options
from .options import (
    RESAMPLES_FOR_INTERVALS,
    Bandwidth,
    NanPolicy,
    Resampling,
    Seed,
    WeightsName,
    require_method,
    resolve_kernel,
    warn_if_too_few,
)
from .pipeline import Plan, carry_out, warn_if_unreliable


@with_shared_options
def estimate(
    data: Data,
    kernel: str | Kernel,
    *,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Estimate the kernel's parameter: its average over all pairs of observations.

    Parameters
    ----------
    {data}
    {selection}

    Returns
    -------
    xarray.Dataset
        `estimate`, `n_obs` and `status`; for ``"concordance"``, also Joe's multivariate `tau`.

    Examples
    --------
    >>> import pandas as pd, ustat_accessor
    >>> pd.Series([1.0, 2.0, 4.0]).ustat.estimate("gini").estimate.item()
    2.0
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    plan = Plan(analyses.estimate, kernel, min_length=MIN_LENGTH_TO_ESTIMATE)
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


@with_shared_options
def pseudo_observations(
    data: Data,
    kernel: str | Kernel,
    *,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Each observation's influence: its kernel average over the others, less the estimate.

    Every test and interval treats the parameter as the mean of these, so they show which
    observations drive a result.

    Parameters
    ----------
    {data}
    {selection}

    Returns
    -------
    xarray.Dataset
        `pseudo_observations` along time, which sum to zero; `n_obs` and `status`.

    Examples
    --------
    >>> import pandas as pd, ustat_accessor
    >>> data = pd.Series([0, 1, 0, 1, 0, 9, 0, 1, 0, 1])
    >>> int(data.ustat.pseudo_observations("variance").pseudo_observations.idxmax())
    5
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    plan = Plan(analyses.pseudo_observations, kernel, along=(TIME,))
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


@with_shared_options
def bandwidth(
    data: Data,
    kernel: str | Kernel,
    *,
    weights: WeightsName = "parzen",
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """The bandwidth that the paper's methods choose for each series.

    Parameters
    ----------
    {data}
    {weights}
    {selection}

    Returns
    -------
    xarray.Dataset
        `bandwidth`; `long_run_variance`, the σ² of the pseudo-observations at that bandwidth, so
        that the estimate has variance 4σ²/n; `n_obs` and `status`.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(500, model=simulate.AR1(0.8), rng=0)
    >>> data.ustat.bandwidth("mean").bandwidth.item() > 10
    True
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    require_choice("weights", weights, WEIGHTS)
    options = {"dependence": analyses.Dependence(WEIGHTS[weights])}
    plan = Plan(analyses.bandwidth, kernel, options, {"weights": weights})
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


@with_shared_options
def conf_int(
    data: Data,
    kernel: str | Kernel,
    *,
    level: float = 0.95,
    method: Literal["bootstrap", "normal", "calibrated"] = "bootstrap",
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = "parzen",
    n_resamples: int = RESAMPLES_FOR_INTERVALS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
    keep_replicates: bool = False,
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
    method : {"bootstrap", "normal", "calibrated"}, default "bootstrap"
        The paper's basic bootstrap and normal intervals, which are too narrow on short or
        persistent series; or this library's studentised one, which covers better and stays within
        the parameter's range.
    {resampling}
    keep_replicates : bool, default False
        Add `replicates`, which mimic √n·(estimate - parameter), along `resample`.
    {selection}

    Returns
    -------
    xarray.Dataset
        `estimate`, `lower`, `upper`, `std_error`, `bandwidth` (not for ``"calibrated"``),
        `persistence`, `n_obs` and `status`. ``"concordance"`` adds `tau`, `tau_lower` and
        `tau_upper`.

    Warns
    -----
    UserWarning
        If in-memory series are too persistent for the chosen method.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> result = simulate.panel(500, rng=0).ustat.conf_int("variance", rng=0)
    >>> result.lower.item() < 1 < result.upper.item()
    True
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    require_share("level", level)
    require_method(method, ("bootstrap", "normal", "calibrated"))
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence, attributes = resampling.resolve(method)
    warn_if_too_few(dependence, level, tails=2)
    options = {"method": method, "level": float(level), "dependence": dependence}
    plan = Plan(
        analyses.conf_int, kernel, options, attributes | {"level": float(level)}, (RESAMPLE,)
    )
    result = carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )
    warn_if_unreliable(result)
    return result
