"""The steps that every verb takes: read the data, refuse what cannot be done, run, label."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .. import execution
from ..core.analyses.steps import HINTED, BlockSteps
from ..core.kernels import Kernel
from ..core.preprocess.season import require_cycles
from ..inputs import Panel, Selection, read_panel
from ..messages import require_choice
from ..results.build import Labelling, build_result
from ..results.caution import warn_of_cautions
from ..results.schema import season_attributes
from .limits import refuse_the_impossible
from .options import require_flag
from .plan import Plan
from .resampling import method_attributes
from .sizing import explaining_memory_errors, sized_job


def carry_out(plan: Plan, data: Any, selection: Selection, progress: bool | None) -> xr.Dataset:
    """`read`, then `run`. A verb whose plan depends on the time axis calls the two itself."""
    panel = read(data, plan.kernel, selection, pooled=plan.merge is not None)
    return run(plan, panel, selection, progress)


def read(data: Any, kernel: Kernel, selection: Selection, pooled: bool = False) -> Panel:
    require_choice("nan_policy", selection.nan_policy, ("omit", "propagate", "raise"))
    return read_panel(data, kernel, selection, pooled)


def run(plan: Plan, panel: Panel, selection: Selection, progress: bool | None) -> xr.Dataset:
    require_flag("progress", progress, optional=True)
    require_cycles(plan.season, panel.times)
    refuse_the_impossible(plan, panel)
    with explaining_memory_errors(plan, panel), execution.compile_notice(progress):
        job = sized_job(plan, panel, _steps(plan, panel), selection.nan_policy == "omit")
        outcome = execution.run(job, panel, progress, per_series=plan.per_series)
        arrays = {name: array for name, array in plan.finish(outcome).items() if name != HINTED}
        labelling = Labelling(plan.meanings, plan.along, plan.unitless, plan.differences, plan.per)
        result = build_result(arrays, panel, plan.kernel, _attributes(plan, selection), labelling)
    warn_of_cautions(result, [*_hints(plan.kernel, outcome), *plan.notes(outcome)])
    return result


def _steps(plan: Plan, panel: Panel) -> BlockSteps:
    return BlockSteps(
        analysis=plan.analysis,
        kernel=plan.kernel,
        times=panel.times,
        # Multipliers that hardly vary over a series would make any statistic significant.
        min_length=max(plan.min_length, (plan.dependence and plan.dependence.bandwidth) or 0),
        season=plan.season,
        chooses_scale=plan.chooses_scale,
        wants_cycles=plan.wants_cycles,
        allowance=plan.allowance,
        gives_hints=bool(plan.kernel.hint) and not panel.is_lazy,
        gives_checksum=plan.checksum,
    )


def _hints(kernel: Kernel, outcome: execution.Outcome) -> list[str]:
    hinted = outcome.arrays.get(HINTED)
    if isinstance(hinted, np.ndarray) and hinted.any():
        return [f"{np.count_nonzero(hinted):,} of {hinted.size:,} series {kernel.hint}."]
    return []


def _attributes(plan: Plan, selection: Selection) -> dict[str, Any]:
    attributes = {"verb": plan.verb, **plan.attributes, **season_attributes(plan.season)}
    if plan.method and plan.dependence:
        attributes |= method_attributes(plan.method, plan.dependence)
    return attributes | _recorded(selection, plan.kernel)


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
