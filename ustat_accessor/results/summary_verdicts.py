"""Which cells of each verb's result are findings."""

import numpy as np
import xarray as xr

from ..core.adjust import adjust_pvalues
from ..core.data.status import Status
from ..core.scan.findings import What
from ..messages import listed
from .adjust import adjust
from .scan import is_scan
from .schema import CHANGE

_VERBS = ("scan", "change_points", "change_test", "panel_test", "trend_test", "compare", "monitor")


def verb_of(result: xr.Dataset) -> str:
    """From its variables, since some operations drop attributes."""
    names = set(result.data_vars)
    if is_scan(result):
        return "scan"
    if "alarm" in names:
        return "monitor"
    if "pvalue" not in names:
        source = f"A result of {result.attrs['verb']}" if "verb" in result.attrs else "This result"
        raise ValueError(
            f"{source} holds no verdict to put in words. summary() takes a result of "
            f"{listed(_VERBS)}; use to_frame() for a table of this one."
        )
    marks = {"n_changes": "change_points", "slope": "trend_test", "difference": "compare"}
    for name, verb in marks.items():
        if name in names:
            return verb
    return "panel_test" if "pvalue_adjusted" in names and "before" not in names else "change_test"


def judged(result: xr.Dataset, verb: str, alpha: float) -> tuple[xr.Dataset, xr.Variable]:
    """The result with each finding's `pvalue_adjusted`, and which cells are findings."""
    if verb == "monitor":
        return result, result["alarm"].variable == 1
    if verb == "change_points":
        result = result.assign(pvalue_adjusted=_of_each_change(result))
    elif "pvalue_adjusted" not in result:
        result = adjust(result, alpha=alpha)
    chosen = result["pvalue_adjusted"].variable <= alpha
    if verb == "scan" and CHANGE in chosen.dims:
        steps = result["what"].variable == What.LEVEL
        result = result.assign(n_steps=steps.sum(CHANGE), n_sure_steps=(steps & chosen).sum(CHANGE))
    if verb == "panel_test" and not chosen.values.any() and not result["pvalue"].ndim:
        # A change may be too weak to show in any one series.
        whole = result.drop_dims(chosen.dims).assign(pvalue_adjusted=result["pvalue"])
        if chosen.ndim:
            whole = whole.assign_attrs(series_name="all series together")
        return whole, whole["pvalue"].variable <= alpha
    return result, chosen


def _of_each_change(result: xr.Dataset) -> xr.Variable:
    """A change is no surer than that its series changed at all, among all the series."""
    own = result["pvalue"].variable
    if "pvalue_adjusted" in result:
        return np.maximum(own, result["pvalue_adjusted"].variable)  # type: ignore[return-value]
    if "series_pvalue" in result:
        series = result["series_pvalue"].variable
    else:  # format 1
        series = own.fillna(1).where(result["status"].variable == Status.OK)
    if CHANGE in series.dims:
        series = series.fillna(np.inf).min(CHANGE)
        series = series.where(series < np.inf)
    adjusted = series.copy(data=adjust_pvalues(np.asarray(series.values, float), "bh"))
    return np.maximum(own, adjusted)  # type: ignore[return-value]
