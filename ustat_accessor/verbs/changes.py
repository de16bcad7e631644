"""Verbs about changes in the parameter."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from ..core import analyses
from ..core import panel_test as pooling
from ..core.bootstrap.replicates import BOOTSTRAPS
from ..core.data.status import MIN_LENGTH
from ..core.kernels import Kernel
from ..core.methods import STUDENTISED_TESTS
from ..execution import Outcome, per_block, whole
from ..inputs import Data, Selection
from ..messages import require_choice, require_count, require_share, warn
from ..results.build import TIME
from ..results.schema import CHANGE, RESAMPLE
from .docstrings import with_shared_options
from .options import (
    RESAMPLES_FOR_TESTS,
    Bandwidth,
    NanPolicy,
    Resampling,
    Seed,
    WeightsName,
    require_method,
    resolve_kernel,
    resolve_seed,
    warn_if_too_few,
)
from .pipeline import Plan, carry_out, warn_if_unreliable

_MAX_CHANGES = 10_000


@with_shared_options
def change_test(
    data: Data,
    kernel: str | Kernel,
    *,
    method: Literal["check", "hat", "asymptotic", "selfnorm", "calibrated"] = "check",
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = "parzen",
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
    keep_replicates: bool = False,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Test each series or pair for one change in the kernel's parameter, and date it.

    Parameters
    ----------
    {data}
    method : {"check", "hat", "asymptotic", "selfnorm", "calibrated"}, default "check"
        The first three are the paper's: two dependent multiplier bootstraps and the limiting
        law. The last two need no resampling and have no floor on their p-values;
        ``"calibrated"`` holds its level best on persistent series.
    {resampling}
    keep_replicates : bool, default False
        Add `replicates` of the statistic, along `resample`.
    {selection}

    Returns
    -------
    xarray.Dataset
        `statistic` and `pvalue`; `change_time` and `change_index`, the label and position of the
        first observation of the new regime; the estimates `before` and `after` it; `bandwidth`
        (the paper's methods), `persistence`, `n_obs` and `status`.

    Warns
    -----
    UserWarning
        If in-memory series are too persistent for the chosen method.

    Notes
    -----
    The most likely change is dated whether or not it is significant. That date is pulled toward
    the middle of the sample; `change_points` refines it and gives an interval.

    References
    ----------
    Bücher, A. and Kojadinovic, I. (2016). Dependent multiplier bootstraps for non-degenerate
    U-statistics under mixing conditions with applications. arXiv:1412.5875.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> result = flow.ustat.change_test("mean", rng=0)
    >>> result.change_time.item(), result.pvalue.item() < 0.01
    (1899.0, True)
    """
    kernel = resolve_kernel(kernel)
    require_method(method, (*BOOTSTRAPS, "asymptotic", *STUDENTISED_TESTS))
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence, attributes = resampling.resolve(method)
    is_unitless = method in STUDENTISED_TESTS or not kernel.estimable
    plan = Plan(
        analyses.change_test,
        kernel,
        {"method": method, "dependence": dependence},
        attributes,
        along=(RESAMPLE,),
        unitless=("statistic", "replicates") if is_unitless else (),
    )
    result = carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )
    warn_if_unreliable(result)
    return result


@with_shared_options
def process(
    data: Data,
    kernel: str | Kernel,
    *,
    kind: Literal["change", "sequential"] = "change",
    method: Literal["check", "hat"] = "check",
    level: float = 0.95,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = "parzen",
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
    keep_replicates: bool = False,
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
    method : {"check", "hat"}, default "check"
        Which of the paper's bootstraps gives the band.
    level : float, default 0.95
        The chance that the band holds at all times at once.
    {resampling}
    keep_replicates : bool, default False
        Add `replicates` of the paper's D_n or U_n, along time and `resample`.
    {selection}

    Returns
    -------
    xarray.Dataset
        `process`, `lower` and `upper`, labelled by the last observation included; `bandwidth`,
        `n_obs` and `status`.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(200, changes=simulate.Change(100, scale=3), rng=0)
    >>> result = data.ustat.process("gini", rng=0)
    >>> bool((result.process < result.lower).any())
    True
    """
    require_choice("kind", kind, ("change", "sequential"))
    kernel = resolve_kernel(kernel, needs_estimates=kind == "sequential")
    require_method(method, BOOTSTRAPS)
    require_share("level", level)
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers, keep_replicates)
    dependence, attributes = resampling.resolve(method)
    warn_if_too_few(dependence, level, tails=1)
    options = {"kind": kind, "method": method, "level": float(level)}
    plan = Plan(
        analyses.process,
        kernel,
        options | {"dependence": dependence},
        options | attributes,
        along=(TIME, RESAMPLE),
        unitless=() if kernel.estimable else ("process", "lower", "upper", "replicates"),
    )
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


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
    options = {"min_size": None} | given
    plan = Plan(
        analyses.change_points,
        kernel,
        options,
        given,
        along=(CHANGE,),
        min_length=max(MIN_LENGTH, 2 * int(min_size or 0)),
        passes=20,
    )
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


@with_shared_options
def panel_test(
    data: Data,
    kernel: str | Kernel,
    *,
    bandwidth: Bandwidth = "auto",
    weights: WeightsName = "parzen",
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
    multipliers: "ArrayLike | None" = None,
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
    {selection}

    Returns
    -------
    xarray.Dataset
        For the panel: `statistic`, `pvalue`, `change_time` and `change_index`. For each series:
        `pvalue_adjusted`, which controls the chance of any false discovery, `n_obs` and `status`.

    Warns
    -----
    UserWarning
        If in-memory series are clearly more persistent than an AR(1).

    Notes
    -----
    Each series is whitened by its own AR(1) fit, and a replicate gives the innovations the signs
    of the multipliers. So ``bandwidth="auto"`` means 1 here.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(200, 50, changes=simulate.Change(120, mean=0.3), rng=0)
    >>> result = data.ustat.panel_test("mean", rng=0)
    >>> result.pvalue.item() < 0.01, abs(result.change_index.item() - 120) <= 5
    (True, True)
    """
    kernel = resolve_kernel(kernel)
    resampling = Resampling(bandwidth, weights, n_resamples, rng, multipliers)
    dependence, attributes = resampling.resolve("bootstrap")
    plan = Plan(
        analyses.panel_test,
        kernel,
        {"dependence": dependence},
        attributes,
        unitless=("statistic",),
        merge=pooling.merge,
        finish=_panel_verdict,
    )
    return carry_out(
        plan, data, Selection(time, by, values, pairs, other, across, nan_policy), progress
    )


def _panel_verdict(outcome: Outcome) -> dict[str, Any]:
    arrays, pool = dict(outcome.arrays), outcome.pooled
    if isinstance(pool, pooling.Pool) and pooling.has_more_memory(pool):  # never for lazy work
        warn(
            "The series have more memory than the AR(1) and one change that panel_test allows "
            "for, so its p-values may be far too small. Slow swings, cycles, volatility clustering "
            "and several changes all cause this. Check with change_test(method='hat') and adjust()."
        )
    verdict = whole(pooling.conclude, pool, (len(pooling.Verdict._fields),))
    adjusted = per_block(pooling.adjusted_pvalues, arrays.pop("statistic"), pool, float)
    for name in ("statistic", "pvalue", "change_index"):
        arrays[name] = verdict[pooling.Verdict._fields.index(name), ...]
    return arrays | {"pvalue_adjusted": adjusted}
