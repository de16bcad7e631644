"""The estimate of the kernel's parameter."""

from collections.abc import Hashable, Iterable

import xarray as xr

from ..core.analyses import estimates
from ..core.data.status import MIN_LENGTH_TO_ESTIMATE
from ..core.kernels import Kernel
from ..inputs import Data, Selection
from .docstrings import with_shared_options
from .options import NanPolicy, resolve_kernel
from .pipeline import carry_out
from .plan import Plan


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
    plan = Plan("estimate", kernel, estimates.estimate, min_length=MIN_LENGTH_TO_ESTIMATE)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)
