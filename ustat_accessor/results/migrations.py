"""Brings a result that an earlier release saved up to today's format."""

import json

import xarray as xr

from ..labels import repaired
from .schema import FORMAT

_FORMAT_1_ORDER = """
    estimate process lower upper std_error tau tau_lower tau_upper pseudo_observations statistic
    pvalue pvalue_adjusted n_changes change_index change_index_lower change_index_upper change_time
    change_time_lower change_time_upper before after bandwidth long_run_variance persistence
    replicates n_obs status
"""


def _record_order(result: xr.Dataset) -> xr.Dataset:
    """Format 2 also added variables, such as `caution`. Those need the data, so stay absent."""
    order = [*map(str, result.coords), *_FORMAT_1_ORDER.split()]
    if "significant" in result.data_vars:  # what adjust() added came last
        order.remove("pvalue_adjusted")
    return result.assign_attrs(ustat_order=json.dumps(order, ensure_ascii=False))


_TO_NEXT_FORMAT = {1: _record_order}


def migrated(result: xr.Dataset) -> xr.Dataset:
    result = repaired(result)
    for old in range(int(result.attrs.get("ustat_format", FORMAT)), FORMAT):
        result = _TO_NEXT_FORMAT[old](result).assign_attrs(ustat_format=old + 1)
    return result
