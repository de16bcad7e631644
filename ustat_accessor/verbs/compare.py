"""A comparison of before and after a time that the user knows."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any, Literal

import xarray as xr

from ..core.analyses import compare as analysis
from ..core.diagnostics import Allowance, Caution
from ..core.kernels import Kernel
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..inputs.reading import as_known_type
from ..inputs.series_labels import positions_for_series
from ..inputs.time.day_first import writes_day_first
from ..messages import require_share
from ..results.schema import Meaning, shared
from .change_points import read_trend
from .docstrings import with_shared_options
from .options import NanPolicy, Season, resolve_kernel
from .per import slope_unit
from .pipeline import read, run
from .plan import Plan

_MEANINGS = {
    **shared("before", "after"),
    "difference": Meaning("{} after the change less that before it", 1, is_difference=True),
    "lower": Meaning("lower confidence limit for the difference", 1, is_difference=True),
    "upper": Meaning("upper confidence limit for the difference", 1, is_difference=True),
    "pvalue": Meaning("p-value for no difference in {}"),
    **shared("change_index", "change_time"),
    "slope_before": Meaning("slope of {} before the change", 1, per_time=True),
    "slope_after": Meaning("slope of {} after the change", 1, per_time=True),
}


@with_shared_options
def compare(
    data: Data,
    kernel: str | Kernel,
    at: Any,
    *,
    season: Season = "auto",
    trend: bool | Literal["auto"] = "auto",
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
    """Compare the kernel's parameter before and after a known time, allowing for dependence.

    Parameters
    ----------
    {data}
    at : label, or one for each series
        The first observation of the new period, in any spelling that ``.loc`` takes. A dict,
        Series or DataArray is matched to the series by label, and a list by position.
    {season}
    trend : bool or "auto", default "auto"
        Whether each side has a slope of its own, so that the difference is the jump between the
        two lines. ``"auto"`` fits them to the series that show one, and `summary` and `plot` say
        which those are. With False, every difference is that between the two whole periods.
    level : float, default 0.95
        The confidence level.
    {selection}

    Returns
    -------
    xarray.Dataset
        `before` and `after`; their `difference`, between `lower` and `upper`, and its two-sided
        `pvalue`; `change_index` and `change_time`, of the series' first observation from `at` on;
        `slope_before` and `slope_after`, per year on a calendar axis and 0 where none is fitted;
        `n_obs`, `status` and `caution`. With under 10 observations on a side, or a missing label
        in `at`, a series is ``too_short``.

    Raises
    ------
    ValueError
        If `at` lies outside the time axis.

    {warns}

    Notes
    -----
    The time must be chosen without looking at the series; otherwise use `change_points`.
    Other changes count as slow noise and widen the interval, so select the rows around this one.

    A trend too weak for ``"auto"`` to see can still pass for a step. A significant step that a
    trend would explain better has the caution ``trend``. If you expect one, give ``trend=True``,
    which makes the interval about twice as wide.

    A spread or a dependence is measured about the series' own fitted level.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> result = flow.ustat.compare("mean", at=1899)
    >>> round(result.difference.item()), result.pvalue.item() < 0.01
    (-248, True)
    """
    kernel = resolve_kernel(kernel, needs_estimates=True)
    sloped = read_trend(trend)
    require_share("level", level)
    cycles = read_season(season)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    data = as_known_type(data)
    panel = read(data, kernel, selection)
    unit = slope_unit(panel, "year")
    positions = positions_for_series(panel, at, "at", writes_day_first(data, panel.time.name))
    compared = partial(analysis.compare, trend=sloped, level=float(level), per=unit.length)
    plan = Plan(
        "compare",
        kernel,
        partial(compared, at=positions) if isinstance(positions, int) else compared,
        {"level": float(level), "trend": str(trend), "per": "year"},
        _MEANINGS,
        per=unit.name,
        checksum=True,
        passes=10,
        per_series={} if isinstance(positions, int) else {"at": positions},
        season=cycles,
        allowance=Allowance(Caution.TREND, fits_spectrum=True),  # the analysis looks for a trend
    )
    return run(plan, panel, selection, progress)
