"""One test for a change anywhere in the panel."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..core import panel_test as pooling
from ..core.analyses import panel_test as one_block
from ..core.kernels import Kernel
from ..core.methods.record import RESAMPLING_OPTIONS, Method
from ..core.methods.resampling import hat_cost
from ..core.methods.studentised import studentised_allowance
from ..core.preprocess.season import read_season
from ..execution import Outcome, per_block, whole
from ..inputs import Data, Selection
from .docstrings import with_shared_options
from .options import NanPolicy, Season, Seed, resolve_kernel
from .pipeline import carry_out
from .plan import Plan
from .resampling import (
    PARZEN,
    RESAMPLES_FOR_TESTS,
    Bandwidth,
    Resampling,
    WeightsName,
)

_METHOD = Method(
    "bootstrap",
    "Flips the signs of every whitened series at the same times.",
    one_block.panel_test,
    ("statistic", "pvalue"),
    studentised_allowance,
    RESAMPLING_OPTIONS,
    replicate_cost=hat_cost,
    tile_bytes=400,
)


@with_shared_options
def panel_test(
    data: Data,
    kernel: str | Kernel,
    *,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = PARZEN,
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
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
    """Test whether anything changed anywhere in the panel, and date the common change.

    All series get the same multipliers on their common time axis, so their correlation is
    allowed for. Pooling finds a change that is too weak to show in any one series.

    Parameters
    ----------
    {data}
    {resampling}
    {season}
    {selection}

    Returns
    -------
    xarray.Dataset
        For the panel: `statistic`, `pvalue`, `change_time` and `change_index`. For each series:
        `pvalue_adjusted`, which controls the chance of any false discovery, `n_obs`, `status`
        and `caution`.

    {warns}

    Notes
    -----
    Each series is whitened by its own fitted spectrum and summed in up to 32 cells of the time
    axis. A replicate gives each cell the sign of its multipliers' sum, so ``bandwidth="auto"``
    means 1 here. `pvalue_adjusted` rests on ``change_test(method="calibrated")``.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(200, 50, changes=simulate.Change(120, mean=0.3), rng=0)
    >>> result = data.ustat.panel_test("mean", rng=0)
    >>> result.pvalue.item() < 0.01, abs(result.change_index.item() - 120) <= 5
    (True, True)
    """
    kernel = resolve_kernel(kernel)
    dependence = Resampling(bandwidth, weights, n_resamples, rng, multipliers).resolve(_METHOD)
    plan = Plan(
        "panel_test",
        kernel,
        partial(_METHOD.run, dependence=dependence),
        unitless=("statistic",),
        method=_METHOD,
        dependence=dependence,
        season=read_season(season),
        allowance=_METHOD.allowance,
        merge=pooling.merge,
        finish=_concluded,
    )
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    return carry_out(plan, data, selection, progress)


def _concluded(outcome: Outcome) -> dict[str, Any]:
    arrays, pool = dict(outcome.arrays), outcome.pooled
    conclusion = whole(pooling.conclude, pool, (len(pooling.Conclusion._fields),))
    scores = arrays.pop("own_score") * per_block(
        pooling.shrinkage_factors, arrays.pop("tilt"), pool, float
    )
    adjusted = per_block(pooling.adjusted_pvalues, scores, pool, float)
    for name in ("statistic", "pvalue", "change_index"):
        arrays[name] = conclusion[pooling.Conclusion._fields.index(name), ...]
    return arrays | {"pvalue_adjusted": adjusted}
