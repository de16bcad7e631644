"""A sequential process along time, with its band."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from ..core.analyses import one_change
from ..core.kernels import Kernel
from ..core.methods.table import BANDS
from ..core.preprocess.season import read_season
from ..inputs import Data, Selection
from ..messages import require_choice, require_share
from ..results.schema import RESAMPLE, TIME
from .docstrings import with_methods, with_shared_options
from .options import NanPolicy, Season, Seed, default, resolve_kernel
from .pipeline import read, run
from .plan import Plan
from .resampling import (
    PARZEN,
    RESAMPLES_FOR_TESTS,
    Bandwidth,
    Resampling,
    WeightsName,
    resolve_method,
    warn_if_too_few,
)

_DEFAULT_METHOD = default("check")
_PATHS = ("process", "lower", "upper", "replicates")


@with_methods(BANDS)
@with_shared_options
def process(
    data: Data,
    kernel: str | Kernel,
    *,
    kind: Literal["change", "sequential"] = "change",
    method: str = _DEFAULT_METHOD,
    level: float = 0.95,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = PARZEN,
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
    keep_replicates: bool = False,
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
    """A sequential process along time, with a simultaneous bootstrap band.

    Parameters
    ----------
    {data}
    kind : {"change", "sequential"}, default "change"
        ``"change"`` is the signed D_n, a weighted difference between the estimates up to and after
        each time; its band is where it stays if nothing changes. ``"sequential"`` is the estimate
        from the observations so far, with a band for the parameter.
    {method}
    level : float, default 0.95
        The chance that the band holds at all times at once.
    {resampling}
    keep_replicates : bool, default False
        Add `replicates` of the paper's D_n or U_n, along time and `resample`.
    {season}
    {selection}

    Returns
    -------
    xarray.Dataset
        `process`, `lower` and `upper`, labelled by the last observation included; `bandwidth`,
        `n_obs`, `status` and `caution`.

    {warns}

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(200, changes=simulate.Change(100, scale=3), rng=0)
    >>> result = data.ustat.process("gini", rng=0)
    >>> bool((result.process < result.lower).any())
    True
    """
    require_choice("kind", kind, ("change", "sequential"))
    sequential = kind == "sequential"
    kernel = resolve_kernel(kernel, needs_estimates=sequential)
    chosen = resolve_method(method, BANDS, kernel)
    require_share("level", level)
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence = resampling.resolve(chosen)
    warn_if_too_few(dependence, level, tails=1)
    plan = Plan(
        "process",
        kernel,
        partial(
            one_change.process,
            method=chosen,
            dependence=dependence,
            sequential=sequential,
            level=float(level),
        ),
        {"kind": kind, "level": float(level)},
        along=(TIME, RESAMPLE),
        unitless=() if kernel.estimable else _PATHS,
        differences=() if sequential else _PATHS,
        method=chosen,
        dependence=dependence,
        season=read_season(season),
        allowance=chosen.allowance,
    )
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    panel = read(data, kernel, selection)
    if sequential and len(panel.time) > (most := kernel.max_sequential_length or math.inf):
        raise ValueError(
            f"kind='sequential' refits the {kernel.name!r} kernel at every step, so the length is "
            f"limited to {most:,}; the data have {len(panel.time):,} time steps. Use "
            "kind='change', the 'median', 'std' or 'kendall' kernel, or a coarser step."
        )
    return run(plan, panel, selection, progress)
