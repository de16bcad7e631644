"""Each observation's influence on the estimate."""

from collections.abc import Hashable, Iterable

import xarray as xr

from ..core.analyses import estimates
from ..core.kernels import Kernel
from ..inputs import Data, Selection
from ..results.schema import TIME
from .docstrings import with_shared_options
from .options import NanPolicy, resolve_kernel
from .pipeline import carry_out
from .plan import Plan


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
    plan = Plan("pseudo_observations", kernel, estimates.pseudo_observations, along=(TIME,))
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)
