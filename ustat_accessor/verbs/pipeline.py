"""The steps that every verb takes: read the data, refuse what cannot be done, run, label."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .. import execution
from ..core.analyses.steps import HINTED, BlockSteps
from ..core.kernels import Kernel
from ..core.methods.persistence_limits import misses_level
from ..inputs import Panel, Selection, read_panel
from ..messages import require_choice, warn
from ..results.build import Labelling, build_result
from .limits import refuse_the_impossible
from .options import require_flag
from .plan import Plan
from .resampling import method_attributes
from .sizing import explaining_memory_errors, sized_job

_LIKE_A_RANDOM_WALK = 0.9


def carry_out(plan: Plan, data: Any, selection: Selection, progress: bool | None) -> xr.Dataset:
    """`read`, then `run`. A verb whose plan depends on the time axis calls the two itself."""
    panel = read(data, plan.kernel, selection, pooled=plan.merge is not None)
    return run(plan, panel, selection, progress)


def read(data: Any, kernel: Kernel, selection: Selection, pooled: bool = False) -> Panel:
    require_choice("nan_policy", selection.nan_policy, ("omit", "propagate", "raise"))
    return read_panel(data, kernel, selection, pooled)


def run(plan: Plan, panel: Panel, selection: Selection, progress: bool | None) -> xr.Dataset:
    require_flag("progress", progress, optional=True)
    refuse_the_impossible(plan, panel)
    with explaining_memory_errors(plan, panel):
        job = sized_job(plan, panel, _steps(plan, panel), selection.nan_policy == "omit")
        arrays = dict(plan.finish(execution.run(job, panel, progress, per_series=plan.per_series)))
    hinted = arrays.pop(HINTED, None)
    if hinted is not None and hinted.any():
        warn(f"{np.count_nonzero(hinted):,} of {hinted.size:,} series {plan.kernel.hint}.")
    attributes = {"verb": plan.verb, **plan.attributes}
    if plan.method and plan.dependence:
        attributes |= method_attributes(plan.method, plan.dependence)
    attributes |= _recorded(selection, plan.kernel)
    labelling = Labelling(plan.meanings, plan.along, plan.unitless, plan.differences, plan.per)
    return build_result(arrays, panel, plan.kernel, attributes, labelling)


def _steps(plan: Plan, panel: Panel) -> BlockSteps:
    # Multipliers that hardly vary over a series would make any statistic significant.
    min_length = max(plan.min_length, (plan.dependence and plan.dependence.bandwidth) or 0)
    gives_hints = bool(plan.kernel.hint) and not panel.is_lazy
    return BlockSteps(
        plan.analysis, plan.kernel, panel.times, min_length, gives_hints, plan.checksum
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
