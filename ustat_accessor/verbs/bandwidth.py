"""The bandwidth that the paper's methods choose."""

from collections.abc import Hashable, Iterable
from functools import partial

import xarray as xr

from ..core.analyses import estimates
from ..core.bootstrap.dependence import Dependence
from ..core.bootstrap.weights import WEIGHTS
from ..core.kernels import Kernel
from ..inputs import Data, Selection
from ..messages import require_choice
from .docstrings import with_shared_options
from .options import NanPolicy, resolve_kernel
from .pipeline import carry_out
from .plan import Plan
from .resampling import (
    PARZEN,
    WeightsName,
)


@with_shared_options
def bandwidth(
    data: Data,
    kernel: str | Kernel,
    *,
    weights: WeightsName = PARZEN,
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
    dependence = Dependence(WEIGHTS[weights])
    analysis = partial(estimates.bandwidth, dependence=dependence)
    plan = Plan("bandwidth", kernel, analysis, {"weights": dependence.weights.name})
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)
