"""A test for a steady drift in each series, and its slope."""

from collections.abc import Hashable, Iterable
from functools import partial

import xarray as xr

from ..core.analyses.trend_test import drift_test, rank_trend
from ..core.diagnostics import Allowance, Caution
from ..core.kernels import Kernel
from ..core.kernels.rank import RANK
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..messages import require_share
from ..results.schema import Meaning
from .docstrings import with_shared_options
from .options import NanPolicy, Season, resolve_kernel
from .per import Per, require_per, slope_unit
from .pipeline import read, run
from .plan import Plan

_MEANINGS = {
    "statistic": Meaning("test statistic for a trend in {}"),
    "pvalue": Meaning("p-value for no trend in {}"),
    "slope": Meaning("slope of {}", 1, per_time=True),
    "lower": Meaning("lower confidence limit for the slope", 1, per_time=True),
    "upper": Meaning("upper confidence limit for the slope", 1, per_time=True),
}
# With fewer observations, persistent noise passes for a trend over twice as often as it should.
_ALLOWANCE = Allowance(Caution.TREND | Caution.UNEVEN_TIME, fits_spectrum=True, shortest=20)
_TAU = {"tau": Meaning("Kendall's tau-b between the values and time")}


@with_shared_options
def trend_test(
    data: Data,
    kernel: str | Kernel = "rank",
    *,
    season: Season = "auto",
    per: Per = "year",
    level: float = 0.95,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Test each series or pair for a steady drift, allowing for serial dependence.

    By default this is Mann and Kendall's test, with Sen's slope. ``"mean"`` gives least squares,
    and a quantile gives quantile regression. Any other kernel with an estimate gives the drift in
    that parameter: a spread or a dependence is measured about the series' own fitted level.

    Parameters
    ----------
    {data}
    {season}
    per : {"decade", "year", "month", "week", "day", "hour"}, default "year"
        The unit of time for slopes. On a numeric axis they are per unit of it, and with no labels
        per observation. The ``units`` attribute says which.
    level : float, default 0.95
        The confidence level.
    {selection}

    Returns
    -------
    xarray.Dataset
        `statistic`, a t ratio with the sign of the trend, and its two-sided `pvalue`; `slope`,
        between `lower` and `upper`; for ``"rank"``, Kendall's `tau` between the values and time,
        corrected for ties; `n_obs`, `status` and `caution`.

    {warns}

    Notes
    -----
    Slopes use the time labels, so gaps and uneven spacing do not bias them. A step in the level
    also shows as a trend: `change_points` tells the two apart.

    Where many values tie, as dry days do, Sen's slope and both its limits can be 0 although the
    test finds a trend. ``"mean"`` then gives its size.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import co2
    >>> result = co2.load().data["co2"].ustat.trend_test()
    >>> round(result.slope.item(), 1), result.slope.units, result.pvalue.item() < 1e-6
    (1.4, '1/year', True)
    """
    kernel = resolve_kernel(kernel)
    is_rank = kernel == RANK
    resolve_kernel(kernel, needs_estimates=not is_rank)
    require_per(per)
    require_share("level", level)
    cycles = read_season(season)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    panel = read(data, kernel, selection)
    unit = slope_unit(panel, per)
    plan = Plan(
        "trend_test",
        kernel,
        partial(rank_trend if is_rank else drift_test, level=float(level), per=unit.length),
        {"level": float(level), "per": per},
        _MEANINGS | _TAU,
        per=unit.name,
        passes=5,
        season=cycles,
        allowance=_ALLOWANCE,
    )
    return run(plan, panel, selection, progress)
