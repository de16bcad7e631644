"""Brings a result that an earlier release saved up to today's format."""

import json

import xarray as xr

from ..labels import repaired
from .monitor_schema import AXIS
from .schema import FORMAT

_FORMAT_1_ORDER = """
    estimate process lower upper std_error tau tau_lower tau_upper pseudo_observations statistic
    pvalue pvalue_adjusted n_changes change_index change_index_lower change_index_upper change_time
    change_time_lower change_time_upper before after bandwidth long_run_variance persistence
    replicates n_obs status
"""
_DAY = 86_400e6
# The spacing that a resolution suggests, in microseconds. Times of day tell too little.
_STEPS = {"year": 365 * _DAY, "quarter": 91 * _DAY, "month": 31 * _DAY, "day": _DAY, "position": 1}


def _record_order(result: xr.Dataset) -> xr.Dataset:
    """Format 2 also added variables, such as `caution`. Those need the data, so stay absent."""
    order = [*map(str, result.coords), *_FORMAT_1_ORDER.split()]
    if "significant" in result.data_vars:  # what adjust() added came last
        order.remove("pvalue_adjusted")
    return result.assign_attrs(ustat_order=json.dumps(order, ensure_ascii=False))


def _to_format_3(result: xr.Dataset) -> xr.Dataset:
    """A monitor records the usual spacing of its rows, by which it knows a mistyped date.

    Its new variables come with its next update, from `core.monitor.format_2`, so that they can be
    computed block by block. Until then it has the variables that it was saved with.
    """
    if AXIS in result.attrs:
        axis = json.loads(result.attrs[AXIS])
        step = _STEPS.get(result.attrs.get("time_resolution", ""))
        if not axis["calendar"]:
            step = 1.0 if step else None
        axis |= {"step": step, "long_step": step, "n_history": None, "rows_per_day": 0}
        axis["day_first"] = None
        result = result.assign_attrs({AXIS: json.dumps(axis)})
    return result


_TO_NEXT_FORMAT = {1: _record_order, 2: _to_format_3}


def migrated(result: xr.Dataset) -> xr.Dataset:
    result = repaired(result)
    for old in range(int(result.attrs.get("ustat_format", FORMAT)), FORMAT):
        result = _TO_NEXT_FORMAT[old](result).assign_attrs(ustat_format=old + 1)
    return result
