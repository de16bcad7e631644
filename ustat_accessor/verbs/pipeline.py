"""The steps that every verb takes: read the data, refuse what cannot be done, run, label."""

import functools
import json
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from .. import execution
from ..core import analyses
from ..core.analyses import Dependence
from ..core.bootstrap.multipliers import GivenMultipliers
from ..core.data.status import MIN_LENGTH
from ..core.kernels import Kernel
from ..core.kernels.quadratic import MAX_QUADRATIC_LENGTH
from ..core.methods.persistence_limits import misses_level
from ..inputs import Panel, Selection, read_panel
from ..messages import require_choice, warn
from ..results.build import TIME, build_result
from .options import require_flag

MAX_KEPT_REPLICATES = 10**9

# Rough nanoseconds per observation of one hat replicate, to size tasks.
_HAT_COST = 0.05
_LIKE_A_RANDOM_WALK = 0.9


@dataclass(frozen=True)
class Plan:
    """What a verb wants done."""

    analysis: Callable[..., dict[str, Any]]  # a function of `core.analyses`, named after the verb
    kernel: Kernel
    options: Mapping[str, Any] = field(default_factory=dict)  # passed on to the analysis
    attributes: Mapping[str, Any] = field(default_factory=dict)
    along: tuple[str, ...] = ()  # the dimensions that its arrays add to the panel's
    unitless: Collection[str] = ()
    min_length: int = MIN_LENGTH
    passes: float = 1.0  # its cost, besides resampling, in passes over the row sums
    merge: Callable[[Any, Any], Any] | None = None
    finish: Callable[[execution.Outcome], dict[str, Any]] = lambda outcome: outcome.arrays

    @property
    def dependence(self) -> Dependence | None:
        return self.options.get("dependence")

    @property
    def n_resamples(self) -> int:
        return int(self.attributes.get("n_resamples", 0))


def carry_out(plan: Plan, data: Any, selection: Selection, progress: bool | None) -> xr.Dataset:
    require_choice("nan_policy", selection.nan_policy, ("omit", "propagate", "raise"))
    require_flag("progress", progress, optional=True)
    panel = read_panel(data, plan.kernel, selection, pooled=plan.merge is not None)
    _refuse_the_impossible(plan, panel)
    outcome = execution.run(_job(plan, panel, selection), panel, progress)
    attributes = {
        "verb": plan.analysis.__name__,
        **plan.attributes,
        **_recorded(selection, plan.kernel),
    }
    arrays = plan.finish(outcome)
    return build_result(arrays, panel, plan.kernel, attributes, plan.along, plan.unitless)


def _job(plan: Plan, panel: Panel, selection: Selection) -> execution.Job:
    n = max(len(panel.time), 1)
    row_sums, check = plan.kernel.cost(n, panel.n_variables)
    replicate = check if plan.attributes.get("method") == "check" else _HAT_COST
    verb = functools.partial(plan.analysis, **plan.options)
    # Multipliers that hardly vary over a series would make any statistic significant.
    min_length = max(plan.min_length, (plan.dependence and plan.dependence.bandwidth) or 0)
    return execution.Job(
        functools.partial(analyses.analyse, plan.kernel, min_length, verb),
        seconds_per_series=1e-6
        + 1e-9 * n * (plan.passes * row_sums + plan.n_resamples * replicate),
        values_per_series=max(n, n * panel.n_variables // 2, _kept(plan, n), plan.n_resamples // 4),
        shares_work=plan.n_resamples > 0 or panel.pairs is not None,
        omit_missing=selection.nan_policy == "omit",
        merge=plan.merge,
    )


def _kept(plan: Plan, n_time: int) -> int:
    """The number of replicate values that one series adds to the result."""
    if plan.dependence is None or not plan.dependence.keep_replicates:
        return 0
    return plan.n_resamples * (n_time if TIME in plan.along else 1)


def _refuse_the_impossible(plan: Plan, panel: Panel) -> None:
    n, kernel, dependence = len(panel.time), plan.kernel, plan.dependence
    if n > MAX_QUADRATIC_LENGTH and kernel.is_quadratic(panel.n_variables):
        raise ValueError(
            f"The work for the {kernel.name!r} kernel grows with the square of the length, which "
            f"is limited to {MAX_QUADRATIC_LENGTH:,}; the data have {n:,} time steps. Use a "
            "built-in kernel of one or two variables ('variance', 'gini', pairwise 'kendall'), "
            "which has no limit, or aggregate to a coarser step."
        )
    if (kept := math.prod(panel.shape) * _kept(plan, n)) > MAX_KEPT_REPLICATES:
        raise ValueError(
            f"keep_replicates=True would keep {kept:,} values, and the limit is "
            f"{MAX_KEPT_REPLICATES:,}. Leave it out, lower n_resamples, or select fewer series."
        )
    if dependence is None:
        return
    if (dependence.bandwidth or 0) > max(n, MIN_LENGTH):
        raise ValueError(
            f"bandwidth={dependence.bandwidth} exceeds the {n:,} time steps of the data. Use "
            "'auto', or an integer well below the length."
        )
    if isinstance(dependence.multipliers, GivenMultipliers):
        # In memory, a series with missing values may need fewer: the core checks that.
        width = dependence.multipliers.values.shape[1]
        # A pooled analysis needs one for every step of the common time axis.
        needed = n if plan.merge else n - kernel.lag
        if width > n or (width < needed and (panel.is_lazy or plan.merge)):
            raise ValueError(
                f"`multipliers` has {width} columns but the data have {n} time steps. Pass an "
                f"array of shape (n_resamples, {needed})."
            )


def _recorded(selection: Selection, kernel: Kernel) -> dict[str, str]:
    """How the data were read, so that a picture can read them in the same way."""
    options = {name: getattr(selection, name) for name in ("time", "by", "values", "across")}
    given = {name: option for name, option in options.items() if option is not None}
    text = json.dumps(given, default=_plain, ensure_ascii=False)
    return {
        "nan_policy": selection.nan_policy,
        "kernel_takes": "other" if selection.other is not None else str(kernel.variables),
        "kernel_source": kernel.source,
        **({"selection": text} if given else {}),
    }


def _plain(label: Any) -> Any:
    """NumPy and pandas labels, and lists of them, as JSON holds them."""
    return label.tolist() if hasattr(label, "tolist") else str(label)


def warn_if_unreliable(result: xr.Dataset) -> None:
    """Say once how many series are too persistent or short for the method. Never computes."""
    persistence, n_obs = (result.variables[name] for name in ("persistence", "n_obs"))
    if persistence.chunks is None:
        verb, method = result.attrs["verb"], result.attrs["method"]
        flagged = misses_level(verb, method, persistence.values, n_obs.values)
        if count := np.count_nonzero(flagged):
            wander = bool(np.any(flagged & (persistence.values > _LIKE_A_RANDOM_WALK)))
            warn(
                f"{count:,} of {flagged.size:,} series are so persistent, or so short, that "
                f"method={method!r} misses its nominal error rate by more than a factor of two "
                "(see the result's `persistence`). Use method='calibrated'."
                + " If they wander as prices do, no method holds: take differences first."
                * wander
            )
