"""The parameter in a trailing window."""

import datetime
from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from ..core.analyses import rolling as analysis
from ..core.data.status import Status
from ..core.diagnostics import Allowance, Caution
from ..core.kernels import Kernel
from ..core.preprocess.season import read_season
from ..execution import Outcome
from ..inputs import Data, Selection
from ..inputs.time.windows import read_window, window_starts
from ..messages import require_count, require_share, warn
from ..results.schema import TIME, Meaning
from .docstrings import with_shared_options
from .options import NanPolicy, Season, resolve_kernel
from .pipeline import read, run
from .plan import Plan

# Each window has its own level and autocorrelation, and the purpose is to see them move.
_ALLOWED = Caution.TREND | Caution.SLOW_NOISE | Caution.UNEVEN_TIME


@with_shared_options
def rolling(
    data: Data,
    kernel: str | Kernel,
    window: int | str | datetime.timedelta,
    *,
    season: Season = "auto",
    level: float | None = 0.95,
    min_periods: int | None = None,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """The kernel's estimate in a trailing window, with a band that allows for serial dependence.

    Parameters
    ----------
    {data}
    window : int, str or timedelta
        As in pandas: a number of rows of the time axis, missing ones included, or a duration
        such as ``"30D"``. It ends at, and includes, each time.
    {season}
    level : float or None, default 0.95
        The confidence level of the band at each time. None leaves the band out, which is faster.
    min_periods : int, optional
        The fewest observations that give an estimate. By default the whole of a window that is
        a number, and 1 for a duration.
    {selection}

    Returns
    -------
    xarray.Dataset
        `estimate`, `lower` and `upper` along time; `n_obs`, `status` and `caution`. A window
        with under 10 observations, or with no variation, has no band.

    {warns}

    Notes
    -----
    Seasonal cycles are taken out first, so on seasonal data a spread can be far smaller than
    pandas reports. With ``season=None`` the estimates are those of ``pandas.Series.rolling``, and
    neither they nor the band depend on later values.

    Moments and quantiles take the same time for any window. For the other kernels the time grows
    with the number of rows times the window.

    The band holds at each time alone, so expect the truth to leave it now and then. Its width is
    worked out afresh at least four times a window, and whenever the estimate moves far. It flares
    while a change passes through the window, which then looks like slow noise.

    Examples
    --------
    >>> import pandas as pd, ustat_accessor
    >>> data = pd.Series([1.0, 3.0, 2.0, 8.0, 5.0])
    >>> data.ustat.rolling("median", window=3, level=None).estimate.values
    array([nan, nan,  2.,  3.,  5.])
    """
    kernel, span = resolve_kernel(kernel, needs_estimates=True), read_window(window)
    count = span if isinstance(span, int) else None
    if min_periods is None:
        min_periods = count or 1
    require_count("min_periods", min_periods, 0, count)
    attributes = {"window": count or str(span), "min_periods": int(min_periods)}
    if level is not None:
        require_share("level", level)
        level = float(level)
    cycles = read_season(season)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    panel = read(data, kernel, selection)
    first = window_starts(panel.time, panel.times, span)
    if count is None and len(first) > 1 and np.array_equal(first, np.arange(len(first))):
        warn(f"A window of {span} never holds more than one row, so nothing is smoothed.")
    plan = Plan(
        "rolling",
        kernel,
        partial(analysis.rolling, first=first, min_periods=int(min_periods), level=level),
        attributes | ({} if level is None else {"level": level}),
        {"estimate": Meaning("rolling {}", 1)},
        along=(TIME,),
        min_length=max(int(min_periods), 1),
        passes=2 if level is None else 50,
        season=cycles,
        allowance=None if level is None else Allowance(_ALLOWED, fits_spectrum=True),
        notes=partial(_sparse_series, min_periods),
    )
    return run(plan, panel, selection, progress)


def _sparse_series(min_periods: int, outcome: Outcome) -> list[str]:
    """Those that have enough observations, but never in one window."""
    status, n_obs = outcome.arrays["status"], outcome.arrays["n_obs"]
    if not isinstance(status, np.ndarray):
        return []
    count = np.count_nonzero((status == Status.TOO_SHORT) & (n_obs >= min_periods))
    note = (
        f"{count:,} of {status.size:,} series have no window with {min_periods:,} observations: "
        "missing values take up rows, as do times that only other keys of a long table have. "
        "Lower min_periods, or give the window as a duration."
    )
    return [note] if count else []
