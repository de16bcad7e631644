"""An unknown number of changes in each series."""

import numbers
import re
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..core.analyses import change_points as analysis
from ..core.data.status import MIN_LENGTH
from ..core.diagnostics import Allowance, Caution
from ..core.kernels import Kernel
from ..core.preprocess.season import read_season
from ..core.segmentation.pieces import Kind
from ..core.segmentation.series import Options
from ..inputs import Data, Selection
from ..messages import require_count, require_share
from ..results.schema import (
    CHANGE,
    FIT_MEANINGS,
    Include,
    Meaning,
    flag_values,
    includes_visible,
    shared,
    with_name_unsaved,
)
from .docstrings import with_shared_options
from .options import NanPolicy, Season, Seed, resolve_kernel, resolve_seed
from .per import Per, require_per, slope_unit
from .pipeline import read, run
from .plan import Plan

_MAX_CHANGES = 10_000
# In a shorter series, persistent noise has more than twice the nominal rate of false changes.
_SHORTEST = 30
# The fit itself says which series trend, wander or swing slowly.
ALLOWANCE = Allowance(Caution.TREND | Caution.WANDERING | Caution.SLOW_NOISE, shortest=_SHORTEST)

_DATES = [f"change_{what}{end}" for what in ("index", "time") for end in ("", "_lower", "_upper")]
MEANINGS = shared("pvalue", "n_changes", *_DATES, "before", "after", "n_obs", "status") | {
    "change_kind": Meaning(
        "whether the level steps, the slope changes, or both", flags=flag_values(Kind)
    ),
    "difference": Meaning("{} after the change, less that before", 1, is_difference=True),
    "difference_lower": Meaning("lower confidence limit of the difference", 1, is_difference=True),
    "difference_upper": Meaning("upper confidence limit of the difference", 1, is_difference=True),
    "slope_before": Meaning("slope of {} before the change", 1, is_difference=True, per_time=True),
    "slope_after": Meaning("slope of {} after the change", 1, is_difference=True, per_time=True),
    "n_found": Meaning("number of changes found, before max_changes applied"),
    "final_value": Meaning("fitted {} at the last observation", 1),
    "final_slope": Meaning("slope of {} in the last regime", 1, is_difference=True, per_time=True),
    "series_pvalue": Meaning("p-value for no change at all in {}"),
    **shared("caution", "checksum"),
    "significant": Meaning("whether this change's p-value is at most alpha"),
    **FIT_MEANINGS,
    "n_visible": Meaning("number of changes in the fit, significant or not"),
}


@with_shared_options
def change_points(
    data: Data,
    kernel: str | Kernel,
    *,
    alpha: float = 0.05,
    include: Include = "significant",
    min_size: int | None = None,
    max_changes: int = 10,
    level: float = 0.95,
    season: Season = "auto",
    trend: bool | Literal["auto"] = "auto",
    per: Per = "year",
    min_effect: float | str | None = None,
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

    A change is a step, a change of slope, or both. A plain trend, a cycle and a lone spike are
    none, and a short ramp is one. Spread and dependence are measured about the fitted level.

    Parameters
    ----------
    {data}
    alpha : float, default 0.05
        The chance of reporting any change in a series that has none.
    include : {"significant", "visible"}, default "significant"
        ``"visible"`` adds the changes that a plot shows, but that the series' own slow swings
        could have made. `significant` tells the two kinds apart.
    min_size : int, optional
        The fewest observations in a regime. By default 5, or fewer in a series under 25, and 2
        in the first and the last regime. Of two changes that are closer, the one with the smaller
        p-value is kept, and one that is closer to an end is left out. A series with no room for
        two regimes is `too_short`.
    max_changes : int, default 10
        The length of the `change` dimension. A series with more changes keeps the largest, and
        has the caution ``capped``.
    level : float, default 0.95
        The confidence level of the intervals for the dates and differences.
    {season}
    trend : bool or "auto", default "auto"
        Whether regimes have a slope. With ``"auto"`` each series' evidence decides. ``False``
        finds smaller steps, but turns a trend into a staircase.
    per : {"decade", "year", "month", "week", "day", "hour"}, default "year"
        The unit of slopes on a calendar axis. On others it is one unit of the axis.
    min_effect : float or str, optional
        Leave out changes whose `difference` is smaller than this: in the parameter's units, or
        as text such as ``"5%"`` of `before`. A change of slope alone has a difference of 0.
    rng : int or numpy.random.Generator, optional
        Accepted so that one set of options serves every change verb. The result is deterministic.
    {selection}

    Returns
    -------
    xarray.Dataset
        Along `change`, in time order and padded with missing values: `change_time`,
        `change_index` and `difference`, each also with ``_lower`` and ``_upper``; `pvalue`;
        `change_kind`; the fitted values `before` and `after`; `slope_before` and `slope_after`;
        `significant`, `visible` and `maybe_trend`; `transition_start_time` and
        `transition_end_time`, which differ if the step is gradual; `prominence`; and
        `omits_outlier`.
        For each series: `n_changes`; `n_found`, which counts those beyond `max_changes` too;
        `n_visible`, which counts every change in the fit; `scale`;
        `final_value` and `final_slope`; `series_pvalue`, for any change at all, even one that
        `min_size` or `min_effect` leaves out, which `adjust` uses; `n_obs`, `status` and `caution`.
        For the mean also `n_outliers`, and `extreme_value` and `extreme_time`, the wildest value.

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
    require_per(per)
    slopes = read_trend(trend)
    given: dict[str, Any] = {
        "alpha": float(alpha),
        "level": float(level),
        "max_changes": int(max_changes),
    }
    given |= {"trend": "auto" if slopes is None else str(slopes), "per": per}
    if with_visible := includes_visible(include):
        given["include"] = include
    if min_size is not None:
        require_count("min_size", min_size, 2)
        given["min_size"] = min_size = int(min_size)
    if min_effect is not None:
        given["min_effect"] = str(min_effect)
    effects = read_min_effect(min_effect)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    panel = read(data, kernel, selection)
    unit = slope_unit(panel, per)
    options = Options(float(alpha), slopes, min_size, float(level))
    reporting = analysis.Reporting(int(max_changes), unit.length, *effects)
    plan = Plan(
        "change_points",
        kernel,
        partial(
            analysis.change_points,
            options=options,
            reporting=reporting,
            include_visible=with_visible,
        ),
        given,
        meanings=MEANINGS,
        along=(CHANGE,),
        per=unit.name,
        season=read_season(season),
        wants_cycles=True,
        chooses_scale=True,
        allowance=ALLOWANCE,
        checksum=True,
        min_length=max(MIN_LENGTH, 2 * (min_size or 0)),
        passes=20 + 1000 / kernel.cost(len(panel.time) + 1, panel.n_variables)[0],
    )
    return with_name_unsaved(run(plan, panel, selection, progress))


def read_trend(trend: Any) -> bool | None:
    """None stands for "auto"."""
    if isinstance(trend, str) and trend == "auto":
        return None
    if not isinstance(trend, bool | np.bool_):
        raise ValueError(f"`trend` must be True, False or 'auto'; got {trend!r}.")
    return bool(trend)


def read_min_effect(value: Any) -> tuple[float, float]:
    """The least difference, and the least share of `before`."""
    if value is None:
        return 0.0, 0.0
    if isinstance(value, str) and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value):
        return 0.0, float(value.replace("%", "")) / 100
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and 0 <= float(value) < np.inf
    ):
        return float(value), 0.0
    raise ValueError(
        "`min_effect` must be a size of 0 or more in the parameter's units, or a percentage of "
        f"`before` such as '5%'; got {value!r}."
    )
