"""An unknown number of changes in each series."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import xarray as xr

from ..core.analyses import change_points as several_changes
from ..core.data.status import MIN_LENGTH
from ..core.kernels import Kernel
from ..inputs import Data, Selection
from ..messages import require_count, require_share
from ..results.schema import CHANGE
from .docstrings import with_shared_options
from .options import NanPolicy, Seed, resolve_kernel, resolve_seed
from .pipeline import carry_out
from .plan import Plan

_MAX_CHANGES = 10_000


@with_shared_options
def change_points(
    data: Data,
    kernel: str | Kernel,
    *,
    alpha: float = 0.05,
    min_size: int | None = None,
    max_changes: int = 10,
    level: float = 0.95,
    rng: Seed = None,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Find an unknown number of changes in each series or pair, with an interval for each date.

    Parameters
    ----------
    {data}
    alpha : float, default 0.05
        The chance of reporting any change in a series that has none.
    min_size : int, optional
        The fewest observations in a regime. By default 5, or fewer in a series under 25. Of
        two changes that are closer, the one with the smaller p-value is kept, and one that is
        closer to an end is left out. A series with no room for two regimes is `too_short`.
    max_changes : int, default 10
        The length of the `change` dimension. A series with more changes keeps those with the
        smallest p-values, so raise this if `n_changes` reaches it.
    level : float, default 0.95
        The confidence level of the intervals for the dates.
    rng : int or numpy.random.Generator, optional
        Accepted so that one set of options serves every change verb. The result is deterministic.
    {selection}

    Returns
    -------
    xarray.Dataset
        `n_changes`, `n_obs` and `status`. Along `change`, in time order and padded with missing
        values: `change_time` and `change_index`, each also with ``_lower`` and ``_upper``;
        `pvalue`; and the estimates in the regimes `before` and `after`.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> episode = [simulate.Change(100, mean=8), simulate.Change(200, mean=0)]
    >>> result = simulate.panel(300, changes=episode, rng=0).ustat.change_points("mean")
    >>> result.ustat.to_frame()["change_time"].tolist()
    [100, 200]
    """
    kernel = resolve_kernel(kernel)
    require_share("alpha", alpha)
    require_share("level", level)
    require_count("max_changes", max_changes, 1, _MAX_CHANGES)
    resolve_seed(rng)
    given = {"alpha": float(alpha), "level": float(level), "max_changes": int(max_changes)}
    if min_size is not None:
        require_count("min_size", min_size, 2)
        given["min_size"] = int(min_size)
    options: dict[str, Any] = {"min_size": None} | given
    plan = Plan(
        "change_points",
        kernel,
        partial(several_changes.change_points, **options),
        given,
        along=(CHANGE,),
        min_length=max(MIN_LENGTH, 2 * int(min_size or 0)),
        passes=20,
    )
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)
