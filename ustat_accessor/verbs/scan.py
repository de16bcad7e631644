"""Everything that changed in each series, with one false-discovery rate over all of it."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import xarray as xr

from ..core.analyses.change_points import Reporting
from ..core.analyses.scan import scan_pairs, scan_series
from ..core.kernels import KERNELS
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..inputs.layout import with_layout
from ..inputs.reading import as_known_type
from ..messages import listed, require_count, require_share
from ..results.scan import SCAN_MEANINGS, concluded
from ..results.schema import CHANGE
from .change_points import ALLOWANCE, read_min_effect
from .docstrings import with_shared_options
from .options import NanPolicy, Season
from .per import Per, require_per, slope_unit
from .pipeline import read, run
from .plan import Plan

_MAX_CHANGES = 10_000


@with_shared_options
def scan(
    data: Data,
    *,
    season: Season = "auto",
    alpha: float = 0.05,
    min_effect: float | str | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | Literal["all"] | None = None,
    max_changes: int = 20,
    per: Per = "year",
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Find the steps, bends, trends and changes of spread in raw series. `summary` words them.

    A scan holds every change that a plot shows, and marks those that are significant. Cycles are
    taken out and outliers set aside. The spread of a series that wanders, as a price does, is
    that of its increments or log returns. One event is one finding.

    Parameters
    ----------
    data : Series, DataFrame, DataArray, Dataset or ndarray
        The series; left out when calling through ``.ustat``. An ndarray has time on axis 0.
        Dask-backed data give a lazy result.
    {season}
    alpha : float, default 0.05
        The share of all the findings, of all series and pairs, that may be expected to be false.
    min_effect : float or str, optional
        Leave out findings whose `difference` is smaller than this: in their own units, or as text
        such as ``"5%"`` of `before`. A change of slope alone has a difference of 0.
    pairs : "all" or list of label pairs, optional
        Also look for changes in these pairs' dependence: Spearman's correlation of their noise.
    max_changes : int, default 20
        The length of the `change` dimension. A series with more keeps the surest, and has the
        caution ``capped``.
    per : {"decade", "year", "month", "week", "day", "hour"}, default "year"
        The unit of slopes on a calendar axis. On others it is one unit of the axis.
    time : label, optional
        The time dimension, column or index level, if it is not the one that holds dates.
    by : label or list of labels, optional
        For a long table, the columns or index levels that tell the series apart. By default, if
        the times of a pandas table repeat, those that tell the rows of each time apart.
    values : label or list of labels, optional
        The measured columns of a table. By default, all but `time`, `by` and columns of words.
    across : label, optional
        The dimension whose members are paired, when there are several.
    nan_policy : {"omit", "propagate", "raise"}, default "omit"
        Whether a missing value is dropped, gives its series the status ``non_finite``, or is an
        error.
    progress : bool, optional
        Whether to show a progress bar. By default, on long work in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        Along `change`, in time order: `what` changed; `pvalue` and `pvalue_adjusted`;
        `significant`, which marks the findings, and `visible`; `change_time`, `change_index` and
        `difference`, each also with ``_lower`` and ``_upper``; `before`, `after`, `slope_before`
        and `slope_after`; and `maybe_trend`, `prominence`, `omits_outlier` and the transitions, as
        in `change_points`. A row that is not visible only shapes the fitted lines. For each series:
        `n_findings`, `n_tests`, `basis`, `scale`, `noise`, `final_value`, `final_slope`, `lowest`,
        `n_outliers`, `extreme_value`, `extreme_time`, `start_time`, `end_time`, `n_obs`, `status`
        and `caution`. Pairs have such variables too, named ``pair_what`` and so on.

    {warns}

    Notes
    -----
    `before` and `after` are the fitted level on each side of a step or bend, the two ends of a
    trend, or standard deviations about the level. Where `basis` is not ``values``, spreads are of
    the increments or log returns. Where it is ``log_returns``, slopes are rates of growth.

    A step and a change of spread on the same date are one finding. Spread that only keeps in
    proportion to a positive level is none, and nor is the trend of a series whose slope changed.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")
    >>> flow.ustat.scan().ustat.summary().text[0]
    'volume: level fell 23% (1,100 to 850) in 1899 (between 1897 and ...); adjusted p ...'
    """
    require_share("alpha", alpha)
    require_count("max_changes", max_changes, 1, _MAX_CHANGES)
    require_per(per)
    cycles, effects = read_season(season), read_min_effect(min_effect)
    if isinstance(pairs, str) and pairs != "all":
        raise ValueError(f"`pairs` must be 'all' or a list such as [('A', 'B')]; got {pairs!r}.")
    if across is not None and pairs is None:
        raise ValueError("`across` says what to pair. Pass pairs='all' too, or leave it out.")
    data = as_known_type(data)
    selection, left_out = with_layout(data, Selection(time, by, values, nan_policy=nan_policy))
    panel = read(data, KERNELS["mean"], selection)
    paired = replace(selection, pairs=None if isinstance(pairs, str) else pairs, across=across)
    of_pairs = None if pairs is None else read(data, KERNELS["pearson"], paired)

    unit = slope_unit(panel, per)
    reporting = Reporting(int(max_changes), unit.length, *effects)
    options: dict[str, Any] = {"alpha": float(alpha), "season": cycles, "reporting": reporting}
    notes = [f"Columns of text were left out: {listed(left_out)}."] if left_out else []
    plan = Plan(
        "scan",
        KERNELS["mean"],
        partial(scan_series, **options),
        {"alpha": float(alpha), "max_changes": int(max_changes), "per": per}
        | ({} if min_effect is None else {"min_effect": str(min_effect)}),
        meanings=SCAN_MEANINGS,
        along=(CHANGE,),
        per=unit.name,
        season=cycles,
        wants_cycles=True,
        chooses_scale=True,
        allowance=ALLOWANCE,
        checksum=True,
        passes=2 * (20 + 1000 / KERNELS["mean"].cost(len(panel.time) + 1, 1)[0]),
        notes=lambda _: notes,
    )
    found = run(plan, panel, selection, progress)
    if of_pairs is None:
        return concluded(found, None, float(alpha))
    pair_plan = Plan(
        "scan",
        KERNELS["pearson"],
        partial(scan_pairs, **options),
        meanings=SCAN_MEANINGS,
        along=(CHANGE,),
        passes=20,
    )
    return concluded(found, run(pair_plan, of_pairs, paired, progress), float(alpha))
